// A whole sketch on a canvas: its panes, their axes, the cursor, and the overview of a long series.
import {FONT, drawMark} from "./marks.js"
import {clamp, ticksOf} from "./scales.js"
import {panesOf, pathOf} from "./unpack.js"

export const [INK, MUTED, RULE, GRID] = ["#111827", "#5B6472", "#CFD5DD", "#EEF0F3"]
const STRIP = 18

function write(pen, text, x, y, align, colour, size, most) {
  Object.assign(pen, {font: `${size}px ${FONT}`, fillStyle: colour, textAlign: align, textBaseline: "middle"})
  if (pen.measureText(text).width > 1.3 * most) text = text.replace(/ \(.*\)$/, "")  // rather than squash it
  const over = pen.measureText(text).width / most
  if (over > 1) pen.font = `${Math.max(size / over, 10)}px ${FONT}`
  pen.fillText(text, x, y, most)
}

function rule(pen, colour, x0, y0, x1, y1) {
  pen.fillStyle = colour
  pen.fillRect(Math.round(x0), Math.round(y0), Math.round(x1 - x0) || 1, Math.round(y1 - y0) || 1)
}

// A rectangle of pixels that shows the ranges `x` and `y`, with the maps between the two.
function boxOf(left, top, width, height, x, y) {
  return {
    left, top, width, height, x, y,
    X: (at) => left + width * (at - x[0]) / (x[1] - x[0]),
    Y: (at) => top + height * (y[1] - at) / (y[1] - y[0]),
    at: (px, py) => [x[0] + (px - left) / width * (x[1] - x[0]), y[1] - (py - top) / height * (y[1] - y[0])],
  }
}

function within(pen, {left, top, width, height}, draw) {
  pen.save()
  pen.beginPath()
  pen.rect(left, top, width, height)
  pen.clip()
  draw()
  pen.restore()
}

// Of labels that would touch, the first stays.
function apart(ticks, place, reach) {
  let edge = -Infinity
  return ticks.toSorted((a, b) => place(a[0]) - place(b[0])).filter(([at, text]) => {
    const free = place(at) - reach(text) >= edge
    if (free) edge = place(at) + reach(text)
    return free
  })
}

function paintPane(pen, pane, box, ticks, thin, cursor) {
  const {left, top, width, height, X, Y} = box
  for (const [at, text] of apart(ticks, Y, () => 6)) {
    rule(pen, GRID, left, Y(at), left + width, Y(at))
    rule(pen, RULE, left - 4, Y(at), left, Y(at))
    write(pen, text.replace("\n", " "), left - 7, Y(at) + 1, "right", MUTED, 12)
  }
  within(pen, box, () => {
    for (const mark of pane.marks.toSorted((a, b) => a.layer - b.layer)) drawMark(pen, mark, X, Y, thin)
    const path = pathOf(pane)
    const ring = {kind: "dots", colour: INK, size: 15, alpha: 1, outlined: true, clear: true}
    if (path) drawMark(pen, {...ring, x: [path.x[cursor - 1]], y: [path.y[cursor - 1]]}, X, Y)
    else if (cursor != null) rule(pen, `${INK}8C`, X(cursor) - 0.5, top, X(cursor) - 0.5, top + height)
  })
  rule(pen, RULE, left - 1, top, left - 1, top + height)
  rule(pen, RULE, left - 1, top + height, left + width, top + height)
  pen.save()
  pen.rotate(-Math.PI / 2)
  write(pen, pane.y.label, -top - height / 2, 8, "center", INK, 13, height + 8)
  pen.restore()
}

function paintOverview(pen, sketch, box, [low, high], cursor) {
  const {left, top, width, height, X, Y} = box
  const [line] = sketch.marks.filter(({kind}) => kind === "line").toSorted((a, b) => b.layer - a.layer)
  rule(pen, "#F6F7F9", left, top, left + width, top + height)
  within(pen, box, () => {
    if (line) drawMark(pen, {...line, size: 0.7, alpha: 0.8, shape: ""}, X, Y)
    rule(pen, "#0072B230", X(low), top, X(high), top + height)
    for (const at of [low, high]) rule(pen, "#0072B2", X(at) - 0.5, top, X(at) - 0.5, top + height)
    if (cursor != null) rule(pen, INK, X(cursor), top, X(cursor), top + height)
  })
  write(pen, sketch.x.label, left - 7, top + height / 2 + 1, "right", INK, 13, left - 8)
}

// Paints what `lens` shows of `sketch`, and returns the boxes of its panes and of its overview.
export function paint(pen, sketch, lens, width, height, cursor) {
  const panes = panesOf(sketch)
  const timed = sketch.x.scale === "steps"
  const x = lens.across(width - 70)
  const partial = timed && x[1] - x[0] < sketch.x.limits[1] - sketch.x.limits[0] - 1e-6
  const lines = Math.max(1, ...(sketch.x.ticks ?? []).map(([, text]) => text.split("\n").length))
  const foot = height - 8 - 14 * lines - (partial ? STRIP + 2 : sketch.x.label ? 16 : 0)
  const shares = panes.map((_, i) => i ? 2 : 3)
  const unit = (foot - 5 - 10 * (panes.length - 1)) / shares.reduce((a, b) => a + b)
  const ranges = panes.map((pane, i) => lens.up(pane, i, x, partial))
  const ups = panes.map((pane, i) => ticksOf(pane.y, ranges[i], shares[i] * unit, true))
  pen.font = `12px ${FONT}`
  const widthOf = (text) => Math.max(...text.split("\n").map((line) => pen.measureText(line).width))
  const left = clamp(26 + Math.max(0, ...ups.flat().map(([, text]) => widthOf(text))), 58, width / 2)
  const wide = width - left - 8
  const thin = timed ? clamp(wide / (x[1] - x[0]) / 4, 0.35, 1) : 1
  const boxes = []
  panes.forEach((pane, i) => {
    const top = i ? boxes[i - 1].top + boxes[i - 1].height + 10 : 5
    boxes.push(boxOf(left, top, wide, shares[i] * unit, x, ranges[i]))
    paintPane(pen, pane, boxes[i], ups[i], thin, cursor)
  })

  const {X} = boxes[0]
  pen.font = `12px ${FONT}`
  for (const [at, text] of apart(ticksOf(sketch.x, x, wide, false), X, (text) => widthOf(text) / 2 + 2)) {
    const middle = Math.min(X(at), width - widthOf(text) / 2)
    rule(pen, RULE, X(at), foot, X(at), foot + 5)
    text.split("\n").forEach((line, k) => write(pen, line, middle, foot + 14 + 14 * k, "center", MUTED, 12))
  }
  const overview = partial && boxOf(left, height - STRIP, wide, STRIP, sketch.x.limits, sketch.y.limits)
  if (overview) paintOverview(pen, sketch, overview, x, cursor)
  else write(pen, sketch.x.label, left + wide / 2, height - 8, "center", INK, 13, wide + 14)
  return {boxes, overview}
}

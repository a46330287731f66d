// The tooltip's text. In a plot over time it gives every line's value at that step, and in other
// plots the nearest point.
import {clamp, say} from "./scales.js"

const REACH = 24  // pixels
const nameOf = (mark) => mark.name.replace(/^_/, "").trim()
const fineness = ([low, high]) => (high - low) / 1000

// The cell of an image at a position, with the position of its middle.
export function cellAt(mark, at) {
  const [column, row] = [mark.x, mark.y].map(([low, high], k) =>
    Math.floor((at[k] - low) / (high - low) * mark.cells[1 - k]))
  if (column !== clamp(column, 0, mark.cells[1] - 1) || row !== clamp(row, 0, mark.cells[0] - 1)) return null
  const middle = ([low, high], i, count) => low + (i + 0.5) * (high - low) / count
  return {
    text: mark.texts?.[row * mark.cells[1] + column],
    at: [middle(mark.x, column, mark.cells[1]), middle(mark.y, row, mark.cells[0])],
  }
}

function readStep(pane, axis, box, at) {
  const drawn = pane.marks.filter(({kind}) => kind === "line" || kind === "dots")
  const named = drawn.filter(({name}) => !name.startsWith("_"))
  let step = Infinity  // a very long series has only some of its steps drawn
  for (const {x} of drawn) for (const each of x) if (Math.abs(each - at[0]) < Math.abs(step - at[0])) step = each
  if (step === Infinity) return null
  const lines = (named.length ? named : drawn).flatMap((mark) => {
    const i = mark.x.indexOf(step)
    if (!Number.isFinite(mark.y[i])) return []
    return [[mark.texts?.[i] ?? `${nameOf(mark)}: ${say(pane.y, mark.y[i], fineness(box.y))}`, mark.colour]]
  })
  const name = axis.names[step - 1]
  return {lines: [[`Step ${step}${name ? ` (${name})` : ""}`], ...lines], point: [box.X(step), box.Y(at[1])]}
}

// The tooltip for a pixel of a pane, as {lines: [[text, colour]], point: [x, y]}.
export function read(pane, axis, box, [px, py]) {
  let at = box.at(px, py)
  if (axis.scale === "steps") return readStep(pane, axis, box, at)
  let [least, nearest, text] = [REACH, null, null]
  for (const mark of pane.marks) {
    if (mark.kind === "image" || mark.kind === "text" || mark.name === "_steps") continue
    const handicap = mark.kind === "dots" ? -mark.size / 2 : 0
    for (let i = 0; i < mark.x.length; i++) {
      const away = Math.hypot(box.X(mark.x[i]) - px, box.Y(mark.y[i]) - py) + handicap
      if (away < least) [least, nearest, text, at] = [away, mark, mark.texts?.[i], [mark.x[i], mark.y[i]]]
    }
  }
  const image = !text && pane.marks.find(({kind, texts}) => kind === "image" && texts)
  const cell = image && cellAt(image, box.at(px, py))
  if (cell?.text) [nearest, text, at] = [null, cell.text, cell.at]
  const place = [[axis, box.x], [pane.y, box.y]].flatMap(([side, range], k) =>
    side.label ? [`${side.label}: ${say(side, at[k], fineness(range))}`] : [])
  const lines = (text?.split("\n") ?? place).map((line) => [line])
  if (nearest) lines.unshift([nameOf(nearest), nearest.colour])
  return {lines, point: [box.X(at[0]), box.Y(at[1])]}
}

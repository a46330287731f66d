// One Bokeh figure of a chart. This sets its ranges and axis labels, and also its data unless
// HoloViews drew the figure.
import {widthOf} from "../dom.js"
import {areaTable, dotTable, imageTable, lineTable, textTable} from "./glyphs.js"
import {positionOf, valueOf} from "./scales.js"
import {pathOf} from "./unpack.js"

export const [TICK_FONT, LABEL_FONT, LEAST_LABEL] = [12, 13, 10]
const RING = {kind: "dots", colour: "#111827", size: 15, alpha: 1, outlined: true, clear: true, layer: Infinity}

// An axis label and the font size at which it fits in `room` pixels. A long label first loses any
// remark in brackets, then shrinks, and at last breaks into two lines.
function fittedAlone(label, room) {
  const sizeOf = (text) => Math.min(Math.floor(LABEL_FONT * room / widthOf(text, LABEL_FONT)), LABEL_FONT)
  const text = [label, label.replace(/ \(.*\)$/, "")].find((text, last) => last || sizeOf(text) >= LEAST_LABEL) || " "
  if (sizeOf(text) >= LEAST_LABEL) return [text, sizeOf(text)]
  const space = text.indexOf(" ", text.length / 2 - 2)
  return [space < 0 ? text : `${text.slice(0, space)}\n${text.slice(space + 1)}`, LEAST_LABEL - 1]
}

// The labels of stacked panes, with one size and number of lines, so that the panes line up.
export function fitted(labels, rooms) {
  const alone = labels.map((label, i) => fittedAlone(label, rooms[i]))
  const size = Math.min(...alone.map(([, size]) => size))
  const broken = alone.some(([text]) => text.includes("\n"))
  return alone.map(([text]) => [broken && !text.includes("\n") ? ` \n${text}` : text, size])
}

export class Pane {
  constructor(plot) {
    const parts = [...plot.renderers, ...plot.center, ...plot.toolbar.tools]
    Object.assign(this, {plot, parts: Object.fromEntries(parts.map((part) => [part.name, part])), fed: {}})
    // Do not sync these changes to Python, as a notebook otherwise would.
    for (const model of plot.references()) model.syncable = false
    this.Cells = this.parts.images?.data_source.data.image[0].constructor
    this.isFinished = plot.name === "finished"
  }

  get view() { return this.foundView ??= Bokeh.index.find_one(this.plot) }

  // Converts a sketch's position to this figure's coordinate. A figure that the browser fills uses
  // the positions themselves, and a figure from HoloViews uses the data's own units.
  value(axis, position) { return this.isFinished ? valueOf(axis, position) : position }
  limits(side, axis) {
    const {start, end} = this.plot[`${side}_range`]
    return [start, end].map((value) => this.isFinished ? positionOf(axis, value) : value)
  }

  // The plotting area in pixels. X and Y turn a sketch's positions into pixels, and `at` turns back.
  boxOf(x, y) {
    const {left, top, width, height} = this.view.frame.bbox
    return {
      left, top, width, height, x, y,
      X: (at) => left + width * (at - x[0]) / (x[1] - x[0]),
      Y: (at) => top + height * (y[1] - at) / (y[1] - y[0]),
      at: (px, py) => [x[0] + (px - left) / width * (x[1] - x[0]), y[1] - (py - top) / height * (y[1] - y[0])],
    }
  }

  setRange(side, axis, limits, ticks = []) {
    const range = this.plot[`${side}_range`]
    const [start, end] = limits.map((at) => this.value(axis, at))
    const before = String([...range.labels ?? []])
    range.labels = new Map(ticks.toSorted(([a], [b]) => a - b).map(([at, text]) => [this.value(axis, at), text]))
    range.setv({start, end})
    if (String([...range.labels]) !== before) this.view?.request_repaint()
  }

  setAxis(axis, [text, size], {standoff, scale, visible = true}) {
    if (axis.axis_label.text !== text) {
      axis.axis_label.text = text
      this.view?.request_repaint()
    }
    axis.setv({
      axis_label_standoff: Math.round(scale * (text.includes("\n") ? standoff - 2 : standoff)),
      axis_label_text_font_size: `${scale * size}px`,
      major_label_text_font_size: `${scale * TICK_FONT}px`,
      major_label_text_alpha: Number(visible),
    })
  }

  setCursor(step) {
    this.parts.cursor.setv({location: step, visible: step !== null})
  }

  // Gives the renderer `name` the data from `make`, if anything in `dependsOn` has changed.
  feed(name, make, ...dependsOn) {
    const source = this.parts[name].data_source
    if (this.fed[name]?.every((old, k) => old === dependsOn[k])) return
    this.fed[name] = dependsOn
    const data = make()
    if (data.mark?.length === 0 && !source.data.x.length) return
    // Bokeh takes in new data a moment later, and fails if a layout has it paint before then.
    this.plot.hold_render = true  // until the next screen refresh: see `Stack.draw`
    source.setv({data}, {check_eq: false})
  }

  draw(sketch, across, {x, y, width, scale, thin, cursor}) {
    const marks = this.isFinished ? [] : sketch.marks.toSorted((a, b) => a.layer - b.layer)
    const path = pathOf(sketch)
    const of = (kind) => marks.filter((mark) => mark.kind === kind)
    const look = {scale, thin, Cells: this.Cells, pixelsPerUnit: width / (x[1] - x[0])}
    const [[left, right], [bottom, top]] = [x.map((at) => [this.value(across, at)]), y.map((at) => [this.value(sketch.y, at)])]
    this.feed("backdrop", () => ({left, right, bottom, top}), ...x, ...y)  // for the hover tool to hit
    this.setCursor(path ? null : cursor)
    if (this.isFinished) return this.enlargeGlyphs(scale)

    const topLine = of("line").at(-1)?.layer ?? -Infinity
    const ring = path && cursor ? [{...RING, x: [path.x[cursor - 1]], y: [path.y[cursor - 1]]}] : []
    const [low, high] = [true, false].map((under) => of("dots").filter(({layer}) => (layer < topLine) === under))
    this.feed("areas", () => areaTable(of("area"), look), sketch, scale)
    this.feed("low dots", () => dotTable(low, look), sketch, scale, thin)
    this.feed("lines", () => lineTable(of("line"), look), sketch, scale, thin)
    this.feed("high dots", () => dotTable([...high, ...ring], look), sketch, scale, thin, path && cursor)
    if (!this.parts.images) return
    if (of("image").length) this.parts.images.glyph.color_mapper.palette = of("image")[0].shades
    this.feed("images", () => imageTable(of("image"), look), sketch)
    this.feed("texts", () => textTable(of("text"), look), sketch, scale, look.pixelsPerUnit)
  }

  enlargeGlyphs(scale) {
    const growth = scale / (this.glyphScale ?? 1)
    this.glyphScale = scale
    for (const {glyph} of growth === 1 ? [] : this.plot.renderers)
      for (const name of ["size", "line_width"]) {
        const size = glyph[name]?.value ?? glyph[name]
        if (typeof size === "number") glyph[name] = growth * size
      }
  }

  // Draws this figure as the overview strip of a long series, with only its main line.
  drawWhole(sketch, cursor) {
    const line = sketch.marks.filter(({kind}) => kind === "line").toSorted((a, b) => b.layer - a.layer).slice(0, 1)
    const faint = line.map((mark) => ({...mark, size: 0.7, alpha: 0.8, shape: ""}))
    this.setRange("x", sketch.x, sketch.x.limits)
    this.setRange("y", sketch.y, sketch.y.limits)
    this.feed("lines", () => lineTable(faint, {scale: 1, thin: 1}), sketch)
    this.setCursor(cursor)
  }
}

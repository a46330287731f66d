// The Bokeh figures of one chart: its stacked panes, and an overview strip for a long series.
import {widthOf} from "../dom.js"
import {Pane, TICK_FONT, fitted} from "./pane.js"
import {clamp, ticksOf} from "./scales.js"
import {panesOf} from "./unpack.js"

// In pixels: the height of the overview strip, a line of text, the gap above a pane, and the least
// width for tick labels.
const [STRIP, LINE, BETWEEN, BESIDE] = [20, 14, 8, 40]
const NO_LABEL = [" ", 1]
// A lower pane with a categorical y axis gets ROW pixels a category, up to this share of the chart.
const [ROW, MOST_FOR_ROWS] = [17, 0.6]

// The panes' relative heights, if they have `room` pixels between them.
function sharesOf([, ...lower], room) {
  return [3, ...lower.map(({y}) => {
    if (y.scale !== "places") return 2
    const part = Math.min(ROW * Math.max(y.ticks.length, 1) / Math.max(room, 1), MOST_FOR_ROWS)
    return Math.max(3 * part / (1 - part), 1)
  })]
}

export class Stack {
  // The second argument is the element that holds the plots. Its CSS variables set each pane's
  // height. `lens` holds the range in view, and is updated when the user pans or zooms. `onChange`
  // is then called.
  constructor(plots, {style}, lens, onChange) {
    const all = plots.map((plot) => new Pane(plot))
    const overview = all.find(({plot}) => plot.name === "overview")
    Object.assign(this, {style, lens, all, overview, panes: all.filter((pane) => pane !== overview), shown: [], drawing: false})
    const follow = (range, take) => range.change.connect(() => {
      if (this.drawing || !this.sketch) return
      take()
      onChange()
    })
    follow(plots[0].x_range, () => lens.setAcross(this.panes[0].limits("x", this.sketch.x)))
    this.panes.forEach((pane, i) => {
      follow(pane.plot.y_range, () => lens.setUp(i, pane.limits("y", panesOf(this.sketch)[i].y)))
    })
    for (const {properties} of plots)
      for (const size of [properties.inner_width, properties.inner_height]) size.change.connect(onChange)
  }

  fits({needs}) {
    const [{parts, isFinished}] = this.panes
    return needs.panes <= this.panes.length && (!needs.overview || this.overview) && (!needs.maps || parts.images || isFinished)
  }

  // If a legend gains a line while Bokeh lays out the page, a plot keeps its old height and overflows.
  catchUp() {
    const isStale = ({plot, view}) => plot.visible && view?.layout && Math.abs(view.layout.bbox.height - view.el.offsetHeight) > 2
    this.panes.find(isStale)?.view.compute_layout()
  }

  // The plotting area of pane i, if it is on the page.
  box(i) {
    return this.shown[i] && this.panes[i].view ? this.panes[i].boxOf(...this.shown[i]) : null
  }

  // `width` and `height` are the chart's, in pixels. `scale` enlarges lines and letters.
  draw(sketch, cursor, {width, height, scale, whole = false}) {
    const {lens, overview, style} = this
    const parts = panesOf(sketch).slice(0, this.panes.length)
    const wide = width / scale - 70
    const x = lens.across(wide)
    const partial = lens.timed && x[1] - x[0] < sketch.x.limits[1] - sketch.x.limits[0] - 1e-6
    const strip = Boolean(partial && sketch.needs.overview && overview && !whole)
    const across = ticksOf(sketch.x, x, wide, false)
    const foot = 6 + LINE * Math.max(1, ...(sketch.x.ticks ?? []).map(([, text]) => text.split("\n").length))
    const under = strip || !sketch.x.label ? 0 : LINE + 2  // for the label of x
    const room = height / scale - foot - under - STRIP * strip - BETWEEN * parts.length
    const shares = sharesOf(parts, room)
    const unit = room / shares.reduce((a, b) => a + b)
    const ranges = parts.map((part, i) => lens.up(part, i, x, partial))
    const ups = parts.map((part, i) =>
      ticksOf(part.y, ranges[i], shares[i] * unit, true).map(([at, text]) => [at, text.replace("\n", " ")]))
    const widest = Math.max(0, ...ups.flat().map(([, text]) => widthOf(text, TICK_FONT)))
    const bare = !widest && !parts.some(({y}) => y.label)  // such an axis takes no room
    // The width for tick labels never shrinks from step to step, since each change makes Bokeh lay
    // out the page again.
    const about = String([width, ...parts.map((part) => part.y.label)])
    const least = about === this.about ? this.beside : BESIDE
    const beside = clamp(8 * Math.ceil((widest + 9) / 8), least, width / 2)
    const labels = fitted(parts.map((part) => part.y.label), shares.map((share) => share * unit))
    const [label] = under ? fitted([sketch.x.label], [wide]) : [NO_LABEL]
    const thin = lens.timed ? clamp(wide / (x[1] - x[0]) / 4, 0.35, 1) : 1
    const left = Math.round(scale * (bare ? 8 : beside + 20))

    // Requested before Bokeh's own repaint, so that the new data appear at the next screen refresh.
    requestAnimationFrame(() => { for (const {plot} of this.all) plot.hold_render = false })
    Object.assign(this, {sketch, about, beside, drawing: true, shown: ranges.map((y) => [x, y])})
    this.panes.forEach((pane, i) => {
      const {plot, parts: {pan, zoom}} = pane
      const last = i === parts.length - 1
      plot.visible = i < parts.length
      if (!plot.visible) return
      style.setProperty(`--pane-${i}`, `${shares[i]} 1 ${last ? scale * (foot + under) : 0}px`)
      pan.dimensions = zoom.dimensions = lens.timed ? "width" : "both"
      pane.setRange("x", sketch.x, x, across)
      pane.setRange("y", parts[i].y, ranges[i], ups[i])
      pane.setAxis(plot.below[0], last ? label : NO_LABEL, {standoff: last ? foot : 0, scale, visible: last})
      pane.setAxis(plot.left[0], labels[i], {standoff: beside, scale})
      pane.draw(parts[i], sketch.x, {x, y: ranges[i], width: width - left, scale, thin, cursor})
    })
    if (overview) overview.plot.visible = strip
    if (strip) {
      style.setProperty("--overview", `0 0 ${scale * STRIP}px`)
      overview.plot.min_border_left = this.panes[0].view?.frame.bbox.left ?? left
      overview.drawWhole(sketch, cursor)
    }
    this.drawing = false
  }
}

// A chart: Bokeh's figures under a title, a legend and buttons. The dashboard, notebooks and
// exported pages all use it.
import {explain, icon, saveFile} from "../dom.js"
import {letThePageScroll, listen, pointAt, wire} from "./gestures.js"
import {fillLegend} from "./legend.js"
import {Lens} from "./lens.js"
import {cellAt, read} from "./reading.js"
import {clamp} from "./scales.js"
import {slideOf} from "./slide.js"
import {Stack} from "./stack.js"
import {panesOf, pathOf, unpack} from "./unpack.js"

const PAN = "Drag to pan."
const HOW = "Pinch or hold Ctrl and scroll to zoom. Keys: + and −, Shift with arrows, 0."

// A plot's size, and the factor by which its lines and letters grow. An enlarged plot must be
// legible from the back of a lecture room.
const roomOf = ({width, height}) =>
  width && height ? {width, height, scale: clamp(Math.min(width / 800, height / 450), 1, 2.5)} : null

export class Figure {
  // `onTap` gets the position of a click, or in a trajectory plot the nearest step. With `onStep`,
  // the enlarged chart has buttons that change the step. `onDrag` gets each move of a drag, which
  // then does not pan. `onLack` is called when a sketch needs more Bokeh figures.
  constructor(parent, {title, help, lines = 1, windowed = false, onTap, onDrag, onStep, onLack}) {
    parent.innerHTML = `<figure><header><h3></h3><span class="help"></span><span class="step muted"></span>
      <span class="tools"></span></header><div class="legend" style="min-height: ${1.35 * lines}em"></div>
      <div class="plot" role="img" tabindex="0"><div class="bokeh"></div><div class="ring" hidden></div></div>
      </figure><dialog></dialog>`
    const find = (selector) => parent.querySelector(selector)
    Object.assign(this, {parent, title, onTap, onDrag, onLack, find, el: find("figure"), plot: find(".plot")})
    Object.assign(this, {lens: new Lens(windowed), sketch: null, stack: null, pointer: null, size: null, slide: null})
    this.el.figure = this  // for scripts that drive the page
    this.el.ariaLabel = find("dialog").ariaLabel = find("h3").textContent = title
    this.plot.ariaLabel = `Plot: ${title}`
    this.plot.style.cursor = onTap || onDrag ? "pointer" : "crosshair"
    explain(find(".help"), `${help} ${onDrag ? "" : PAN} ${HOW}`.trim())

    const tool = (name, act, kind) => {
      const button = icon(Object.assign(document.createElement("button"), {onclick: act, className: kind}), name)
      find(".tools").append(button)
      return button
    }
    if (onStep) for (const by of [-1, 1]) tool(by < 0 ? "Step back" : "Step on", () => onStep(by), "when-large")
    this.resetter = tool("Reset the zoom", () => this.reset(), "reset")
    tool("Zoom in", () => this.zoom(2), "spare")
    tool("Zoom out", () => this.zoom(0.5), "spare")
    tool("Save as image", () => this.save(), "spare")
    this.enlarger = tool("Enlarge", () => this.isLarge ? find("dialog").close() : this.enlarge(true), "")
    find("dialog").onclose = () => this.enlarge(false)
    listen(this.plot, this)
    new ResizeObserver(([{contentRect}]) => {
      this.size = roomOf(contentRect)
      this.redraw()
      requestAnimationFrame(() => this.stack?.catchUp())
    }).observe(this.plot)
  }

  get isLarge() { return this.el.parentNode !== this.parent }
  get isPartial() { return this.lens.zoomed || Boolean(this.stack?.overview?.plot.visible) }

  // Draws from now on in this Bokeh `column` of figures, and shows its element `el` if given.
  hold(column, el) {
    const takeUp = () => {
      this.stack = new Stack(column.children, this.find(".bokeh"), this.lens, () => this.redraw())
      wire(this.stack, this)
      this.redraw()
    }
    if (el) this.find(".bokeh").append(el)
    column.properties.children.change.connect(takeUp)
    takeUp()
  }

  // Shows a sketch. In a plot over time, a vertical line marks `step`.
  show(packed, step = null) {
    Object.assign(this, {sketch: unpack(packed), step})
    this.cursor = this.sketch?.x.scale === "steps" || pathOf(this.sketch) ? step : null
    this.lens.look(this.sketch, this.cursor, step)
    this.find(".step").textContent = step ? `step ${step}` : ""
    fillLegend(this.find(".legend"), this.sketch)
    this.redraw()
  }

  // Schedules a single draw, however many changes are made before it.
  redraw() {
    this.due ??= Promise.resolve().then(() => this.draw())
  }

  draw() {
    const {sketch, stack} = this
    this.due = null
    this.el.classList.toggle("zoomed", this.lens.zoomed)
    this.plot.classList.toggle("empty", !sketch)
    if (!sketch || !stack) return
    // The ResizeObserver reports only after Bokeh's first layout. Measure now, or that layout would
    // be made for empty axes.
    if (!stack.sketch) this.size ??= roomOf(this.plot.getBoundingClientRect())
    if (!this.size) return
    if (!stack.fits(sketch) && this.lacking !== stack) {
      this.lacking = stack
      this.onLack?.(sketch.needs)
    }
    stack.draw(sketch, this.cursor, this.slide ?? this.size)
    letThePageScroll(stack, this.isLarge)
  }

  // What Bokeh's hover tool shows at a pixel of pane i.
  reading(i, pixel) {
    const [ring, box, pane] = [this.find(".ring"), this.stack.box(i), panesOf(this.sketch)[i]]
    const found = box && pane?.marks.length && read(pane, this.sketch.x, box, pixel)
    this.pointer = pixel
    ring.hidden = !found
    if (!found) return null
    const [x, y] = found.point
    ring.className = this.lens.timed ? "ring rule" : "ring"
    ring.style.height = this.lens.timed ? `${box.height}px` : ""
    ring.style.translate = `${x}px ${this.stack.panes[i].view.el.offsetTop + (this.lens.timed ? box.top : y)}px`
    const tip = Object.assign(document.createElement("div"), {className: "reading", role: "status"})
    tip.style.cssText = `font-size: ${12 * this.size.scale}px; color: #111827; white-space: nowrap`
    for (const [textContent, colour] of found.lines) {
      const line = tip.appendChild(Object.assign(document.createElement("div"), {textContent}))
      if (colour) line.style.cssText = `border-left: 4px solid ${colour}; padding-left: 5px`
    }
    return tip
  }

  stopReading() {
    if (this.pointer) for (const pane of this.stack.panes) if (pane.view) pointAt(pane, [0, 0])
    this.pointer = null
    this.find(".ring").hidden = true
  }

  tap(i, pixel) {
    const [box, path] = [this.stack.box(i), pathOf(this.sketch)]
    if (!box || !this.stack.panes[i].view.frame.bbox.contains(...pixel)) return
    const pane = this.stack.panes[i]
    setTimeout(() => pointAt(pane, pixel))  // later, since lifting the finger closes the tooltip
    const away = path && [...path.x].map((x, k) => Math.hypot(box.X(x) - pixel[0], box.Y(path.y[k]) - pixel[1]))
    this.onTap?.(path ? [1 + away.indexOf(Math.min(...away)), 0] : box.at(...pixel))
  }

  // Moves the tooltip to a neighbouring cell of the Compare tab's map. Returns false if the chart
  // is not such a map.
  nudge([dx, dy]) {
    const [box, map] = [this.stack?.box(0), this.sketch?.marks.find(({kind, texts}) => kind === "image" && texts)]
    if (!map || !box || this.lens.timed) return false
    const size = [(map.x[1] - map.x[0]) / map.cells[1], (map.y[1] - map.y[0]) / map.cells[0]]
    const now = (this.pointer && cellAt(map, box.at(...this.pointer)))?.at
    const next = cellAt(map, now ? [now[0] - dx * size[0], now[1] + dy * size[1]] : [map.x[0], map.y[0]])
    if (next) pointAt(this.stack.panes[0], [box.X(next.at[0]), box.Y(next.at[1])])
    return true
  }

  // Zooms by `factor` about the current step if that is in view, or else about the middle. Then
  // pans by `shares` of the plot's width and height.
  move(factor, shares = [0, 0]) {
    const [shown] = this.stack?.shown ?? []
    if (!shown) return
    const [x, y] = shown.map(([low, high], k) => {
      const seen = k === 0 && this.lens.timed && this.cursor !== null && low <= this.cursor && this.cursor <= high
      const held = seen ? this.cursor : (low + high) / 2
      return [low, high].map((end) => held + (end - held) / factor + shares[k] * (high - low))
    })
    this.lens.setAcross(x)
    this.lens.setUp(0, y)
    this.redraw()
  }

  zoom(factor) { this.move(factor) }
  pan([dx, dy]) { this.move(1, [-dx / 5, dy / 5]) }

  centreOn(step) {
    const [low, high] = this.stack.shown[0][0]
    this.lens.setAcross([step - (high - low) / 2, step + (high - low) / 2])
    this.redraw()
  }

  reset() {
    if (this.resetter.matches(":focus")) this.plot.focus()  // the button is about to go
    this.lens.reset()
    this.redraw()
  }

  enlarge(large) {
    const dialog = this.find("dialog")
    if (large) dialog.append(this.el)
    else this.parent.prepend(this.el)
    if (large) dialog.showModal()
    icon(this.enlarger, large ? "Close" : "Enlarge").focus()
    this.stopReading()
  }

  async save() {
    if (!this.stack?.shown.length || this.slide) return
    const title = this.title + (this.step && this.cursor === null ? `, step ${this.step}` : "")
    const picture = await slideOf(title, this.sketch, (size) => this.exported(size))
    saveFile(`${title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-") || "plot"}.png`, picture)
  }

  // Each pane as a canvas of the given size. For that, the chart is briefly resized out of sight.
  async exported(size) {
    const [{style}, {lens}, zoom] = [this.find(".bokeh"), this, this.lens.x]
    const frames = async (count) => { while (count--) await new Promise(requestAnimationFrame) }
    if (lens.timed) lens.x = this.stack.shown[0][0]
    style.cssText = `position: fixed; opacity: 0; width: ${size.width}px; height: ${size.height}px`
    this.slide = {...size, whole: true}
    try {
      this.draw()
      await frames(4)  // Bokeh learns of its new size, lays itself out, and paints
      return this.stack.panes.filter(({plot}) => plot.visible)
        .map(({view}) => ({canvas: view.export("png").canvas, height: view.bbox.height}))
    } finally {
      [style.cssText, lens.x, this.slide] = ["", zoom, null]
      this.redraw()
    }
  }
}

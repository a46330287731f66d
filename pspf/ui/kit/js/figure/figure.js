// A plot with its title, legend and tools. The live page, a notebook and an exported page share it.
import {explain, icon, saveFile} from "../dom.js"
import {listen} from "./gestures.js"
import {fillLegend} from "./legend.js"
import {Lens} from "./lens.js"
import {paint} from "./paint.js"
import {cellAt, read} from "./reading.js"
import {clamp} from "./scales.js"
import {slideOf} from "./slide.js"
import {panesOf, pathOf, unpack} from "./unpack.js"

const HOW = "Drag to pan, and pinch or hold Ctrl and scroll to zoom. Keys: + and −, Shift with arrows, 0."

export class Figure {
  // `onTap` gets the position of a click, which on a path is the nearest step.
  // With `onStep`, the enlarged figure has buttons for time.
  constructor(parent, {title, help, lines = 1, windowed = false, onTap, onStep}) {
    parent.innerHTML = `<figure><header><h3></h3><span class="help"></span><span class="step muted"></span>
      <span class="tools"></span></header><div class="legend" style="min-height: ${1.35 * lines}em"></div>
      <div class="plot"><canvas role="img" tabindex="0"></canvas><div class="ring" hidden></div>
      <div class="reading" role="status" hidden></div></div></figure><dialog></dialog>`
    const find = (selector) => parent.querySelector(selector)
    Object.assign(this, {parent, title, onTap, find, el: find("figure"), canvas: find("canvas")})
    Object.assign(this, {lens: new Lens(windowed), sketch: null, boxes: [], pointer: null, scale: 1})
    this.el.figure = this  // for scripts that drive the page
    this.el.ariaLabel = find("dialog").ariaLabel = find("h3").textContent = title
    this.canvas.ariaLabel = `Plot: ${title}`
    this.canvas.style.cursor = onTap ? "pointer" : "crosshair"
    explain(find(".help"), `${help} ${HOW}`.trim())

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
    listen(this.canvas, this)
    this.sizes = new ResizeObserver(() => this.draw())
    this.sizes.observe(find(".plot"))
  }

  get isLarge() { return this.el.parentNode !== this.parent }
  get isPartial() { return this.lens.zoomed || Boolean(this.overview) }

  // A sketch of one step says which; that of a series has its cursor there.
  show(packed, step = null) {
    Object.assign(this, {sketch: unpack(packed), step})
    this.cursor = this.sketch?.x.scale === "steps" || pathOf(this.sketch) ? step : null
    this.lens.look(this.sketch, this.cursor)
    this.find(".step").textContent = step ? `step ${step}` : ""
    fillLegend(this.find(".legend"), this.sketch)
    this.redraw()
  }

  redraw() {
    this.due ??= requestAnimationFrame(() => this.draw())
  }

  draw() {
    const {canvas, sketch} = this
    const [{clientWidth: width, clientHeight: height}, ratio] = [canvas.parentNode, devicePixelRatio]
    cancelAnimationFrame(this.due)
    this.due = null
    this.el.classList.toggle("zoomed", this.lens.zoomed)
    if (width < 100 || height < 70) return
    const size = [width, height].map((side) => Math.round(side * ratio))
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size
    const pen = canvas.getContext("2d")
    // A large plot is meant for the back of the room, so its lines and letters grow too.
    const scale = this.scale = clamp(Math.min(width / 800, height / 450), 1, 2.5)
    pen.setTransform(ratio * scale, 0, 0, ratio * scale, 0, 0)
    pen.clearRect(0, 0, width, height)
    if (sketch) Object.assign(this, paint(pen, sketch, this.lens, width / scale, height / scale, this.cursor))
    else this.boxes = []
    this.point(this.pointer)
  }

  paneAt([x, y]) {
    return this.boxes.findIndex(({left, top, width, height}) =>
      left <= x && x <= left + width && top <= y && y <= top + height)
  }

  point(pixel) {
    const [ring, tip] = [this.find(".ring"), this.find(".reading")]
    const index = pixel ? this.paneAt(pixel) : -1
    const pane = panesOf(this.sketch)[index]
    const found = pane?.marks.length && read(pane, this.sketch.x, this.boxes[index], pixel)
    this.pointer = pixel
    ring.hidden = tip.hidden = !found
    if (!found) return
    tip.replaceChildren(...found.lines.map(([text, colour]) => {
      const line = Object.assign(document.createElement("div"), {textContent: text})
      if (colour) line.style.cssText = `border-left: 4px solid ${colour}; padding-left: 5px`
      return line
    }))
    const [[x, y], {clientWidth, clientHeight}] = [found.point.map((at) => at * this.scale), this.canvas]
    const left = Math.max(x + 14 + tip.offsetWidth > clientWidth ? x - 14 - tip.offsetWidth : x + 14, 0)
    const {top, height} = this.boxes[index]
    ring.className = this.lens.timed ? "ring rule" : "ring"
    ring.style.height = this.lens.timed ? `${height * this.scale}px` : ""
    ring.style.translate = `${x}px ${this.lens.timed ? top * this.scale : y}px`
    tip.style.translate = `${left}px ${clamp(y - tip.offsetHeight - 8, 0, clientHeight - tip.offsetHeight)}px`
  }

  tap(pixel) {
    const box = this.boxes[this.paneAt(pixel)]
    this.point(pixel)
    const path = pathOf(this.sketch)
    if (!box) return
    const away = path && [...path.x].map((x, i) => Math.hypot(box.X(x) - pixel[0], box.Y(path.y[i]) - pixel[1]))
    this.onTap?.(path ? [1 + away.indexOf(Math.min(...away)), 0] : box.at(...pixel))
  }

  // The arrow keys move among the cells of a map. Returns whether this is one.
  nudge([dx, dy]) {
    const [box, map] = [this.boxes[0], this.sketch?.marks.find(({kind, texts}) => kind === "image" && texts)]
    if (!map || !box || this.lens.timed) return false
    const size = [(map.x[1] - map.x[0]) / map.cells[1], (map.y[1] - map.y[0]) / map.cells[0]]
    const now = (this.pointer && cellAt(map, box.at(...this.pointer)))?.at
    const next = cellAt(map, now ? [now[0] - dx * size[0], now[1] + dy * size[1]] : [map.x[0], map.y[0]])
    if (next) this.point([box.X(next.at[0]), box.Y(next.at[1])])
    return true
  }

  move(factor, from, to) {
    const index = Math.max(this.paneAt(from), 0)
    if (!this.boxes.length) return
    this.lens.move(this.boxes[index], index, factor, from, to)
    this.pointer = null
    this.draw()  // at once, since the next move starts from these boxes
  }

  zoom(factor) {
    const [box] = this.boxes
    if (!box) return
    const seen = this.lens.timed && this.cursor !== null && box.x[0] <= this.cursor && this.cursor <= box.x[1]
    this.move(factor, [seen ? box.X(this.cursor) : box.left + box.width / 2, box.top + box.height / 2])
  }

  pan([dx, dy]) {
    const [box] = this.boxes
    if (box) this.move(1, [box.left, box.top], [box.left + dx * box.width / 5, box.top + dy * box.height / 5])
  }

  isOnOverview([, y]) {
    return Boolean(this.overview) && y >= this.overview.top - 6
  }

  slide(pixel) {
    const [low, high] = this.boxes[0].x
    if (!this.overview) return
    this.lens.x = this.lens.around(this.overview.at(...pixel)[0], high - low)
    this.draw()
  }

  reset() {
    if (this.resetter.matches(":focus")) this.canvas.focus()  // the button is about to go
    this.lens.reset()
    this.redraw()
  }

  enlarge(large) {
    const dialog = this.find("dialog")
    if (large) dialog.append(this.el)
    else this.parent.prepend(this.el)
    if (large) dialog.showModal()
    icon(this.enlarger, large ? "Close" : "Enlarge").focus()
    this.pointer = null
  }

  save() {
    const title = this.title + (this.step && this.cursor === null ? `, step ${this.step}` : "")
    if (!this.boxes.length) return
    const lens = Object.assign(new Lens(false), this.lens, {x: this.boxes[0].x})  // just what is in view
    slideOf(title, this.sketch, lens, this.cursor).toBlob((picture) =>
      saveFile(`${title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-") || "plot"}.png`, picture))
  }
}

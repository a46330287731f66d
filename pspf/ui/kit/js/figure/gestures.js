// Connects a chart to Bokeh's pan, zoom and hover tools, and adds the keys that Bokeh lacks.
const SHIFTS = {ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}

export function wire(stack, figure) {
  stack.panes.forEach(({plot, parts}, i) => {
    parts.hover.tooltips = (_, {sx, sy}) => figure.reading(i, [sx, sy])
    plot.on_event("tap", ({sx, sy}) => figure.tap(i, [sx, sy]))
    plot.on_event("doubletap", () => figure.reset())
    if (!figure.onDrag) return
    reportDrags(plot, () => stack.box(i), figure.onDrag)
    // During a drag, a tooltip would cover what moves, and take a fifth of the browser's time.
    plot.on_event("panstart", () => { figure.stopReading(); parts.hover.active = false })
    plot.on_event("panend", () => { parts.hover.active = true })
  })
  stack.overview?.plot.on_event("tap", ({x}) => figure.centreOn(x))
}

// Calls `onDrag` at most once per screen refresh. Positions are read from the axes as they were
// when the drag began.
function reportDrags(plot, boxOf, onDrag) {
  let [box, start, waiting] = [null, null, null]
  const tell = ({sx, sy}, first, last) => {
    waiting = null
    if (first) [box, start] = [boxOf(), [sx, sy]]
    if (!box) return
    const pixel = [(box.x[1] - box.x[0]) / box.width, (box.y[1] - box.y[0]) / box.height]
    onDrag({start: box.at(...start), at: box.at(sx, sy), pixel, first, last})
  }
  plot.on_event("tap", (event) => tell(event, true, true))
  plot.on_event("panstart", (event) => tell(event, true, false))
  plot.on_event("panend", (event) => tell(event, false, true))
  plot.on_event("pan", (event) => {
    if (!waiting) requestAnimationFrame(() => waiting && tell(waiting, false, false))
    waiting = event
  })
}

// Lets a vertical swipe scroll the page, where Bokeh would capture every touch. Also makes the Tab
// key stop once for the whole chart, and not at each pane.
export function letThePageScroll(stack, large) {
  for (const {view, parts} of stack.panes) {
    const surface = view?.canvas_view.events_el
    const touchAction = large ? "none" : "pan-y"
    // Only on a change, since setting `tabIndex` has the browser work out the page's styles at once.
    if (surface && surface.style.touchAction !== touchAction) Object.assign(surface, {tabIndex: -1}).style.touchAction = touchAction
    parts.zoom.modifiers = large ? {} : {ctrl: true}
  }
}

// Makes the hover tool show its tooltip at a pixel, for a tap or the keyboard.
export function pointAt({view}, [x, y]) {
  const surface = view.canvas_view.events_el
  const {left, top} = surface.getBoundingClientRect()
  surface.dispatchEvent(new PointerEvent("pointermove",
    {clientX: left + x, clientY: top + y, isPrimary: true, pointerType: "mouse", bubbles: true}))
}

export function listen(el, figure) {
  el.addEventListener("pointerdown", ({pointerType}) => {
    for (const {parts} of figure.stack?.panes ?? [])
      parts.pan.active = !figure.onDrag && (pointerType === "mouse" || figure.isPartial)
  }, true)
  el.onpointerleave = ({pointerType}) => { if (pointerType === "mouse") figure.stopReading() }
  el.onblur = () => figure.stopReading()
  el.onkeydown = (event) => {
    const {key} = event
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (key === "+" || key === "=") figure.zoom(1.6)
    else if (key === "-") figure.zoom(1 / 1.6)
    else if (key === "0") figure.reset()
    else if (key in SHIFTS && event.shiftKey) figure.pan(SHIFTS[key])
    else if (key === "Enter" && figure.pointer) figure.tap(0, figure.pointer)
    else if (!(key in SHIFTS && figure.nudge(SHIFTS[key]))) return
    event.preventDefault()
  }
}

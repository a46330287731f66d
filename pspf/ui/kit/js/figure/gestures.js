// Mouse, touch and keyboard on a figure. The wheel and a finger's swipe are left to scroll the page.
const SHIFTS = {ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}

export function listen(canvas, figure) {
  const held = new Map()  // where each pointer that is down was last
  let [dragged, sliding] = [false, false]
  const where = ({clientX, clientY}) => {
    const {left, top} = canvas.getBoundingClientRect()
    return [(clientX - left) / figure.scale, (clientY - top) / figure.scale]
  }
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1])
  const between = (a, b) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]

  canvas.onpointerdown = (event) => {
    if (event.button) return
    held.set(event.pointerId, where(event))
    canvas.setPointerCapture(event.pointerId)
    dragged = held.size > 1
    sliding = figure.isOnOverview(where(event))
    if (sliding) figure.slide(where(event))
  }
  canvas.onpointermove = (event) => {
    const [now, before] = [where(event), held.get(event.pointerId)]
    if (!before) return figure.point(now)
    if (!dragged && apart(now, before) < 5) return
    const [, other] = [...held].find(([id]) => id !== event.pointerId) ?? []
    dragged = true
    held.set(event.pointerId, now)
    if (sliding) figure.slide(now)
    else if (other) figure.move(apart(now, other) / apart(before, other), between(before, other), between(now, other))
    else if (event.pointerType === "mouse" || figure.isPartial) figure.move(1, before, now)
    else figure.point(now)
  }
  canvas.onpointerup = (event) => {
    if (held.delete(event.pointerId) && !dragged && !sliding) figure.tap(where(event))
  }
  canvas.onpointercancel = (event) => held.delete(event.pointerId)
  canvas.onpointerleave = ({pointerType}) => pointerType === "mouse" && figure.point(null)
  canvas.onblur = () => figure.point(null)
  canvas.ondblclick = () => figure.reset()
  canvas.addEventListener("wheel", (event) => {
    // A pinch on a touchpad arrives as the wheel with Ctrl.
    if (!(event.ctrlKey || event.metaKey || figure.isLarge)) return
    event.preventDefault()
    figure.move(Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 150), where(event))
  }, {passive: false})
  canvas.onkeydown = (event) => {
    const {key} = event
    if (event.ctrlKey || event.metaKey || event.altKey) return
    if (key === "+" || key === "=") figure.zoom(1.6)
    else if (key === "-") figure.zoom(1 / 1.6)
    else if (key === "0") figure.reset()
    else if (key in SHIFTS && event.shiftKey) figure.pan(SHIFTS[key])
    else if (key === "Enter" && figure.pointer) figure.tap(figure.pointer)
    else if (!(key in SHIFTS && figure.nudge(SHIFTS[key]))) return
    event.preventDefault()
  }
}

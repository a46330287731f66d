// The buttons and the slider that choose the step. While playing, it waits at each step until
// `isDrawn` says that the plots have caught up.
import {icon} from "./dom.js"

const KEYS = {ArrowLeft: -1, PageUp: -1, ArrowRight: 1, PageDown: 1}

export class Deck {
  // The arrow and page keys step from anywhere in the element `keys`, or on the page if that is true.
  constructor(parent, {onGo, isDrawn = () => true, keys = false}) {
    parent.innerHTML = `<div class="deck"><button></button><button class="play"></button><button></button>
      <input type="range" min="1" aria-label="Step" title="The step that the views show"><output></output></div>`
    const [back, play, next, slider, output] = parent.querySelectorAll("button, input, output")
    Object.assign(this, {onGo, isDrawn, parent, play, slider, output, step: 1, end: 1, stops: null})
    icon(back, "Previous step").onclick = () => this.go(null, -1)
    icon(next, "Next step").onclick = () => this.go(null, 1)
    slider.oninput = () => this.go(Number(slider.value))
    slider.onkeydown = (event) => this.onKey(event)
    play.onclick = () => this.timer ? this.pause() : this.start()
    // A presenter's remote control sends Page Up and Page Down. Catch those keys before a focused
    // slider or menu does.
    this.onPageKey = (event) => {
      if (event.key?.startsWith("Page") && parent.offsetParent && this.onKey(event)) event.stopPropagation()
    }
    this.onAnyKey = (event) => {
      const taken = event.composedPath()[0].matches?.("input:not([type=checkbox]), select, textarea, [role=tab], [role=slider]")
      if (!taken && parent.offsetParent) this.onKey(event)
    }
    this.keyed = keys === true ? document : keys || parent
    this.keyed.addEventListener("keydown", this.onPageKey, true)
    this.keyed.addEventListener("keydown", this.onAnyKey)
    this.pause()
  }

  onKey(event) {
    if (!(event.key in KEYS) || event.defaultPrevented || event.altKey || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    this.go(null, KEYS[event.key])
    return true
  }

  // Go to `step`, or if that is null move `by` -1 or 1. An exported run that holds only some steps
  // lists them in `stops`.
  go(step, by = 0) {
    const {stops} = this
    let to = Math.min(Math.max(step ?? this.step + by, 1), this.end)
    if (stops && by) to = stops[stops.indexOf(this.step) + by] ?? this.step
    else if (stops) to = stops.reduce((a, b) => Math.abs(b - to) < Math.abs(a - to) ? b : a)
    this.asked = performance.now()
    this.show(to)
    this.onGo(to)
  }

  show(step = this.step, end = this.end) {
    Object.assign(this, {step, end})
    this.slider.max = end
    this.slider.value = step
    this.output.style.minWidth = `${2 * String(end).length + 1.5}ch`
    this.count(this.counted)
  }

  // The counter shows the step that is drawn, which may lag behind the slider.
  count(step) {
    this.counted = step
    this.output.textContent = `${step ?? this.step} / ${this.end}`
  }

  start() {
    if (this.step < this.end) this.go(null, 1)
    else this.go(1)
    icon(this.play, "Pause")
    this.timer = setInterval(() => {
      const interval = Math.min(Math.max(20000 / (this.stops?.length ?? this.end), 100), 700)
      if (this.step >= this.end || !this.parent.offsetParent) this.pause()
      else if (this.isDrawn() && performance.now() - this.asked > interval) this.go(null, 1)
    }, 25)
  }

  pause() {
    clearInterval(this.timer)
    this.timer = null
    icon(this.play, "Play")
  }

  remove() {
    this.pause()
    this.keyed.removeEventListener("keydown", this.onPageKey, true)
    this.keyed.removeEventListener("keydown", this.onAnyKey)
  }
}

// The range of a chart that is in view. It keeps the user's zoom from step to step.
import {clamp} from "./scales.js"
import {panesOf} from "./unpack.js"

const [PIXELS_A_STEP, FEWEST_STEPS] = [4, 4]
const isSane = (low, high) => high - low > 1e-12 * Math.abs(low) && high - low < 1e200

export class Lens {
  // If `windowed`, a series that is too long for its width opens on the steps near the current one.
  constructor(windowed) {
    Object.assign(this, {windowed, sketch: null, cursor: null, step: null, centre: null})
    this.reset()
  }

  get zoomed() { return this.x !== null || this.y.length > 0 }
  get timed() { return this.sketch?.x.scale === "steps" }

  reset() {
    this.x = null
    this.y = []
  }

  look(sketch, cursor, step) {
    const about = (s) => s && String([s.x.label, s.x.scale === "steps" ? s.x.limits : s.y.label])
    if (about(sketch) !== about(this.sketch)) this.reset()
    if (this.zoomed && !this.timed) this.carry(this.sketch, sketch, step !== this.step)
    const inside = (at) => this.x[0] <= at && at <= this.x[1]
    const ranOff = this.x && this.timed && inside(this.cursor) && !inside(cursor)
    Object.assign(this, {sketch, cursor, step})
    if (ranOff) this.x = this.around(cursor, this.x[1] - this.x[0])
  }

  // Carries the zoom from the sketch `old` to the sketch `now`. If the sketches have a `focus`, the
  // zoom follows that point. Otherwise the zoom stays, unless it lies outside the new axes: it then
  // takes the same relative part of them.
  carry(old, now, stepped) {
    const carried = (range, [from, to], k, focused) => {
      if (!range || !from || !to) return range
      const [[a, b], [c, d]] = [from, to].map((pane) => pane["xy"[k]].limits)
      const holds = (at) => range[0] <= at && at <= range[1]
      const lost = focused ? stepped || holds(from.focus[k]) && !holds(to.focus[k]) : false
      if (!lost && range[0] < d && c < range[1]) return range
      const [was, is] = focused ? [from.focus[k], to.focus[k]] : [a, c]
      return range.map((end) => is + (end - was) * (d - c) / (b - a))
    }
    const [before, after, focused] = [panesOf(old), panesOf(now), Boolean(old.focus && now.focus)]
    this.x = carried(this.x, [old, now], 0, focused)
    this.y = this.y.map((range, i) => carried(range, [before[i], after[i]], 1, focused && i === 0))
  }

  // A range of time, moved to lie within the series.
  around(middle, length) {
    const [first, last] = this.sketch.x.limits
    if (length >= last - first) return [first, last]
    const low = clamp(middle - length / 2, first, last - length)
    return [low, low + length]
  }

  across(pixels) {
    const {limits} = this.sketch.x
    if (this.x) return this.x
    if (!(this.windowed && this.timed && this.cursor && limits[1] - limits[0] > pixels / 1.3)) return limits
    const length = Math.max(pixels / PIXELS_A_STEP, 30)
    if (this.centre === null || Math.abs(this.cursor - this.centre) > 0.45 * length) this.centre = this.cursor
    return this.around(this.centre, length)
  }

  // A pane's vertical range. If only part of a series is in view (`partial`), it fits that part.
  up(pane, index, [first, last], partial) {
    if (!partial || pane.y.ticks) return this.y[index] ?? pane.y.limits
    let [low, high] = [Infinity, -Infinity]
    for (const {x, y} of pane.marks)
      for (let i = 0; i < x.length; i++)
        if (first - 1 <= x[i] && x[i] <= last + 1 && Number.isFinite(y[i]))
          [low, high] = [Math.min(low, y[i]), Math.max(high, y[i])]
    return low < high ? [low - (high - low) / 20, high + (high - low) / 20] : pane.y.limits
  }

  // Sets the horizontal range after a pan or a zoom. A range of time is kept within the series.
  setAcross([low, high]) {
    if (this.timed) this.x = this.around((low + high) / 2, Math.max(high - low, FEWEST_STEPS))
    else if (isSane(low, high)) this.x = [low, high]
  }

  setUp(index, [low, high]) {
    if (!this.timed && isSane(low, high)) this.y[index] = [low, high]
  }
}

// The player of lesson 1. It shows the stages of one filter step, and animates each move.
import {Deck} from "./deck.js"
import {unpack} from "./figure/unpack.js"

const GLIDE = 1100  // milliseconds
const DWELL = 5500  // milliseconds at each stage while playing, to read its text

// The sketch that lies the fraction `share` of the way from `from` to `to`, with the names and
// words of `to`. Points can be paired because every stage has equally many in each mark.
function blend(from, to, share) {
  const mix = (a, b) => a + share * (b - a)
  const mixAll = (a, b) => b && b.map((value, i) => mix(a[i], value))
  const marks = to.marks.map((mark, k) => {
    const old = from.marks[k]
    const [x, y, values] = ["x", "y", "values"].map((name) => mixAll(old[name], mark[name]))
    const alpha = Math.max(mark.alpha, mix(old.alpha, mark.alpha))  // a mark fades out, but appears at once
    return {...mark, x, y, values, alpha}
  })
  return {...to, marks}
}

export class Stages {
  constructor(parent, channel, keys) {
    Object.assign(this, {channel, frames: null, shown: null, since: 0, animation: null})
    this.run = {id: "cycle", subject: "cycle", sketches: {}, warnings: []}
    const isDrawn = () => performance.now() - this.since > DWELL
    this.deck = new Deck(parent, {onGo: () => this.glide(), isDrawn, keys})
    channel.go = (stage, by) => this.deck.go(stage, by)
  }

  // Show the frames for a new b or y at once. An animation would lag behind the dragged slider.
  load(frames) {
    this.frames = frames
    this.deck.show(this.deck.step, frames.length)
    cancelAnimationFrame(this.animation)
    this.publish(frames[this.deck.step - 1])
  }

  // Move to a stage without drawing it. The next `load` draws it.
  standAt(stage) {
    this.stop()
    this.deck.step = stage
  }

  glide() {
    const [from, to] = [this.shown, this.frames[this.deck.step - 1]]
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches
    this.since = performance.now()
    cancelAnimationFrame(this.animation)
    const draw = () => {
      const time = (performance.now() - this.since) / GLIDE
      if (still || time >= 1) return this.publish(to)
      const eased = time * time * (3 - 2 * time)
      const sketches = Object.fromEntries(Object.entries(to.sketches).map(
        ([title, sketch]) => [title, blend(unpack(from.sketches[title]), unpack(sketch), eased)]))
      this.publish({...to, sketches})
      this.animation = requestAnimationFrame(draw)
    }
    draw()
  }

  publish(frame) {
    this.shown = frame
    this.channel.publish({run: this.run, frame})
  }

  stop() {
    cancelAnimationFrame(this.animation)
    this.deck.pause()
  }

  remove() {
    this.stop()
    this.deck.remove()
  }
}

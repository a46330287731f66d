// Plays a run that step/recording.py recorded: the controls of time, and Try b at one step.
import {Deck} from "./deck.js"

// A slider in the element `label`, which stops at a few values and shows the label of each.
export class Slider {
  constructor(label, name, onMove) {
    label.innerHTML = `<span>${name}</span><output></output><input type="range" aria-label="${name}">`
    const [title, output, input] = label.children
    Object.assign(this, {label, title, output, input, stops: []})
    input.oninput = () => { this.show(); onMove() }
  }

  get place() { return Number(this.input.value) }

  get value() { return this.stops[this.place][0] }

  // `stops` are pairs of a value and its label.
  set(stops, value) {
    this.stops = stops
    this.label.hidden = stops.length < 2
    this.input.max = stops.length - 1
    this.input.value = Math.max(stops.findIndex(([own]) => own === value), 0)
    this.show()
  }

  show() {
    this.input.ariaValueText = this.output.textContent = this.stops[this.place][1]
  }
}

export class Playback {
  // `onShow` is called after each frame is published on `channel`.
  constructor(parent, label, channel, onShow = () => {}) {
    Object.assign(this, {channel, onShow, recording: null})
    this.b = new Slider(label, "Try b", () => this.deck.go(this.recording.step))
    this.deck = new Deck(parent, {onGo: () => this.show(), keys: true})
  }

  get isAtHome() { return this.deck.step === this.recording.step }

  // Open on the step at which b can be tried, with that b, or with null for the filter's own b.
  load(recording, b) {
    this.recording = recording
    this.deck.pause()
    Object.assign(this.deck, {end: recording.run.steps, stops: recording.frames.map(({step}) => step)})
    this.b.set(recording.grid, b)
    this.deck.go(recording.step)
  }

  show() {
    const {run, frames, trials, grid, step} = this.recording
    if (!this.isAtHome) this.b.set(grid, null)  // a tried b belongs to the recording's step
    this.b.title.textContent = `Try b at step ${step}`
    const frame = this.isAtHome ? trials[this.b.place] : frames.find((own) => own.step === this.deck.step)
    this.channel.publish({run, frame})
    this.onShow()
  }
}

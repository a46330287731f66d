// The frames that the browser holds of a run, and which ones to ask the server for.
const [MOST, BATCH, FIRST_REACH] = [400, 12, 4]

export class Store {
  // `ask` gets a request, which is answered by a call of `receive`.
  constructor(ask) {
    Object.assign(this, {ask, run: null, frames: new Map(), pending: null})
  }

  load(run) {
    Object.assign(this, {run, frames: new Map([[run.frame.step, run.frame]]), pending: null, moved: false})
  }

  receive({id, ticket, frames}, step) {
    if (id !== this.run?.id) return []
    if (ticket === this.pending?.ticket) this.pending = null
    const parsed = frames.map((text) => JSON.parse(text))
    for (const frame of parsed) this.frames.set(frame.step, frame)
    const nearest = [...this.frames.keys()].sort((a, b) => Math.abs(a - step) - Math.abs(b - step))
    for (const far of nearest.slice(MOST)) this.frames.delete(far)
    return parsed
  }

  // Someone who only turns the settings is sent little. Someone who steps is kept well ahead.
  fetchAround(step) {
    const {run, frames, pending} = this
    if (!run?.id) return
    const missing = !frames.has(step)
    if (pending && !(missing && pending.steps[0] !== step && performance.now() - pending.at > 300)) return
    const [behind, ahead] = run.reach.map((far, k) => this.moved ? far : Math.min(far, k ? FIRST_REACH : 1))
    const order = [step]
    for (let i = 1; i <= ahead; i++) order.push(step + i, ...(i <= behind ? [step - i] : []))
    const steps = order.filter((at) => at >= 1 && at <= run.steps && !frames.has(at)).slice(0, BATCH)
    // The far edge of the window is topped up a few frames at a time, which saves messages.
    if (!steps.length || (steps.length < 4 && Math.abs(steps[0] - step) > 30)) return
    this.pending = {ticket: Math.random(), steps: missing ? [step] : steps, at: performance.now()}
    this.ask({id: run.id, ticket: this.pending.ticket, steps: this.pending.steps})
  }
}

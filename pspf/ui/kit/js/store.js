// The browser's cache of a run's frames (the plots of each step), which chooses what to fetch next.

// The most frames in the cache, the most in one request, and how many steps [behind, ahead] are
// fetched for a visitor who steps slowly.
const [MOST, BATCH, CALM_REACH] = [400, 12, [1, 5]]

export class Store {
  // `ask` gets a request, which is answered by a call of `receive`.
  constructor(ask) {
    Object.assign(this, {ask, run: null, frames: new Map(), pending: null})
  }

  load(run) {
    Object.assign(this, {run, frames: new Map([[run.frame.step, run.frame]]), pending: null})
    Object.assign(this, {hurried: false, last: {step: run.frame.step, at: -Infinity}})
  }

  // A visitor who jumps, or takes two quick steps, is `hurried`: any step may be wanted next.
  moveTo(step) {
    const at = performance.now()
    if (this.last) this.hurried ||= Math.abs(step - this.last.step) > 1 || at - this.last.at < 400
    this.last = {step, at}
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

  // Requests the missing frames near `step`. Only a hurried visitor fetches far ahead, or a class
  // that steps together would ask the server for every frame at once.
  fetchAround(step) {
    const {run, frames, pending} = this
    if (!run?.id) return
    const missing = !frames.has(step)
    if (pending && !(missing && pending.steps[0] !== step && performance.now() - pending.at > 300)) return
    const [behind, ahead] = run.reach.map((far, k) => this.hurried ? far : Math.min(far, CALM_REACH[k]))
    const order = [step]
    for (let i = 1; i <= ahead; i++) order.push(step + i, ...(i <= behind ? [step - i] : []))
    const steps = order.filter((at) => at >= 1 && at <= run.steps && !frames.has(at)).slice(0, BATCH)
    // Frames far from `step` wait until four are missing, which saves messages.
    if (!steps.length || (steps.length < 4 && Math.abs(steps[0] - step) > (this.hurried ? 30 : 2))) return
    this.pending = {ticket: Math.random(), steps: missing ? [step] : steps, at: performance.now()}
    this.ask({id: run.id, ticket: this.pending.ticket, steps: this.pending.steps})
  }
}

// A channel carries each step's plots and sentence (a "frame") from a player to the charts that
// subscribe to it. It lives in the browser, so no message goes to the server.
export function channelOf(name) {
  const all = globalThis.pspfChannels ??= new Map()
  if (!all.has(name)) all.set(name, {
    shown: null,  // {run, frame}
    step: null,  // where the player stands, which may be ahead of the frame
    listeners: new Set(),
    go() {},  // the player replaces this by a function that moves to a step
    publish(shown) {
      this.shown = shown
      for (const listener of this.listeners) listener(shown)
    },
    subscribe(listener) {
      this.listeners.add(listener)
      if (this.shown) listener(this.shown)
      return () => this.listeners.delete(listener)
    },
  })
  return all.get(name)
}

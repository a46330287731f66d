// Shows a warning when Python does not answer, and disables the widgets until it answers again.
import {widgetsBeside} from "./dom.js"

// In milliseconds: the time between two checks of the server, the wait for an answer before the
// warning, and the further wait before the widgets are disabled. A server that is only busy will
// still act on them.
const [BEAT, PATIENCE, LOCK] = [3000, 4000, 10000]
const WORDS = {
  closed: "The connection to the server is lost. This page will come back by itself when the server does.",
  ended: "The connection to the server is lost, so this view stands still. Reload the page to go on.",
  silent: "The server is not answering. This page will go on by itself when it does.",
  kernel: "Python is not answering, so this view stands still. If the kernel is not just busy, run the notebook's cells again.",
}

export function render({model, el, view}) {
  const banner = Object.assign(el.appendChild(document.createElement("div")), {ariaLive: "assertive"})
  const file = [...document.scripts].map(({src}) => src).find((src) => src.startsWith(location.origin))
  let [waiting, closed] = [null, false]
  const lock = (locked) => { for (const {el} of widgetsBeside(view)) el.inert = locked }
  const say = (words) => Object.assign(banner, {textContent: words, className: words && "lost"})
  const ask = () => {
    if (waiting !== null || closed) return
    waiting = setTimeout(() => {
      say(model.served ? WORDS.silent : WORDS.kernel)
      waiting = setTimeout(() => lock(true), LOCK)
    }, PATIENCE)
    if (model.served && file) whenServed(heard)  // cheaper for the server than a message
    else model.send_msg("there?")
  }
  function heard() {
    clearTimeout(waiting)
    waiting = null
    if (closed || !banner.textContent) return
    say("")
    lock(false)
  }
  // Calls `act` once the server answers. It requests one of Bokeh's scripts if possible, since the
  // page itself is costly to build.
  async function whenServed(act) {
    const reply = await fetch(file ?? location.href, {method: file ? "HEAD" : "GET", cache: "no-store"}).catch(() => null)
    if (reply?.ok) act()
    else setTimeout(whenServed, 1000, act)
  }
  model.on("msg:custom", heard)
  if (model.served) {
    view.model.document.on_event("connection_lost", () => {
      if (closed) return
      closed = true
      clearTimeout(waiting)
      say(model.reloads ? WORDS.closed : WORDS.ended)
      lock(true)
      // A restarted server has no session for this page, so the page must be loaded again.
      if (model.reloads) setTimeout(whenServed, 1000, () => location.reload())
    })
    const beat = setInterval(() => document.hidden || ask(), BEAT)
    model.on("remove", () => clearInterval(beat))
  } else {  // a notebook's kernel is checked only when the view is used, so that it can be idle
    for (const kind of ["pointerenter", "focusin", "keydown"]) view.parent.el.addEventListener(kind, ask)
    const first = setTimeout(ask, 500)
    model.on("remove", () => clearTimeout(first))
  }
}

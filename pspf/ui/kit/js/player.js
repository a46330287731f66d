// The browser's half of step/player.py, which explains frames, channels and the deck. It shows the
// frame of the deck's step, and tells Python that step. If it plays `ahead`, it fetches the frames
// of nearby steps and shows them without waiting. Otherwise it shows each frame as Python sends it.
import {channelOf} from "./channel.js"
import {Deck} from "./deck.js"
import {boxAround} from "./dom.js"
import {Store} from "./store.js"

const PAUSE = 100  // the least milliseconds between two reports of the step

export function render({model, el, view}) {
  const channel = channelOf(model.channel)
  const store = new Store((request) => model.send_msg({request}))
  // `sent` is the last frame that Python sent without being asked. `timer` runs during the pause
  // after the step was reported to Python, and `untold` says that a newer step is waiting to be
  // reported.
  let [sent, timer, untold] = [null, null, false]

  function tell() {
    untold = timer !== null
    if (untold) return
    model.send_msg({step: deck.step})
    timer = setTimeout(() => { timer = null; if (untold) tell() }, PAUSE)
  }
  function show(late) {
    const {run} = store
    if (!run) return
    channel.step = run.id ? deck.step : null
    const fits = sent?.id === run.id && (sent.step === deck.step || !model.ahead)
    const held = model.ahead && run.id ? store.frames.get(deck.step) ?? late : run.frame
    const frame = fits ? sent : held
    if (frame && frame !== channel.shown?.frame) channel.publish({run, frame})
    deck.count(channel.shown?.frame.step)
    if (model.ahead) store.fetchAround(deck.step)
  }
  function onGo() {
    store.moveTo(deck.step)
    if (model.ahead && sent?.step !== deck.step) sent = null
    tell()
    show()
  }
  const isDrawn = () => deck.counted === deck.step
  const deck = new Deck(el, {onGo, isDrawn, keys: model.keys || boxAround(view)})

  const follow = () => deck.show(model.at[0])
  const resize = () => deck.show(Math.min(deck.step, model.end), model.end)
  const load = () => { if (model.run) store.load(JSON.parse(model.run)) }
  const mark = () => { sent = model.frame ? JSON.parse(model.frame) : null }
  // One message from Python may change several of these properties, in any order. So they are
  // collected, and handled together in a fixed order.
  const changed = new Set()
  const takeUp = () => {
    for (const act of [follow, resize, load, mark]) if (changed.delete(act)) act()
    show(store.frames.size === 1 ? store.run.frame : null)
  }
  for (const [name, act] of Object.entries({at: follow, end: resize, run: load, frame: mark})) {
    model.on(name, () => { if (changed.add(act).size === 1) queueMicrotask(takeUp) })
    changed.add(act)
  }
  // A frame is shown even if the deck has moved on, or the plots would stand still during a drag.
  model.on("msg:custom", (reply) => {
    const frames = store.receive(reply, deck.step)
    show(frames.length === 1 ? frames[0] : null)
  })
  model.on("remove", () => deck.remove())
  channel.go = (step, by) => deck.go(step, by)
  // If Panel draws this widget again, resume at the step that the channel was showing. Python does
  // not send back a step that the browser chose.
  const kept = model.ahead && channel.step
  takeUp()
  if (kept) deck.go(kept)
}

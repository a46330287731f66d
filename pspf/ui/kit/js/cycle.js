// The browser's half of `StagePlayer` in lessons/cycle.py.
import {channelOf} from "./channel.js"
import {boxAround} from "./dom.js"
import {Stages} from "./stages.js"

export function render({model, el, view}) {
  const stages = new Stages(el, channelOf(model.channel), model.keys || boxAround(view))
  const load = () => stages.load(JSON.parse(model.frames))
  const stand = () => { stages.standAt(model.stage); load() }
  model.on("frames", load)
  model.on("stage", stand)
  model.on("remove", () => stages.remove())
  stand()
}

// The browser's half of `Caption` in step/player.py.
import {captionOn} from "./caption.js"
import {channelOf} from "./channel.js"

export function render({model, el}) {
  model.on("remove", captionOn(channelOf(model.channel), el))
}

// The caption as a widget.
import {captionOn} from "./caption.js"
import {channelOf} from "./channel.js"

export function render({model, el}) {
  model.on("remove", captionOn(channelOf(model.channel), el))
}

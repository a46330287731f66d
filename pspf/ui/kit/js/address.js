// Keeps the query in the address bar. Panel's Location would add each step to the history.
import {channelOf} from "./channel.js"

export function render({model}) {
  const channel = channelOf(model.channel)
  let timer = null
  const write = () => {
    const step = channel.step ?? model.step  // no step is shown until that tab has been open
    const query = [model.query, step && `step=${step}`].filter(Boolean).join("&")
    if (model.query !== null) history.replaceState(null, "", `?${query}`)
  }
  const soon = () => {
    clearTimeout(timer)  // browsers limit how often the address may change
    timer = setTimeout(write, 150)
  }
  if (!document.querySelector("meta[name=viewport]"))  // or a phone would lay out 980 px
    document.head.insertAdjacentHTML("beforeend", '<meta name="viewport" content="width=device-width, initial-scale=1">')
  model.on("query", soon)
  channel.subscribe(soon)
  soon()
  // The server would notice by itself, but only after some seconds.
  addEventListener("pagehide", () => model.send_msg("left"))
  addEventListener("pageshow", ({persisted}) => persisted && location.reload())
}

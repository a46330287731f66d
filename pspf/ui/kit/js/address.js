// Writes the dashboard's settings into the address bar. Only a new scene, lesson or tab adds an
// entry to the browser's history. Panel's Location would add an entry for each step.
import {channelOf} from "./channel.js"
import {layOutThriftily, paintThriftily} from "./thrift.js"

paintThriftily()  // this script runs only on the standalone dashboard, where Bokeh may be patched

const placeOf = (query) => String(["scene", "lesson", "tab"].map((name) => new URLSearchParams(query).get(name)))

export function render({model, view}) {
  layOutThriftily(view)
  const channel = channelOf(model.channel)
  let [timer, moves, opening] = [null, 0, true]
  const write = () => {
    if (model.query === null || model.moves < moves) return  // the server has not yet handled Back
    const step = channel.shown?.frame.step ?? model.step  // no frame until the Step tab has opened
    const query = [model.query, step && `step=${step}`].filter(Boolean).join("&")
    const elsewhere = !opening && placeOf(query) !== placeOf(location.search)
    history[elsewhere ? "pushState" : "replaceState"](null, "", `?${query}`)
    opening = false
  }
  const soon = () => {
    clearTimeout(timer)  // browsers limit how often the address may change
    timer = setTimeout(write, 150)
  }
  if (!document.querySelector("meta[name=viewport]"))  // or a phone would lay out 980 px
    document.head.insertAdjacentHTML("beforeend", '<meta name="viewport" content="width=device-width, initial-scale=1">')
  model.on(["query", "moves"], soon)
  channel.subscribe(soon)
  write()
  addEventListener("popstate", () => {
    opening = true
    model.send_msg({query: location.search.slice(1), moves: ++moves})
  })
  // Tell the server at once that the page is gone.
  addEventListener("pagehide", () => model.send_msg({left: true}))
  addEventListener("pageshow", ({persisted}) => persisted && location.reload())
}

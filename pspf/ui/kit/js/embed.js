// Gives a chart on an exported page its own copy of the empty Bokeh figures that offline.py wrote.
import {paintThriftily} from "./thrift.js"

let copies = 0
paintThriftily()

export async function embedIn(figure) {
  const copy = ++copies  // Bokeh finds a view by its model's id, so no two may have the same
  const text = document.getElementById("figures").textContent.replace(/"(p\d+)"/g, `"$1-${copy}"`)
  Bokeh.set_log_level("warn")
  const views = await Bokeh.embed.embed_item(JSON.parse(text), figure.find(".bokeh"))
  figure.hold(views.roots[0].model)
}

// The browser's half of `Chart` in chart.py. It draws the sketch that Python sends, or the sketches
// that a player publishes on its channel.
import {channelOf} from "./channel.js"
import {Figure} from "./figure/figure.js"
import {screenOn} from "./screen.js"

// Works around a fault in Bokeh. If a chart and an ordinary Bokeh plot share nested rows and
// columns, Bokeh's layout stops two levels down and leaves the chart's figures with no size. Bokeh
// still calls `after_layout`, so the missing layout is computed there.
function alwaysLayOut(view) {
  if (Object.hasOwn(view, "after_layout")) return
  const {_compute_layout: compute, after_layout: after} = view
  let reached = false
  view._compute_layout = () => { reached = true; compute.call(view) }
  view.after_layout = () => {
    if (!reached) compute.call(view)
    reached = false
    after.call(view)
  }
}

export function render({model, el, view}) {
  alwaysLayOut(view)
  const options = {...model.options, onLack: (needs) => model.send_msg(needs)}
  const hold = (figure) => figure.hold(model.figures, model.get_child("figures"))
  if (model.channel) {
    const {figure, leave} = screenOn(channelOf(model.channel), el, options)
    hold(figure)
    return model.on("remove", leave)
  }
  const onTap = options.clickable ? (at) => model.send_msg({at}) : null
  const onDrag = options.draggable ? (drag) => model.send_msg(drag) : null
  const figure = new Figure(el, {...options, onTap, onDrag})
  const load = () => figure.show(JSON.parse(model.packed))
  model.on("packed", load)
  hold(figure)
  load()
}

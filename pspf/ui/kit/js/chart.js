// A figure as a widget. It draws the sketch that it is sent, or else what is on its channel.
import {channelOf} from "./channel.js"
import {Figure} from "./figure/figure.js"
import {screenOn} from "./screen.js"

// If a Bokeh plot shares some nested rows and columns with a chart, Bokeh's layout stops two levels down
// and leaves the chart's figures with no size. `after_layout` still arrives, and then makes up for it.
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

// Makes a chart that draws the sketch named `options.title` from each frame on a channel.
import {Figure} from "./figure/figure.js"

export function screenOn(channel, parent, options) {
  const onTap = options.clickable ? ([step]) => channel.go(Math.round(step)) : null
  const figure = new Figure(parent, {...options, onTap, onStep: (by) => channel.go(null, by)})
  let subject = null
  const leave = channel.subscribe(({run, frame}) => {
    if (subject !== (subject = run.subject)) figure.lens.reset()
    figure.show(frame.sketches[options.title] ?? run.sketches[options.title], frame.step)
  })
  return {figure, leave}
}

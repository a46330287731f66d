// Shows the sentence about the current step, and a button that lists the filters' warnings.
import {channelOf} from "./channel.js"

export function captionOn(channel, parent) {
  parent.innerHTML = `<div class="caption"><div class="sentence">Starting the filters…</div>
    <details hidden><summary></summary><ul></ul></details></div>`
  const [sentence, details, summary, list] = parent.querySelectorAll(".sentence, details, summary, ul")
  let listed = null
  details.onkeydown = ({key}) => { if (key === "Escape") details.open = false }
  return channel.subscribe(({run, frame}) => {
    sentence.innerHTML = frame.sentence  // the server has escaped what came from users
    if (listed === (listed = run.warnings)) return
    details.hidden = !listed.length
    summary.textContent = `${listed.length} warning${listed.length > 1 ? "s" : ""}`
    list.replaceChildren(...listed.map((textContent) => Object.assign(document.createElement("li"), {textContent})))
  })
}

// The browser's half of `Caption` in step/player.py.
export function render({model, el}) {
  model.on("remove", captionOn(channelOf(model.channel), el))
}

// A slider with a number that can be typed over. On a log scale it stops at round values.
import {channelOf} from "./channel.js"
import {explain} from "./dom.js"

const TICKS = 200
const ROUND = [1, 1.5, 2, 3, 5, 7]

export function render({model, el}) {
  el.innerHTML = `
    <div class="top"><span class="label"></span><span class="help"></span>
    <input type="text" inputmode="decimal" autocomplete="off"></div><input type="range">`
  const [box, slider] = el.querySelectorAll("input")
  let [stops, followed] = [[], 0]

  const format = (value) =>
    model.integer ? String(value) : String(Number(value.toPrecision(4))).replace("e+", "e")
  const set = (value) => { if (value !== model.value) model.value = value }

  function layOut() {
    const {start, end} = model
    stops = []
    if (model.log) {
      for (let k = Math.floor(Math.log10(start)); k <= Math.log10(end); k++)
        stops.push(...ROUND.map((m) => Number(`${m}e${k}`)).filter((v) => start < v && v < end))
      stops = [start, ...stops.filter((v) => !model.integer || Number.isInteger(v)), end]
    } else {
      const finest = 10 ** Math.ceil(Math.log10((end - start) / TICKS))
      const stride = model.integer ? Math.max(1, finest) : finest
      for (let i = Math.ceil(start / stride - 1e-9); i * stride <= end + stride * 1e-9; i++)
        stops.push(Number((i * stride).toPrecision(12)))
    }
    slider.max = stops.length - 1
    el.querySelector(".label").textContent = model.label
    explain(el.querySelector(".help"), model.description)
    box.ariaLabel = model.label
    slider.ariaLabel = `${model.label} (slider)`
    box.disabled = slider.disabled = model.disabled
    show()
  }

  function show() {
    const value = model.value ?? followed
    const away = stops.map((v) => Math.abs(model.log ? Math.log(v / value) : v - value))
    slider.value = Math.max(away.indexOf(Math.min(...away)), 0)
    box.value = slider.ariaValueText = format(value)
  }

  slider.oninput = () => {
    box.value = format(stops[slider.value])
    if (model.live) set(stops[slider.value])
  }
  slider.onchange = () => set(stops[slider.value])
  box.onfocus = () => box.select()
  box.onchange = () => {
    // In a count a comma separates thousands. Elsewhere it is a decimal mark.
    const text = box.value.trim().replace("−", "-")
    const typed = Number(model.integer ? text.replace(/[,\s]/g, "") : text.replace(",", "."))
    if (text && Number.isFinite(typed)) set(model.integer ? Math.round(typed) : typed)
    show()
  }
  model.on("value", show)
  model.on(["start", "end", "log", "label", "description", "disabled"], layOut)
  layOut()
  if (model.channel) model.on("remove", channelOf(model.channel).subscribe(({frame}) => {
    followed = frame.b ?? 0
    if (model.value === null) show()
  }))
}

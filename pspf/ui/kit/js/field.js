// A menu, a line of text or a box to tick, with its label and its help.
import {explain} from "./dom.js"

export function render({model, el}) {
  const {kind} = model
  const top = `<div class="top"><label for="input"></label><span class="help"></span></div>`
  const tag = kind === "menu" ? `<select id="input"></select>` : `<input id="input" type="${kind}">`
  el.innerHTML = kind === "checkbox" ? `<div class="tick">${tag}${top}</div>` : top + tag
  const input = el.querySelector("#input")
  const part = kind === "checkbox" ? "checked" : "value"

  const show = () => { input[part] = model.entry }
  function layOut() {
    el.querySelector("label").textContent = model.label
    explain(el.querySelector(".help"), model.description)
    Object.assign(input, {disabled: model.disabled, placeholder: model.placeholder, step: model.step ?? 1})
    input.replaceChildren()
    for (const [label, group] of model.rows) {
      if (group && input.lastChild?.label !== group)
        input.append(Object.assign(document.createElement("optgroup"), {label: group}))
      ;(group ? input.lastChild : input).append(new Option(label, label))
    }
    show()
  }
  input.onchange = () => model.send_msg({entry: input[part]})
  model.on("entry", show)
  model.on(["label", "description", "disabled", "rows"], layOut)
  layOut()
}

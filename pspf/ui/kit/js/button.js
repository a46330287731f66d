// A button, whose help shows under the keyboard's focus too. It saves any file that it is sent.
import {explain, saveFile} from "./dom.js"

export function render({model, el}) {
  const button = el.appendChild(document.createElement("button"))
  const show = () => {
    Object.assign(button, {textContent: model.label, disabled: model.disabled, className: model.look})
    if (model.pressed !== null) button[model.look === "fold" ? "ariaExpanded" : "ariaPressed"] = model.pressed
    explain(button, button.title = model.description)
  }
  button.onclick = () => model.send_msg("click")
  // What darkens the page behind a drawer closes it, and so does Escape.
  const escape = ({key}) => key === "Escape" && button.offsetParent && button.click()
  if (model.look === "scrim") addEventListener("keydown", escape)
  model.on("remove", () => removeEventListener("keydown", escape))
  model.on(["label", "disabled", "look", "pressed", "description"], show)
  model.on("msg:custom", ({name, content}) =>
    saveFile(name, new Blob([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))])))
  show()
}

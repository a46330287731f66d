// A row of small buttons, of which one may be down.
export function render({model, el}) {
  const chips = model.options.map(([key, textContent]) =>
    Object.assign(document.createElement("button"), {textContent, value: key, onclick: () => model.send_msg(key)}))
  const show = () => chips.forEach((chip) => { chip.ariaPressed = chip.value === model.value })
  el.replaceChildren(...chips)
  model.on("value", show)
  show()
}

// A row of tabs. The arrow keys move between them, and Enter opens one.
export function render({model, el}) {
  el.role = "tablist"
  const tabs = Object.entries(model.options).map(([name, question]) => {
    const tab = Object.assign(document.createElement("button"), {textContent: name, title: question})
    tab.role = "tab"
    tab.onclick = () => { model.value = name }
    tab.onkeydown = ({key}) =>
      ({ArrowLeft: tab.previousSibling, ArrowRight: tab.nextSibling})[key]?.focus()
    return tab
  })
  const show = () => tabs.forEach((tab) => { tab.ariaSelected = tab.textContent === model.value })
  el.replaceChildren(...tabs)
  model.on("value", show)
  show()
}

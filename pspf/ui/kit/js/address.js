// Keeps the query in the address bar. Panel's Location would add each step to the history.
export function render({model}) {
  let timer = null
  const write = () => {
    clearTimeout(timer)  // browsers limit how often the address may change
    timer = setTimeout(() => history.replaceState(null, "", `?${model.query}`), 150)
  }
  if (!document.querySelector("meta[name=viewport]"))  // or a phone would lay out 980 px
    document.head.insertAdjacentHTML("beforeend", '<meta name="viewport" content="width=device-width, initial-scale=1">')
  model.on("query", write)
  if (model.query) write()
  // The server would notice by itself, but only after some seconds.
  addEventListener("pagehide", () => model.send_msg("left"))
  addEventListener("pageshow", ({persisted}) => persisted && location.reload())
}

// Keeps the query in the address bar. Panel's Location would add each step to the history.
export function render({model}) {
  let timer = null
  const write = () => {
    clearTimeout(timer)  // browsers limit how often the address may change
    timer = setTimeout(() => history.replaceState(null, "", `?${model.query}`), 150)
  }
  model.on("query", write)
  if (model.query) write()
  // The server would notice by itself, but only after some seconds.
  addEventListener("pagehide", () => { model.left = true })
  addEventListener("pageshow", ({persisted}) => persisted && location.reload())
}

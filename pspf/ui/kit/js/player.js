// Buttons and a slider for time. Playing asks for a step only when the last one is drawn.
const ICONS = {
  "Previous step": "M11 3v10L5 8zM3 3h2v10H3z",
  "Play": "M4 2v12l10-6z",
  "Next step": "M5 3v10l6-5zM11 3h2v10h-2z",
  "Pause": "M4 3h3v10H4zM9 3h3v10H9z",
}
const KEYS = {ArrowLeft: -1, PageUp: -1, ArrowRight: 1, PageDown: 1}

export function render({model, el}) {
  el.innerHTML = `<button></button><button class="play"></button><button></button>
    <input type="range" min="1" aria-label="Step" title="The step that the views show"><output></output>`
  const [back, play, next] = el.querySelectorAll("button")
  const [slider, output] = el.querySelectorAll("input, output")
  let timer = null
  let asked = 0

  function dress(button, name) {
    button.ariaLabel = button.title = name
    button.innerHTML = `<svg viewBox="0 0 16 16"><path d="${ICONS[name]}"/></svg>`
  }
  function go(step) {
    asked = performance.now()
    model.value = Math.min(Math.max(step, 1), model.end)
  }
  function tick() {
    if (model.value >= model.end || !el.checkVisibility()) return pause()
    const interval = Math.min(Math.max(20000 / model.end, 100), 700)
    if (model.drawn === model.value && performance.now() - asked > interval) go(model.value + 1)
  }
  function pause() {
    clearInterval(timer)
    timer = null
    dress(play, "Play")
  }
  function show() {
    slider.max = model.end
    slider.value = model.value
    output.textContent = `${model.value} / ${model.end}`
    output.style.minWidth = `${2 * String(model.end).length + 1.5}ch`
  }
  function onKey(event) {
    const typing = event.composedPath()[0].matches("input, select, textarea, [role=tab]")
    const plain = !(event.altKey || event.ctrlKey || event.metaKey)
    if (model.keys && event.key in KEYS && plain && !typing && el.checkVisibility()) {
      event.preventDefault()
      go(model.value + KEYS[event.key])
    }
  }

  dress(back, "Previous step")
  dress(next, "Next step")
  back.onclick = () => go(model.value - 1)
  next.onclick = () => go(model.value + 1)
  slider.oninput = () => go(Number(slider.value))
  play.onclick = () => {
    if (timer) return pause()
    go(model.value < model.end ? model.value + 1 : 1)
    timer = setInterval(tick, 25)
    dress(play, "Pause")
  }
  document.addEventListener("keydown", onKey)
  model.on(["value", "end"], show)
  model.on("remove", () => {
    pause()
    document.removeEventListener("keydown", onKey)
  })
  pause()
  show()
}

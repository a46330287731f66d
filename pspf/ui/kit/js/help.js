// Makes Panel's widgets usable with a keyboard and a screen reader. It adds tooltips that take the
// focus, sets ARIA names and states, and keeps the focus when a label changes. Each widget's help
// comes from the tag that `styled` in fields.py gives it.
import {channelOf} from "./channel.js"
import {explain, widgetsBeside} from "./dom.js"
import {stopEcho} from "./echo.js"

function describe({model, shadow_el: root}, {help, name, options, values}) {
  const label = root.querySelector("label[for], label:has(+ input), input[type=checkbox] + label")
  const buttons = [...root.querySelectorAll("button")]
  const [input, handle] = [root.querySelector("#input, :host > input"), root.querySelector("[role=slider]")]
  if (label && help && !label.querySelector(".help"))
    explain(label.appendChild(Object.assign(document.createElement("span"), {className: "help", onclick: () => false})), help)
  if (input && name) input.ariaLabel = name
  if (input && values) Object.assign(input, {inputMode: "decimal", autocomplete: "off", onfocus: () => input.select()})
  if (handle) Object.assign(handle, {ariaLabel: `${name} (slider)`, ariaValueText: values[model.value], tabIndex: model.disabled ? -1 : 0})
  buttons.forEach((button, i) => {
    explain(button, button.title = options?.[i] ?? help)
    if (options) {
      Object.assign(button, {role: "tab", ariaSelected: model.active === i})
      button.parentNode.role = "tablist"
      button.onkeydown = ({key}) => buttons[i + {ArrowLeft: -1, ArrowRight: 1}[key]]?.focus()
    } else if (model.css_classes.includes("chip")) button.ariaPressed = model.css_classes.includes("chosen")
    else if ("active" in model) button[model.css_classes.includes("fold") ? "ariaExpanded" : "ariaPressed"] = model.active === true || model.active === i
    // A download is a link inside the button, which a key does not reach.
    button.onclick = ({target}) => target === button ? button.querySelector("a")?.click() : undefined
  })
}

// While no b is being tried, the slider Try b and its box show the filter's own b. They read it
// from each frame in the browser, since a message from Python would double the server's cost for a
// step.
function followFrames(model, {channel, values}) {
  const blank = values.length ? -1 : ""
  let followed = blank
  const show = () => {
    const b = channelOf(channel).shown?.frame.b ?? 0
    if (model.value !== blank && model.value !== followed) return
    const away = values.map((value) => Math.abs(value - b))
    followed = values.length ? away.indexOf(Math.min(...away)) : String(b)
    model.setv({value: followed}, {sync: false})
  }
  model.properties.value.change.connect(() => model.value === blank && queueMicrotask(show))
  channelOf(channel).subscribe(show)
}

function look(view) {
  const {el, model, shadow_el: root} = view
  const update = () => {
    describe(view, model.tags[0])
    if (el.hadFocus && document.activeElement === document.body) root.querySelector("button, input, select")?.focus()
  }
  el.described = true
  if (model.tags[0].channel) followFrames(model, model.tags[0])
  el.addEventListener("focusin", () => { el.hadFocus = true })
  el.addEventListener("focusout", () => setTimeout(() => { el.hadFocus = el.matches(":focus-within") }))
  new MutationObserver(update).observe(root, {childList: true})
  model.change.connect(() => queueMicrotask(update))
  update()
}

export function render({model, view}) {
  const lookAround = () => { for (const widget of widgetsBeside(view)) if (!widget.el.described) look(widget) }
  const onKey = ({key}) => {
    if (key !== "Escape") return
    for (const {el, model, shadow_el: root} of widgetsBeside(view))
      if (model.tags[0].escape && el.offsetParent) root.querySelector("button").click()
  }
  model.on("after_layout", lookAround)  // which follows whenever widgets are added
  const keyed = model.standalone ? window : view.parent.el
  keyed.addEventListener("keydown", onKey)
  model.on("remove", () => keyed.removeEventListener("keydown", onKey))
  stopEcho(view.parent.model)
}

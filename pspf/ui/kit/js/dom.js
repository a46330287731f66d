// Small pieces that several widgets use.
const [BACK, ON] = ["M11 3v10L5 8zM3 3h2v10H3z", "M5 3v10l6-5zM11 3h2v10h-2z"]
const ICONS = {
  "Previous step": BACK, "Step back": BACK, "Next step": ON, "Step on": ON,
  "Play": "M4 2v12l10-6z",
  "Pause": "M4 3h3v10H4zM9 3h3v10H9z",
  "Zoom in": "M7.2 3h1.6v4.2H13v1.6H8.8V13H7.2V8.8H3V7.2h4.2z",
  "Zoom out": "M3 7.2h10v1.6H3z",
  "Reset the zoom": "M2 2l1.8 1.8A6 6 0 1 1 2.1 9h1.6A4.4 4.4 0 1 0 4.9 4.9L7 7H2z",
  "Save as image": "M7.2 2h1.6v5H12l-4 4-4-4h3.2zM3 12.4h10V14H3z",
  "Enlarge": "M2 2h5v1.6H3.6V7H2zM14 14H9v-1.6h3.4V9H14zM9 2h5v5h-1.6V3.6H9zM2 9h1.6v3.4H7V14H2z",
  "Close": "M4 3l4 4 4-4 1 1-4 4 4 4-1 1-4-4-4 4-1-1 4-4-4-4z",
}

export const FONT = "Helvetica, Arial, sans-serif"
const ruler = document.createElement("canvas").getContext("2d")

// The width in pixels of a text's longest line.
export function widthOf(text, size, style = "") {
  ruler.font = `${style} ${size}px ${FONT}`
  return Math.max(...text.split("\n").map((line) => ruler.measureText(line).width))
}

// The Bokeh views of our Panel widgets in the layout that holds `view`. They are recognised by the
// tag that `styled` in fields.py gives them.
export function widgetsBeside(view) {
  const within = (own) => own.model.tags[0]?.help === undefined ? (own.child_views ?? []).flatMap(within) : [own]
  return within(view.parent)
}

// The outermost element of the pspf view that holds `view`. In a notebook or a user's app, keys are
// handled only inside that element. It is recognised by a child with the tag "companion".
export function boxAround(view) {
  const isBox = (own) => own.model.children?.some(({tags}) => tags?.[0] === "companion")
  while (view.parent && !isBox(view)) view = view.parent
  return view.el
}

export function icon(button, name) {
  button.ariaLabel = button.title = name
  button.innerHTML = `<svg viewBox="0 0 16 16"><path d="${ICONS[name]}"/></svg>`
  return button
}

// Gives `el` the tooltip `help`, on hover or focus, kept within the window.
export function explain(el, help) {
  if (el.matches(".help")) Object.assign(el, {role: "note", tabIndex: 0, ariaLabel: "Help", hidden: !help})
  if (help) el.setAttribute("aria-description", help)
  el.onpointerenter = el.onfocus = () => {
    const {left = 0, width = 0} = el.offsetParent?.getBoundingClientRect() ?? {}
    el.style.setProperty("--shift", `${Math.min(innerWidth - 12 - left - Math.max(width, 200), 0)}px`)
  }
}

export function saveFile(name, blob) {
  const link = Object.assign(document.createElement("a"), {download: name, href: URL.createObjectURL(blob)})
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60000)
}

// The legend, in HTML over the plot. There it covers no data, and Bokeh need not lay it out at each step.
import {DASHES} from "./glyphs.js"
import {panesOf} from "./unpack.js"

export const SWATCH = [16, 12]
const MARKERS = {
  circle: "M4 6a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
  square: "M4 2h8v8H4z",
  diamond: "M8 .8L12 6L8 11.2L4 6z",
  star: "M8 .5l1.4 3.9l4.1.1l-3.2 2.5l1.1 4L8 8.7L4.6 11l1.1-4L2.5 4.5l4.1-.1z",
  cross: "M3 6h10M8 1v10",
}

// The legend's entries, as a [label, mark] for each distinct name.
export function entriesOf(sketch) {
  const panes = panesOf(sketch)
  const scores = Object.assign({}, ...panes.map((pane) => pane.scores))
  const marks = panes.flatMap((pane) => pane.marks).filter(({name, kind}) => !name.startsWith("_") && kind !== "text")
  return [...new Map(marks.map((mark) => [`${mark.name} ${Object.hasOwn(scores, mark.name) ? scores[mark.name] : ""}`.trim(), mark]))]
}

// A small sample of a mark, as SVG.
export function swatchOf({kind, colour, size, alpha, shape, outlined, shades}) {
  const stroked = outlined || shape === "cross"
  const shade = (share, k) => `<path d="M${4 * k} 1h4v10h-4z" fill="${shades[Math.round(share * (shades.length - 1))]}"/>`
  const inside = {
    line: () => `<path d="M0 6h16" stroke="${colour}" stroke-width="${size}" opacity="${alpha}"
      stroke-dasharray="${DASHES[shape] ?? ""}"/>`,
    area: () => `<path d="M1 2h14v8H1z" fill="${colour}" fill-opacity="${alpha}" stroke="${outlined ? colour : "none"}"/>`,
    dots: () => `<path d="${MARKERS[shape] ?? MARKERS.circle}" fill="${outlined ? "white" : colour}"
      stroke="${stroked ? colour : "none"}" stroke-width="1.6"/>`,
    image: () => [0.15, 0.45, 0.7, 1].map(shade).join(""),
  }[kind]()
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${SWATCH.join(" ")}" width="160" height="120">${inside}</svg>`
}

export const noteOf = (sketch) => panesOf(sketch).map(({note}) => note).filter(Boolean).join(" ")

export function fillLegend(el, sketch) {
  const [entries, note] = [entriesOf(sketch).map(([label, mark]) => [label, swatchOf(mark)]), noteOf(sketch)]
  if (el.key === (el.key = JSON.stringify([note, entries]))) return
  el.replaceChildren(...entries.map(([label, innerHTML]) => {
    const item = Object.assign(document.createElement("span"), {innerHTML})
    item.append(label)
    return item
  }))
  if (note) el.append(Object.assign(document.createElement("i"), {textContent: note}))
}

// The legend, which stands over the plot and covers no data.
import {drawMark} from "./marks.js"
import {panesOf} from "./unpack.js"

export const SWATCH = [16, 12]

// [label, mark] for each name.
export function entriesOf(sketch) {
  const marks = panesOf(sketch).flatMap((pane) => pane.marks)
    .filter(({name, kind}) => !name.startsWith("_") && kind !== "text")
  return [...new Map(marks.map((mark) => [`${mark.name} ${sketch.scores[mark.name] ?? ""}`.trim(), mark]))]
}

export function drawSwatch(pen, mark, left, top) {
  const shape = {
    line: {x: [0, 16], y: [6, 6]},
    area: {x: [1, 15, 15, 1], y: [2, 2, 10, 10], size: 1},
    dots: {x: [8], y: [6], size: mark.shape ? 10.5 : 8, alpha: 1, values: null},
    image: {x: [0, 16], y: [1, 11], cells: [1, 4], values: [0.15, 0.45, 0.7, 1]},
  }[mark.kind]
  drawMark(pen, {...mark, ...shape}, (x) => left + x, (y) => top + y)
}

export function fillLegend(el, sketch) {
  const entries = entriesOf(sketch)
  const key = JSON.stringify([sketch?.note, entries.map(([label, m]) => [label, m.kind, m.colour, m.shape])])
  if (key === el.dataset.key) return
  el.dataset.key = key
  el.replaceChildren(...entries.map(([label, mark]) => {
    const [item, canvas] = ["span", "canvas"].map((tag) => document.createElement(tag))
    Object.assign(canvas, {width: 3 * SWATCH[0], height: 3 * SWATCH[1]})
    const pen = canvas.getContext("2d")
    pen.scale(3, 3)
    drawSwatch(pen, mark, 0, 0)
    item.append(canvas, label)
    return item
  }))
  if (sketch?.note) el.append(Object.assign(document.createElement("i"), {textContent: sketch.note}))
}

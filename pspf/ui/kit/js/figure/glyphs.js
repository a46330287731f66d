// Converts a sketch's marks to the columns of the Bokeh data sources that figures.py makes.
import {widthOf} from "../dom.js"

export const DASHES = {dashed: [6, 4], dotted: [2, 3]}
const [CLEAR, WHITE] = [0, 0xFFFFFFFF]
const LEAST_FONT = 8.5

const rgba = (colour, alpha = 1) => parseInt(colour.slice(1), 16) * 256 + Math.round(255 * alpha)

// The column `mark` says which mark of the sketch each row belongs to.
function tableOf(names, marks, addRows) {
  const table = Object.fromEntries(["mark", ...names].map((name) => [name, []]))
  const columns = Object.values(table)
  for (const mark of marks)
    addRows(mark, (...cells) => [mark.index, ...cells].forEach((cell, k) => columns[k].push(cell)))
  return table
}

// Splits an area at its NaNs into separate Bokeh patches, since Bokeh leaves a hole wherever the
// pieces of one patch overlap. If some pieces run the opposite way round, holes are intended, and
// the area stays one patch.
function patchesOf({x, y}) {
  const pieces = []
  for (let i = 0, start = 0, area = 0; i <= x.length; i++) {
    if (Number.isFinite(x[i] + y[i])) {
      if (i > start) area += (x[i - 1] - x[start]) * (y[i] - y[start]) - (x[i] - x[start]) * (y[i - 1] - y[start])
    } else {
      if (i > start) pieces.push({x: x.slice(start, i), y: y.slice(start, i), area})
      ;[start, area] = [i + 1, 0]
    }
  }
  return pieces.some(({area}) => area > 0) && pieces.some(({area}) => area < 0) ? [{x, y}] : pieces
}

// `scale` enlarges lines, dots and letters. `thin` is at most 1, and shrinks lines and dots in a
// crowded series.
export const areaTable = (marks, {scale}) => tableOf(["x", "y", "fill", "edge", "width"], marks, (mark, add) => {
  for (const {x, y} of patchesOf(mark))
    add(x, y, rgba(mark.colour, mark.alpha), mark.outlined ? rgba(mark.colour) : CLEAR, scale * mark.size)
})

export const lineTable = (marks, {scale, thin}) => tableOf(["x", "y", "edge", "width", "dash"], marks, (mark, add) =>
  add(mark.x, mark.y, rgba(mark.colour, mark.alpha), scale * mark.size * Math.max(thin, 0.6),
    (DASHES[mark.shape] ?? []).map((length) => Math.round(scale * length))))

export const dotTable = (marks, {scale, thin}) =>
  tableOf(["x", "y", "size", "marker", "fill", "edge", "width"], marks, (mark, add) => {
    const colour = rgba(mark.colour, mark.alpha)
    const stroked = mark.outlined || mark.shape === "cross"
    const fill = mark.clear ? CLEAR : mark.outlined ? WHITE : colour
    const width = stroked ? scale * (mark.size * thin > 5 ? 1.6 : 1) : 0
    mark.x.forEach((x, i) => add(x, mark.y[i], scale * thin * (mark.values?.[i] ?? mark.size),
      mark.shape || "circle", fill, stroked ? colour : CLEAR, width))
  })

// If a text mark has `values`, each is the width available to one text. The text lists wordings
// with | between them, and the first that fits is drawn.
export const textTable = (marks, {scale, pixelsPerUnit}) =>
  tableOf(["x", "y", "text", "colour", "size", "style"], marks, (mark, add) => mark.texts.forEach((wordings, i) => {
    const room = mark.values ? mark.values[i] * pixelsPerUnit / scale : Infinity
    const sizeOf = (text) => mark.size * Math.min(room / widthOf(text, mark.size, mark.shape), 1)
    const options = mark.values ? wordings.split("|") : [wordings]
    const text = options.find((text, k) => sizeOf(text) >= (k + 1 < options.length ? 0.9 * mark.size : LEAST_FONT))
    if (text) add(mark.x[i], mark.y[i], text, mark.colour, `${scale * sizeOf(text)}px`, mark.shape || "normal")
  }))

export const imageTable = (marks, {Cells}) => tableOf(["image", "x", "y", "dw", "dh"], marks, ({x, y, values, cells}, add) =>
  add(new Cells(values, cells), x[0], y[0], x[1] - x[0], y[1] - y[0]))

// Each kind of mark on a canvas. `X` and `Y` take its coordinates to pixels.
import {clamp} from "./scales.js"

export const FONT = "Helvetica, Arial, sans-serif"
const DASHES = {dashed: [6, 4], dotted: [2, 3]}
const FAR = 1e5  // a canvas drops or slows on paths that reach much further
const bitmaps = new WeakMap()

function trace(pen, {x, y}, X, Y, close) {
  let open = false
  pen.beginPath()
  for (let i = 0; i <= x.length; i++) {
    if (Number.isFinite(x[i] + y[i])) {
      pen[open ? "lineTo" : "moveTo"](clamp(X(x[i]), -FAR, FAR), clamp(Y(y[i]), -FAR, FAR))
      open = true
    } else if (open) {
      if (close) pen.closePath()
      open = false
    }
  }
}

function marker(pen, shape, x, y, r) {
  if (shape === "cross" || shape === "x") {
    const [a, b] = shape === "x" ? [0.7 * r, 0.7 * r] : [r, 0]
    for (const [dx, dy] of [[a, b], [-b, a]]) {
      pen.moveTo(x - dx, y - dy)
      pen.lineTo(x + dx, y + dy)
    }
    return
  }
  const corners = {star: 10, diamond: 4, square: 4, triangle: 3}[shape]
  if (!corners) return pen.arc(x, y, r, 0, 2 * Math.PI)
  for (let k = 0; k < corners; k++) {
    const angle = 2 * Math.PI * (k + (shape === "square") / 2) / corners
    const reach = r * ({star: k % 2 ? 0.42 : 1.1, diamond: k % 2 ? 0.75 : 1}[shape] ?? 1.25)
    pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle))
  }
  pen.closePath()
}

export function shadeOf(shades, value) {
  if (Number.isNaN(value)) return [207, 213, 221]
  const at = clamp(value, 0, 1) * (shades.length - 1)
  const part = (i, k) => parseInt(shades[i].substr(k, 2), 16)
  return [1, 3, 5].map((k) => part(Math.floor(at), k) * (1 - at % 1) + part(Math.ceil(at), k) * (at % 1))
}

function bitmap(mark) {
  if (!bitmaps.has(mark)) {
    const [height, width] = mark.cells
    const palette = Array.from({length: 65}, (_, i) => [...shadeOf(mark.shades, i < 64 ? i / 63 : NaN), 255])
    const image = new ImageData(width, height)
    mark.values.forEach((value, i) =>
      image.data.set(palette[Number.isNaN(value) ? 64 : Math.round(63 * clamp(value, 0, 1))], 4 * i))
    const canvas = Object.assign(document.createElement("canvas"), {width, height})
    canvas.getContext("2d").putImageData(image, 0, 0)
    bitmaps.set(mark, canvas)
  }
  return bitmaps.get(mark)
}

const KINDS = {
  line(pen, mark, X, Y, thin) {
    trace(pen, mark, X, Y, false)
    pen.lineWidth = mark.size * Math.max(thin, 0.6)
    pen.setLineDash(DASHES[mark.shape] ?? [])
    pen.stroke()
  },
  area(pen, mark, X, Y) {
    trace(pen, mark, X, Y, true)
    pen.fill()
    pen.globalAlpha = 1
    if (mark.outlined) pen.stroke()
  },
  dots(pen, mark, X, Y, thin) {
    const stroked = mark.outlined || mark.shape === "cross" || mark.shape === "x"
    pen.lineWidth = mark.size * thin > 5 ? 1.6 : 1
    if (mark.outlined) pen.fillStyle = mark.clear ? "transparent" : "white"
    for (let i = 0; i < mark.x.length; i++) {
      const [x, y] = [X(mark.x[i]), Y(mark.y[i])]
      if (!(Math.abs(x) + Math.abs(y) < FAR)) continue
      pen.beginPath()
      marker(pen, mark.shape, x, y, thin * (mark.values?.[i] ?? mark.size) / 2)
      pen.fill()
      if (stroked) pen.stroke()
    }
  },
  image(pen, mark, X, Y) {
    const [left, foot] = [X(mark.x[0]), Y(mark.y[0])]
    const [across, up] = [(X(mark.x[1]) - left) / mark.cells[1], (Y(mark.y[1]) - foot) / mark.cells[0]]
    pen.imageSmoothingEnabled = across < 1  // cells under a pixel wide would flicker
    pen.transform(across, 0, 0, up, left, foot)
    pen.drawImage(bitmap(mark), 0, 0)
  },
  text(pen, mark, X, Y) {
    const font = (size) => { pen.font = `${mark.shape} ${size}px ${FONT}` }
    Object.assign(pen, {textAlign: "center", textBaseline: "middle"})
    mark.texts.forEach((wordings, i) => {
      const room = mark.values ? X(mark.x[i] + mark.values[i]) - X(mark.x[i]) : Infinity
      font(mark.size)
      const sizeOf = (text) => mark.size * Math.min(room / pen.measureText(text).width, 1)
      const options = mark.values ? wordings.split("|") : [wordings]
      const text = options.find((text, k) => sizeOf(text) >= (k + 1 < options.length ? 0.9 * mark.size : 8.5))
      if (!text) return
      font(sizeOf(text))
      text.split("\n").forEach((line, k, {length}) =>
        pen.fillText(line, X(mark.x[i]), Y(mark.y[i]) + 1.2 * mark.size * (k - (length - 1) / 2)))
    })
  },
}

// `thin`, up to 1, makes dots and lines finer where they crowd.
export function drawMark(pen, mark, X, Y, thin = 1) {
  pen.save()
  Object.assign(pen, {
    fillStyle: mark.colour, strokeStyle: mark.colour, globalAlpha: mark.alpha,
    lineWidth: mark.size, lineJoin: "round",
  })
  KINDS[mark.kind](pen, mark, X, Y, thin)
  pen.restore()
}

// A figure as a picture for a slide: 1920 × 1080, with its title and legend.
import {SWATCH, drawSwatch, entriesOf} from "./legend.js"
import {FONT} from "./marks.js"
import {INK, MUTED, paint} from "./paint.js"

const [WIDE, TALL, EDGE, SHARP] = [768, 432, 18, 2.5]

export function slideOf(title, sketch, lens, cursor) {
  const canvas = Object.assign(document.createElement("canvas"), {width: SHARP * WIDE, height: SHARP * TALL})
  const pen = canvas.getContext("2d")
  pen.scale(SHARP, SHARP)
  pen.fillStyle = "white"
  pen.fillRect(0, 0, WIDE, TALL)
  Object.assign(pen, {fillStyle: INK, font: `bold 19px ${FONT}`, textBaseline: "top"})
  pen.fillText(title, EDGE, EDGE, WIDE - 2 * EDGE)

  let [x, y] = [EDGE, EDGE + 28]
  for (const [label, mark] of [...entriesOf(sketch), [sketch.note]]) {
    Object.assign(pen, {fillStyle: mark ? INK : MUTED, font: `${mark ? "" : "italic "}13px ${FONT}`})
    const indent = mark ? SWATCH[0] + 4 : 0
    const width = indent + pen.measureText(label).width
    if (label && x > EDGE && x + width > WIDE - EDGE) [x, y] = [EDGE, y + 18]
    if (mark) drawSwatch(pen, mark, x, y)
    pen.fillText(label, x + indent, y, WIDE - 2 * EDGE)
    x += width + 14
  }
  pen.translate(EDGE, y + 22)
  paint(pen, sketch, lens, WIDE - 2 * EDGE, TALL - y - 22 - EDGE / 2, cursor)
  return canvas
}

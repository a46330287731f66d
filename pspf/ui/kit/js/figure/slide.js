// Saves a chart as a 1920 × 1080 image. Bokeh's own export would lack our title and legend.
import {FONT} from "../dom.js"
import {SWATCH, entriesOf, noteOf, swatchOf} from "./legend.js"

const [WIDE, TALL, EDGE, SHARP] = [768, 432, 18, 2.5]

// `exported(size)` gives Bokeh's canvas for each pane.
export async function slideOf(title, sketch, exported) {
  const slide = Object.assign(document.createElement("canvas"), {width: SHARP * WIDE, height: SHARP * TALL})
  const pen = slide.getContext("2d")
  pen.scale(SHARP, SHARP)
  pen.fillStyle = "white"
  pen.fillRect(0, 0, WIDE, TALL)
  Object.assign(pen, {fillStyle: "#111827", font: `bold 19px ${FONT}`, textBaseline: "top"})
  pen.fillText(title, EDGE, EDGE, WIDE - 2 * EDGE)

  let [x, y] = [EDGE, EDGE + 28]
  for (const [label, mark] of [...entriesOf(sketch), [noteOf(sketch)]]) {
    pen.font = `${mark ? "" : "italic "}13px ${FONT}`
    const indent = mark ? SWATCH[0] + 4 : 0
    const width = indent + pen.measureText(label).width
    if (label && x > EDGE && x + width > WIDE - EDGE) [x, y] = [EDGE, y + 18]
    if (mark) {
      const swatch = Object.assign(new Image(), {src: `data:image/svg+xml,${encodeURIComponent(swatchOf(mark))}`})
      await swatch.decode()
      pen.drawImage(swatch, x, y, ...SWATCH)
    }
    pen.fillText(label, x + indent, y, WIDE - 2 * EDGE)
    x += width + 14
  }
  const width = SHARP * (WIDE - 2 * EDGE)
  let top = Math.round(SHARP * (y + 22))
  pen.resetTransform()
  for (const {canvas, height} of await exported({width, height: SHARP * (TALL - EDGE / 2) - top, scale: SHARP})) {
    pen.drawImage(canvas, SHARP * EDGE, top, width, height)
    top += height
  }
  return new Promise((resolve) => slide.toBlob(resolve))
}

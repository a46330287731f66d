// Axis values and ticks. A "position" is a value after the axis's transform, such as log₁₀.
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high)

const fromOne = (value, power) => 1 - Math.sign(1 - value) * Math.abs(1 - value) ** power

// The maps of sketches/sketch.py, between a position and the data's own units.
export function valueOf({scale, unit}, at) {
  if (scale === "log") return 10 ** at
  if (scale === "symlog") return unit * Math.sinh(at * Math.LN10)
  return scale === "stretch" ? fromOne(at, 4) : at
}

export function positionOf({scale, unit}, value) {
  if (scale === "log") return Math.log10(value)
  if (scale === "symlog") return Math.asinh(value / unit) / Math.LN10
  return scale === "stretch" ? fromOne(value, 1 / 4) : value
}

const raised = (k) => [...String(k)].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]).join("")

// Writes 10 to the power `exponent` as text, even if that number is too small for a float.
function power(exponent, digits) {
  let k = Math.floor(exponent + 1e-9)
  let lead = Number((10 ** (exponent - k)).toPrecision(digits))
  if (lead === 10) [lead, k] = [1, k + 1]
  return `${lead === 1 ? "" : `${lead}×`}10${raised(k)}`
}

function written(value, digits) {
  const size = Math.abs(value)
  const sign = value < 0 ? "−" : ""
  if (size && (size < 1e-4 || size >= 1e6) && digits < 7) return sign + power(Math.log10(size), digits)
  const [whole, part] = String(Number(size.toPrecision(digits))).split(".")
  return sign + whole.replace(/\B(?=(\d{3})+$)/g, ",") + (part ? `.${part}` : "")
}

// The value at position `at` as text, with enough digits to tell it from a position `fine` away.
export function say(axis, at, fine) {
  const needed = (size) => clamp(Math.floor(Math.log10(size)) - Math.floor(Math.log10(fine)) + 1, 1, 15)
  if (axis.scale === "steps") return axis.names[Math.round(at) - 1] || written(Math.round(at), 9)
  if (axis.scale === "places") {
    const away = ([where]) => Math.abs(where - at)
    return (axis.ticks ?? []).toSorted((a, b) => away(a) - away(b))[0]?.[1].replace("\n", " ") ?? ""
  }
  const digits = Math.max(needed(1), 2)
  if (axis.scale === "log") return Math.abs(at) < 4 ? written(10 ** at, digits) : power(at, digits)
  if (axis.scale === "symlog") return written(valueOf(axis, at), digits)
  if (axis.scale === "stretch") {
    const change = Math.abs(valueOf(axis, at + fine / 2) - valueOf(axis, at - fine / 2))
    return written(Number(valueOf(axis, at).toFixed(clamp(Math.ceil(-Math.log10(change)), 1, 8))), 9)
  }
  return written(at, needed(Math.abs(at) || fine))
}

function roundStride(least) {
  const unit = 10 ** Math.floor(Math.log10(least))
  return unit * [1, 2, 5, 10].find((m) => m * unit >= least)
}

// The ticks, as [position, label] pairs, for a range that is `pixels` long. The sketch's own ticks
// are used unless a zoom leaves too few of them.
export function ticksOf(axis, [low, high], pixels, upright) {
  const own = axis.ticks?.filter(([at]) => low <= at && at <= high)
  const whole = low === axis.limits[0] && high === axis.limits[1]
  if (own && (whole || own.length >= 3 || axis.ticks.length < 2 || axis.scale === "places")) return own
  const room = upright ? 34 : axis.names.length || ["log", "stretch"].includes(axis.scale) ? 80 : 52
  let stride = roundStride((high - low) / clamp(pixels / room, 2.5, 8))
  // One tick alone gives no scale.
  if (Math.floor(high / stride) <= Math.ceil(low / stride)) stride = roundStride(stride / 2.6)
  if (axis.scale === "steps") stride = Math.max(stride, 1)
  const ticks = []
  for (let i = Math.ceil(low / stride); i * stride <= high && ticks.length < 12; i++)
    ticks.push([i * stride, say(axis, i * stride, stride)])
  return ticks
}

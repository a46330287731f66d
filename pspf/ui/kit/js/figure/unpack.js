// Decodes the JSON of a sketch from packing.py, whose arrays are in base64.
const unpacked = new WeakMap()

function numbers(packed) {
  if (typeof packed !== "string") return packed ?? null
  const text = atob(packed.slice(1))
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return new (packed[0] === "f" ? Float32Array : Float64Array)(bytes.buffer)
}

export function unpack(packed) {
  if (!packed) return null
  if (!unpacked.has(packed)) {
    const marks = packed.marks.map((mark, index) =>
      ({...mark, index, x: numbers(mark.x), y: numbers(mark.y), values: numbers(mark.values)}))
    unpacked.set(packed, {...packed, marks, below: unpack(packed.below)})
  }
  return unpacked.get(packed)
}

// If the sketch is a trajectory in the plane, the mark that gives each step's position.
export const pathOf = (sketch) => sketch?.marks.find(({name}) => name === "_steps")

export const panesOf = (sketch) => sketch ? [sketch, ...panesOf(sketch.below)] : []

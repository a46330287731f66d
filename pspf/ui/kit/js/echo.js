// In a notebook Panel sends each change from Python back to Python, where it arrives late and can
// undo a newer change. This drops those echoes, as a server's page does, but only for the models
// inside `box`.
export function stopEcho(box) {
  const comm = box.document?.roots().find(({type}) => type.endsWith("CommManager"))
  const send = comm?._document_changed
  if (!send) return
  let ours = new Set()
  const isOurs = (model) => ours.has(model) || (ours = box.references()).has(model)
  comm._document_changed = function (event) {
    if (event.sync !== false || !isOurs(event.model)) send.call(this, event)
  }
}

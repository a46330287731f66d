// In a notebook Panel sends each change from Python back to Python, where it arrives late and can
// undo a newer one. A server's pages leave these out, by the same test.
{
  const comm = window.Bokeh?.Models?.get("panel.models.comm_manager.CommManager")?.prototype
  const send = comm?._document_changed
  if (send && !comm.hushed) {
    comm.hushed = true
    comm._document_changed = function (event) { if (event.sync !== false) send.call(this, event) }
  }
}

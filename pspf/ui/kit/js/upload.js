// A file input that fills its frame, so that a file can be dropped anywhere on it.
export function render({model, el}) {
  el.innerHTML = `<label><b>Choose a file, or drop it here</b>
    <span class="muted">CSV, text or .xlsx, up to ${model.most / 1e6} MB</span>
    <input type="file" title=""></label>`
  const input = el.querySelector("input")
  input.onchange = () => {
    const [file] = input.files
    if (!file) return
    const send = (content) => {
      model.send_msg({name: file.name, content})
      input.value = ""  // so that the same file can be chosen again
    }
    if (file.size > model.most) return send(null)
    const reader = new FileReader()
    reader.onloadend = () => send(reader.result?.split(",")[1] ?? "")
    reader.readAsDataURL(file)
  }
}

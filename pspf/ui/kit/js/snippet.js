// A button that opens some code in a dialog, from where it can be copied.
export function render({model, el}) {
  el.innerHTML = `
    <button title="Python code that gives the numbers on screen">Python</button>
    <dialog aria-label="Python code"><h3>This code gives the numbers on screen</h3><pre></pre>
    <button autofocus>Copy</button> <button>Close</button></dialog>`
  const [open, copy, close] = el.querySelectorAll("button")
  const [dialog, code] = el.querySelectorAll("dialog, pre")
  const show = () => {
    code.textContent = model.code
    copy.textContent = "Copy"
    open.disabled = !model.code
  }
  open.onclick = () => { show(); dialog.showModal() }
  close.onclick = () => dialog.close()
  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(model.code)
    } catch {  // a classroom's plain http has no clipboard interface
      getSelection().selectAllChildren(code)
      if (!document.execCommand("copy")) return
    }
    copy.textContent = "Copied"
  }
  model.on("code", show)
  show()
}

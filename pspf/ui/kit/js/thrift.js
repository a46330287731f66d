// Speeds the page up by patching Bokeh and Panel to skip work that has no effect on our plots. The
// patches affect the whole window, so only the standalone dashboard and exported pages apply them.
// If a release renames a patched method, the page is only slower, and an error in the console fails
// the tests.
const PREPARING = ["set_data", "set_visuals", "after_visuals", "after_lazy_visuals", "map_data"]

function has(owner, name) {
  if (owner && name in owner) return true
  console.error(`pspf is slower than it could be, since Bokeh or Panel no longer has ${name}`)
  return false
}

// Replaces a method by `wrap(method)`.
function amend(owner, name, wrap) {
  if (has(owner, name)) owner[name] = wrap(owner[name])
}

export function paintThriftily() {
  const prototypeOf = (module, name) => { try { return Bokeh.require(module)[name].prototype } catch {} }

  // At each paint Bokeh writes the style sheet of every axis and renderer again, mostly as it was.
  // The browser then has to work out all styles anew.
  amend(prototypeOf("core/dom", "InlineStyleSheet"), "_update", (write) =>
    function (css) { if (css !== this.css) write.call(this, css) })

  // For each colour, width and font that it paints with, Bokeh asks the browser whether a CSS variable
  // overrides it. Our pages set none of those variables.
  amend(prototypeOf("core/visuals/visual", "VisualProperties"), "_get_css_value", () => () => "")

  // For each label Bokeh asks for the plot's font size, which makes the browser lay out the page
  // first. That size is needed only for the unit em, and our labels' sizes are in pixels.
  const plots = prototypeOf("models/plots/plot_canvas", "PlotView")
  if (has(plots, "base_font_size")) Object.defineProperty(plots, "base_font_size", {get: () => null})

  // Bokeh keeps an unseen element over each renderer's data, for menus and CSS that we do not use.
  const renderers = prototypeOf("models/renderers/glyph_renderer", "GlyphRendererView")
  amend(renderers, "update_position", () => () => {})

  // Bokeh prepares all data four more times: as selected, unselected, muted and thinned. The
  // figures that the browser fills (named "fed" in figures.py) never draw those variants.
  amend(renderers, "build_glyph_view", (build) => async function (glyph) {
    const view = await build.call(this, glyph)
    if (this.parent.model.name === "fed" && glyph !== this.model.glyph)
      for (const name of PREPARING) amend(view, name, () => () => {})
    return view
  })
}

// `view` is that of the page's last component, which is being rendered.
export function layOutThriftily(view) {
  // Panel lays out the whole page for each chart that it puts in place. Once, after the last, will do.
  const {root} = view
  amend(root, "compute_layout", () => () => {})
  // Panel puts each chart in place one microtask after it is rendered, and Figure draws in another.
  queueMicrotask(() => queueMicrotask(() => {
    delete root.compute_layout
    root.compute_layout()
  }))

  // Panel's components always report that their size has changed, and each report lays out the
  // whole page. With Panel's method deleted they use Bokeh's method, which measures the size.
  const components = Object.getPrototypeOf(view)
  if (has(view, "_update_bbox")) delete components._update_bbox
  // A chart keeps its size when its legend gains a line, and yet the figures in it need a new layout.
  amend(components, "update_bbox", (measure) => function () {
    const inside = this.layoutable_views.map((child) => child.update_bbox())
    return measure.call(this) || inside.includes(true)
  })
}

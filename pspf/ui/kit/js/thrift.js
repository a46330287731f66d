// Patches Bokeh and Panel to skip work that cannot change our pages. The patches hold for the whole window,
// so only the standalone dashboard applies them. If a release renames a patched method, the page is only
// slower, and an error in the console fails the tests.
const PREPARING = ["set_data", "set_visuals", "after_visuals", "after_lazy_visuals", "map_data"]

function has(owner, name) {
  if (owner && name in owner) return true
  console.error(`pspf is slower than it could be, since Bokeh or Panel no longer has ${name}`)
  return false
}

// Replaces a method by `wrap` of it.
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

  // For each label it asks for the plot's font size, which has the browser lay out the page first.
  // That size only gives the unit em, and our labels' sizes are in pixels.
  const plots = prototypeOf("models/plots/plot_canvas", "PlotView")
  if (has(plots, "base_font_size")) Object.defineProperty(plots, "base_font_size", {get: () => null})

  // Bokeh keeps an unseen element over each renderer's data, for menus and CSS that we do not use.
  const renderers = prototypeOf("models/renderers/glyph_renderer", "GlyphRendererView")
  amend(renderers, "update_position", () => () => {})

  // It prepares all data four more times: as selected, unselected, muted and thinned. A figure that is
  // fed (figures.py) never draws those.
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

  // Panel's components claim a new size whenever they are asked, and each claim lays out the whole
  // page. Without Panel's method they fall back on Bokeh's, which measures.
  const components = Object.getPrototypeOf(view)
  if (has(view, "_update_bbox")) delete components._update_bbox
  // A chart keeps its size when its legend gains a line, and yet the figures in it need a new layout.
  amend(components, "update_bbox", (measure) => function () {
    const inside = this.layoutable_views.map((child) => child.update_bbox())
    return measure.call(this) || inside.includes(true)
  })
}

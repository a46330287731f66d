"""The HTML template of an exported page, which needs no server, no network and no Python."""

import json
from collections.abc import Sequence
from html import escape

from bokeh.embed import json_item
from bokeh.resources import Resources

from .assets import css, script
from .figures import Stack, column_of

# The page may load nothing from outside. It needs "unsafe-eval" because Bokeh evaluates the code
# for axis ticks, and data: images to save a plot as a PNG.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data:"
)
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>pspf: {title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<style>{style}</style></head>
<body>{body}
<script id="reel" type="application/json">{data}</script>
<script id="figures" type="application/json">{figures}</script>
<script>{bokeh}</script>
<script type="module">{script}</script></body></html>
"""


def offline_page(title: str, body: str, data: str, module: str, sheets: Sequence[str] = ()) -> str:
    """A whole HTML page with this `body`, Bokeh, the script js/`module`.js and the CSS `sheets`.

    The script finds the JSON `data` in the element #reel. It gives each of its charts Bokeh figures
    by calling `embedIn` of js/embed.js.
    """
    figures = json.dumps(json_item(column_of(Stack(panes=2, overview=True, maps=True))))
    bokeh = Resources("inline", components=["bokeh"], log_level="warn")
    return _PAGE.format(
        title=escape(title),
        policy=_POLICY,
        style=css("figure", "player", "offline", *sheets),
        body=body,
        data=data.replace("<", "\\u003c"),  # or "</script>" in a name would end the element
        figures=figures.replace("<", "\\u003c"),
        # Of the scripts that Bokeh would write, the first is its own and the rest are Panel's.
        bokeh=bokeh.js_raw[0],
        script=script(module),
    )

"""The Step tab as one HTML file, which plays with no server, no network and no Python."""

from collections.abc import Callable
from functools import partial
from html import escape

from pspf.inference.studies.criterion import Check
from pspf.ui.bandwidth.export import web_page as snapshot
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit.offline import offline_page
from pspf.ui.kit.packing import to_json
from pspf.ui.lessons.course import lessons_page
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.state.remarks import model_text
from pspf.ui.state.state import State

from .pictures import PICTURES, options_of
from .recording import Shown, record, thinning

_BODY = """<h1><b>pspf</b> {title}</h1>{lead}
<nav><div id="player"></div><div id="caption"></div><label id="b" class="slider"></label></nav>
<main></main>
<footer class="muted">The pre-smoothed particle filter of Kleppe and Skaug, with {about}.</footer>
"""


def web_page(state: State) -> Callable[[Progress], str]:
    """A function that makes the HTML of what `state` shows now. Any thread may call it."""
    if state.tab == "Bandwidth":
        return snapshot(state)
    if state.tab == "Lessons" and state.lesson:
        return lessons_page(state, whole=False)
    lead = SCENES[state.scene].text if state.scene else ""
    return partial(_page, Shown.of(state), state.check, lead)


def _page(shown: Shown, check: Check | None, lead: str, report: Progress) -> str:
    """The HTML of a page that opens on what is `shown`, under the text `lead`."""
    setting, b = shown.setting, shown.b
    recording = record(shown, check, [b], report)
    lead = f"{lead} {thinning(recording)}".strip()
    packed = to_json(recording | {"b": b, "screens": [options_of(title) for title in PICTURES]})
    data = setting.data.name if setting.data else "simulated data"
    title = f"{model_text(setting.model)}, on {data}"
    body = _BODY.format(
        title=escape(title),
        lead=f'<div class="notice">{escape(lead)}</div>' if lead else "",
        about=f"{setting.n:,} particles and seed {setting.seed}",
    )
    return offline_page(title, body, packed, "offline")

"""The Step tab as one HTML file, which plays with no server, no network and no Python."""

from collections.abc import Callable
from functools import partial
from html import escape

from pspf.inference.studies.experiment import Results
from pspf.ui.bandwidth.export import web_page as snapshot
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit.offline import offline_page
from pspf.ui.kit.packing import to_json
from pspf.ui.kit.workbench import model_text
from pspf.ui.lessons.course import lessons_page
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.state.inputs import Setting
from pspf.ui.state.state import State

from .pictures import PICTURES, Look
from .player import look_of
from .recording import record, thinning
from .reel import options_of

_BODY = """<h1><b>pspf</b> {title}</h1>{lead}
<nav><div id="player"></div><div id="caption"></div><label id="b" class="slider"></label></nav>
<main></main>
<footer class="muted">The pre-smoothed particle filter of Kleppe and Skaug, with {about}.</footer>
"""


def web_page(state: State) -> Callable[[Progress], str]:
    """The work that makes the page of what `state` shows now, which any thread may do."""
    if state.tab == "Bandwidth":
        return snapshot(state)
    if state.tab == "Lessons" and state.lesson:
        return lessons_page(state, whole=False)
    lead = SCENES[state.scene].text if state.scene else ""
    look = look_of(state)._replace(check=state.check)
    return partial(_page, state.shown, state.results, look, state.moment.t, state.b, lead)


def _page(
    setting: Setting,
    results: Results,
    look: Look,
    t: int,
    b: float | None,
    lead: str,
    report: Progress,
) -> str:
    """The HTML of a page that opens on row t with any tried `b`, under the text `lead`."""
    recording = record(results, look, t, [b], report)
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

"""A snapshot of the Bandwidth tab as one HTML file, which needs no server and no network."""

from collections.abc import Callable, Mapping
from html import escape

from pspf.sketches.sketch import Sketch
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit.offline import offline_page
from pspf.ui.kit.packing import to_json
from pspf.ui.state.state import State

from . import text
from .bench import bench_of
from .reading import Finished, printed
from .views import ErrorView, PriorView, SweepView

_BODY = """<h1><b>pspf</b> {title}</h1><p class="said">{sentence}</p>
<main class="snapshot"><section>{table}</section></main>
<footer class="muted">Bandwidth rules on {swarms} swarms, saved from the dashboard.</footer>
"""


def web_page(state: State) -> Callable[[Progress], str]:
    """A function that makes the HTML for the present `state.lab`. Any thread may call it."""
    finish = bench_of(state).finisher()
    return lambda report: _page(finish(report))


def _page(finished: Finished) -> str:
    setup, scores = finished.drawn.setup, finished.scores
    sketches: Mapping[type[PriorView | ErrorView | SweepView], Sketch] = {
        PriorView: finished.drawn.sketch(),
        ErrorView: scores.sketch(),
        SweepView: finished.sweep.sketch(),
    }
    figures = [
        {"title": view.title, "help": view.about, "lines": 2, "sketch": printed(sketch)}
        for view, sketch in sketches.items()
    ]
    values = f"ξ = {setup.xi:g}, n = {setup.n:,}, d = {len(setup.row)} and y = {setup.row[0]:.3g}"
    title = f"The {setup.prior} prior, with {values}"
    table = text.table(scores) + text.failures(scores)
    body = _BODY.format(
        title=escape(title), sentence=text.sentence(scores), table=table, swarms=setup.swarms
    )
    return offline_page(title, body, to_json(figures), "snapshot")

"""The Bandwidth tab: which b is best for one update, and which rule finds it?"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import panel as pn
import param

from pspf.inference.rule_study.prediction import standardised
from pspf.inference.rule_study.priors import MARRON_WAND
from pspf.ui.kit import hooks, markup, theme
from pspf.ui.kit.fields import Chips, Dial
from pspf.ui.kit.widgets import Snippet, banner, page_download
from pspf.ui.state import downloads
from pspf.ui.state.catalogue import PAPER
from pspf.ui.state.rules import menu_of, name_of, named
from pspf.ui.state.state import State
from pspf.ui.view import View

from . import export, text
from .bench import bench_of
from .plan import ticked
from .settings import NAMES, SHAPED, STEP, LabSettings
from .views import ErrorView, LabSentence, PriorView, RegretTable, SweepView

_PRIORS = {
    "Yours": {"Shape your own": SHAPED, "The Step tab's prediction": STEP},
    "Marron and Wand's": {name.replace("-", " ").capitalize(): name for name in MARRON_WAND},
}
#: The settings behind each button in the row "Try".
_EXAMPLES: dict[str, dict[str, Any]] = {
    "A claw": {},
    "Two humps": {"prior": "separated"},
    "A plain Gaussian": {"prior": "gaussian"},
    "A peak within a peak": {"prior": "kurtotic", "along": "n"},
    "Out in the tail": {"prior": "skewed", "y": -2.5},
    "Five dimensions": {"prior": "bimodal", "d": 5, "along": "d"},
    "Shape your own": {"prior": "shaped"},
}
#: The settings that a visitor may change while an example's button stays marked.
_KEPT = "rules", "b", "swarm", "gaussians"
_TICK = "The rules that are scored. Cross-validation and Flury–Shephard take a few seconds."
_REGRET = (
    "A rule's regret is its root mean squared error over that of the best fixed b, which no rule "
    "can know. Bias and sd are shares of the true p(y). ± is one Monte Carlo standard error, and "
    "bold marks the rules that cannot be told from the best. No rule is guarded here."
)
# The plots fill one screen in two columns. A phone gets one column, with the sweep last.
_GRID = """:host { display: grid !important; gap: 10px 22px !important;
  grid-template: minmax(min-content, 1fr) / repeat(2, minmax(0, 1fr)); }
@container (max-width: 700px) { :host { grid-template: none / minmax(0, 1fr); } }"""
_COLUMN = """.prior { flex: 3 1 0 !important; min-height: 290px !important; }
.sweep { flex: 2 1 0 !important; min-height: 215px !important; }
.error { flex: 1 1 0 !important; min-height: calc(275px + 17px * var(--rules)) !important; }
.regrets { flex: none !important; min-height: calc(76px + 23px * var(--rules)) !important; }
@container (max-width: 700px) { :host { display: contents !important; }
  .prior, .error { height: 470px !important; } .sweep { height: 340px !important; order: 1; } }"""
_FIELD = ":host { flex: 1 1 160px !important; max-width: 190px !important; }"
_RULES = ":host { flex: 1 1 530px !important; max-width: 660px !important; }"
_BOXES = """.bk-input-group { display: grid; gap: 2px 8px; white-space: nowrap;
  grid-template-columns: repeat(auto-fill, minmax(max(112px, 22%), 1fr)); }
label:has([type=checkbox]) span { position: static; }"""


class BandwidthTab(View):
    """The controls, a sentence, three plots and the table of regrets. It rests while hidden."""

    _usual_height = None

    def __init__(self, state: State, **layout: Any) -> None:
        super().__init__(state, **layout)
        self._bench = bench_of(state)

    def content(self) -> list[Any]:
        self.param.update(stylesheets=[theme.GROWS])
        self.ties.link(self, ["tab"], lambda: {"active": self.state.tab == "Bandwidth"})
        return self._parts_shown()

    def _parts_shown(self) -> list[Any]:
        state, bench = self.state, self._bench
        sweep, prior, error = SweepView(state), PriorView(state), ErrorView(state)
        sentence, table = LabSentence(state), RegretTable(state)
        fill: dict[str, Any] = {"sizing_mode": "stretch_both"}
        swept = self.include(sweep, css_classes=["sweep"], **fill)
        heading = theme.text(f"<h3>Regret{markup.hint(_REGRET)}</h3>", align="center")
        top = theme.row(heading, *self._exports(), wraps=True)
        regrets = theme.column(top, self.include(table), gap=2, css_classes=["regrets"])
        columns = [
            theme.column(*cells, stylesheets=[_COLUMN], sizing_mode="stretch_both")
            for cells in (
                (self.include(prior, css_classes=["prior"], **fill), swept),
                (self.include(error, css_classes=["error"], **fill), regrets),
            )
        ]

        def wake(*events: Any) -> None:
            for part in self._parts:
                part.active = self.active

        def room_for_rules() -> dict[str, Any]:
            return {"styles": {"--rules": str(len(ticked(state.lab, state.offers)))}}

        # The CSS overrides this height, without which Panel would stretch the whole view.
        grid = pn.Row(*columns, sizing_mode="stretch_width", height=1, margin=0)
        grid.stylesheets = [theme.GROWS, _GRID]
        self.ties.link(grid, ["rules"], room_for_rules, source=state.lab, also=[state.param.rules])
        self.ties.watch(wake, "active", self)
        wake()
        self.styles = self.styles | {"gap": "6px", "padding-bottom": "4px"}
        return [
            self._controls(),
            self._examples(),
            self.ties.text(["problem"], lambda: markup.failure(bench.problem), bench),
            self.include(sentence),
            grid,
        ]

    def _controls(self) -> pn.Row:
        lab, ties = self.state.lab, self.ties
        look = {"stylesheets": [_FIELD]}
        menu = theme.select("Prior", str(lab.param.prior.doc), groups=_PRIORS, **look)
        ties.link(menu, ["prior"], lambda: {"value": lab.prior}, self._choose_prior, source=lab)
        xi = ties.control(Dial, lab.param.xi, log=True, live=True, **look)
        n = ties.control(Dial, lab.param.n, log=True, integer=True, live=True, **look)
        d = ties.control(Dial, lab.param.d, integer=True, live=True, **look)
        ties.link(d, ["prior"], lambda: {"visible": lab.prior != STEP}, source=lab)
        return theme.row(menu, xi, n, d, self._rules(), gap="4px 16px", wraps=True)

    def _choose_prior(self, name: str) -> None:
        """Set the prior, and reset y and b. The Step tab's prediction also sets ξ and n."""
        state, own = self.state, dict[str, Any]()
        if name == STEP:
            if state.moment is None:
                raise ValueError("the Step tab has no run yet.")
            low, high = state.lab.param.xi.bounds
            xi = standardised(state.moment.steps[PAPER].update).xi
            own["xi"] = float(f"{min(max(xi, low), high):.3g}")
            own["n"] = min(state.shown.n, state.lab.param.n.bounds[1])
        state.lab.param.update(prior=name, y=None, b=None, **own)

    def _rules(self) -> pn.Row:
        state, lab = self.state, self.state.lab
        boxes = theme.checkboxes(_BOXES, label="Rules")

        def read() -> dict[str, Any]:
            return {"options": menu_of(state.rules), "value": ticked(lab, state.offers)}

        def write(names: list[str]) -> None:
            lab.rules = list(names)

        self.ties.link(boxes, ["rules"], read, write, source=lab, also=[state.param.rules])
        label = theme.text("Rules" + markup.hint(_TICK), sizing_mode=None, width=56)
        return theme.row(label, boxes, gap=4, stylesheets=[_RULES])

    def _examples(self) -> pn.Row:
        lab = self.state.lab

        def read() -> dict[str, Any]:
            now = {name: value for name, value in lab.changed_from({}).items() if name not in _KEPT}
            return {"value": next((name for name, own in _EXAMPLES.items() if own == now), "")}

        def write(name: str) -> None:
            lab.param.update(LabSettings.completed(_EXAMPLES[name] | {"rules": lab.rules}))

        chips = Chips({name: name for name in _EXAMPLES})
        label = theme.text("<b>Try</b>", sizing_mode=None, align="center")
        return theme.row(label, self.ties.link(chips, NAMES, read, write, source=lab), gap=6)

    def _exports(self) -> list[Any]:
        bench = self._bench

        def code() -> dict[str, Any]:
            if (scores := bench.scores) is None or not text.is_ready(scores):
                return {}
            return {"code": scores.drawn.setup.code(scores.fixed.replications, scores.failures)}

        def table() -> Any:
            return downloads.to_csv(text.frame(bench.scores))

        help = "Download the bias, sd and regret of each rule and of each fixed b."
        download = theme.download("CSV", help, "rules.csv", table)
        self.ties.link(download, ["scores"], lambda: {"disabled": not bench.scores}, source=bench)
        help = "Download this tab as one file, which opens offline."
        page = partial(export.web_page, self.state)
        saved = page_download(self.ties, "Save as web page", help, "bandwidth.html", page)
        snippet = self.ties.link(Snippet(), ["scores"], code, source=bench)
        return [download, snippet, saved]


def _own_rules(settings: dict[str, Any]) -> dict[str, Any]:
    """Remove the user's own rules from `settings["rules"]`, and return those rules by name."""
    rules = settings.get("rules")
    if isinstance(rules, Mapping):
        return dict(settings.pop("rules"))
    if not isinstance(rules, list | tuple):
        return {}
    settings["rules"] = [name_of(rule) for rule in rules]
    return named([rule for rule in rules if not isinstance(rule, str)])


class Laboratory(BandwidthTab, LabSettings):
    """The Bandwidth tab alone: bandwidth rules on one update from a prior that is known.

    Each setting is also a Param parameter, which can be set later or given a widget to follow.

    Parameters
    ----------
    state : State, optional
        A state that other views share. Its `lab` holds these settings.
    prior : str
        A density of Marron and Wand (1992), named as for `pspf.compare_rules`; "shaped" for the
        `gaussians`; or "step" for the prediction at the state's step.
    gaussians : list of (weight, mean, sd)
    xi, n, d : float, int, int
        The noise of y = x + ξ ε, the particles in a swarm, and the dimensions.
    y, b : float, optional
        By default the prior's highest peak, and the paper's choice of b.
    swarm : int
        Which swarm is drawn.
    rules : list or dict, optional
        The rules to score, as names or functions. A dict gives rules of your own by name, to be
        scored beside "mse", "robust", "silverman" and "ess".
    along : "y", "xi", "n" or "d"
        What the sweep varies.
    **layout
        As for any `View`.

    Examples
    --------
    >>> lab = Laboratory(prior="kurtotic", xi=0.01, n=1000, rules=["mse", "ess"])
    >>> lab.study.best, lab.study.regret["mse"] > 3
    ('ess', True)
    """

    def __init__(self, state: State | None = None, **settings: Any) -> None:
        if isinstance(state, str):
            state, settings = None, {"prior": state, **settings}
        given = {name: settings.pop(name) for name in NAMES if name in settings}
        own = _own_rules(given)
        given = {"prior": SHAPED} | given if "gaussians" in given else given
        LabSettings.completed(given)
        super().__init__(state := State() if state is None else state, **settings)
        if own:
            state.rules = state.rules | own
        if unknown := [name for name in given.get("rules") or () if name not in state.offers]:
            raise ValueError(
                f"there is no rule {unknown[0]!r}. There are {', '.join(state.offers)}"
            )
        self.param.update({name: getattr(state.lab, name) for name in NAMES} | given)
        self._copy(self, state.lab)
        self.ties.watch(lambda *events: self._copy(self, state.lab, events), NAMES, self)
        self.ties.watch(lambda *events: self._copy(state.lab, self, events), NAMES, state.lab)

    @property
    def study(self) -> Any:
        """The finished study, as `pspf.compare_rules` returns it."""
        return RegretTable(self.state).result.study

    @property
    def plot(self) -> Any:
        """The three pictures, finished, as a HoloViews layout."""
        prior, error, sweep = (kind(self.state).plot for kind in (PriorView, ErrorView, SweepView))
        errors, picks = error
        return (prior + errors + sweep + picks).cols(2)

    def content(self) -> list[Any]:
        return [banner(self.ties), *self._parts_shown()]

    def _padding(self) -> dict[str, str]:
        return {"padding": "6px", "container-type": "inline-size"}

    @staticmethod
    def _copy(source: param.Parameterized, target: param.Parameterized, events: Any = ()) -> None:
        """Copy the settings that `events` name, or else all, from `source` to `target`."""
        names = [event.name for event in events] or NAMES
        values = {name: getattr(source, name) for name in names}
        new = {name: value for name, value in values.items() if value != getattr(target, name)}
        with hooks.keeping_references(target, new):
            target.param.update(new)

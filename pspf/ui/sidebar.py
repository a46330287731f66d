"""The sidebar: the model, the data and the filters."""

import math
from html import escape
from typing import Any

import panel as pn
import param

from pspf.statespace.model import Model
from pspf.statespace.parametric import Parameter, parameters_of
from pspf.ui.kit.fields import Dial
from pspf.ui.kit.widgets import Snippet, banner, page_download
from pspf.ui.state.catalogue import GROUPS, MODELS, key_of, key_of_data
from pspf.ui.state.series import BUNDLED, OWN, SIMULATED, UPLOAD, Data, bundled
from pspf.ui.state.state import State

from .kit import theme
from .state import catalogue, downloads
from .state.settings import RARE, RUN, USUAL
from .step.export import web_page
from .step.rule_controls import OF_RULES, OF_THE_PSPF, bandwidth_controls
from .view import View

NAMES = {"xi": "ξ, observation noise", "d": "d, dimensions", "n": "n, particles"}
_USUAL_RIVALS = "SIR", "EnKF", "PSPF+"
_RARE_RIVALS = tuple(name for name in catalogue.RIVALS if name not in _USUAL_RIVALS)
_USUAL_HELP = (
    "SIR is the bootstrap filter and EnKF the ensemble Kalman filter. PSPF+ has this project's "
    "extensions. More settings has four more."
)
_RARE_HELP = "The MISE filters smooth by a rule of thumb, and ASIR and FASIR are auxiliary filters."
_BOXES = ".bk-input-group { display: grid; grid-template-columns: 1fr 1fr; white-space: nowrap; }"


class Controls(View):
    """The sidebar: a control for each setting of a `State`.

    Rarely used settings are folded away under "More settings". Settings that do not apply to the
    model are hidden.
    """

    _usual_height = None

    def __init__(self, state: State, **layout: Any) -> None:
        stretches = layout.get("sizing_mode") in ("stretch_width", "stretch_both")
        super().__init__(state, **({} if stretches else {"width": 230}) | layout)
        self._uploaded: Data | None = None
        self._dials: dict[tuple[type, str], Dial] = {}

    def content(self) -> list[Any]:
        self._main, self._rare = theme.column(), theme.column(visible=False)
        self._more = theme.column(visible=False)
        self._fold = theme.fold("More settings")
        # More settings starts open if a rule was chosen or the user gave rules of their own.
        state = self.state
        self._fold.value = any(getattr(state, k) != State.param[k].default for k in OF_RULES)
        self._fold.param.watch(self._unfold, "value")
        self.ties.watch(self._show_parameters, ["model", "data"], precedence=2)
        self._unfold()
        usual = *self._sources(), self._main, *self._controls(USUAL)
        return [theme.column(*usual, self._fold, self._more, self._exports())]

    def _companions(self) -> list[Any]:
        return [*super()._companions(), banner(self.ties)]

    def _padding(self) -> dict[str, str]:
        return {"padding": "4px"}

    def _controls(self, precedence: int) -> list[Any]:
        """The controls of the run's settings that have this `precedence`, `USUAL` or `RARE`."""
        names = [name for name in RUN if self.state.param[name].precedence == precedence]
        return [self._control(name) for name in names if name not in OF_THE_PSPF]

    def _control(self, name: str) -> Any:
        """The widget that suits the type of the setting `name`."""
        state, ties, parameter = self.state, self.ties, self.state.param[name]
        if name == "rivals":
            return self._rivals(_USUAL_RIVALS, str(parameter.label), _USUAL_HELP)
        if isinstance(parameter, param.Boolean):
            return ties.switch(name)
        if isinstance(parameter, param.Selector):
            return ties.menu(name)
        low, high = parameter.get_soft_bounds()
        whole = isinstance(parameter, param.Integer)
        dial = ties.control(Dial, name, integer=whole, log=_is_wide(low, high))
        if name == "T":
            ties.link(dial, ["data"], lambda: {"visible": state.data is None})
        return dial

    def _sources(self) -> list[Any]:
        """The menu of models, the model's equation, and the menu of data."""
        state, (home_model, home_data) = self.state, self.state.home

        def models() -> dict[str, Any]:
            own = [model for model in (state.model, home_model) if key_of(model) == OWN]
            groups = {"Yours": {f"{own[0].name} (yours)": OWN}} if own else {}
            for name, entries in GROUPS.items():
                groups[name] = {entry.title: key for key, entry in entries.items()}
            return {"groups": groups, "value": key_of(state.model)}

        def series() -> dict[str, Any]:
            if key_of_data(state.data) == UPLOAD:
                self._uploaded = state.data
            options = {"Simulated": SIMULATED} | {name: key for key, (name, _) in BUNDLED.items()}
            for data, mark in (home_data, ""), (self._uploaded, " (uploaded)"):
                if data is not None and data.key not in BUNDLED:
                    options[data.name + mark] = data.key
            return {"options": options, "value": key_of_data(state.data)}

        def equation() -> str:
            entry = MODELS.get(key_of(state.model))
            parts = escape(entry.equation).split("  ") if entry else []
            unbroken = '<span class="muted" style="display: inline-block">{}</span>'
            return " ".join(map(unbroken.format, parts))

        model = theme.select("Model", "The state space model that is filtered.", **models())
        data = theme.select("Data", "Simulate y from the model, or use a real series.")
        return [
            self.ties.link(model, ["model"], models, self._choose_model),
            self.ties.text(["model"], equation, styles={"font-size": "12px", "margin-top": "-5px"}),
            self.ties.link(data, ["data"], series, self._choose_data),
        ]

    def _choose_model(self, key: str) -> None:
        """Switch to the model `key`, with its example data, or with the visitor's own if in use."""
        state, (model, data) = self.state, self.state.home
        if key_of_data(state.data) in (OWN, UPLOAD):
            model, data = self._pair(key, state.data)
        elif key != key_of(model) or key_of_data(data) == OWN:
            model, data = self._pair(key, None) if key == OWN else catalogue.starting_point(key)
        state.switch(model, data, "model")

    def _choose_data(self, key: str) -> None:
        state = self.state
        if key == SIMULATED:
            state.switch(state.model, None, "data")
        else:
            data = {OWN: state.home[1], UPLOAD: self._uploaded}.get(key) or bundled(key)
            state.switch(*self._pair(key_of(state.model), data), "data")

    def _pair(self, key: str, data: Data | None) -> tuple[Model, Data | None]:
        return catalogue.paired(key, data, self.state.home)

    def _show_parameters(self, *events: Any) -> None:
        """Show sliders for the model's main parameters, and for the rest under More settings."""
        model, main, rare = self.state.model, [], []
        for name, about in parameters_of(model).items():
            if name == "d" and self.state.data is not None:
                continue  # the data's columns decide the dimension
            if name in ("xi", "d") or (about.span and about.estimate):
                main.append(self._dial(name, about))
            elif self._fold.value:
                rare.append(self._dial(name, about))
        for column, dials in (self._main, main), (self._rare, rare):
            if column.objects != dials:
                column.param.update(objects=dials, visible=bool(dials))

    def _dial(self, name: str, about: Parameter) -> Dial:
        state, kind = self.state, type(self.state.model)
        if (kind, name) not in self._dials:
            whole = isinstance(about.default, int)
            label = NAMES.get(name, about.label)
            dial = Dial(label=label, description=about.help or name, integer=whole)

            def read() -> dict[str, Any]:
                if type(state.model) is not kind:
                    return {}
                value = getattr(state.model, name)
                fits = dial in self._dials.values() and dial.start <= value <= dial.end
                return {"value": float(value)} | ({} if fits else _reach(about, value))

            def write(value: float) -> None:
                state.set_parameters(**{name: int(value) if whole else float(value)})

            self._dials[kind, name] = self.ties.link(dial, ["model"], read, write)
        return self._dials[kind, name]

    def _rivals(self, names: tuple[str, ...], label: str, help: str) -> pn.Column:
        """A checkbox for each filter in `names` that can run on the model."""
        state, boxes = self.state, theme.checkboxes(_BOXES)

        def read() -> dict[str, Any]:
            suited = catalogue.rivals_for(state.model)
            offered = [name for name in names if name in suited and name != state.filter]
            return {"options": offered, "value": [name for name in offered if name in state.rivals]}

        def write(ticked: list[str]) -> None:
            chosen = {*ticked, *(name for name in state.rivals if name not in names)}
            state.rivals = [name for name in catalogue.RIVALS if name in chosen]

        self.ties.link(boxes, ["model", "rivals", "filter"], read, write)
        return theme.labelled(label, help, boxes)

    def _unfold(self, *events: Any) -> None:
        opened = self._fold.value
        self._show_parameters()
        if opened and not self._more.objects:
            self._more.objects = [
                *bandwidth_controls(self.ties),
                self._rare,
                self._rivals(_RARE_RIVALS, "Also compare with", _RARE_HELP),
                *self._controls(RARE),
            ]
        self._more.visible = opened

    def _exports(self) -> pn.Row:
        state = self.state

        def table() -> Any:
            return downloads.to_csv(downloads.run_table(state.results, state.shown.data))

        def code() -> dict[str, Any]:
            return {"code": downloads.snippet(state.shown) if state.shown else ""}

        help = "Download the run: y, and each filter's b, ESS, mean and sd at each step."
        download = theme.download("Run as CSV", help, "run.csv", table)
        self.ties.link(download, ["shown"], lambda: {"disabled": state.shown is None})
        snippet = self.ties.link(Snippet(), ["shown"], code)
        help = "Download the Step views and their player as one file, which opens offline."
        page = page_download(
            self.ties, "Save as web page", help, "pspf.html", lambda: web_page(state)
        )
        return theme.row(download, snippet, page, wraps=True)


def _reach(about: Parameter, value: float) -> dict[str, Any]:
    """The range of a parameter's slider.

    The range is the parameter's declared `span` if that holds `value`. Otherwise it is 0 to 1 for a
    share, and for any other parameter an interval around `value`.
    """
    whole = isinstance(about.default, int)
    if about.span and about.span[0] <= value <= about.span[1]:
        low, high = about.span
    elif about.constraint == "unit":
        low, high = 0, 1
    elif about.constraint == "positive" or whole:
        size = 10.0 ** round(math.log10(value or 1))
        low, high = 1 if whole else size / 100, size * 100
    else:
        low, high = value - (abs(value) or 1), value + (abs(value) or 1)
    return {"start": low, "end": high, "log": _is_wide(low, high)}


def _is_wide(low: float, high: float) -> bool:
    """Whether the range from `low` to `high` is wide enough to need a logarithmic slider."""
    return bool(low > 0 and high / low > 50)

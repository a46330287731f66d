"""What the Bandwidth tab computes for its settings, and the Python that repeats it."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pspf.inference.rule_study.compare import RuleTrial, prepare
from pspf.inference.rule_study.prediction import Prediction
from pspf.inference.rule_study.priors import MARRON_WAND, normal_mixture
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.paper.pilot import Components
from pspf.rules import BY_NAME
from pspf.sketches.laboratory import outline
from pspf.sketches.sketch import Axis, log_axis, span
from pspf.statespace.observation import LinearGaussian
from pspf.ui.state.downloads import rules_code, with_imports
from pspf.ui.state.rules import Offer, quoted

from .settings import NAMES, SHAPED, STEP, Gaussians, LabSettings

#: The built-in rules that are ticked at first, beside all of a user's own.
USUAL_RULES = "mse", "robust", "silverman", "ess"
#: The number of swarms in a study. With 400, a rule's regret (its error relative to the best fixed
#: b) is known to about 5%. Large swarms get fewer, so that swarms × n × d stays within `_WORK`.
_MOST_SWARMS, _FEWEST_SWARMS, _WORK = 400, 100, 2_000_000
#: The range of x that is drawn. It holds nearly all the mass of each named prior, and of the Step
#: tab's prediction once that is standardised.
_WINDOW = -4.0, 4.0
#: For each setting that can be swept, the values at which the study is repeated.
_SWEEPS = {
    "y": np.linspace(-4, 4, 33).tolist(),
    "xi": np.geomspace(0.001, 10**0.5, 8).tolist(),
    "n": [round(n) for n in np.geomspace(10**1.5, 10_000, 6).tolist()],
    "d": list(range(1, 11)),
}


def round_b(b: float) -> float:
    """b rounded so that 1 − b keeps two significant digits, with six decimals at most."""
    return round(1 - float(f"{1 - b:.2g}"), 6)


def ticked(lab: LabSettings, offers: Collection[str]) -> list[str]:
    """The names of the rules to score, among the rules that the dashboard `offers`."""
    if lab.rules is None:
        usual = [name for name in USUAL_RULES if name in offers]
        return [*usual, *(name for name in offers if name not in BY_NAME)]
    return [name for name in dict.fromkeys(lab.rules) if name in offers]


@dataclass(frozen=True, eq=False)
class Setup:
    """A frozen copy of the `LabSettings`, with each rule looked up by its name.

    If the prior is the Step tab's prediction, `prediction` holds the mixture that was fitted to it.
    """

    prior: str
    gaussians: Gaussians
    xi: float
    n: int
    d: int
    y: float | None
    b: float | None
    swarm: int
    rules: Mapping[str, Offer]
    along: str
    prediction: Prediction | None = None

    @staticmethod
    def of(lab: LabSettings, offers: Mapping[str, Offer]) -> "Setup":
        values: dict[str, Any] = {name: getattr(lab, name) for name in NAMES}
        values["rules"] = {name: offers[name] for name in ticked(lab, offers)}
        return Setup(**values)

    @lazy
    def mixture(self) -> Components:
        """The prior as a Gaussian mixture. Coordinates after the first are standard Gaussian."""
        if self.prediction is not None:
            return self.prediction.prior
        first = normal_mixture(self.gaussians) if self.prior == SHAPED else MARRON_WAND[self.prior]
        covs = np.tile(np.eye(self.d), (len(first.weights), 1, 1))
        covs[:, :1, :1] = first.covs
        return Components(first.weights, np.pad(first.means, [(0, 0), (0, self.d - 1)]), covs)

    @lazy
    def row(self) -> Array:
        """The observation y as a vector. By default y lies at the prior's highest peak."""
        row = np.zeros(self.d) if self.prediction is None else self.prediction.y.copy()
        if self.y is not None:
            row[0] = self.y
        elif self.prediction is None:
            x, heights = outline(self.mixture, _WINDOW)
            row[0] = round(x[heights.argmax()], 2) + 0.0
        return row

    @property
    def swarms(self) -> int:
        return int(np.clip(_WORK // (self.n * len(self.row)), _FEWEST_SWARMS, _MOST_SWARMS))

    @property
    def colours(self) -> dict[str, str]:
        return {name: offer.colour for name, offer in self.rules.items()}

    @lazy
    def key(self) -> Hashable:
        """A key that is equal for setups with the same swarms, noise and y."""
        return *(part.tobytes() for part in (*self.mixture, self.row)), self.xi, self.n

    def trial(self, with_rules: bool) -> RuleTrial:
        """The experiment that is repeated on each swarm: fixed b only, or `with_rules` too."""
        d = len(self.row)
        seen = LinearGaussian(np.eye(d), self.xi**2 * np.eye(d))
        rules = {name: offer.bandwidth for name, offer in self.rules.items() if with_rules}
        trial = prepare(self.mixture, self.row, seen, rules or ["mse"], self.n, 0, guard=False)
        return replace(trial, name=self.prior, rules=trial.rules if rules else {})

    @property
    def swept(self) -> str:
        """The setting that is swept. A step's prediction has a fixed d, so y is swept instead."""
        return "y" if (self.prior, self.along) == (STEP, "d") else self.along

    @property
    def sweep_values(self) -> list[float]:
        return _SWEEPS[self.swept]

    def value_of(self, name: str) -> float:
        return float(self.row[0]) if name == "y" else getattr(self, name)

    def at(self, value: float) -> "Setup":
        """This setup with the swept setting changed to `value`."""
        changes: dict[str, Any] = {"y": self.value_of("y"), self.swept: value}
        return replace(self, **changes)

    def axis_of(self, name: str) -> Axis:
        """The plot's axis for the state "x", or for a swept setting: "y", "xi", "n" or "d"."""
        if name in ("x", "y"):
            label = name if len(self.row) == 1 else f"first coordinate of {name}"
            label += f", standardised, at step {self.prediction.step}" if self.prediction else ""
            return Axis(label, span(_WINDOW, self.row[:1], pad=1 / 64))
        values, label = _SWEEPS[name], str(LabSettings.param[name].label)
        pad = 0.5 / (len(values) - 1)
        if name == "d":
            return Axis(label, span(values, pad=pad), {float(d): str(d) for d in values})
        return log_axis(label, span(np.log10(values), pad=pad), plain=4)

    def code(self, replications: int, failed: Collection[str] = ()) -> str:
        """Code that repeats the study with `pspf.compare_rules`, without the `failed` rules."""
        d, lines = len(self.row), []
        if self.prior in MARRON_WAND and d == 1:
            lines.append(f'prior = "{self.prior}"')
        else:
            lines += [f"{name} = {part.tolist()}" for name, part in self.mixture._asdict().items()]
            lines.append("prior = weights, means, covs  # a mixture of Gaussians")
        scored = {name: offer.code for name, offer in self.rules.items() if name not in failed}
        rules = ", ".join(
            f"{quoted(k)}: {code}" for k, code in (scored or {"mse": '"mse"'}).items()
        )
        lines += [
            *rules_code(self.rules),
            f"y = {self.row.tolist()}",
            f"seen = pspf.LinearGaussian(np.eye({d}), {self.xi!r}**2 * np.eye({d}))",
            f"scored = {{{rules}}}",
            f"study = pspf.compare_rules(prior, y, seen, scored, n={self.n}, "
            f"replications={replications}, seed=0)",
            "print(study)  # pspf.plots.rules(study) draws it",
        ]
        return with_imports("\n".join(lines))

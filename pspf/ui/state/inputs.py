"""Everything that decides a run, as one frozen value."""

import math
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, make_dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pspf.filters.base import ParticleFilter
from pspf.filters.plus import PSPFPlus
from pspf.filters.pspf import PSPF
from pspf.inference.studies.experiment import Experiment, Results, counted, typical_changes
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.rules.registry import RuleError
from pspf.sketches.labels import PAPERS
from pspf.statespace.model import Model, draw_initial, observed_width
from pspf.statespace.parametric import parameters_of

from . import limits
from .catalogue import PAPER, PILOTS, RIVALS, key_of, rivals_for
from .rules import Offer, offers
from .series import UPLOAD, Data
from .settings import RUN, RunSettings

if TYPE_CHECKING:
    _Values = RunSettings
else:
    _Values = make_dataclass("_Values", RUN, frozen=True, eq=False)


@dataclass(frozen=True, eq=False)
class Setting(_Values):
    """A frozen copy of a `State`'s `RunSettings`, from which the filters are built and run.

    `origin` is Python code that loads the model, if the model is a user's own.
    """

    origin: str = ""

    @property
    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in RUN}

    def replace(self, **changes: Any) -> "Setting":
        return Setting(**self.values | changes, origin=self.origin)

    @property
    def steps(self) -> int:
        return self.T if self.data is None else len(self.data.y)

    @property
    def key(self) -> Hashable | None:
        """A cache key that is equal for settings with the same run, or None for uploaded data."""
        if self.data is not None and self.data.key == UPLOAD:
            return None
        return repr([self.origin, *map(_fingerprint, self.values.values())])

    @property
    def offers(self) -> dict[str, Offer]:
        return offers(self.rules)

    @property
    def other_rules(self) -> list[str]:
        """The bandwidth rules to run beside the PSPF's own rule."""
        own = self.rule if self.bandwidth is None else None
        return [name for name in self.offers if name in self.rival_rules and name != own]

    def filters(self) -> dict[str, ParticleFilter]:
        """The filters to run, by name, starting with the filter that the Step tab draws.

        They are the PSPF, each chosen rival that suits the model, and a PSPF for each other rule.
        """
        on_offer, pilot = self.offers, PILOTS[self.pilot][1]
        rules: dict[str, Any] = {name: on_offer[name].bandwidth for name in self.other_rules}
        own = on_offer[self.rule].bandwidth if self.bandwidth is None else self.bandwidth
        made = {
            name: PSPF(self.n, bandwidth, pilot, guard=self.guard)
            for name, bandwidth in ({PAPER: own} | rules).items()
        }
        rivals = [name for name in rivals_for(self.model) if name in self.rivals]
        names = dict.fromkeys([self.filter, PAPER, *rivals, *rules])
        return {name: made.get(name) or RIVALS[name](self.n) for name in names}

    def check(self) -> None:
        """Raise ValueError if the run exceeds the limits, or the model does not fit the data."""
        limits.check_counts(self.model)
        d_x, d_y = self._d_x, observed_width(self.model)
        limits.check_size(self.n, max(d_x, d_y), self.steps, len(self.filters()))
        for shift in self.edits.values():
            if not math.isnan(shift):
                limits.check_range("The move of y", shift, -limits.SHIFT, limits.SHIFT)
        if self.data is not None and len(self.data.columns) != d_y:
            raise ValueError(
                f"{self.model.name} observes {d_y} of the data's columns at a time, not "
                f"{len(self.data.columns)}. Choose the columns in the Data tab, or another model."
            )

    def series(self) -> tuple[Array | None, Array]:
        """The true states if they are simulated, and y before the user moved or removed any row."""
        if self.data is not None:
            return None, self.data.y
        return self._simulated

    @property
    def frame(self) -> pd.DataFrame:
        """y before any edit, as a table. Simulated columns are named y1, y2 and so on."""
        if self.data is not None:
            return self.data.frame
        return pd.DataFrame(self._simulated[1]).rename(columns=lambda j: f"y{j + 1}")

    @lazy
    def _simulated(self) -> tuple[Array, Array]:
        return self.model.simulate(self.T, self.seed)

    def has_y_of(self, other: "Setting") -> bool:
        """Whether this setting and `other` have the same observations."""
        return np.array_equal(self.y, other.y, equal_nan=True)

    @lazy
    def y(self) -> Array:
        """The observations, with the rows that the user has moved or removed."""
        y = self.series()[1].copy()
        for t, change in self.changes().items():
            y[t] += change
        return y

    def changes(self) -> dict[int, Array]:
        """The amount by which the user has moved each row of y, from 0. NaN removes the row."""
        y, found = self.series()[1], {}
        scale, counts = typical_changes(y), counted(self.model, y)
        for step, by in sorted(self.edits.items()):
            if step <= len(y):
                whole = np.maximum(np.rint(by * scale), -np.nan_to_num(y[step - 1]))
                found[step - 1] = np.where(counts, whole, by * scale)  # a count stays a count
        return found

    def experiment(self) -> Experiment:
        self.check()
        index = None if self.data is None else self.data.frame.index
        rule = self.rule if self.filter == PAPER and self.bandwidth is None else None
        parts = self.model, self.y, self.filters(), self.seed, self.series()[0], index
        return Experiment(*parts, self.filter, self._stand_in(), rule, self.other_rules)

    def run(self, on_step: Callable[[str, float], None]) -> Results:
        """Run the filters. If the PSPF's rule fails, they are run again with the paper's rule."""
        try:
            return self.experiment().run(on_step)
        except RuleError as error:
            results = self.without([self.rule]).experiment().run(on_step)
            failures = {self.rule: str(error), **results.failures}
            return replace(results, failures=failures, replaced_rule=self.rule)

    def without(self, rules: Collection[str]) -> "Setting":
        """This setting without the failed `rules`. The PSPF falls back on the paper's rule."""
        if not rules:
            return self
        rest = [name for name in self.rival_rules if name not in rules]
        return self.replace(rule=PAPERS if self.rule in rules else self.rule, rival_rules=rest)

    def _stand_in(self) -> PSPFPlus | None:
        """For a model with no exact filter, a PSPF+ with more particles to give the true p(y)."""
        if self.model.exact is not None:
            return None
        fewest, most = limits.STAND_IN
        times = min(most, limits.STAND_IN_WORK // (self.n * self._d_x * self.steps))
        return PSPFPlus(times * self.n) if times >= fewest else None

    @lazy
    def _d_x(self) -> int:
        return draw_initial(self.model, np.random.default_rng(0), 1).shape[1]


def _fingerprint(value: Any) -> Any:
    """A setting's value in a form whose `repr` can be part of a key."""
    match value:
        case Model():
            return key_of(value), value, [getattr(value, name) for name in parameters_of(value)]
        case Data():
            return value.code, value.columns, value.rows, value.drop
        case dict():
            return sorted(value.items())
        case list():
            return sorted(value)
    return value

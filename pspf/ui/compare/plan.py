"""What the Compare tab computes: its cases, the limits on their size, and code to repeat them.

A *sweep* repeats a comparison at several values of one setting, and a *map* on a grid of two
settings. Each value or cell is a *case*.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pspf.filters.plus import PSPFPlus
from pspf.filters.sir import SIR
from pspf.inference.studies.check import LARGER, check
from pspf.inference.studies.compare import REFERENCE_TIMES
from pspf.inference.studies.experiment import Results
from pspf.inference.studies.sweep import Case, Standing, Study
from pspf.statespace.parametric import Parametric, parameters_of
from pspf.ui.jobs.runner import SWARM, check_swarm
from pspf.ui.state import downloads, limits
from pspf.ui.state.catalogue import PAPER, with_values
from pspf.ui.state.inputs import Setting
from pspf.ui.state.rules import quoted

from .settings import SWEEP

#: The most n × d × T over all the runs of a study.
TOTAL_WORK = 20_000_000_000
#: The most replications over all the cells of a map.
TOTAL_REPLICATIONS = SWEEP * limits.REPLICATIONS
#: The filters that can serve as the reference if the model has no exact filter, each with its
#: number of particles as a multiple of n.
REFERENCES = {"PSPF+": (PSPFPlus, REFERENCE_TIMES), "SIR": (SIR, 50)}
FIXED = "fixed b"


def sweeps(setting: Setting) -> dict[str, str]:
    """What can be swept, with its label: each parameter that has a slider, n, and a fixed b."""
    model = setting.model
    about = parameters_of(model)
    found = {f"model.{name}": p.label for name, p in about.items() if p.span}
    if setting.data is not None:
        found.pop("model.d", None)  # the data have the dimension that they have
    return found | {"n": "n", "b": FIXED}


def usual_values(setting: Setting, sweep: str) -> list[float]:
    """Default values for a sweep of the setting `sweep`, around its present value."""
    if sweep == "b":
        return [0, 0.25, 0.5, 0.75, 0.9, 0.97, 1]
    if sweep == "n":
        return [100, 300, 1000, 3000, 10_000]
    name, model = sweep.removeprefix("model."), setting.model
    assert isinstance(model, Parametric)
    about = model.parameters()[name]
    low, high = about.span or (0, 1)
    if isinstance(about.default, int):
        return [k for k in (1, 2, 5, 10, 20) if low <= k <= high]
    now = max(getattr(model, name), low)
    rungs = [float(f"{m}e{k}") for k in range(-9, 10) for m in (1, 3)]
    near = [rung for rung in rungs if max(low, now / 35) <= rung <= min(high, 35 * now)]
    if low > 0 and len(near) >= 4:
        return near
    return [float(f"{value:.2g}") for value in np.linspace(low, high, 5)]


class Sweep(NamedTuple):
    """The `values` at which a setting is compared. `key` is one of the keys from `sweeps`."""

    key: str
    label: str
    values: tuple[float, ...]

    @property
    def name(self) -> str:
        return self.key.removeprefix("model.")


@dataclass(frozen=True)
class CheckedStudy:
    """A job that runs a `study` on real data, and then `pspf.check` on the named `filter`."""

    study: Study
    filter: str

    def __call__(self, report: Callable[[Any], None]) -> None:
        self.study(report)
        [case], y, seed = self.study.cases, self.study.y, self.study.seed
        report(check(case.model, y, case.filters[self.filter], seed, progress=False))


@dataclass(frozen=True)
class Plan:
    """A comparison of the filters in `setting`, with no sweep, one sweep or two.

    If `rules` are named, those rules are compared in place of the filters. Each then runs in a PSPF
    that is otherwise the same. The tab calls this a league.
    """

    setting: Setting
    replications: int
    equal_time: bool = False
    sweeps: tuple[Sweep, ...] = ()
    reference: str = "PSPF+"
    rules: tuple[str, ...] = ()

    @property
    def leader(self) -> str:
        """The filter whose running time the other filters are given, when time is made equal."""
        return self.rules[0] if self.rules else self.setting.filter

    @property
    def points(self) -> list[tuple[float, ...]]:
        """The values of the swept settings in each case. The first sweep varies fastest."""
        return [point[::-1] for point in product(*(s.values for s in reversed(self.sweeps)))]

    def where(self, point: Sequence[float]) -> str:
        named = zip(self.sweeps, point, strict=True)
        return ", ".join(f"{sweep.label} = {value:,g}" for sweep, value in named)

    def at(self, point: Sequence[float]) -> Setting:
        """The sidebar's setting, with n and the model's parameters at the swept values `point`."""
        values = self._by_key(point)
        own = {sweep.name: values[sweep.key] for sweep in self.sweeps if sweep.name != sweep.key}
        model = with_values(self.setting.model, own)
        n: Any = values.get("n", self.setting.n)
        limits.check_range("n", n, *limits.N)
        return self.setting.replace(model=model, n=n)

    def matches(self, other: "Plan") -> bool:
        """Whether `other` gives the same results. Swept settings may differ in the sidebar."""
        if replace(other, setting=self.setting) != self:
            return False
        ours, theirs = (plan.at(self.points[0]) for plan in (self, other))
        return ours.values == theirs.values

    def study(self, results: Results) -> Study:
        """The job that runs this comparison. Raises ValueError if it exceeds the server's limits.

        `results` is the sidebar's own run, which gives y and the dimension of the state.
        """
        limits.check_range("The number of replications", self.replications, 2, limits.REPLICATIONS)
        check_swarm(self.setting.n, len(results.labels))
        y = results.experiment.y
        cases, work = [], 0
        if (total := self.replications * len(self.points)) > TOTAL_REPLICATIONS:
            raise ValueError(
                f"The map's cells come to {total:,} replications, and the limit is "
                f"{TOTAL_REPLICATIONS:,}."
            )
        for point in self.points:
            case = self._case(point)
            d = int(self._by_key(point).get("model.d", len(results.labels)))
            n = case.filters[self.leader].n
            limits.check_size(n, d, len(y))
            check_swarm(n, d)
            most = min(2 * SWARM // max(d, 4), limits.WORK // (d * len(y)))
            particles = self.replications * n * len(case.filters)
            if case.model.exact is None:
                kind, times = REFERENCES[self.reference]
                reference = kind(n=min(times * n, most))
                case = case._replace(reference=reference)
                particles += reference.n * (self.replications if self.setting.data is None else 1)
            cases.append(case._replace(most=most))
            work += particles * d * len(y)
        if work > TOTAL_WORK:
            raise ValueError(
                f"n × d × T comes to {work:,} over all the runs, and the limit is {TOTAL_WORK:,}. "
                "Lower n, T or the replications, or call pspf.compare in Python."
            )
        # At equal time a cheap filter gets more particles. Cap those, so that the whole study still
        # stays within `TOTAL_WORK`.
        room = TOTAL_WORK / work
        sizes = [int(room * case.filters[self.leader].n) for case in cases]
        cases = [c._replace(most=min(c.most, n)) for c, n in zip(cases, sizes, strict=True)]
        fixed = None if self.setting.data is None else y
        return Study(cases, len(y), fixed, self.replications, self.setting.seed, self.equal_time)

    def is_checked(self, results: Results) -> bool:
        """Whether the comparison ends with `pspf.check`.

        It does for filters on real data with no sweep, if the check's larger swarms fit in memory.
        """
        fits = LARGER * self.setting.n * len(results.labels) <= 2 * SWARM
        return self.setting.data is not None and not (self.sweeps or self.rules) and fits

    def code(self, study: Study, standings: Iterable[Standing], checked: bool) -> str:
        """Code that repeats the results so far, `standings`, even if the study was stopped."""
        lines = [downloads.preamble(self.setting), ""]
        own = [sweep for sweep in self.sweeps if sweep.name != sweep.key]
        if self.sweeps:
            lines.append("results = {}")
        for standing in standings:
            filters = (
                f"        {quoted(k)}: {downloads.filter_code(f)},"
                for k, f in standing.filters.items()
            )
            values, reference = (
                self._by_key(standing.values),
                study.cases[standing.position].reference,
            )
            changes = ", ".join(f"{sweep.name}={values[sweep.key]}" for sweep in own)
            index = ", ".join(map(str, values.values()))
            options = [f"T={study.T}" if study.y is None else "y=y"]
            options += [f"replications={standing.replications}", f"seed={study.seed}"]
            options += [f"reference={downloads.filter_code(reference)}"] if reference else []
            lines += [
                f"{f'results[{index}]' if self.sweeps else 'result'} = pspf.compare(",
                f"    {f'replace(model, {changes})' if own else 'model'},",
                *("    {", *filters, "    },"),
                f"    {', '.join(options)},",
                ")",
            ]
        each = "for value, result in results.items():\n    print(value, result"
        shown = "print(result)", f"{each})", f"{each}, result.mean_b)"
        lines.append(shown[len(self.sweeps)])
        if checked:
            main = downloads.filter_code(study.cases[0].filters[self.leader])
            lines += [f"report = pspf.check(model, y, {main}, seed={study.seed})", "print(report)"]
        return downloads.with_imports("\n".join(lines))

    def _by_key(self, point: Sequence[float]) -> dict[str, Any]:
        return {sweep.key: _plain(value) for sweep, value in zip(self.sweeps, point, strict=True)}

    def _case(self, point: tuple[float, ...]) -> Case:
        setting = self.at(point)
        filters, offers = setting.filters(), setting.offers
        main: Any = filters[PAPER]
        if self.rules:
            filters = {name: replace(main, bandwidth=offers[name].bandwidth) for name in self.rules}
        if (b := self._by_key(point).get("b")) is not None:
            if not self.rules:
                filters[PAPER] = replace(main, bandwidth=offers[setting.rule].bandwidth)
            filters[FIXED] = replace(main, bandwidth=float(b))  # a bare number is never guarded
        return Case(setting.model, filters, values=point)


def _plain(value: float) -> Any:
    """A whole number as an int, which counts such as n and d have to be."""
    return int(value) if value == int(value) else value

"""Tests of the claims that each lesson's text makes, so that they can be checked on any run.

A learner may change the seed or n. If a claim then fails, the page hides the lesson's text.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pspf.inference.studies.criterion import NOTABLE, Check
from pspf.inference.studies.experiment import EXACT, Moment, Results
from pspf.numerics.linalg import Array
from pspf.numerics.stretch import stretch
from pspf.presmoothing.result import Update


@dataclass(frozen=True)
class Seen:
    """The numbers that a learner can read off the plots, at the step that a lesson is about.

    `measured` is the result of the button Check, which measures the error of p̂(y) on new swarms.
    """

    moment: Moment
    measured: Check | None = None

    @property
    def update(self) -> Update:
        assert self.moment.step.update is not None  # no lesson removes a y
        return self.moment.step.update

    @property
    def check(self) -> Check:
        assert self.measured is not None
        return self.measured

    @property
    def n(self) -> int:
        return len(self.update.smoothed.means)

    def ess(self, name: str = "PSPF") -> float:
        return self.moment.steps[name].ess

    def usual(self, name: str, column: str) -> float:
        """The median over the steps of `column`, such as "ess", in the run of filter `name`."""
        return float(np.median(getattr(self.moment.results.runs[name], column)))

    def off_by(self, name: str) -> float:
        """The absolute error of a filter's log-likelihood for the whole series."""
        return abs(self.moment.results.running_error()[name][-1])

    def away(self, name: str) -> float:
        """How far a filter's mean is from the exact one, in exact standard deviations."""
        own, exact = self.moment.steps[name], self.moment.steps[EXACT]
        return float(np.abs((own.mean - exact.mean) / np.sqrt(exact.cov.diagonal())).max())

    def ratio(self, b: float) -> float:
        """This swarm's p̂(y) at b, over the exact p(y)."""
        return math.exp(self.update.at(b).log_evidence - self.moment.steps[EXACT].increment)

    def ratios(self, b: float) -> Array:
        """p̂(y) over the exact p(y) on each of Check's swarms, at the measured b nearest `b`."""
        nearest = np.abs(stretch(self.check.measured.b) - stretch(b)).argmin()
        return np.exp(self.check.estimates[:, nearest] - self.moment.steps[EXACT].increment)

    def error(self, b: float) -> float:
        """The measured mean squared error of p̂(y) at b."""
        measured = self.check.measured
        return math.exp(np.interp(stretch(b), stretch(measured.b), measured.log_total))

    def surprise(self, b: float) -> float:
        """The measured mean squared error at b, divided by the criterion's estimate C̄(b) of it."""
        return self.error(b) / float(self.update.criterion([b]).total[0])

    def regret(self, b: float) -> float:
        """The measured error at b, divided by the measured error at the best b."""
        return self.error(b) / self.error(self.check.best_b)

    def is_too_high(self, b: float) -> bool:
        """Whether some lower b has under half the measured error."""
        return self.check.best_b < b and self.regret(b) > 2

    def pick(self, rule: str) -> float:
        """The b that another rule takes on this swarm."""
        return self.moment.picks[rule]

    def misplaced(self, name: str) -> float:
        """The total variation distance between a filter's posterior and the exact posterior.

        It is taken over three cells: the left mode, the valley and the right mode.
        """
        edge = math.sqrt(abs(self.moment.step.y[0])) / 2
        own, exact = (
            np.bincount(np.digitize(found.means[:, 0], [-edge, edge]), found.weights, 3)
            for found in (self.moment.steps[name].posterior, self.moment.steps[EXACT].posterior)
        )
        return float(np.abs(own - exact).sum() / 2)

    def rerun(self, **changes: Any) -> Results:
        """The results of the PSPF on the same series, with these arguments of it changed."""
        experiment = self.moment.results.experiment
        changed = replace(experiment.filters["PSPF"], **changes)  # type: ignore[type-var]
        return replace(experiment, filters={"PSPF": changed}).run()


class Claims(NamedTuple):
    """The claims that a lesson makes before its question (`scene`), and in its `answer`.

    Each key is a claim's wording, which is shown if the claim fails. Each value tests the claim.
    """

    scene: dict[str, Callable[[Seen], Any]]
    answer: dict[str, Callable[[Seen], Any]]


def _b_rose_with_n(seen: Seen) -> bool:
    before, now = seen.rerun(n=50).runs["PSPF"].b, seen.moment.results.runs["PSPF"].b
    return bool((now > before).mean() > 0.5)


def _the_guard_gained_tenfold(seen: Seen) -> bool:
    return seen.off_by("PSPF") > 10 * abs(seen.rerun(guard=True).running_error()["PSPF"][-1])


_FEW_SIR = "fewer than {} of SIR's particles count"

CLAIMS = {
    "purpose": Claims(
        {"under a tenth of the particles count": lambda s: s.ess() < s.n / 10},
        {
            "p̂(y) is far too low at b = 0": lambda s: s.ratios(0).max() < 0.5,
            "p̂(y) is right on average at b = 1": lambda s: abs(s.ratios(1).mean() - 1) < 0.25,
            "only a handful of particles touch y": lambda s: s.update.at(1).ess < 15,
            "C̄ is too low at b = 1 by about the factor that p̂(y) is at b = 0": lambda s: (
                0.5 < s.surprise(1) * s.ratio(0) < 2
            ),
        },
    ),
    "noise": Claims(
        {"most of SIR's particles count": lambda s: s.ess("SIR") > s.n / 2},
        {
            _FEW_SIR.format("five"): lambda s: s.ess("SIR") < 5,
            "SIR's log-likelihood is far off": lambda s: s.off_by("SIR") > 5 * s.off_by("PSPF"),
            "hundreds of the PSPF's particles count": lambda s: s.ess() > 200,
        },
    ),
    "balance": Claims({}, {"b has risen at most steps": _b_rose_with_n}),
    "outlier": Claims(
        {
            "every filter agrees with the exact posterior": lambda s: (
                max(map(s.away, ("PSPF", "SIR", "EnKF"))) < 0.5
            )
        },
        {
            "the PSPF lowers b and follows y": lambda s: s.update.b < 0.5 and s.away("PSPF") < 2,
            "SIR falls short of y": lambda s: s.away("SIR") > 5,
        },
    ),
    "dimension": Claims(
        {"hundreds of SIR's particles count": lambda s: s.ess("SIR") > 200},
        {
            _FEW_SIR.format("ten"): lambda s: s.ess("SIR") < 10,
            "the PSPF's error is far below SIR's": lambda s: s.off_by("PSPF") < s.off_by("SIR") / 3,
        },
    ),
    "modes": Claims(
        {"the posterior is one broad bell": lambda s: s.moment.steps[EXACT].cov.item() > 0.5},
        {
            "the EnKF misses the two modes": lambda s: s.misplaced("EnKF") > 0.2,
            "SIR and the PSPF find them": lambda s: max(map(s.misplaced, ("SIR", "PSPF"))) < 0.15,
            "b is near 1 at most steps": lambda s: s.usual("PSPF", "b") > 0.95,
        },
    ),
    "jumps": Claims(
        {
            "no filter is far from the exact log-likelihood": lambda s: (
                max(map(s.off_by, ("PSPF", "SIR", "EnKF"))) < 5
            )
        },
        {
            "the PSPF stays closest": lambda s: (
                s.off_by("PSPF") < min(map(s.off_by, ("SIR", "EnKF")))
            ),
            "many times more of its particles count than of SIR's": lambda s: (
                s.usual("PSPF", "ess") > 5 * s.usual("SIR", "ess")
            ),
        },
    ),
    "guard": Claims(
        {"the guard overrules the criterion": lambda s: s.update.guard >= NOTABLE},
        {
            "the error grows tenfold": _the_guard_gained_tenfold,
            "p̂(y) is far too low": lambda s: s.ratio(s.update.b) < 1e-9,
        },
    ),
    "plus": Claims(
        {"under a tenth of the particles count": lambda s: s.usual("PSPF", "ess") < s.n / 10},
        {
            "PSPF+ finds the two clusters": lambda s: s.update.clusters == 2,
            "five hundred particles count": lambda s: s.ess("PSPF+") >= 500,
        },
    ),
    "density": Claims(
        {"the density's b suits p̂(y) on the top": lambda s: s.regret(s.pick("cv")) < 2},
        {
            "a lower b has under half the error": lambda s: s.is_too_high(s.pick("cv")),
            "p̂(y) is about right at b = 0.9": lambda s: abs(s.ratio(0.9) - 1) < 0.25,
            "the paper's rule takes a lower b": lambda s: s.update.b < s.pick("cv"),
        },
    ),
    "pilot": Claims(
        {"C̄ is near the measured error": lambda s: 1 / 3 < s.surprise(s.update.b) < 3},
        {
            "the measured error is over ten times C̄": lambda s: s.surprise(s.update.b) > 10,
            "the rule smooths too much": lambda s: s.error(1) < s.error(s.update.b) / 2,
            "the robust rule hardly smooths": lambda s: s.pick("robust") > 0.998,
            "p̂(y) is too low on every new swarm": lambda s: s.ratios(s.update.b).max() < 1,
        },
    ),
}


def failing(key: str, answered: bool, seen: Seen) -> list[str]:
    """The wording of each claim of lesson `key` that is false of the run `seen`.

    A lesson whose text is true of every run has no entry in `CLAIMS`.
    """
    claims = CLAIMS.get(key, Claims({}, {}))
    made = claims.answer if answered else claims.scene
    return [words for words, holds in made.items() if not holds(seen)]

"""The scores that the Bandwidth tab has computed so far, and their sketches. It needs no Panel."""

import math
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pspf.inference.rule_study.result import RuleComparison
from pspf.inference.rule_study.tally import Tally
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.one_update import update
from pspf.presmoothing.result import Update
from pspf.sketches import laboratory
from pspf.sketches.sketch import Axis, Sketch
from pspf.ui.jobs.progress import Progress
from pspf.ui.state.rules import OwnRule

from .plan import Setup, round_b
from .settings import SHAPED

#: Scoring every fixed b on a swarm is far quicker than running the rules. So the fixed values of b
#: are first scored alone, on this many swarms.
_PREVIEW = 80
#: While the fixed values of b are scored alone, the rules get one swarm for every `_LAG` of those.
_LAG = 8
#: The swarms at each value of a sweep from which the best b, and each rule's median b, are found.
SWEEP_SWARMS, SWEEP_PICKS = 80, 9
#: The number of swarms on which the paper's pilot density is compared with the true prior.
_JUDGED = 15


class Work:
    """The running scores for one `Setup`, in two tallies.

    `bare` scores only the fixed values of b, which is quick. `ruled` scores the rules too. The
    arguments of those names give each tally's number of swarms.
    """

    def __init__(self, setup: Setup, bare: int, ruled: int) -> None:
        self.setup = setup
        self.bare, self.ruled = Tally(setup.trial(False), bare), Tally(setup.trial(True), ruled)

    @property
    def is_done(self) -> bool:
        return self.bare.is_done and self.ruled.is_done

    @property
    def share(self) -> float:
        return (self.bare.count / self.bare.target + self.ruled.count / self.ruled.target) / 2

    def grow(self) -> None:
        """Score one more swarm. Until the quick tally `bare` is complete, most swarms go to it."""
        bare, ruled = self.bare, self.ruled
        is_due = _LAG * ruled.count < bare.count and not ruled.is_done
        (ruled if bare.is_done or is_due else bare).grow()

    @lazy
    def pilots(self) -> list[Update]:
        """The paper's updates of the first few swarms, to inspect their pilots and criteria."""
        trial, y = self.setup.trial(False), self.setup.row
        return [update(trial.swarm(i), y, trial.observation, guard=False) for i in range(_JUDGED)]

    def fixed(self) -> RuleComparison | None:
        """The error of each fixed b, from the tally that has more swarms."""
        return max(self.ruled, self.bare, key=lambda tally: tally.count).comparison()


def grow(works: Sequence[Work], seconds: float, report: Progress, text: str) -> None:
    """Score swarms for `seconds`. Each swarm goes to whichever of `works` is least complete."""
    until = time.monotonic() + seconds
    while not (work := min(works, key=lambda work: work.share)).is_done:
        report(text, work.share)
        work.grow()
        if time.monotonic() > until:
            return


#: A cache such as `Shelf.get`, which takes a key and a function that makes a missing `Work`.
Store = Callable[[Hashable, Callable[[], Work]], Work]


def study_of(setup: Setup, store: Store) -> Work:
    return _work(setup, _PREVIEW, setup.swarms, store)


def sweep_of(setup: Setup, store: Store) -> list[Work]:
    return [_work(setup.at(v), SWEEP_SWARMS, SWEEP_PICKS, store) for v in setup.sweep_values]


def _work(setup: Setup, bare: int, ruled: int, store: Store) -> Work:
    # A user's rule may be unhashable, so the key holds its id. The id cannot be reused while the
    # cached `Work` refers to the rule.
    rules = [offer.bandwidth for offer in setup.rules.values()]
    same = [id(rule.function) if isinstance(rule, OwnRule) else rule for rule in rules]
    return store((setup.key, ruled, *setup.rules, *same), lambda: Work(setup, bare, ruled))


def printed(sketch: Sketch) -> Sketch:
    """`sketch` for a picture that cannot be dragged: no handles, and no mention of dragging."""
    marks = [
        mark._replace(name=mark.name.removesuffix(" (drag it)"))
        for mark in sketch.marks
        if mark.name not in laboratory.HANDLES
    ]
    return replace(sketch, marks=marks)


class Drawn(NamedTuple):
    """The one `swarm` that is plotted, and its `update` at the user's b or else the paper's b."""

    setup: Setup
    swarm: Array
    update: Update

    @staticmethod
    def of(setup: Setup) -> "Drawn":
        trial, b = setup.trial(False), "mse" if setup.b is None else setup.b
        swarm = trial.swarm(setup.swarm)
        return Drawn(setup, swarm, update(swarm, setup.row, trial.observation, b, guard=False))

    def sketch(self, before: Axis | None = None) -> Sketch:
        setup, y = self.setup, self.setup.value_of("y")
        sketch = laboratory.prior_sketch(
            setup.mixture, self.update, self.swarm, y, setup.xi, setup.axis_of("x"), before
        )
        handles = laboratory.handle_marks(setup.mixture) if setup.prior == SHAPED else []
        with_b = {"smoothed": f"with b = {round_b(self.update.b):g}"}
        return replace(sketch, marks=[*sketch.marks, *handles], scores=with_b)


@dataclass(frozen=True, eq=False)
class Scores:
    """The errors of p̂(y) on the swarms so far: for each `fixed` b, and for the rules (`study`)."""

    drawn: Drawn
    fixed: RuleComparison
    study: RuleComparison | None
    failures: Mapping[str, str]
    work: Work

    @staticmethod
    def of(drawn: Drawn, work: Work) -> "Scores":
        fixed = work.fixed()
        assert fixed is not None
        return Scores(drawn, fixed, work.ruled.comparison(), work.ruled.failures, work)

    @property
    def is_done(self) -> bool:
        return self.study is not None and self.study.replications >= self.drawn.setup.swarms

    def sketch(self, before: Axis | None = None) -> Sketch:
        rules, drawn = self.drawn.setup.colours, self.drawn.update
        sketch = laboratory.true_error_sketch(self.fixed, self.study, rules, drawn, before)
        count = f"{self.fixed.replications} swarm{'s' * (self.fixed.replications > 1)}"
        return replace(sketch, note=count + ("" if self.is_done else " so far"))


class Sweep(NamedTuple):
    """For each value of the swept setting, the errors of each `fixed` b and of the rules.

    An entry is None until a swarm has been scored at that value.
    """

    setup: Setup
    fixed: Sequence[RuleComparison | None]
    studies: Sequence[RuleComparison | None]
    is_done: bool

    @staticmethod
    def of(setup: Setup, works: Sequence[Work | None]) -> "Sweep":
        fixed = [work.fixed() if work else None for work in works]
        studies = [work.ruled.comparison() if work else None for work in works]
        return Sweep(setup, fixed, studies, all(work and work.is_done for work in works))

    def suits(self, other: Setup) -> bool:
        """Whether this sweep also holds for `other`, as when only the swept setting differs."""
        setup = self.setup
        if (setup.swept, setup.rules) != (other.swept, other.rules):
            return False
        first = setup.sweep_values[0]
        return setup.at(first).key == other.at(first).key

    def sketch(self, before: Axis | None = None) -> Sketch:
        setup, name = self.setup, self.setup.swept
        axis, values, now = setup.axis_of(name), setup.sweep_values, setup.value_of(name)
        sketch = laboratory.sweep_sketch(axis, values, now, self.fixed, self.studies, setup.colours)
        return replace(sketch, note="The model fixes d, so y is swept." * (name != setup.along))


class Finished(NamedTuple):
    """Everything that the tab shows for one `Setup`, once all swarms are scored."""

    drawn: Drawn
    scores: Scores
    sweep: Sweep

    @staticmethod
    def of(
        setup: Setup,
        report: Progress | None = None,
        store: Store = lambda key, make: make(),
        swept: bool = True,
    ) -> "Finished":
        """Score all swarms. With `swept=False` the sweep is left empty, which halves the time."""
        study, points = study_of(setup, store), sweep_of(setup, store)
        grow([study, *points] if swept else [study], math.inf, report or Progress(), "Scoring")
        drawn = Drawn.of(setup)
        return Finished(drawn, Scores.of(drawn, study), Sweep.of(setup, points))

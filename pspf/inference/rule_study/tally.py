"""A study that grows by one swarm at a time, so that it can be drawn before it is finished."""

import threading
from dataclasses import replace

import numpy as np

from .compare import RuleTrial
from .result import Outcome, RuleComparison


class Tally:
    """The results so far of a `trial`, which is done at `target` swarms. Threads may share it.

    A rule that raises an error is dropped from the study, and `failures` holds its message.
    """

    def __init__(self, trial: RuleTrial, target: int) -> None:
        self.target, self.failures = target, dict[str, str]()
        self._so_far: tuple[RuleTrial, tuple[Outcome, ...]] = trial, ()
        self._comparison: RuleComparison | None = None
        self._lock = threading.Lock()

    @property
    def count(self) -> int:
        return len(self._so_far[1])

    @property
    def is_done(self) -> bool:
        return self.count >= self.target

    def grow(self) -> None:
        """Score one more swarm, unless there are enough."""
        with self._lock:
            if self.is_done:
                return
            trial, outcomes = self._so_far
            try:
                self._so_far = trial, (*outcomes, trial.replicate(self.count))
            except (ValueError, ArithmeticError):
                if not self._drop_failed_rules():
                    raise

    def comparison(self) -> RuleComparison | None:
        """What `compare_rules` gives for the swarms so far; None before the first."""
        (trial, outcomes), known = self._so_far, self._comparison
        if outcomes and (known is None or known.replications != len(outcomes)):
            known = self._comparison = trial.comparison(outcomes)
        return known

    def _drop_failed_rules(self) -> bool:
        """Find the rules that fail on the next swarm by trying each alone. False if none does."""
        trial, outcomes = self._so_far
        replace(trial, rules={}).replicate(self.count)  # this raises if no rule is to blame
        failures = {}
        for name, rule in trial.rules.items():
            try:
                replace(trial, rules={name: rule}).replicate(self.count)
            except (ValueError, ArithmeticError) as error:
                failures[name] = str(error)
        kept = np.array([name not in failures for name in trial.rules], dtype=bool)
        rules = {name: rule for name, rule in trial.rules.items() if name not in failures}
        left = (
            Outcome(grid, curves, *(each[kept] for each in rest))
            for grid, curves, *rest in outcomes
        )
        self._so_far = replace(trial, rules=rules), tuple(left)
        self._comparison, self.failures = None, self.failures | failures
        return bool(failures)

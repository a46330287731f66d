"""A warning that smoothing breaks a constraint which the model has but does not declare.

The particles suggest a *guess* about a coordinate: that it is a whole number, has one sign, lies in
[0, 1], or is an angle. The model's transition then tests the guess. The guess is reported if the
transition keeps states within the constraint, and yet fails or gives a different result when it is
handed the smoothed states that break the constraint.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pspf.constraints.learnt import Constraints
from pspf.numerics.linalg import Array, root
from pspf.numerics.mixture import Mixture
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, draw_initial, propagate
from pspf.statespace.observation import Measurement
from pspf.statespace.support import Angle, Entry, Support, circular_mean, shortest_turn, support_of

#: The periods that an undeclared angle or a time of day, week or year is likely to have.
_PERIODS = (2 * math.pi, 360.0, 24.0, 1.0, math.pi, 180.0, 12.0, 7.0, 365.0)
_WHOLE = ("count", "category")
_BEYOND: dict[Entry, str] = {"positive": "below 0", (None, 0): "above 0", (0, 1): "outside [0, 1]"}
#: The number of states in a trial call of the transition.
_DRAWS = 512
#: Breaking a constraint matters if it shifts the next swarm's mean by this many sds.
_SHIFT = 0.05
#: The most guesses that are tested in one run. Each test costs two calls of the transition.
_TRIALS = 12
#: Every row up to `_EARLY_ROWS` is checked, and after that one row in `_LATER_EVERY`.
_EARLY_ROWS, _LATER_EVERY = 16, 4
#: A guess is not tested unless at least this share of the smoothed states break it.
_COMMON = 0.02
#: A swarm is near a bound if its distance from the bound is under this share of the swarm's range.
_NEAR = 0.15


class _Guess(NamedTuple):
    """The guess that coordinate j has the support `entry`."""

    j: int
    entry: Entry

    def holds(self, x: Array) -> bool:
        return Support([self.entry]).fault(x[:, [self.j]]) is None

    def mend(self, x: Array) -> Array:
        """A copy of the states `x`, moved to the nearest values that obey the guess."""
        x = x.copy()
        x[:, [self.j]] = Support([self.entry]).snap(x[:, [self.j]])
        return x

    def what(self, name: str) -> str:
        if isinstance(self.entry, Angle):
            return f"averaged {name} across the point at which it wraps around"
        if self.entry in _WHOLE:
            return f"made {name} fractional{' or negative' if self.entry == 'count' else ''}"
        return f"put {name} {_BEYOND[self.entry]}"

    def code(self) -> str:
        if isinstance(self.entry, Angle):
            return "pspf.Angle()" if self.entry == Angle() else f"pspf.Angle({self.entry.period:g})"
        return repr(self.entry)


def _explain(guesses: list[_Guess], model: Model, d: int) -> str:
    """The text of the warning, with the `support` that the model should declare."""
    labels, first = model.labels, guesses[0]
    name = repr(labels[first.j]) if labels and len(labels) == d else f"coordinate {first.j}"
    entries = [_Guess(j, entry).code() for j, entry in enumerate(model.support or ["real"] * d)]
    for guess in guesses:
        entries[guess.j] = guess.code()
    which = (
        ' ("count" is a number of things, and "category" a label)' if first.entry in _WHOLE else ""
    )
    return (
        f"The filter's smoothing has {first.what(name)}, which the model's own transition never "
        f"does. Declare support=[{', '.join(entries)}] on the model{which}"
    )


def _guesses(model: Model, x: Array) -> list[_Guess]:
    return [_Guess(*guess) for guess in Constraints(model).guesses(x)]


def _move(model: Model, x: Array, t: int) -> Array:
    """The transition, always with the same random numbers."""
    with np.errstate(all="ignore"):
        return propagate(model, x, np.random.default_rng(0), t)


def _mended(x: Array, guesses: list[_Guess]) -> Array:
    for guess in guesses:
        x = guess.mend(x)
    return x


def blame(
    error: ModelError, model: Model, previous: Mixture, measurement: Measurement | None, t: int
) -> ModelError:
    """The model's error at step t, with an explanation added if a smoothed state caused it.

    Smoothing is the cause if the model fails on draws from `previous`, but runs once those draws
    are rounded or clipped to the constraints that its own states obey.
    """

    def moved(x: Array) -> Array | None:
        try:
            x = _move(model, x, t)
            if measurement is not None:
                with np.errstate(all="ignore"):
                    measurement.log_likelihood(x)
        except ModelError:
            return None
        return x

    if "Cannot cast" in str(error) and "int" in str(error).partition("Cannot cast")[2]:
        return ModelError(
            f"{error}. States are always floats: take x.astype(int), and declare a count in support"
        )
    try:
        first = _move(model, draw_initial(model, np.random.default_rng(1), _DRAWS), 0)
    except ModelError:
        return error
    # One rare particle is enough to cause an error. To meet such a particle again, draw from every
    # component, and with a wider kernel.
    centres = np.resize(previous.means, (max(len(previous.means), _DRAWS), len(previous.cov)))
    centres = centres[np.resize(previous.weights, len(centres)) > 1e-9]
    noise = np.random.default_rng(2).standard_normal(centres.shape)
    x = centres + 1.5 * noise @ root(previous.cov).T
    broken = [guess for guess in _guesses(model, first) if not guess.holds(x)]
    if not t or not broken or moved(x) is not None:
        return error
    after = moved(_mended(x, broken))
    kept = [] if after is None else [guess for guess in broken if guess.holds(after)]
    if not kept:
        return error
    return ModelError(f"{error}. {_explain(kept, model, x.shape[1])}")


class SupportCheck:
    """Checks one run for smoothing that leaves an undeclared support, where that matters."""

    def __init__(self, model: Model) -> None:
        self._model, self._trials = model, _TRIALS
        self._guesses: list[_Guess] | None = None
        self._support = support_of(model)
        self._strikes: dict[_Guess, int] = {}  # the rows at which breaking a guess has mattered
        self._straight: set[tuple[int, float]] = set()  # periods that a coordinate does not have

    def see(
        self, swarm: Array, posterior: Mixture | None, t: int, may_call: Callable[[int], bool]
    ) -> Warning | None:
        """Check row t, given its predicted particles, and its posterior if a kernel smoothed it.

        Returns a warning at most once in a run. The model is called only if `may_call(t)` allows
        it.
        """
        if posterior is None and self._guesses is not None:
            return None
        if self._guesses is None:
            self._guesses = _guesses(self._model, swarm)
        is_due = t <= _EARLY_ROWS or t % _LATER_EVERY == 0 or self._strikes
        if posterior is None or self._trials <= 0 or not is_due:
            return None
        some = swarm[:: len(swarm) // 64 or 1]
        low, high = some.min(axis=0).tolist(), some.max(axis=0).tolist()
        self._guesses = [g for g in self._guesses if not _is_refuted(g, low[g.j], high[g.j])]
        suspects = [g for g in self._guesses if _is_near(g, low[g.j], high[g.j], posterior)]
        suspects += self._wrapped(low, high, swarm)
        if not suspects or (posterior.means is swarm and not posterior.cov.any()):
            return None
        if not may_call(t):
            return None
        x = posterior.sample(_DRAWS, t)
        for guess in suspects:
            try:
                found = (
                    self._turns(guess, x, swarm, posterior, t)
                    if isinstance(guess.entry, Angle)
                    else self._matters(guess, x, t)
                )
            except ModelError:  # if the filter itself meets this error, `blame` explains it
                self._trials -= 1
                continue
            if found:
                self._trials = 0
                cause = _explain([guess], self._model, x.shape[1])
                return UserWarning(
                    f"{self._model.name}: the results are in doubt from t={t}. {cause}"
                )
        return None

    def _wrapped(self, low: list[float], high: list[float], swarm: Array) -> Iterator[_Guess]:
        """Guess an angle wherever the swarm just fills a usual range, such as 0 to 360."""
        for j, (least, most) in enumerate(zip(low, high, strict=True)):
            for period in _PERIODS:
                if 0.85 * period < most - least <= period and (j, period) not in self._straight:
                    start, column = 0 if least >= 0 else -period / 2, swarm[:, j]
                    if least < start or most > start + period:
                        continue
                    gaps = column.min() - start, start + period - column.max()
                    declared = self._support and self._support.kinds[j] != "real"
                    if min(gaps) >= 0 and max(gaps) < 0.01 * period and not declared:
                        yield _Guess(j, Angle(period))

    def _turns(self, guess: _Guess, x: Array, swarm: Array, posterior: Mixture, t: int) -> bool:
        """Whether the coordinate is an angle that smoothing has wrongly spread around the circle.

        It is an angle if adding a period to it leaves the transition's result unchanged.
        """
        assert isinstance(guess.entry, Angle)
        j, period = guess.j, guess.entry.period
        offsets = shortest_turn(
            swarm[:, j] - circular_mean(swarm[:, [j]], np.array([period])), period
        )
        narrow = posterior.cov[j, j] < (_SHIFT * offsets.std()) ** 2
        if offsets.std() > period / 5 or (narrow and _is_among(x[:, j], swarm[:, j], period / 200)):
            return False
        self._trials -= 1
        some, turned = swarm[:_DRAWS], swarm[:_DRAWS].copy()
        turned[:, j] += period
        if np.allclose(_move(self._model, some, t), _move(self._model, turned, t), atol=1e-6):
            return True
        self._straight.add((j, period))
        return False

    def _matters(self, guess: _Guess, x: Array, t: int) -> bool:
        """Whether the transition obeys the guess, and is misled by the smoothed states `x`."""
        assert self._guesses is not None
        j, legal = guess.j, guess.mend(x)
        whole = guess.entry in _WHOLE
        gaps = np.abs(legal[:, j] - x[:, j])  # any gap counts: the model may test with ==
        if np.mean(gaps > 0) < _COMMON:
            return False
        self._trials -= 1
        others = [g for g in self._guesses if g.j != j and g.entry in _WHOLE]
        right = _move(self._model, _mended(legal, others), t)
        if not guess.holds(right):
            self._guesses.remove(guess)
            return False
        wrong = _move(self._model, _mended(x, others), t)
        differences, sd = wrong - right, right.std(axis=0)
        noise = 3 * differences.std(axis=0) / math.sqrt(len(x))
        shifted = (np.abs(differences.mean(axis=0)) > _SHIFT * sd + noise + 1e-12).any()
        # A coordinate with only a few values is a category. A value between two categories has no
        # meaning, even if the transition rounds it and the mean does not shift.
        between = whole and np.mean(gaps > 0.05) >= _COMMON
        if between and guess.holds(wrong) and len(np.unique(right[:, j])) <= 5:
            return True
        self._strikes[guess] = self._strikes.get(guess, 0) + int(shifted)
        return self._strikes[guess] >= 2


def _is_refuted(guess: _Guess, low: float, high: float) -> bool:
    """Whether a guessed sign is clearly wrong, for a swarm that reaches from `low` to `high`.

    Smoothing moves particles only a little way past zero. It cannot explain a swarm that reaches
    farther on the forbidden side than on the allowed side.
    """
    return (guess.entry == "positive" and -low > high) or (guess.entry == (None, 0) and high > -low)


def _is_near(guess: _Guess, low: float, high: float, posterior: Mixture) -> bool:
    """A cheap test of whether a kernel could push a swarm from `low` to `high` past the bound."""
    if guess.entry in _WHOLE:
        return True
    reach = _NEAR * (high - low)
    near = abs(high if guess.entry == (None, 0) else low) < reach
    if not (near or (guess.entry == (0, 1) and abs(1 - high) < reach)):
        return False
    mean, sd = posterior.mean[guess.j], math.sqrt(posterior.total_cov[guess.j, guess.j])
    return min(abs(mean), abs(1 - mean) if guess.entry == (0, 1) else math.inf) < 3 * sd


def _is_among(values: Array, swarm: Array, distance: float) -> bool:
    """Whether nearly all the `values` lie within `distance` of a particle."""
    ordered = np.sort(swarm)
    at = np.searchsorted(ordered, values).clip(1, len(ordered) - 1)
    gaps = np.minimum(np.abs(values - ordered[at - 1]), np.abs(values - ordered[at]))
    return bool(np.mean(gaps > distance) < _COMMON)

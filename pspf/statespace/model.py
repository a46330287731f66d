"""A state-space model: its initial distribution, its transition and its observation."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from pspf.numerics import arguments
from pspf.numerics.linalg import Array, copy_rows
from pspf.numerics.mixture import Mixture
from pspf.numerics.streams import Seed, Streams, seed_key

from .calls import ModelError, call_for_rows, describe
from .non_gaussian import NonGaussian
from .observation import Gaussian, Measurement, Observation
from .support import Entry, Support, as_support, support_of, wrap
from .usage import usage_of

#: The number of states that are drawn to learn a model's dimensions. Few models have 7 coordinates,
#: so a function that returns the transposed shape is noticed.
_SOME = 7


@runtime_checkable
class Reference(Protocol):
    """An exact filter for one model."""

    def start(self) -> Mixture:
        """The distribution of the state before the first transition."""

    def step(
        self, previous: Mixture, measurement: Measurement | None, t: int
    ) -> tuple[Mixture, float]:
        """The posterior at row t, and the log-likelihood of that row given the earlier rows."""


class Model:
    """A state-space model that can be simulated.

    Parameters
    ----------
    initial : callable
        `initial(rng, n)` draws n states from before the first transition, as (n, d_x).
    transition : callable
        `transition(x, rng, t)` moves a swarm (n, d_x) to row t of y, counted from 0.
    observation : LinearGaussian, NonlinearGaussian, NonGaussian or CustomObservation
    transition_mean : callable, optional
        `transition_mean(x, t)` is the mean of the transition, (n, d_x). `ASIR` needs it.
    transition_cov : callable, optional
        `transition_cov(x, t)` is the transition's covariance, (d_x, d_x) or (n, d_x, d_x). Give it
        only if the transition is Gaussian. `FASIR` needs both `transition_mean` and
        `transition_cov`.
    exact : Quadrature, optional
        The reference that `Exact` runs.
    name : str, optional
    labels : sequence of str, optional
        Names of the state's coordinates, for tables and plots.
    support : list, optional
        For each coordinate "real" (the default), "positive", (low, high), "count", "category" or
        an `Angle`. The model's functions are only ever given such values.
    stateful : bool, optional
        True if the transition remembers its calls, as a simulator with its own clock does. It is
        then called once for each row, in order, and `initial` should reset its memory. False if the
        transition has no memory. By default the library finds out, by trial calls that leave the
        model unchanged.

    Examples
    --------
    >>> import pspf
    >>> model = pspf.Model(
    ...     initial=lambda rng, n: rng.standard_normal((n, 1)),
    ...     transition=lambda x, rng, t: 0.9 * x + rng.standard_normal(x.shape),
    ...     observation=pspf.LinearGaussian(matrix=[[1.0]], cov=[[0.01]]),
    ... )
    >>> states, y = model.simulate(T=100, seed=0)
    >>> states.shape, y.shape
    ((100, 1), (100, 1))
    """

    # Subclasses may define any of these as methods or properties instead.
    initial: Callable[..., Any]
    transition: Callable[..., Any]
    observation: Any
    transition_mean: Any = None
    transition_cov: Any = None
    exact: Any = None
    name: str = "Model"
    labels: Sequence[str] | None = None
    support: Sequence[Entry] | None = None
    stateful: bool | None = None

    def __init__(
        self,
        initial: Callable[[np.random.Generator, int], Any],
        transition: Callable[[Array, np.random.Generator, int], Any],
        observation: Observation,
        *,
        transition_mean: Callable[[Array, int], Any] | None = None,
        transition_cov: Callable[[Array, int], Any] | None = None,
        exact: Reference | None = None,
        name: str = "Model",
        labels: Sequence[str] | None = None,
        support: Sequence[Entry] | None = None,
        stateful: bool | None = None,
    ) -> None:
        self.initial, self.transition, self.observation = initial, transition, observation
        self.transition_mean, self.transition_cov = transition_mean, transition_cov
        self.exact, self.name, self.labels, self.support = exact, name, labels, support
        if stateful is not None:  # a subclass may have declared it already
            self.stateful = stateful
        check_model(self)

    def __repr__(self) -> str:
        return f"<pspf.Model {self.name!r}>"

    def simulate(self, T: int, seed: Seed = None) -> tuple[Array, Array]:
        """Draw states (T, d_x) and observations (T, d_y).

        The same seed gives the same shocks whatever the observation noise, and a longer series
        extends a shorter one.
        """
        check_model(self)
        T = arguments.whole_number("T", T)
        streams = Streams(seed_key(seed))
        x = draw_initial(self, streams("true start", 0), 1)
        states, y = np.empty((T, x.shape[1])), np.empty((T, self.observation.d_y))
        for t in range(T):
            states[t] = x = propagate(self, x, streams("true state", t), t)
            y[t] = self.observation._draw(x, streams("true noise", t), t)
        return states, y


def check_observation(observation: Any) -> None:
    if not isinstance(observation, Observation):
        raise TypeError(
            "observation must be a LinearGaussian, a NonlinearGaussian, a NonGaussian or a "
            f"CustomObservation, not {observation!r}"
        )


def check_model(model: Any) -> None:
    """Check each part of a model, whether it was passed in or a subclass defines it."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be an instance of pspf.Model, not {model!r}")
    if absent := sorted({"initial", "transition", "observation"}.difference(dir(model))):
        raise TypeError(f"{type(model).__name__} must define {' and '.join(absent)}")
    check_observation(model.observation)
    extras = {"transition_mean": model.transition_mean, "transition_cov": model.transition_cov}
    offered = {name: function for name, function in extras.items() if function is not None}
    check_functions(initial=model.initial, transition=model.transition, **offered)
    if not (model.exact is None or isinstance(model.exact, Reference)):
        raise TypeError(f"exact must be a pspf.Quadrature, not {model.exact!r}")
    labels = model.labels
    if labels is not None and (isinstance(labels, str) or len(set(labels)) < len(labels)):
        raise ValueError(f"labels must be a list of different names, not {labels!r}")
    if not isinstance(model.stateful, bool | np.bool_ | None):
        raise TypeError(f"stateful must be True, False or None, not {model.stateful!r}")
    as_support(model.support)
    observed_width(model)


def observed_width(model: Model) -> int:
    """The number of entries in a row of y. A `NonGaussian` learns it from the model's states."""
    observation = model.observation
    if isinstance(observation, NonGaussian):
        observation._fit_to(some_states(model))
    return observation.d_y


def some_states(model: Model) -> Array:
    """A few initial states of the model.

    For a model that may have a memory, the latest draws are reused. Calling `initial` again could
    reset that memory in the middle of a run.
    """
    usage = usage_of(model)
    may_remember = model.stateful or (usage.verdict and usage.verdict.memory != "none")
    if may_remember and usage.start is not None:
        return usage.start
    return draw_initial(model, np.random.default_rng(0), _SOME)


def check_functions(**functions: Any) -> None:
    for name, function in functions.items():
        if not callable(function):
            raise TypeError(f"{name} must be a function, not {function!r}")


def draw_initial(model: Model, rng: np.random.Generator, n: int) -> Array:
    usage = usage_of(model)
    usage.last_step = None
    x = call_for_rows("initial", None, model.initial, rng, n, n=n, d=None)
    usage.start = np.resize(x[:_SOME], (_SOME, x.shape[1]))
    return _legal(as_support(model.support), "initial", None, x)


def propagate(model: Model, x: Array, rng: np.random.Generator, t: int) -> Array:
    """Move a swarm to row t. The transition gets a copy, which it is free to overwrite."""
    support, usage = as_support(model.support), usage_of(model)
    usage.has_moved, usage.last_step = True, None
    # Smoothing can push an angle out of its range.
    x = wrap(x, support.periods) if support else copy_rows(x)
    x = call_for_rows("transition", t, model.transition, x, rng, t, n=len(x), d=x.shape[1])
    return _legal(support, "transition", t, x)


def _legal(support: Support | None, name: str, t: int | None, x: Array) -> Array:
    """Check states from a model's function against the declared support, and wrap angles."""
    if support is None:
        return x
    if fault := support.fault(x):
        raise ModelError(f"{describe(name, t)} returned {fault}")
    return wrap(x, support.periods) if len(support.angles) else x


def expected_state(model: Model, x: Array, t: int) -> Array:
    """The mean of the transition from each row of `x`, brought into the support."""
    function, (n, d) = model.transition_mean, x.shape
    mean = call_for_rows("transition_mean", t, function, x.copy(), t, n=n, d=d)
    if support := support_of(model):  # a category has no mean, so it keeps its value
        mean[:, support.categories] = x[:, support.categories]
        return support.snap(mean)
    return mean


def rehearse(model: Model, n: int) -> None:
    """Take one step with n particles, only to check the shapes of what the model returns."""
    rng = np.random.default_rng(0)
    x = propagate(model, draw_initial(model, rng, n), rng, 0)
    if isinstance(model.observation, Gaussian):
        model.observation._moments(x, 0)
    elif isinstance(model.observation, NonGaussian):
        model.observation._signals(x, 0)


def state_labels(model: Model, d_x: int) -> list[str]:
    """The names of the state's coordinates: the model's own, or x, or x1, x2, ..."""
    if model.labels is None:
        return ["x"] if d_x == 1 else [f"x{j + 1}" for j in range(d_x)]
    if len(model.labels) != d_x:
        raise ValueError(f"labels must name {d_x} coordinates, not {len(model.labels)}")
    return list(model.labels)

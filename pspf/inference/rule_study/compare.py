"""`compare_rules`: repeat one update on many swarms, with every fixed b and with every rule."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pspf.inference.parallel import in_parallel, one_blas_thread
from pspf.numerics import arguments
from pspf.numerics.linalg import Array
from pspf.numerics.streams import Seed, Streams, seed_key
from pspf.numerics.stretch import unstretch
from pspf.paper.kernel import ShrunkKernel
from pspf.paper.pilot import Components
from pspf.presmoothing.candidates import GRID, Candidates
from pspf.presmoothing.presmooth import Rule, presmooth
from pspf.presmoothing.result import Update, estimator_of
from pspf.presmoothing.surrogate.linearise import CorrectedUpdate
from pspf.rules.registry import BY_NAME, RuleError, resolve
from pspf.statespace.calls import call_for_rows, warn
from pspf.statespace.model import check_observation
from pspf.statespace.observation import Measurement, Observation, measure, width_for
from pspf.statespace.series import as_row

from .priors import checked_mixture, draw, prior_named
from .result import Outcome, RuleComparison, least_error
from .truth import Truth, true_evidence

#: The fixed values of b among which the best is sought. Only a Gaussian likelihood gives p̂(y) at
#: all of them in one pass. Any other likelihood needs a whole update for each b, and gets the
#: coarser `GRID`.
FINE_GRID = unstretch(np.linspace(0, 1, 129))
#: The user is warned if the "true" p(y) is itself uncertain by more than this share of the error at
#: the best b.
_ROUGH = 0.3


def compare_rules(
    prior: Any,
    y: Any,
    observation: Observation,
    rules: Sequence[str | Rule] | Mapping[str, str | Rule | float] | None = None,
    *,
    n: int = 1000,
    replications: int = 200,
    seed: Seed = 0,
    guard: bool = False,
    n_jobs: int | None = None,
    progress: bool = True,
) -> RuleComparison:
    """Score bandwidth rules on one update from a known prior, against the best fixed b.

    Each replication draws a swarm from the prior, and every rule estimates p(y) from that swarm.

    Parameters
    ----------
    prior : str, SciPy distribution, callable or tuple
        A tuple is a Gaussian mixture's weights (J,), means (J, d_x) and covariances (J, d_x, d_x).
        A function takes (rng, n) and returns (n, d_x), as a model's `initial` does. The names are
        Marron and Wand's (1992) "gaussian", "skewed", "strongly-skewed", "kurtotic", "outlier",
        "bimodal", "separated", "skewed-bimodal", "trimodal", "claw", "double-claw",
        "asymmetric-claw", "asymmetric-double-claw", "smooth-comb" and "discrete-comb", and in two
        dimensions "banana" and "ring".
    y : number, row, or a list of them
        Each is a separate observation of the prior. Errors are averaged over them.
    observation : LinearGaussian, NonlinearGaussian, NonGaussian or CustomObservation
    rules : list or dict, optional
        What `bandwidth=` takes, in a dict to name them. By default, all of `pspf.rules.BY_NAME`.
        "cv" and "flury-shephard" take most of the time.
    n : int
        The particles in a swarm.
    replications : int
        The number of swarms.
    seed : int, Generator or None
        Swarm i is the same whatever the workers, the rules or the total.
    guard : bool
        Let the guard overrule each rule, as it does in `PSPF`. A fixed b is never guarded.
    n_jobs : int, optional
        joblib workers; -1 takes every core.
    progress : bool
        Show a progress bar.

    Examples
    --------
    >>> import pspf
    >>> sharp = pspf.LinearGaussian([[1.0]], [[0.01**2]])
    >>> study = pspf.compare_rules("claw", [0.0, 0.3], sharp, ["mse", "ess"], replications=50)
    >>> study.best, study.regret["mse"] > 2, bool(study.best_b.min() > 0.99)
    ('ess', True, True)
    """
    replications = arguments.whole_number("replications", replications, least=2)
    trial = prepare(prior, y, observation, rules, n, seed, guard)
    outcomes = in_parallel(trial.replicate, range(replications), n_jobs, progress, "compare_rules")
    study = trial.comparison(list(outcomes))
    least = least_error(study)
    if (own := np.sqrt(np.mean(study.evidence_error**2))) > max(_ROUGH * least, 1e-6):
        warn(
            UserWarning(
                f"p(y) is known only to {own:.2%} ({study.evidence_method}), and the best b is "
                f"{least:.2%} off, so the regrets are too near 1. A named prior has an exact p(y)"
            )
        )
    return study


def prepare(
    prior: Any, y: Any, observation: Observation, rules: Any, n: int, seed: Seed, guard: bool
) -> "RuleTrial":
    """Check the arguments of `compare_rules`, and find the true p(y)."""
    check_observation(observation)
    n, named = arguments.whole_number("n", n, least=2), _named(rules)
    if guard not in (True, False):
        raise ValueError(f"guard must be True or False, not {guard!r}")
    prior = checked_mixture(prior) if type(prior) is tuple else prior
    name, prior = _name_of(prior), prior_named(prior) if isinstance(prior, str) else prior
    if not (isinstance(prior, Components) or callable(prior) or _is_from_scipy(prior)):
        raise TypeError(
            f"prior must be a name, a SciPy distribution or a function of (rng, n), not {prior!r}"
        )
    key = seed_key(seed)
    rng = np.random.default_rng(Streams(key).key_for("truth", 0))
    x = _swarm(prior, rng, n)
    rows = _rows(y, width_for(observation, x))
    seen = _measurements(observation, rows, x.shape[1])
    truth = true_evidence(prior, seen, lambda count: _swarm(prior, rng, count))
    if (unknown := ~(np.isfinite(truth.log_evidence) & (truth.error < 0.5))).any():
        raise ValueError(
            f"p(y) cannot be found at y = {rows[unknown][0]}, which lies too far out in the "
            f"prior's tail ({truth.method})"
        )
    return RuleTrial(name, prior, rows, observation, named, n, key, guard, truth)


@dataclass(frozen=True, eq=False)
class RuleTrial:
    """The problem and the rules of one study. It can be sent to worker processes."""

    name: str
    prior: Any
    y: Array
    observation: Observation
    rules: dict[str, float | Rule]
    n: int
    key: int
    guard: bool
    truth: Truth = field(repr=False)

    def swarm(self, i: int) -> Array:
        """The particles of replication i, (n, d_x)."""
        rng = np.random.default_rng(Streams(self.key).key_for("swarm", i))
        return _swarm(self.prior, rng, self.n)

    def replicate(self, i: int) -> Outcome:
        x, seed = self.swarm(i), Streams(self.key).key_for("update", i)

        def update(seen: Measurement, bandwidth: float | Rule) -> Update:
            def rng(purpose: str) -> np.random.Generator:
                return np.random.default_rng([seed, *purpose.encode()])

            try:
                return presmooth(x, seen, None, rng, bandwidth, rule_seed=seed, guard=self.guard)
            except RuleError as error:
                raise RuleError(f"{error}, on swarm {i} with y = {seen.y + seen.offset}") from error

        with one_blas_thread():
            measurements = _measurements(self.observation, self.y, x.shape[1])
            grids, curves = zip(*(_curve(update(seen, 1.0)) for seen in measurements), strict=True)
            picked = np.empty((3, len(self.rules), len(self.y)))
            for r, rule in enumerate(self.rules.values()):
                for j, seen in enumerate(measurements):
                    found = update(seen, rule)
                    picked[:, r, j] = found.b, found.log_evidence, found.guard
        return Outcome(grids[0], np.array(curves), *picked)

    def comparison(self, outcomes: Sequence[Outcome]) -> RuleComparison:
        return RuleComparison(self.name, self.n, self.y, list(self.rules), self.truth, outcomes)


def _curve(update: Update) -> tuple[Array, Array]:
    """A grid of b, and the log p̂(y) that the update's swarm gives at each."""
    if isinstance(update, CorrectedUpdate):
        return GRID, np.array([update.at(b).log_evidence for b in GRID])
    kernel = estimator_of(update)
    assert isinstance(kernel, ShrunkKernel)
    return FINE_GRID, Candidates(kernel).estimates(FINE_GRID).log_evidence


def _named(rules: Any) -> dict[str, float | Rule]:
    rules = BY_NAME if rules is None else rules
    if not isinstance(rules, Mapping):
        given = (
            list(rules) if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
        )
        rules = {_name_of(rule): rule for rule in given}
        if len(rules) < len(given):
            raise ValueError("two of the rules have the same name; give them in a dict, by name")
    if not rules:
        raise ValueError("rules is empty; leave it out to compare all the built-in rules")
    return {name: resolve(rule, name) for name, rule in rules.items()}


def _name_of(given: Any) -> str:
    """What to call a prior or a rule."""
    if isinstance(given, Components):
        return "a Gaussian mixture"
    if family := getattr(getattr(given, "dist", None), "name", None):
        return str(family)
    return str(getattr(given, "__name__", given))


def _is_from_scipy(prior: Any) -> bool:
    return hasattr(prior, "rvs") or hasattr(prior, "icdf")


def _swarm(prior: Any, rng: np.random.Generator, n: int) -> Array:
    return call_for_rows("the prior", None, draw, prior, rng, n, n=n, d=None)


def _rows(y: Any, d_y: int) -> Array:
    """One value or row, or a list of them, as (count, d_y)."""
    values = arguments.floats("y", y)
    if values.ndim < 2:
        values = values.reshape(-1, 1) if d_y == 1 else values.reshape(1, -1)
    if not len(values):
        raise ValueError("y is empty")
    return np.array([as_row(row, d_y, 0) for row in values])


def _measurements(observation: Observation, rows: Array, d_x: int) -> list[Measurement]:
    seen = [measure(observation, row, 0, d_x) for row in rows]
    if any(each is None for each in seen):
        raise ValueError("a value of y is wholly missing, so there is no p(y) to estimate")
    return [each for each in seen if each is not None]

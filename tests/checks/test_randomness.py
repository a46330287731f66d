"""A model that draws its random numbers wrongly is told so, and no other is."""

import random

import numpy as np
import pytest
from cases import ar1, each
from scipy import stats

import pspf

pytestmark = pytest.mark.filterwarnings("error", "ignore::pspf.CollapseWarning")
Y = [0.3, -0.2, 0.5]
OWN = np.random.default_rng(0)


def pair(transition):
    initial = lambda rng, n: rng.standard_normal((n, 2))  # noqa: E731
    return pspf.Model(initial, transition, pspf.LinearGaussian([[1, 1]], 1))


SHARED = {
    "a draw with no size": ar1(transition=lambda x, rng, t: x + rng.normal()),
    "a draw for each coordinate": pair(lambda x, rng, t: x + rng.normal(size=2)),
    "a multivariate draw": pair(lambda x, rng, t: x + rng.multivariate_normal([0, 0], np.eye(2))),
    "SciPy's": ar1(transition=lambda x, rng, t: x + stats.t.rvs(5, random_state=rng)),
    "a factor": ar1(transition=lambda x, rng, t: x * rng.lognormal()),
    "in one coordinate": pair(lambda x, rng, t: np.c_[rng.normal(x[:, 0]), x[:, 1] + rng.normal()]),
    "beside a right one": ar1(transition=lambda x, rng, t: rng.normal(x, 0.3) + rng.normal()),
    "a rare jump": ar1(transition=lambda x, rng, t: x + 5 * (rng.random() < 0.01)),
    "from the second row on": ar1(transition=lambda x, rng, t: x + (rng.normal() if t else 0)),
    "the start": ar1(initial=lambda rng, n: np.full((n, 1), rng.normal())),
}
UNSEEDED = {
    "np.random": ar1(transition=lambda x, rng, t: np.random.normal(x)),  # noqa: NPY002
    "random": ar1(transition=lambda x, rng, t: [random.gauss(v, 1) for v in x[:, 0]]),
    "SciPy": ar1(transition=lambda x, rng, t: x + stats.norm.rvs(size=x.shape)),
    "a new generator": ar1(transition=lambda x, rng, t: np.random.default_rng().normal(x)),
    "a generator of its own": ar1(transition=lambda x, rng, t: OWN.normal(x)),
    "rarely": ar1(transition=lambda x, rng, t: x + (np.random.rand(*x.shape) < 1e-4)),  # noqa: NPY002
    "the start": ar1(initial=lambda rng, n: np.random.randn(n, 1)),  # noqa: NPY002
}
LEGITIMATE = {
    "no noise": ar1(transition=lambda x, rng, t: 0.9 * x),
    "noise of size zero": ar1(transition=lambda x, rng, t: x + 0 * rng.standard_normal(x.shape)),
    "a known start": ar1(initial=lambda rng, n: np.ones((n, 1))),
    "a fixed coordinate": pair(lambda x, rng, t: np.c_[rng.normal(x[:, 0]), x[:, 1]]),
    "one shock for both": pair(lambda x, rng, t: x + rng.standard_normal((len(x), 1))),
    "rare jumps": ar1(transition=lambda x, rng, t: x + (rng.random(x.shape) < 1e-3)),
    "Cauchy shocks": ar1(transition=lambda x, rng, t: x + rng.standard_cauchy(x.shape)),
    "a loop": ar1(transition=lambda x, rng, t: [v + rng.normal() for v in x]),
    "a generator seeded from rng": ar1(
        transition=lambda x, rng, t: np.random.default_rng(rng.integers(2**32)).normal(x)
    ),
    "spawned generators": ar1(transition=lambda x, rng, t: rng.spawn(1)[0].normal(x)),
    "so many jump": ar1(
        transition=lambda x, rng, t: (
            x + rng.permutation(np.arange(len(x)) < rng.binomial(len(x), 0.2))[:, None]
        )
    ),
}


@each("model", SHARED)
def test_one_shock_for_the_whole_swarm_is_named_at_the_users_line(model):
    with pytest.warns(UserWarning, match=r"one shock for the whole swarm.*size=x.shape") as caught:
        pspf.PSPF(100).run(model, Y, seed=0)
    assert [w.filename for w in caught if w.category is UserWarning] == [__file__]


@each("model", UNSEEDED)
def test_random_numbers_from_another_generator_get_a_warning(model):
    with pytest.warns(UserWarning, match="cannot be repeated.*its argument rng"):
        pspf.SIR(100).run(model, Y, seed=0)


@each("model", LEGITIMATE)
def test_a_right_model_gets_no_warning(model):
    assert np.isfinite(pspf.SIR(100).run(model, Y, seed=0).loglik)


@each(
    "use",
    {
        "steps": lambda model: list(pspf.PSPFPlus(100).steps(model, Y)),
        "smooth": lambda model: pspf.SIR(100).smooth(model, Y),
        "compare": lambda model: pspf.compare(model, {"SIR": pspf.SIR(50)}, T=3, replications=2),
    },
)
def test_every_way_to_filter_warns_of_a_shared_shock(use):
    with pytest.warns(UserWarning, match="one shock for the whole swarm"):
        use(SHARED["a draw with no size"])


def test_the_trial_leaves_the_global_generator_where_the_run_did():
    np.random.seed(0)  # noqa: NPY002
    np.random.normal(size=3 * 100)  # noqa: NPY002
    following = np.random.random()  # noqa: NPY002
    np.random.seed(0)  # noqa: NPY002
    with pytest.warns(UserWarning, match="cannot be repeated"):
        pspf.SIR(100).run(UNSEEDED["np.random"], Y)
    assert np.random.random() == following  # noqa: NPY002

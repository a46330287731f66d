"""Even draws have the distribution that was asked for, and steered ones their stated weights."""

import numpy as np
import pytest
from cases import each
from numpy.testing import assert_allclose
from scipy import stats

from pspf.numerics.even import EvenGenerator, Tilt
from pspf.numerics.mixture import Mixture
from pspf.numerics.quantiles import FAMILIES
from pspf.resampling.even import resample_evenly

N = 2000
DRAWS = {
    "normal": lambda rng, n: rng.normal(1, 2, n),
    "lognormal": lambda rng, n: rng.lognormal(0.3, 0.5, n),
    "uniform": lambda rng, n: rng.uniform(-1, 3, n),
    "integers": lambda rng, n: rng.integers(2, 9, n),
    "choice": lambda rng, n: rng.choice(3, n, p=[0.7, 0.2, 0.1]),
    "SciPy's normal": lambda rng, n: stats.norm(1, 2).rvs((n, 1), random_state=rng)[:, 0],
    "SciPy's by inversion": lambda rng, n: stats.fisk(3).rvs((n, 1), random_state=rng)[:, 0],
    "a column for each particle": lambda rng, n: rng.normal([[0], [5]], 2, (2, n))[1],
    "poisson": lambda rng, n: rng.poisson(np.full(n, 3.5)),
    "binomial": lambda rng, n: rng.binomial(np.full(n, 20), 0.85),
    "multivariate_normal": lambda rng, n: rng.multivariate_normal([0, 1], [[2, 1], [1, 1]], n)[
        :, 1
    ],
} | {
    name: lambda rng, n, name=name: getattr(rng, name)(
        *[2.5, 4][: len(FAMILIES[name].shapes)], size=n
    )
    for name in FAMILIES
}


def even(seed=0, **options):
    return EvenGenerator(np.random.default_rng(seed), N, **options)


@each("draw", DRAWS)
def test_each_kind_of_draw_is_numpys_distribution_only_more_even(draw):
    rng, plain = even(), draw(np.random.default_rng(1), 1_000_000)
    for _ in range(2):
        # Independent draws would be some 0.02 from the distribution function.
        assert stats.ks_2samp(draw(rng, N), plain, method="asymp").statistic < 0.006
    assert rng.rows >= 2


def test_successive_draws_are_independent_of_each_other_and_of_the_swarm():
    x = np.random.default_rng(0).exponential(size=(2, N))
    rng = even().given(x)
    z = np.column_stack([rng.standard_normal((N, 3)), rng.standard_normal(N)])
    assert_allclose(np.cov(z.T, x, bias=True)[:4], np.eye(4, 6), atol=1e-10)
    assert np.mean((z[:, 0] > 0.5) & (z[:, 3] < 0) & (rng.random(N) < 0.3)) == pytest.approx(
        stats.norm.sf(0.5) * 0.5 * 0.3, abs=0.005
    )


def test_an_event_rarer_than_one_particle_keeps_its_odds():
    hits = [(even(seed).random(N) < 0.1 / N).sum() for seed in range(1000)]
    assert np.mean(hits) == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("name", "tail"), [("standard_normal", stats.norm), ("laplace", stats.laplace)]
)
def test_a_tilted_swarm_measures_a_tail_that_a_plain_one_never_reaches(name, tail):
    tilt = Tilt(np.array([4.5]), 1.2)
    rng = even(tilt=tilt)
    beyond = getattr(rng, name)(size=N) > tail.isf(1e-6)
    weights = np.exp(-tilt.log_odds(rng.scores[0]))
    assert np.mean(weights * beyond) == pytest.approx(1e-6, rel=0.01)


def test_a_draw_that_is_not_one_per_particle_is_left_alone_and_so_is_an_error():
    rng = even()
    assert rng.normal(size=3).shape == (3,) and np.ndim(rng.random()) == 0 and not rng.rows
    with pytest.raises(ValueError, match="scale < 0"):
        rng.normal(0, -1, N)


def test_even_resampling_keeps_the_mean_and_covariance_exactly():
    rng = np.random.default_rng(0)
    mixture = Mixture(rng.dirichlet(np.ones(300)), rng.exponential(size=(300, 3)), 0.1 * np.eye(3))
    x = resample_evenly(mixture, even())
    assert_allclose(x.mean(axis=1), mixture.mean)
    assert_allclose(np.cov(x, bias=True), mixture.total_cov, atol=1e-12)
    assert_allclose(
        np.quantile(x, [0.1, 0.5, 0.9], axis=1), mixture.quantile([0.1, 0.5, 0.9]), atol=0.08
    )

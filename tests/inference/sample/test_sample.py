"""Draws of the parameters agree with a grid, and `sample` says so when they cannot be trusted."""

import pickle
import sys
from functools import partial

import numpy as np
import pytest
from cases import each
from scipy import stats
from scipy.special import logsumexp

import pspf
from pspf.inference.likelihood import Surface
from pspf.models import LocalLevel
from pspf.models.common import Law

pytestmark = pytest.mark.filterwarnings("error::pspf.FitWarning")

sample = partial(pspf.sample, progress=False)


def on_grid(loglik, priors, *ranges):
    """The posterior's means and standard deviations, and the log evidence."""
    axes = [np.linspace(*ends, 301) for ends in ranges]
    values = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    logs = loglik(*values.T) + sum(map(lambda p, v: p.logpdf(v), priors.values(), values.T))
    weights = np.exp(logs - logsumexp(logs))
    mean, cell = weights @ values, np.prod([axis[1] - axis[0] for axis in axes])
    return mean, np.sqrt(weights @ (values - mean) ** 2), logsumexp(logs) + np.log(cell)


def assert_like(posterior, grid):
    (mean, sd, evidence), table = grid, posterior.summary()
    assert posterior.converged and posterior.ess >= len(posterior.draws) / 2
    assert (np.abs(table["mean"] - mean) < 0.2 * sd).all()
    np.testing.assert_allclose(table.sd, sd, rtol=0.15)
    assert posterior.log_evidence == pytest.approx(evidence, abs=0.2)


def kalman(sigma, xi, y):
    mean, variance, total = 1120.0, 1e6, 0.0
    for value in y:
        variance = variance + sigma**2
        total = total + stats.norm.logpdf(value, mean, np.sqrt(whole := variance + xi**2))
        mean, variance = mean + variance / whole * (value - mean), variance * xi**2 / whole
    return total


PRIORS = {"sigma": stats.halfnorm(scale=100), "xi": stats.Uniform(a=0, b=400)}


@pytest.fixture(scope="module")
def nile():
    return sample(LocalLevel, pspf.data.nile(), PRIORS, 500, pspf.Exact())


def test_the_nile_with_priors_of_both_kinds(nile):
    loglik = partial(kalman, y=pspf.data.nile().flow)
    assert_like(nile, on_grid(loglik, PRIORS, (0.1, 160), (50, 200)))
    assert list(nile.draws) == list(PRIORS) and len(nile.draws) == 500


def test_counts_in_several_series_by_a_noisy_sir_are_exact():
    """Each count is Poisson about a gamma rate, and so negative binomial."""
    y, priors = {"a": [0, 7, 2], "b": [12, np.nan, 3]}, {"scale": stats.lognorm(1)}

    def build(scale):
        def rates(x, rng, t):
            return rng.gamma(2, scale, x.shape)

        counts = pspf.NonGaussian(lambda s, t: Law("poisson", mu=s))
        return pspf.Model(lambda rng, n: np.ones((n, 1)), rates, counts)

    def loglik(scale):
        return stats.nbinom.logpmf([0, 7, 2, 12, 3], 2, 1 / (1 + scale[:, None])).sum(axis=1)

    posterior = sample(build, y, priors, 600, pspf.SIR(12))
    assert_like(posterior, on_grid(loglik, priors, (0.01, 15)))


@pytest.fixture
def shaped(monkeypatch):
    """`sample` with any function as the likelihood, and noise that leaves it unbiased."""

    def run(loglik, priors, noise=0.0, seed=0, **options):
        def independent(self, values):
            return loglik(*values.T) + noise * rng.standard_normal(len(values)) - noise**2 / 2

        rng = np.random.default_rng(seed)
        monkeypatch.setattr(Surface, "independent", independent)
        model = LocalLevel()
        return sample(lambda **_: model, [1e3], priors, filter=pspf.Exact(), seed=seed, **options)

    return run


WIDE = {"a": stats.norm(0, 5), "b": stats.Normal(mu=0, sigma=10)}
SHAPES = {
    "a thin banana": (lambda a, b: -(a**2) / 2 - (b - a**2) ** 2 / 0.18, (-5, 5), (-2, 25)),
    "two modes": (lambda a, b: -((a**2 - 4) ** 2) - (b - a) ** 2, (-4, 4), (-6, 6)),
    "a funnel": (
        lambda a, b: -(a**2) - (b / np.exp(np.clip(a, -300, 300) / 2)) ** 2,
        (-4, 5),
        (-15, 15),
    ),
    "an edge": (lambda a, b: np.where(a + b < -1, -(a**2) - b**2, -np.inf), (-4, 3), (-4, 3.01)),
}


@each("shape", SHAPES)
def test_an_awkward_posterior_is_recovered_from_a_noisy_likelihood(shape, shaped):
    loglik, *ranges = shape
    assert_like(shaped(loglik, WIDE, noise=0.5, draws=2000), on_grid(loglik, WIDE, *ranges))


def test_the_stated_error_is_the_spread_over_seeds(shaped):
    priors = {"rate": stats.gamma(2)}  # with this likelihood the posterior is gamma(3) / 2
    tables = [
        shaped(lambda rate: np.log(rate) - rate, priors, 0.7, seed, draws=200).summary().loc["rate"]
        for seed in range(16)
    ]
    scores = np.array([(table["mean"] - 1.5) / table.mc_error for table in tables])
    assert 0.55 < np.sqrt(np.mean(scores**2)) < 1.5  # 1 ± 0.18


def test_a_hopelessly_noisy_likelihood_is_reported(shaped):
    with pytest.warns(pspf.FitWarning, match="cannot be trusted") as caught:
        posterior = shaped(lambda a: -(a**2), {"a": WIDE["a"]}, noise=4, draws=100)
    assert caught[0].filename == __file__
    assert not posterior.converged and "NOT CONVERGED" in repr(posterior)


def test_arviz_gets_the_draws_and_sees_about_the_same_effective_sample(nile):
    arviz = pytest.importorskip("arviz")
    data = nile.to_arviz()
    np.testing.assert_array_equal(data.posterior["sigma"].values, [nile.draws.sigma])
    assert 0.4 < float(arviz.ess(data)["sigma"]) / nile.ess < 1.5


def test_without_arviz_the_error_says_how_to_get_it(nile, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ModuleNotFoundError, match="pip install arviz"):
        nile.to_arviz()


def test_a_posterior_pickles_and_shows_itself(nile):
    assert repr(pickle.loads(pickle.dumps(nile))) == repr(nile)
    assert "effective sample" in nile._repr_html_()


def test_the_callback_sees_every_run_and_the_prior_may_reach_where_the_model_fails():
    seen, priors = [], {"xi": stats.norm(-20, 100)}
    posterior = sample(LocalLevel, [900, 1300], priors, 9, pspf.Exact(), callback=seen.append)
    assert [state.evaluations for state in seen] == list(range(1, posterior.evaluations + 1))
    assert seen[0].ess == 0 < seen[-1].ess and (posterior.draws.xi > 0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": [stats.norm()]}, "priors must map"),
        ({"priors": {"xi": 100}}, "the prior of xi"),
        ({"priors": {"xi": stats.gamma}}, "the prior of xi"),
        ({"priors": {"xi": stats.poisson(3)}}, "the prior of xi"),
        ({"priors": {"xi": stats.norm(0, -1)}}, "the prior of xi"),
        ({"priors": {"xi": stats.multivariate_normal([0, 1])}}, "the prior of xi"),
        ({"priors": {"xi": stats.norm([0, 1])}, "start": {"xi": 1}}, "start of xi has shape"),
        ({"priors": {"noise": stats.expon()}}, "unexpected keyword argument 'noise'"),
        ({"start": {"xi": 500}}, r"xi must lie strictly in \(0, 400\)"),
        ({"start": {"rho": 1}}, "start must map some of"),
        ({"draws": 0}, "draws must"),
        ({"filter": "SIR"}, "filter must be a filter"),
        ({"y": [0, np.inf]}, "y at t=1 is infinite"),
    ],
)
def test_a_bad_argument_is_named(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sample(**{"build": LocalLevel, "y": [1000], "priors": PRIORS} | changes)

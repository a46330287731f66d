"""Each built-in model matches its documentation, and so do its moments and exact filter."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import references
from cases import System, allow_collapse, each, each_filter
from scipy.special import logsumexp
from scipy.stats import norm

import pspf
from pspf.models import (
    CEV,
    DSGE,
    Counts,
    Growth,
    Jumps,
    LinearMixture,
    LocalLevel,
    Quadratic,
    Tracking,
)

KINDS = {kind.name: kind for kind in (LinearMixture, Quadratic, CEV, DSGE, LocalLevel)}
#: Noisy enough for SIR, which uses nothing but `initial`, `transition` and `observation`.
WITH_REFERENCE = {
    "LinearMixture": LinearMixture(d=3, xi=1.0, spread=0.4),
    "Quadratic": Quadratic(curvature=0.5),
    "CEV": CEV(dt=0.25, xi=0.5),
    "CEV in substeps": CEV(dt=0.75, xi=0.5, substeps=3),
    "CEV near zero": CEV(alpha=0.05, sigma=0.6, gamma=0.5, xi=0.1, x0=0.05, dt=0.25),
    "LocalLevel": LocalLevel(spread=200),
    "Jumps": Jumps(xi=1.0),
    "Growth": Growth(xi=3.0),
}


@each("model", WITH_REFERENCE)
def test_a_large_bootstrap_filter_agrees_with_the_exact_reference(model):
    y = model.simulate(6, seed=0)[1]
    y[2] = np.nan
    run, exact = pspf.SIR(200_000).run(model, y, seed=1), pspf.Exact().run(model, y)
    slack = 5 * np.sqrt(2 / run.ess.min())
    assert slack < 0.1  # or the comparison would say little
    np.testing.assert_allclose(run.increments, exact.increments, atol=slack)
    np.testing.assert_allclose((run.mean - exact.mean) / exact.sd, 0, atol=slack)
    np.testing.assert_allclose(run.sd, exact.sd, rtol=slack)


@each("model", WITH_REFERENCE | {"DSGE": DSGE(), "Counts": Counts(2), "Tracking": Tracking()})
def test_the_declared_moments_match_draws_from_the_transition(model):
    rng, n = np.random.default_rng(0), 100_000
    x = model.initial(rng, 1)
    mean, cov = references.mean_and_cov(model.transition(x.repeat(n, axis=0), rng, 0))
    error = np.sqrt(cov.diagonal() / n)
    np.testing.assert_array_less(abs(model.transition_mean(x, 0)[0] - mean), 4 * error + 1e-9)
    if model.transition_cov is not None:
        np.testing.assert_allclose(model.transition_cov(x, 0), cov, atol=0.02 * cov.max())


def test_linear_mixture_has_the_likelihood_of_an_independent_implementation():
    run = pspf.Exact().run(LinearMixture(d=2, xi=0.1), [[0.9, 1.2], [0.4, 1.5], [-0.3, 0.8]])
    assert run.loglik == pytest.approx(-4.8957629125, abs=1e-9)


def test_linear_mixture_is_the_average_of_three_kalman_filters():
    model, eye = LinearMixture(d=3, xi=0.7, spread=0.3), np.eye(3)
    y = model.simulate(4, seed=0)[1]
    y[0, 1] = y[2] = np.nan
    parts = [
        references.kalman(y, 0.95 * eye, 0.1 + 0.2 * eye, eye, 0.49 * eye, centre, 0.09 * eye)
        for centre in ([0, 0, 0], [1, 1, 1], [-1, 1, -1])
    ]
    logliks = np.array([increments.sum() for increments, _, _ in parts])
    weights = np.exp(logliks - logsumexp(logliks))
    run = pspf.Exact().run(model, y)
    assert run.loglik == pytest.approx(logsumexp(logliks, b=1 / 3))
    np.testing.assert_allclose(run.mean[-1], weights @ [mean[-1] for _, mean, _ in parts])


def test_quadratic_is_the_papers_model():
    y = [0.3, -0.4, 1.5]
    increments, _, _ = references.grid_filter(
        y,
        np.linspace(-9, 9, 901),
        norm.pdf,
        lambda to, x: norm.pdf(to, x / 2, np.sqrt(3 / 4)),
        lambda y, x: norm.pdf(y, x**2 / 20, 1 / 2),
    )
    np.testing.assert_allclose(pspf.Exact().run(Quadratic(), y).increments, increments)


def test_cev_without_noise_has_the_euler_likelihood():
    y = pspf.data.tbill().to_numpy().ravel()[:40]
    x = np.r_[3.0, y[:-1]]
    expected = norm.logpdf(y, x + (0.5 - 0.1 * x) / 4, 0.4 * x**0.7 / 2)
    run = pspf.Exact().run(CEV(0.5, 0.1, 0.4, 0.7, xi=1e-8, x0=3.0, dt=1 / 4), y)
    np.testing.assert_allclose(run.increments, expected, atol=1e-8)


@allow_collapse
@each_filter(5000)
def test_a_rate_driven_to_zero_stays_finite_and_is_followed(filter):
    model = CEV(alpha=0.01, beta=2.0, sigma=1.0, gamma=0.5, xi=0.05, x0=0.3, dt=1 / 12)
    y = [0.2, 0.1, 0.02, 0, -0.03, 0, 0.01, 0, 0, 0]
    run, exact = filter.run(model, y, seed=1), pspf.Exact().run(model, y)
    assert np.isfinite(run.cov).all() and np.abs(run.mean[:, 0] - y).max() < 0.05
    # The prediction is far from Gaussian here, which biases the EnKF at any n.
    assert run.loglik == pytest.approx(exact.loglik, abs=3 if isinstance(filter, pspf.EnKF) else 1)


def test_a_negative_rate_has_no_volatility_until_the_drift_brings_it_back():
    moved = CEV(alpha=1, beta=2, dt=0.1).transition(np.array([[-1.0]]), np.random.default_rng(), 0)
    assert moved.item() == pytest.approx(-0.7)


def test_substeps_are_shorter_steps_with_nothing_observed_between():
    coarse = pspf.Exact().run(CEV(dt=0.2, substeps=2), [3.0, 2.8])
    fine = pspf.Exact().run(CEV(dt=0.1), [None, 3.0, None, 2.8])
    np.testing.assert_allclose(coarse.increments, fine.increments[1::2])


def test_several_euler_steps_are_not_offered_to_fasir_as_gaussian():
    with pytest.raises(ValueError, match="FASIR needs transition_cov"):
        pspf.FASIR().run(CEV(substeps=2), [4.0])


def test_local_level_is_the_kalman_filter_at_the_niles_known_variances():
    y = pspf.data.nile().to_numpy(float).reshape(-1, 1)
    increments, mean, _ = references.kalman(y, [[1]], [[1469]], [[1]], [[15099]], [1120], [[1e6]])
    run = pspf.Exact().run(LocalLevel(), y)
    np.testing.assert_allclose(run.increments, increments)
    np.testing.assert_allclose(run.mean, mean)


def test_the_treasury_bill_parameters_are_at_the_top_of_the_likelihood():
    model, y = CEV.tbill(), pspf.data.tbill()
    top = pspf.Exact().run(model, y).loglik
    for name, step in {"sigma": 1.15, "gamma": 1.1, "xi": 2}.items():
        for factor in step, 1 / step:
            other = replace(model, **{name: getattr(model, name) * factor})
            assert pspf.Exact().run(other, y).loglik < top
    assert pspf.PSPF(2048).run(model, y, seed=1).loglik == pytest.approx(top, abs=3)


@each("kind", {name: kind for name, kind in KINDS.items() if kind is not DSGE})
@pytest.mark.parametrize("scale", [1e-3, 1e4])
def test_suggested_values_suit_the_scale_of_the_data(kind, scale):
    y = kind().simulate(30, seed=0)[1] * (1 if kind is LinearMixture else scale)
    y[0] = np.nan
    run = pspf.Exact().run(kind(**kind().suggest(y)), y)
    white_noise = norm.logpdf(y, np.nanmean(y), np.nanstd(y))[1:].sum()
    assert run.loglik > white_noise - 15


@each("kind", KINDS)
@each("values", {"one": [2.0], "constant": [2.0, 2.0, 2.0], "zeros": [0.0, 0.0]})
def test_suggested_values_are_admissible_for_any_series(kind, values):
    y = np.array(values)[:, None]
    assert np.isfinite(pspf.EnKF(100).run(kind(**kind().suggest(y)), y, seed=0).loglik)


@each("kind", KINDS)
def test_a_run_survives_pickling(kind):
    run = pspf.PSPF(50).run(kind(), kind().simulate(3, seed=0)[1], seed=1)
    assert pickle.loads(pickle.dumps(run)).forecast(2).equals(run.forecast(2))


@each("kind", KINDS)
@pytest.mark.parametrize("xi", [-1, 0, np.nan])
def test_the_noise_must_be_positive(kind, xi):
    with pytest.raises(ValueError, match="xi must be"):
        kind(xi=xi).simulate(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"matrix": np.eye(3)}, r"^matrix must have shape \(2, 2\).* not \(3, 3\)"),
        ({"cov": [[1, 2], [2, 1]]}, "^cov must be positive semi-definite"),
        ({"cov": lambda t: (1 - t) * np.eye(2)}, "cov at t=2 must be positive semi-definite"),
        ({"initial_cov": [[1, 1], [0, 1]]}, "^initial_cov must be symmetric"),
        ({"initial_mean": [[0, 0]]}, r"^initial_mean must have shape \(d_x,\)"),
    ],
)
def test_a_bad_part_of_a_linear_model_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        System(**changes).model().simulate(3)

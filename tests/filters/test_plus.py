"""PSPFPlus on the field's hard cases. benchmarks/accuracy.py measures the same at length."""

from functools import cache

import chains
import numpy as np
import pytest
from cases import allow_collapse, each
from scipy import stats

import pspf
from pspf.models import Growth, Jumps, LinearMixture, Lorenz63, Lorenz96, Quadratic


@cache
def series(model, T, seed):
    y = model.simulate(T, seed)[1]
    return y, pspf.Exact().run(model, y).loglik


def rmse(filter, model, T, count):
    errors = [
        filter.run(model, y, seed).loglik - exact
        for seed in range(count)
        for y, exact in [series(model, T, seed)]
    ]
    return np.sqrt(np.mean(np.square(errors)))


HARD = {
    "Jumps": (Jumps(), 30, 1000, 0.35),
    "Growth": (Growth(1.0), 40, 500, 1.0),
    "Growth, seen precisely": (Growth(0.1), 40, 2000, 0.7),
    "three clusters in five dimensions": (LinearMixture(5, 0.01), 5, 10_000, 0.15),
    "a weak signal": (Quadratic(), 10, 2048, 0.02),
}


@allow_collapse
@each("case", HARD)
def test_its_error_is_small_and_less_than_any_rivals(case):
    model, T, n, most = case
    rivals = [rmse(kind(n), model, T, 6) for kind in (pspf.PSPF, pspf.SIR, pspf.EnKF)]
    assert rmse(pspf.PSPFPlus(n), model, T, 6) < min(most, *rivals)


def test_a_y_between_two_humps_leaves_the_posterior_right():
    """There a Gaussian in a wide window gets p(y) about right, and the posterior far too wide."""
    chain = chains.shocked(stats.dweibull(5), lambda s, t: stats.norm(s, 0.35))
    noise = pspf.LinearGaussian([[1.0]], [[0.35**2]])
    model, y = (
        pspf.Model(chain.model.initial, chain.model.transition, noise),
        np.array([1.0, 0.8, 1.7, 1.3]),
    )
    run, (loglik, _, sd) = pspf.PSPFPlus().run(model, y, seed=0), chain.forward(y)
    assert run.loglik == pytest.approx(loglik, abs=0.1)
    np.testing.assert_allclose(run.sd, sd, rtol=0.07)


def test_a_range_puts_the_state_on_a_thin_ring():
    """No Kalman update can narrow a ring, since the state is uncorrelated with its radius."""
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 2)),
        lambda x, rng, t: x + rng.standard_normal(x.shape),
        pspf.NonlinearGaussian(lambda x, t: np.hypot(*x.T), [[0.01]]),
    )
    x = pspf.PSPFPlus().run(model, [0.5], seed=0).posterior.sample(20_000, 0)
    # The prior of the radius is Rayleigh's, so its posterior has mean 0.515 and sd 0.098.
    assert np.hypot(*x.T).mean() == pytest.approx(0.515, abs=0.03)
    assert np.hypot(*x.T).std() < 0.15


def test_heavy_tails_leave_no_bias_to_add_up_over_the_steps():
    """With no memory each row's likelihood is known. The window's Gaussian alone is 3 too high."""
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 2)),
        lambda x, rng, t: rng.standard_t(5, x.shape),
        pspf.LinearGaussian(np.eye(2), 1e-4 * np.eye(2)),
    )
    y = model.simulate(150, seed=0)[1]
    assert pspf.PSPFPlus().run(model, y, 0).loglik == pytest.approx(
        stats.t(5).logpdf(y).sum(), abs=1
    )


def test_its_error_falls_as_n_grows():
    few, more, many = (rmse(pspf.PSPFPlus(n), Growth(1.0), 40, 6) for n in (200, 2000, 20_000))
    assert few > 1.5 * more > 1.5**2 * many


def test_a_cluster_on_which_a_narrow_window_underflows_is_not_a_large_sample():
    model = LinearMixture(5, 0.01)
    y = model.simulate(10, seed=7)[1][:1]  # taken for 9,000 particles, it would cost 547
    found = pspf.PSPFPlus(16_384).run(model, y, seed=7).loglik
    assert found == pytest.approx(pspf.Exact().run(model, y).loglik, abs=0.3)


def test_a_narrow_window_does_not_fall_between_the_stripes_of_a_lattice():
    """A large n tempts b toward 1, where even draws in a plane gain nothing: the RMSE is 0.2."""
    assert rmse(pspf.PSPFPlus(16_384), LinearMixture(2, 0.01), 1, 32) < 0.04


@pytest.mark.parametrize(
    ("model", "n", "T", "burn_in", "most"),
    [(Lorenz63(), 100, 300, 64, 0.45), (Lorenz96(), 60, 350, 200, 0.22)],
)
def test_it_keeps_track_of_chaos_without_noise(model, n, T, burn_in, most):
    scores = []
    for seed in range(3):
        x, y = model.simulate(T, seed)
        errors = pspf.PSPFPlus(n).run(model, y, seed).mean - x
        scores.append(np.sqrt(np.mean(errors[burn_in:] ** 2, axis=1)).mean())
    assert np.mean(scores) < most


@pytest.mark.parametrize("shock", [6, 12, -25])
def test_it_finds_a_shock_that_no_particle_of_its_first_swarm_took(shock):
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: x + rng.standard_t(5, x.shape),
        pspf.LinearGaussian([[1.0]], [[0.01]]),
    )
    for seed in range(3):
        run = pspf.PSPFPlus(2048).run(model, [shock], seed)
        assert run.loglik == pytest.approx(stats.t(5).logpdf(shock), abs=0.5)
        assert run.mean[0, 0] == pytest.approx(shock, abs=0.05)


def test_a_small_swarm_does_not_mistake_a_rare_large_shock_for_a_far_small_one():
    """A proposal that is shifted too soon reaches y by a small shock, which is far too unlikely."""
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: rng.normal(0, np.where(rng.random(x.shape) < 0.03, 6, 0.5)),
        pspf.LinearGaussian(1, 0.1**2),
    )
    right = np.log(stats.norm.pdf(2.5, 0, np.hypot([6, 0.5], 0.1)) @ [0.03, 0.97])
    errors = pspf.PSPFPlus(256).run(model, np.full(400, 2.5), seed=0).increments - right
    assert np.mean(errors < -3) < 0.07  # it is 0.03, and 0.12 with an early shift


def test_two_roots_each_get_their_own_weight_and_width():
    model = pspf.Model(
        lambda rng, n: np.ones((n, 1)),
        lambda x, rng, t: x + 3 * rng.standard_normal(x.shape),
        pspf.NonlinearGaussian(lambda x, t: x**2, [[0.04]]),
    )
    x = pspf.PSPFPlus(2000).run(model, [9.0], 0).posterior.sample(20_000, 0)
    assert np.mean(x > 0) == pytest.approx(1 / (1 + np.exp(-2 / 3)), abs=0.02)
    assert np.std(np.abs(x)) == pytest.approx(0.2 / 6, rel=0.15)


def test_its_steps_hold_the_criterion_that_chose_b():
    model = Growth(0.1)
    steps = list(pspf.PSPFPlus(500).steps(model, series(model, 40, 0)[0], seed=0))
    windowed = [step for step in steps if 0 < step.b < 1]  # other steps may skip the criterion
    assert len(windowed) >= 3
    for step in windowed:
        values = step.update.criterion(np.append(step.b, np.linspace(0, 1, 50))).log_total
        assert values[0] <= values.min() + 1e-9
    for step in steps:
        assert step.update.at(step.b).log_evidence == pytest.approx(step.increment)


def test_where_enough_particles_count_a_step_only_weighs_them():
    model = pspf.models.Volatility()
    steps = list(pspf.PSPFPlus().steps(model, model.simulate(30, seed=0)[1], seed=0))
    weighed = [step for step in steps if step.update.at(1).ess > 1500]
    assert len(weighed) > 20
    for step in weighed:
        assert step.b == 1 and not step.posterior.cov.any()
        assert np.array_equal(step.posterior.means, step.swarm)
    assert step.update.at(0.5).log_evidence == pytest.approx(step.increment, abs=0.05)


def test_constants_that_ride_in_the_state_do_not_run_out_of_values():
    """A Poisson regression on six coefficients, where SIR soon has one particle left."""
    rng = np.random.default_rng(0)
    inputs = rng.standard_normal((80, 6))
    y = rng.poisson(np.exp(1 + inputs @ rng.normal(0, 0.3, 6)))
    seen = pspf.NonGaussian(chains.poisson, lambda x, t: 1 + x @ inputs[t])
    model = pspf.Model(lambda rng, n: rng.normal(0, 0.5, (n, 6)), lambda x, rng, t: x, seen)
    mode = np.zeros(6)
    for _ in range(20):  # Laplace's approximation is within 0.02 here
        rates = np.exp(1 + inputs @ mode)
        curvature = 4 * np.eye(6) + inputs.T * rates @ inputs
        mode += np.linalg.solve(curvature, inputs.T @ (y - rates) - 4 * mode)
    right = stats.poisson.logpmf(y, rates).sum() - 2 * mode @ mode
    right -= np.linalg.slogdet(curvature / 4)[1] / 2
    sd = np.sqrt(np.linalg.inv(curvature).diagonal())
    for seed in range(3):
        run = pspf.PSPFPlus(1000).run(model, y, seed)
        assert np.sqrt(run.cov[-1].diagonal()) == pytest.approx(sd, rel=0.25)
        assert np.abs((run.mean[-1] - mode) / sd).max() < 1.5
        # The kernel forgets the posterior's skew, which costs 1.3 with a spread of 0.7 over seeds.
        assert run.loglik == pytest.approx(right - 1.3, abs=2.1)


@allow_collapse
@pytest.mark.parametrize("d", [1, 2, 30])
def test_a_linear_gaussian_model_is_exact_through_an_outlier_and_a_gap(d):
    seen = pspf.LinearGaussian(np.eye(d), 0.1 * np.eye(d))
    model = pspf.models.Linear(0.9 * np.eye(d), np.eye(d), seen, np.zeros(d), 1e8 * np.eye(d))
    y = model.simulate(10, seed=0)[1]
    y[2] += 5
    y[4] += 9
    y[6:8] = np.nan
    right = pspf.Exact().run(model, y).loglik
    assert pspf.PSPFPlus().run(model, y, seed=0).loglik == pytest.approx(right, abs=1e-4)


def test_a_slight_skew_leaves_no_bias_in_a_run_of_kalman_steps():
    """Every y is one standard deviation high, where a Gaussian is too likely by 0.01."""
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: rng.lognormal(0, 0.01, x.shape),
        pspf.LinearGaussian(1, 1e-10),
    )
    run = pspf.PSPFPlus().run(model, np.full(100, 1.01), seed=0)
    assert run.loglik == pytest.approx(100 * stats.lognorm(0.01).logpdf(1.01), abs=0.05)


@pytest.mark.parametrize("n", [500, 1000, 2048])
def test_siblings_with_like_draws_are_not_taken_for_a_coordinate_with_no_noise(n):
    """Each lattice rule gets a turn. The noise is wide, so no step has a reason to smooth."""
    model = pspf.Model(
        lambda rng, n: rng.standard_t(5, (n, 3)),
        lambda x, rng, t: 0.9 * x + 0.4 * rng.standard_normal(x.shape),
        pspf.NonGaussian(chains.noisy(3), [[1, 0, 0]]),
    )
    steps = pspf.PSPFPlus(n).steps(model, np.zeros(17), seed=0)
    assert all(np.array_equal(step.posterior.means, step.swarm) for step in steps)


@pytest.mark.parametrize("by_threshold", [False, True])
def test_separate_humps_are_gaussian_unless_the_shock_itself_chooses_the_hump(by_threshold):
    def move(x, rng, t):
        z = rng.standard_normal(x.shape)
        return z + 8 * np.sign(z if by_threshold else rng.random(x.shape) - 0.5)

    model = pspf.Model(lambda rng, n: np.zeros((n, 1)), move, pspf.LinearGaussian(1, 0.02**2))
    right = stats.norm.logpdf(1, 0, np.hypot(1, 0.02)) - (0 if by_threshold else np.log(2))
    run = pspf.PSPFPlus().run(model, [9.0], seed=0)
    assert run.loglik == pytest.approx(right, abs=0.1 if by_threshold else 1e-3)

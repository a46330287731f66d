"""Every filter gives the Kalman filter's answer, however awkward the model or the data."""

from dataclasses import replace

import numpy as np
import pytest
import references
from cases import AR1, WEIGHING, System, allow_collapse, ar1, each, each_filter

import pspf

N = 20_000

SYSTEMS = {
    "correlated noise": System(),
    "more states than observations": System(design=[[1.0, 0.5]], noise=[[1.0]]),
    "more observations than states": AR1._replace(design=[[1.0], [-0.5], [0]], noise=np.eye(3)),
    "time-varying": System(
        matrix=lambda t: [[0.7 * (-1) ** t, 0.3], [0, 0.1 * t]],
        cov=lambda t: np.diag([0.3, 0.05 + 0.3 * (t % 2)]),
        design=lambda t: [[t % 2, 1 - t % 2], [0.1 * t, 0.5]],
        noise=lambda t: np.diag([1.5 + 3 * (t % 3), 2.0]),
    ),
    "known start": System(initial_cov=np.zeros((2, 2))),
    "rank-deficient noise": System(cov=[[0.2, 0.2], [0.2, 0.2]], initial_cov=np.zeros((2, 2))),
    "constant coordinate": System(
        matrix=[[1, 0], [0.3, 0.6]], cov=np.diag([0, 0.3]), initial_cov=np.diag([0, 1])
    ),
    "no randomness": System(cov=np.zeros((2, 2)), initial_cov=np.zeros((2, 2))),
    "nothing observed": System(design=np.zeros((2, 2))),
}
GAPS = {
    "first rows": np.s_[:2],
    "last rows": np.s_[-2:],
    "long gap": np.s_[1:-1],
    "parts of rows": ([0, 2, 3, 7], [0, 1, 0, 1]),
    "a column": np.s_[:, 0],
    "everything": np.s_[:],
}


@each_filter(N)
@each("system", SYSTEMS)
def test_a_linear_gaussian_model(filter, system):
    system.check(filter.run(system.model(), system.data(), seed=1))


@each_filter(N)
@each("gap", GAPS)
def test_missing_values(filter, gap):
    y = System().data()
    y[gap] = np.nan
    run = filter.run(System().model(), y, seed=1)
    System().check(run)
    unseen = np.isnan(y).all(axis=1)
    assert not run.increments[unseen].any() and np.isnan(run.b[unseen]).all()


@each_filter(N, without=["FASIR", "Exact"])
@pytest.mark.parametrize("split", [0.1, 0.7])
def test_augmenting_the_state_leaves_the_model_as_it_was(filter, split):
    system = SYSTEMS["time-varying"]._replace(noise=System().noise)
    linear, y = system.model(), system.data()
    y[GAPS["parts of rows"]] = y[5] = np.nan
    observation = pspf.NonlinearGaussian(
        lambda x, t: x @ np.transpose(system.design(t)), system.noise, split
    )
    model = pspf.Model(
        linear.initial, linear.transition, observation, transition_mean=linear.transition_mean
    )
    system.check(filter.run(model, y, seed=1))


@each_filter(N, without=["Exact"])
def test_a_covariate_applies_to_its_own_row(filter):
    u = np.array([5.0, 0, -4, 0, 0, 7])
    drift = np.convolve(u, 0.8 ** np.arange(6))[:6, None]
    model = ar1(
        transition=lambda x, rng, t: ar1().transition(x, rng, t) + u[t],
        transition_mean=lambda x, t: 0.8 * x + u[t],
    )
    y = AR1.data(6)
    driven, plain = filter.run(model, y + drift, seed=1), filter.run(ar1(), y, seed=1)
    np.testing.assert_allclose(driven.increments, plain.increments, atol=0.02)
    np.testing.assert_allclose(driven.mean - drift, plain.mean, atol=0.02)


@each_filter(N, without=[*WEIGHING, "MISEPre"])
@each("design", {"all": System().design, "part": [[1.0, 0.5]]})
def test_noise_of_a_hundred_millionth(filter, design):
    system = System(design=design, noise=1e-16 * np.eye(len(design)))
    y = system.data()
    run = filter.run(system.model(), y, seed=1)
    assert run.loglik == pytest.approx(references.kalman(y, *system)[0].sum(), abs=0.25)
    np.testing.assert_allclose(run.mean @ np.transpose(design), y, atol=1e-7)


@allow_collapse
@each_filter(500)
@each("noise", {"sharp": 1e-16, "blunt": 1.0})
def test_an_observation_a_thousand_deviations_out(filter, noise):
    system = AR1._replace(noise=[[noise]])
    y = system.data()
    y[3] += 1000 * np.sqrt(0.25 + noise)
    run = filter.run(system.model(), y, seed=1)
    assert np.isfinite(run.increments).all() and np.isfinite(run.cov).all()
    assert run.increments[3] < -1e5
    assert run.mean[3, 0] > run.mean[2, 0]


@each("filter", {"PSPF": pspf.PSPF(N), "PSPF+": pspf.PSPF(N, clusters="auto", draws="balanced")})
def test_the_pspf_follows_an_outlier_as_kalman_does(filter):
    y = AR1.data()
    y[3] += 40
    increments, mean, _ = references.kalman(y, *AR1)
    run = filter.run(AR1.model(), y, seed=1)
    assert run.increments[3] == pytest.approx(increments[3], rel=0.05)
    assert run.mean[3] == pytest.approx(mean[3], rel=0.2)


@allow_collapse
@pytest.mark.parametrize("n", [1, 2, 5, 6])
@each_filter(1, without=["Exact"])
def test_no_more_particles_than_dimensions(filter, n):
    model = pspf.models.LinearMixture(d=6, xi=2.0)
    y = model.simulate(5, seed=0)[1]
    runs = [replace(filter, n=n).run(model, y, seed) for seed in range(3)]
    run = sorted(runs, key=lambda run: run.loglik)[1]
    # One particle is off by the state's variance, which is small beside this noise.
    assert run.loglik == pytest.approx(pspf.Exact().run(model, y).loglik, abs=20)
    assert np.isfinite(run.cov).all()


@pytest.mark.parametrize("filter", [pspf.MISEPre(N), pspf.MISEPost(N)], ids=repr)
def test_the_mise_filters_inflate_the_variance_by_the_plug_in_bandwidth(filter):
    step = next(filter.steps(AR1.model(), [0.5], seed=1))
    x, h2 = step.swarm, (4 / (3 * N)) ** 0.4
    before = h2 * x.var() * isinstance(filter, pspf.MISEPre)
    evidence, weights, means, cov = references.mixture_update(
        x, np.array([[before]]), 0.5, np.eye(1), np.eye(1)
    )
    after = 0 if before else h2 * np.cov(x.T, aweights=weights, bias=True)
    assert step.increment == pytest.approx(np.log(evidence))
    np.testing.assert_allclose(step.posterior.means, means, atol=1e-12)
    np.testing.assert_allclose(step.posterior.cov, cov + after)


def test_fasir_takes_a_covariance_for_each_particle():
    def sd(x):
        return 0.2 + np.abs(x) / 2

    model = ar1(
        transition=lambda x, rng, t: 0.8 * x + sd(x) * rng.standard_normal(x.shape),
        transition_cov=lambda x, t: sd(x) ** 2,
        observation=pspf.LinearGaussian([[1.0]], [[0.09]]),
        exact=pspf.Quadrature(lambda x, t: 0.8 * x, lambda x, t: sd(x) ** 2, initial_sd=1),
    )
    y = model.simulate(8, seed=0)[1]
    run, exact = pspf.FASIR(N).run(model, y, seed=1), pspf.Exact().run(model, y)
    np.testing.assert_allclose(run.increments, exact.increments, atol=0.04)
    np.testing.assert_allclose(run.sd, exact.sd, rtol=0.04)


def test_a_stack_of_equal_covariances_is_the_same_as_one():
    one = System().model()
    stacked = pspf.Model(
        one.initial,
        one.transition,
        one.observation,
        transition_mean=one.transition_mean,
        transition_cov=lambda x, t: np.tile(System().cov, (len(x), 1, 1)),
    )
    runs = [pspf.FASIR(200).run(model, System().data(), seed=1) for model in (one, stacked)]
    np.testing.assert_allclose(runs[0].mean, runs[1].mean)

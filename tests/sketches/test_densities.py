"""What the Step tab computes, against closed forms and plain runs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chi2, norm

import pspf
from pspf.filters.replay import Replay
from pspf.inference.studies import criterion
from pspf.inference.studies.experiment import Experiment
from pspf.models import LinearMixture, LocalLevel
from pspf.numerics.mixture import Mixture
from pspf.numerics.stretch import stretch
from pspf.sketches import densities, observed
from pspf.sketches.series import time_axis
from pspf.sketches.view import View
from pspf.statespace.observation import measure


@pytest.mark.parametrize("budget", [1, 10_000, 10**9])
@pytest.mark.parametrize("filter", [pspf.PSPF(100), pspf.EnKF(100), pspf.Exact()], ids=repr)
def test_a_replay_gives_any_step_as_it_was_within_its_budget(filter, budget):
    model = LinearMixture()
    y = model.simulate(12, 0)[1]
    steps, replay = list(filter.steps(model, y, seed=3)), Replay(filter, model, y, 3, budget)
    for t in 7, 8, 8, 11, 0, 5:
        assert replay[t].increment == steps[t].increment
        assert_array_equal(replay[t].posterior.means, steps[t].posterior.means)
    assert sum(kept.means.nbytes for kept in replay._before.values()) <= budget


def test_the_density_of_two_far_components_is_whole():
    mixture = Mixture(np.array([0.8, 0.2]), np.array([[-4.0], [3.0]]), np.array([[0.16]]))
    x, height = densities.density(mixture, 0)
    assert_allclose(height, 0.8 * norm.pdf(x, -4, 0.4) + 0.2 * norm.pdf(x, 3, 0.4), atol=0.004)
    assert np.trapezoid(height, x) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("correlation", [0, 0.9999])
def test_a_gaussians_regions_are_its_ellipses(correlation):
    cov = np.array([[1e-6, correlation], [correlation, 1e6]])
    gaussian = Mixture(np.ones(1), np.array([[5.0, -7.0]]), cov)
    for mass, ring in zip((0.5, 0.9), densities.regions(gaussian), strict=True):
        away = np.column_stack(ring) - [5, -7]
        assert_allclose(((away @ np.linalg.inv(cov)) * away).sum(1), chi2.ppf(mass, 2), rtol=0.04)


def test_the_outlines_of_two_clusters_of_bare_particles_are_smooth_and_hold_their_mass():
    rng = np.random.default_rng(0)
    sides = rng.choice([-1, 1], (1000, 1))
    x = sides + 0.25 * rng.standard_normal((1000, 2))
    swarm = Mixture(np.full(1000, 0.001), x, np.zeros((2, 2)))
    for mass, ring in zip((0.5, 0.9), densities.regions(swarm, is_estimate=True), strict=True):
        radius = 0.25 * np.sqrt(chi2.ppf(mass, 2))
        length = np.nansum(np.hypot(np.diff(ring.x), np.diff(ring.y)))
        assert np.isnan(ring.x).sum() == 1  # two pieces
        assert length == pytest.approx(2 * 2 * np.pi * radius, rel=0.15)


def test_thinning_keeps_a_heavy_particles_weight():
    weights = np.append(np.full(999, 0.5 / 999), 0.5)
    particles = Mixture(weights, np.arange(1000.0)[:, None], np.zeros((1, 1)))
    x, pooled = densities.thinned(particles, 100)
    assert (x[-1, 0], pooled[-1], pooled.sum()) == pytest.approx((999, 0.5, 1))


def test_the_likelihood_is_outlined_two_standard_deviations_from_y():
    seen = pspf.LinearGaussian(np.diag([1.0, 2.0]), 0.01 * np.eye(2))._measure(np.ones(2), 0, 2)
    x, y = observed.likelihood_outline(seen, View((0, 1), "ab", np.zeros(2)), [(-3, 3)] * 2)
    assert_allclose(np.hypot(x - 1, 2 * y - 1), 0.2, rtol=1e-3)
    assert_allclose(observed.reading(seen, [1]) @ seen.y, 0.5)


def test_narrow_modes_are_not_missed():
    model, y = pspf.models.Quadratic(curvature=0.5, xi=0.01), np.array([6.0])
    seen = measure(model.observation, y, 0, 1)
    x, height = observed.likelihood_curve(
        seen, View([0], "x", np.zeros(1)), np.linspace(-5, 4, 200)
    )
    assert min(height[x < 0].max(), height[x > 0].max()) > 0.99
    x, height = densities.density(pspf.Exact().run(model, y).posterior, 0)
    peak = 0.5 * norm.pdf(0, 0, 0.01 / np.sqrt(12))  # y changes √12 times as fast as x there
    assert_allclose([height[x < 0].max(), height[x > 0].max()], peak, rtol=0.05)


def test_the_check_measures_sirs_known_variance_at_b_of_one():
    model, y, n, redraws = LocalLevel(sigma=0.6, xi=0.3, x0=0, spread=0.8), 0.5, 200, 600
    found = criterion.check(Replay(pspf.PSPF(n), model, [y], 0), 0, redraws)
    evidence = norm.pdf(y, 0, np.sqrt(1 + 0.09))
    second_moment = norm.pdf(y, 0, np.sqrt(1 + 0.09 / 2)) / (2 * np.sqrt(np.pi) * 0.3)
    assert np.exp(found.log_evidence) == pytest.approx(evidence, rel=0.006)
    variance = (second_moment - evidence**2) / n
    assert found.measured.variance[-1] == pytest.approx(variance, rel=4 * np.sqrt(2 / redraws))
    assert found.measured.total[0] < variance / 2  # the swarm is Gaussian, so b = 0 has no bias


def test_the_map_is_least_at_the_chosen_b_and_blank_in_a_gap():
    model = LinearMixture()
    y = model.simulate(8, 0)[1]
    y[3] = np.nan
    results = Experiment(model, y, {"PSPF": pspf.PSPF(300)}, 0).run()
    assert np.isnan(results.criterion_map[:, 3]).all()
    least = criterion.MAP_GRID[np.delete(results.criterion_map, 3, axis=1).argmin(axis=0)]
    assert_allclose(stretch(least), stretch(np.delete(results.runs["PSPF"].b, 3)), atol=1 / 40)


@pytest.mark.parametrize(
    ("index", "row", "label"),
    [
        (pspf.data.nile().index, 30, "1900"),
        (pspf.data.tbill().index, 45, "1970"),
        (pd.date_range("2024-01-30", periods=70), 3, "Feb 2024"),
        (pd.date_range("2024-01-30 22:00", periods=5, freq="h"), 3, "00:00"),
        (pd.Index(list("abcdefgh")), 5, "e"),
    ],
)
def test_a_time_axis_labels_the_right_step(index, row, label):
    assert time_axis(index, len(index)).ticks[row] == label

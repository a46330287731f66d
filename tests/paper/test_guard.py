"""The guard for a y beyond the swarm."""

import numpy as np
import pytest
from cases import updated
from scipy import stats

import pspf

#: The README's model.
STUDENT = pspf.Model(
    lambda rng, n: rng.standard_normal((n, 1)),
    lambda x, rng, t: 0.9 * x + rng.standard_t(5, x.shape),
    pspf.LinearGaussian([[1.0]], [[0.01]]),
)


def student(shock):
    """The model, and a series that ends in one shock."""
    return STUDENT, [0.3, 0.1, 0.09 + shock]


def test_a_large_shock_is_guarded_and_recorded_unless_the_guard_is_off():
    model, y = student(shock=25)
    exact = stats.t(5).logpdf(25)  # the noise is too small to matter out there
    runs = [pspf.PSPF(2048).run(model, y, seed) for seed in range(10)]
    assert all(run.guard[2] > 0.9 and not run.guard[:2].any() for run in runs)
    assert np.median([run.increments[2] for run in runs]) == pytest.approx(exact, abs=3)
    assert list(pspf.PSPF(2048).steps(model, y, 0))[2].guard == runs[0].guard[2]


@pytest.mark.filterwarnings("ignore::pspf.CollapseWarning")
def test_without_the_guard_the_papers_filter_is_far_off():
    model, y = student(shock=25)
    runs = [pspf.PSPF(2048, guard=False).run(model, y, seed) for seed in range(10)]
    assert max(run.increments[2] for run in runs) < -50 and not any(run.guard.any() for run in runs)


@pytest.mark.parametrize("d", [1, 2, 10])
def test_within_the_swarm_the_update_is_the_papers(d):
    x, *observed = np.random.default_rng(d).standard_normal((5000, d)), np.eye(d), 1e-4 * np.eye(d)
    for y in 0.7 * x[:10]:
        guarded, plain = (updated(x, y, *observed, guard=on) for on in (True, False))
        assert (guarded.guard, guarded.log_evidence) == (0, plain.log_evidence)


def test_a_gaussian_swarm_keeps_its_gaussian_tail():
    found = updated(np.random.default_rng(0).standard_normal(4000), 8.0, 1, 0.01)
    assert found.guard == 1
    assert found.log_evidence == pytest.approx(found.at(0).log_evidence)


def test_beyond_a_heavy_tailed_swarm_the_prior_is_the_student_t_with_its_kurtosis():
    x, y, noise = stats.t(6).ppf((np.arange(20_000) + 0.5) / 20_000), 60.0, 1.0
    nu, variance = 4 + 6 / stats.kurtosis(x), x.var()
    scale = np.sqrt((variance + noise) * (nu - 2) / nu)
    found = updated(x, y, 1, noise)
    assert found.guard == 1
    assert found.log_evidence == pytest.approx(stats.t(nu, 0, scale).logpdf(y), abs=0.01)
    prior = variance * (nu - 2 + y**2 / (variance + noise)) / (nu - 1)
    assert found.posterior.mean.item() == pytest.approx(y * prior / (prior + noise), abs=0.01)


@pytest.mark.filterwarnings("ignore::pspf.CollapseWarning")
def test_the_likelihood_is_continuous_as_y_leaves_the_swarm():
    filter = pspf.PSPF(500, continuous=True)

    def runs(shocks):
        return [filter.run(*student(shock), seed=0) for shock in shocks]

    shocks = np.linspace(1, 15, 141)
    found = runs(shocks)
    assert found[0].guard[2] == 0 and found[-1].guard[2] == 1
    # A jump would keep its size when the steepest stretch is cut finer.
    rises = np.abs(np.diff([run.loglik for run in found]))
    finer = runs(np.linspace(*shocks[rises.argmax() :][:2], 51))
    assert np.abs(np.diff([run.loglik for run in finer])).max() < rises.max() / 10

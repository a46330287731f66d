"""Short programs written against the release give its results, to within Monte Carlo error.

Beside each result are its mean and standard deviation over 40 seeds of the first release that
ran it.
"""

import dataclasses
from functools import cached_property

import numpy as np
import pytest

import pspf
from pspf import models

SEEDS = 4


def own_model(seed):
    model = pspf.Model(
        initial=lambda rng, n: rng.standard_normal((n, 1)),
        transition=lambda x, rng, t: 0.9 * x + rng.standard_t(5, x.shape),
        observation=pspf.LinearGaussian(matrix=[[1.0]], cov=[[0.01]]),
    )
    run = pspf.PSPF(n=2048).run(model, [0.3, -0.8, None, 0.9, 1.7, 0.4], seed=seed)
    ahead, last = run.forecast(2).iloc[-1], run.to_frame().iloc[2]
    return run.loglik, last.mean_x, last.sd_x, ahead.mean_x, ahead.sd_y


def every_filter_on_the_nile(seed):
    kinds = pspf.PSPF, pspf.SIR, pspf.EnKF, pspf.MISEPre, pspf.MISEPost, pspf.ASIR, pspf.FASIR
    flows = pspf.data.nile()[:20]
    return [kind(1000).run(models.LocalLevel(), flows, seed).loglik for kind in kinds]


def the_options_step_by_step(seed):
    options = {"clusters": "auto", "draws": "balanced"}, {"continuous": True}, {"bandwidth": 0.5}
    y = [[0.9, 1.2], [0.4, 1.5], [-0.3, 0.8]]
    walks = (pspf.PSPF(1000, **one).steps(models.LinearMixture(), iter(y), seed) for one in options)
    return [sum(step.increment for step in walk) for walk in walks]


def one_update(seed):
    x = np.random.default_rng(seed).standard_normal((2000, 2))
    result = pspf.update(x, [0.8], pspf.LinearGaussian([[1, 0.5]], [[0.04]]))
    return result.log_evidence, result.at(0.0).log_evidence, *result.posterior.mean


@dataclasses.dataclass(frozen=True)
class Level(pspf.Parametric):
    sigma: float = pspf.parameter(40.0, constraint="positive")

    def initial(self, rng, n):
        return rng.normal(1100, 100, (n, 1))

    def transition(self, x, rng, t):
        return x + self.sigma * rng.standard_normal(x.shape)

    @cached_property
    def observation(self):
        return pspf.NonlinearGaussian(lambda x, t: x, [[120.0**2]])


def a_fit(seed):
    flows, start = pspf.data.nile()[15:45], {"sigma": 30}
    fit = pspf.fit(Level, flows, start, {"sigma": "positive"}, 512, seed, n_jobs=1, progress=False)
    assert fit.converged
    return fit.params["sigma"], fit.stderr["sigma"], fit.loglik


def a_likelihood_of_ones_own(seed):
    seen = pspf.CustomObservation(lambda y, x, t: -np.abs(y[0] - x[:, 0]) / 0.3 - np.log(0.6))
    model = pspf.Model(
        initial=lambda rng, n: rng.standard_normal((n, 1)),
        transition=lambda x, rng, t: 0.9 * x + rng.standard_normal(x.shape),
        observation=seen,
    )
    y = [0.3, -0.8, None, 0.9, 1.7]
    return [kind(1000).run(model, y, seed).loglik for kind in (pspf.PSPF, pspf.PSPFPlus)]


RESULTS = {
    a_likelihood_of_ones_own: [(-5.9906, 0.072), (-5.9775, 0.0059)],
    own_model: [(-7.752, 0.068), (-0.72, 0.021), (1.303, 0.034), (0.325, 0.036), (1.743, 0.041)],
    every_filter_on_the_nile: [
        *[(-131.252, 0.11), (-131.217, 0.11), (-131.227, 0.061), (-131.443, 0.084)],
        *[(-131.348, 0.13), (-131.228, 0.13), (-131.219, 0.12)],
    ],
    the_options_step_by_step: [(-4.944, 0.081), (-4.957, 0.13), (-5.205, 0.077)],
    one_update: [(-1.29, 0.024), (-1.293, 0.02), (0.62, 0.013), (0.311, 0.027)],
    a_fit: [(79.411, 1.9), (25.299, 0.66), (-195.453, 0.2)],
}


@pytest.mark.parametrize("program", RESULTS)
def test_a_released_program_gives_the_same_results(program):
    mean, sd = np.transpose(RESULTS[program])
    found = np.mean([program(seed) for seed in range(SEEDS)], axis=0)
    np.testing.assert_array_less(abs(found - mean), 4 * sd * np.sqrt(1 / SEEDS + 1 / 40))


@pytest.mark.parametrize(
    ("model", "third"),
    [
        (models.LinearMixture(), [-3.211069, -1.910963]),
        (models.Quadratic(), [0.498632]),
        (models.CEV(), [3.463654]),
        (models.DSGE(), [-0.717361]),
        (models.LocalLevel(), [416.920181]),
    ],
)
def test_a_seed_simulates_the_same_series_so_that_links_show_it(model, third):
    np.testing.assert_allclose(model.simulate(3, seed=1)[1][-1], third, atol=1e-6)


def test_a_comparison_has_the_columns_that_the_dashboard_exports():
    model, filters = models.LinearMixture(xi=1.0), {"exact": pspf.Exact(), "SIR": pspf.SIR(500)}
    found = pspf.compare(model, filters, 2, 3, n_jobs=1, progress=False)
    rows, summary = found.to_frame(), found.summary()
    columns = [
        "filter",
        "replication",
        "loglik",
        "error",
        "state_error",
        "q0.05",
        "q0.2",
        "q0.4",
        "seconds",
    ]
    assert set(columns) <= set(rows)
    exact, sir = (rows[rows["filter"] == name] for name in filters)
    np.testing.assert_allclose(sir.error, sir.loglik.to_numpy() - exact.loglik.to_numpy())
    assert summary.rmse["SIR"] == pytest.approx(np.sqrt(np.mean(sir.error**2)))
    for name in ["bias", "sd", "rmse", "filter_rmse", "q0.05_bias", "q0.4_sd", "relative_time"]:
        assert {name, f"{name}_se"} <= set(summary)


def test_a_fit_has_the_columns_that_the_dashboard_exports():
    flows, exact = pspf.data.nile()[:20], pspf.Exact()
    fit = pspf.fit(models.LocalLevel, flows, {"xi": 100}, filter=exact, n_jobs=1, progress=False)
    row = fit.summary().loc["xi", ["estimate", "stderr", "2.5%", "97.5%"]]
    np.testing.assert_allclose(row, [138.13, 24.02, 91.05, 185.21], rtol=0.01)
    assert {"xi", "stderr_xi", "loglik", "converged"} <= set(fit.replicates)
    np.testing.assert_allclose(fit.slice("xi", [90, 100]), [-134.789390, -133.019914])


def test_a_check_has_its_released_findings():
    model = models.LinearMixture(xi=0.01)
    report = pspf.check(model, model.simulate(4, seed=0)[1], pspf.SIR(100), progress=False)
    assert report.error > 10 and isinstance(report.recommended, pspf.PSPFPlus)
    assert {
        "bias",
        "conclusive",
        "error",
        "filter",
        "loglik",
        "loglik_error",
        "message",
        "noise",
        "recommended",
        "summary",
    } <= set(dir(report))


def test_a_seed_gives_the_papers_filter_the_numbers_of_release_63c8787():
    """Not a promise to users. It shows a change of the default rule that was not meant."""
    model, y = models.LinearMixture(xi=0.01), [[0.9, 1.2], [0.4, 1.5], [-0.3, 0.8], [9, 9]]
    runs = [pspf.PSPF(500, continuous=on).run(model, y, seed=1) for on in (False, True)]
    np.testing.assert_allclose([run.loglik for run in runs], [-201.7616, -202.178783], rtol=1e-5)


def test_attributes_that_only_an_instance_has():
    observation = pspf.NonlinearGaussian(np.multiply, [[1.0]], split=0.3)
    assert (observation.function, observation.split, observation.d_y) == (np.multiply, 0.3, 1)
    assert pspf.data.ReadError("why", "date").option == "date"
    explorer = pspf.ui.Explorer("quadratic")
    assert explorer.state.home[0] == models.Quadratic() and not explorer.state.closed.is_set()

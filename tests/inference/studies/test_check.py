"""`check` finds the error of a log-likelihood without the exact filter, or says that it cannot."""

from functools import partial

import numpy as np
import pytest
from cases import AR1, ar1, each
from scipy import stats

import pspf
from pspf.inference.studies.verdict import Replicates, verdict
from pspf.models import Jumps, LinearMixture

check = partial(pspf.check, progress=False)
CASES = {
    "all noise": (AR1.model(), pspf.SIR(100)),
    "a bias that stays": (Jumps(), pspf.EnKF(200)),
    "a bias that falls": (Jumps(), pspf.PSPF(100)),
    "a collapse": (LinearMixture(xi=0.01), pspf.SIR(200)),
    "a small error": (Jumps(), pspf.PSPFPlus(200)),
}


@each("case", CASES)
def test_the_error_is_near_that_against_the_exact_filter(case):
    model, filter = case
    y = model.simulate(8, seed=0)[1]
    blind = pspf.Model(model.initial, model.transition, model.observation)
    true = pspf.compare(model, {"it": filter}, y=y, replications=40, progress=False).summary()
    report = check(blind, y, filter)
    assert 0.4 < report.error / true.rmse["it"] < 2.5
    assert abs(report.loglik - pspf.Exact().run(model, y).loglik) < 4 * report.loglik_error + 0.02


def test_check_costs_a_hundred_runs_and_ignores_the_exact_filter():
    table = check(ar1(), AR1.data(2), pspf.EnKF(100)).summary()
    sizes = table.index.str.extract(r"n=(\d+)")[0].astype(int).to_numpy()
    assert sizes @ table.runs == 9600 and not table.index.str.contains("Exact").any()


def runs(filter, mean, sd, count):
    scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    return Replicates(filter, mean + sd * scores, 0, 0.0)


def judged(bootstrap_mean, bootstrap_sd):
    """A `PSPFPlus` whose seeds agree at 8, with any number of particles."""
    own, large = runs(pspf.PSPFPlus(1000), 8, 0.1, 16), runs(pspf.PSPFPlus(8000), 8, 0.04, 5)
    return verdict("Model", [own, large, runs(pspf.SIR(8000), bootstrap_mean, bootstrap_sd, 5)])


def test_a_bias_that_neither_seeds_nor_n_show_is_found_by_the_unbiased_filter():
    report = judged(0, 0.5)
    assert report.conclusive and report.error == pytest.approx(8, abs=0.3)
    assert type(report.recommended) is pspf.SIR and report.recommended.n > 8000
    assert len(repr(report).splitlines()) == 6 and "about +7.9" in report.message


def test_check_is_inconclusive_when_the_unbiased_filter_degenerates():
    report = judged(-40, 15)
    assert not report.conclusive and report.error == pytest.approx(0.1, rel=0.1)
    assert "cannot tell" in repr(report) and "or more" in repr(report)


def test_a_noisy_unbiased_filter_is_still_a_lower_bound():
    assert judged(20, 3).bias < -12


def test_a_filter_that_fails_with_some_seeds_has_no_finite_error():
    seen = pspf.NonGaussian(lambda s, t: stats.uniform(s - 0.05, 0.1))
    report = check(ar1(observation=seen, exact=None), [0.0], pspf.SIR(20))
    assert report.error == np.inf and "failed with" in report.message
    assert report.loglik == pytest.approx(stats.norm.logpdf(0, 0, 0.89**0.5), abs=0.3)
    with pytest.raises(pspf.ModelError, match="impossible"):
        check(ar1(observation=seen, exact=None), [50.0], pspf.SIR(20))


def test_a_model_without_randomness_has_no_error():
    report = check(AR1._replace(cov=[[0]], initial_cov=[[0]]).model(), [0.5], pspf.SIR(10))
    assert report.error < 1e-9 and "keep SIR(n=10)" in report.message


def test_the_filter_must_have_particles():
    with pytest.raises(TypeError, match="must have particles"):
        check(AR1.model(), [0.0], pspf.Exact())

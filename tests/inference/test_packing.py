"""Arrays as parameters, against the closed forms of a regression."""

import pickle

import numpy as np
import pytest
from scipy import stats

import pspf
from pspf.models import LocalLevel

pytestmark = pytest.mark.filterwarnings("error::pspf.FitWarning")
RNG = np.random.default_rng(0)
DESIGN = RNG.standard_normal((12, 4))
Y = DESIGN @ [1, -2, 0.5, 3] + RNG.standard_normal(12)
#: With no noise in the state the filter is exact, and quick.
FILTER = pspf.EnKF(3)


def regression(beta, sd=1.0):
    means = DESIGN[:, : beta.size] @ beta.ravel()
    return pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: np.full(x.shape, means[t]),
        pspf.LinearGaussian([[1.0]], [[sd**2]]),
    )


def test_an_array_is_fitted_and_comes_back_in_its_shape():
    seen, start = [], {"beta": np.zeros((2, 2)), "sd": 1}
    result = pspf.fit(regression, Y, start, {"sd": "positive"}, filter=FILTER, callback=seen.append)
    beta, squares = np.linalg.lstsq(DESIGN, Y)[:2]
    stderr = np.sqrt(np.linalg.inv(DESIGN.T @ DESIGN).diagonal() * squares / 12)
    np.testing.assert_allclose(result.params["beta"], beta.reshape(2, 2), atol=0.02)
    np.testing.assert_allclose(result.stderr["beta"], stderr.reshape(2, 2), rtol=0.05)
    assert result.mc_error["beta"].shape == seen[-1].params["beta"].shape == (2, 2)
    assert list(result.summary().index[-2:]) == ["beta[1, 1]", "sd"]
    assert result.aic == pytest.approx(10 - 2 * result.loglik)
    assert result.slice("beta[0, 1]").idxmax() == pytest.approx(beta[1], abs=0.02)
    assert pickle.loads(pickle.dumps(result)).summary().equals(result.summary())


@pytest.mark.parametrize("constraints", [{"beta": "positive"}, {"beta[1]": "positive"}])
def test_a_constraint_holds_for_each_entry(constraints):
    with pytest.warns(pspf.FitWarning, match=r"at a bound in beta\[1\]"):
        result = pspf.fit(regression, Y, {"beta": [1, 1]}, constraints, filter=FILTER)
    assert result.params["beta"][1] == pytest.approx(0, abs=1e-3)


def test_a_prior_with_array_parameters_gives_a_vector():
    scales = np.array([0.3, 2])
    posterior = pspf.sample(regression, Y, {"beta": stats.norm(0, scales)}, 200, FILTER)
    cov = np.linalg.inv(np.diag(scales**-2) + DESIGN[:, :2].T @ DESIGN[:, :2])
    mean, sd = cov @ DESIGN[:, :2].T @ Y, np.sqrt(cov.diagonal())
    assert list(posterior.draws) == ["beta[0]", "beta[1]"]
    np.testing.assert_array_less(abs(posterior.draws.mean() - mean), 0.3 * sd)
    np.testing.assert_allclose(posterior.draws.std(), sd, rtol=0.2)
    assert posterior.to_arviz().posterior["beta"].shape == (1, 200, 2)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"xi": []}, "xi is an empty array"),
        ({"xi": [1, np.nan]}, r"xi\[1\] must lie"),
        ({"xi": [1, [2, 3]]}, "the start of xi must be an array"),
        ({"xi": [1], "xi[0]": 1}, "twice"),
    ],
)
def test_a_bad_array_is_named(start, message):
    with pytest.raises(ValueError, match=message):
        pspf.fit(LocalLevel, Y, start)


def test_a_start_at_which_y_is_impossible_is_pointed_to():
    def dying(r):
        seen = pspf.NonGaussian(lambda s, t: stats.poisson(s))
        return pspf.Model(lambda rng, n: np.ones(n), lambda x, rng, t: rng.poisson(r * x), seen)

    with pytest.raises(pspf.ModelError, match=r"at the start, r=0\.01.*impossible"):
        pspf.fit(dying, [1, 2, 4, 9], {"r": 0.01}, filter=pspf.SIR(100))
    with pytest.raises(pspf.ModelError, match=r"at the start, r=0\.005.*impossible"):
        pspf.sample(dying, [1, 2, 4, 9], {"r": stats.uniform(0, 0.01)}, filter=pspf.SIR(100))

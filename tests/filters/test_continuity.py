"""For a fixed seed, the likelihood of a continuous filter is smooth in the parameters."""

import numpy as np
import pytest
from cases import each

import pspf
from pspf.models import DSGE, LinearMixture, Quadratic

FAMILIES = {
    "one dimension": lambda s: LinearMixture(1, xi=0.3 * s),
    "two dimensions": lambda s: LinearMixture(2, xi=0.3 * s),
    "three dimensions": lambda s: LinearMixture(3, xi=0.3 * s),
    "augmented": lambda s: Quadratic(0.5, xi=0.5 * s),
    "nearly singular": lambda s: DSGE(sigma_a=0.1 * s),
}


def roughness(filter, family):
    """The largest second difference, as a second derivative, over a range of 2%."""
    y = family(1).simulate(10, seed=0)[1]
    y[4, 0] = np.nan
    logliks = [filter.run(family(np.exp(0.001 * i)), y, seed=1).loglik for i in range(-10, 11)]
    return np.abs(np.diff(logliks, 2)).max() / 0.001**2


@each("family", FAMILIES)
@pytest.mark.parametrize("draws", ["independent", "balanced"])
def test_continuous_resampling_leaves_no_jump(family, draws):
    # Each observed value adds at most about 2 to the true curvature in the log of a scale, so this
    # bound is a few times the truth, and a jump of 0.0002 breaks it.
    assert roughness(pspf.PSPF(300, continuous=True, draws=draws), family) < 200


@each("family", FAMILIES)
def test_the_enkf_is_continuous_and_ordinary_resampling_is_not(family):
    assert roughness(pspf.EnKF(300), family) < 200 < roughness(pspf.PSPF(300), family)

import numpy as np
import pytest

from pspf.numerics.spacings import clumping


@pytest.mark.parametrize("draw", ["standard_normal", "standard_exponential", "random"])
def test_a_smooth_density_has_no_clumps(draw):
    assert clumping(getattr(np.random.default_rng(0), draw)((20, 2048))) < 0.05


@pytest.mark.parametrize("share", [0.5, 0.1])
def test_humps_on_a_share_of_the_line_lose_its_log(share):
    rng = np.random.default_rng(0)
    x = rng.integers(80, size=(1, 50_000)) + share * rng.random((1, 50_000))
    assert clumping(x) == pytest.approx(-np.log(share), abs=0.1)


def test_ties_are_clumps_but_a_constant_is_not():
    assert clumping(np.random.default_rng(0).normal(size=(1, 2048)).round(1)) > 5
    assert clumping(np.ones((1, 2048))) == 0

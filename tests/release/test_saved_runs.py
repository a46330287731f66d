"""Files that `run.save` once wrote still open and go on. Never write one of them anew.

Nothing here depends on today's random numbers: a file must give back its own numbers exactly, and
what follows from it must be right to within Monte Carlo error.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known import forward_backward, heading, regimes

import pspf

SAVED = Path(__file__).parent / "saved"
NILE = pspf.models.LocalLevel()


def dated_flow():
    flow = pspf.data.nile().iloc[:16]
    flow.iloc[5] = np.nan
    return flow.set_axis(pd.date_range("2024-03-25", periods=16, tz="Europe/Oslo", name="day"))


@pytest.mark.parametrize(
    ("name", "filter", "loglik"),
    [
        ("v1-pspf", pspf.PSPF(500, pilot=pspf.EMPilot(4, 2048), draws="balanced"), -74.8324348817),
        ("v1-pspf-plus", pspf.PSPFPlus(500), -74.8303281541),
        ("v1-exact", pspf.Exact(), -74.8303024859),
    ],
)
def test_a_dated_run_opens_and_goes_on(name, filter, loglik):
    flow, run = dated_flow(), pspf.load(SAVED / f"{name}.npz", NILE)
    assert run.filter == filter and run.loglik == pytest.approx(loglik, abs=1e-9)
    np.testing.assert_array_equal(run.y, flow[:12])
    assert run.forecast(4).index.equals(flow.index[12:])
    later, exact = run.extend(flow[12:]), pspf.Exact().run(NILE, flow)
    assert later.to_frame().index.equals(flow.index)
    np.testing.assert_array_equal(later.mean[:12], run.mean)
    np.testing.assert_allclose(later.increments, exact.increments, atol=0.1)
    np.testing.assert_allclose([later.mean, later.sd], [exact.mean, exact.sd], atol=12)
    np.testing.assert_allclose(later.residuals, exact.residuals, atol=0.15)


def test_a_run_with_a_category_opens_and_goes_on():
    later = pspf.load(SAVED / "v1-category.npz", regimes()).extend([2.4, 0.3])
    np.testing.assert_array_equal(later.y[:, 0], [0.1, 1.8, 2.5, 1.1, 2.4, 0.3])
    right = forward_backward(later.y)[0]
    np.testing.assert_allclose(later.probabilities["regime"][1], right, atol=0.1)


def test_a_run_with_an_angle_opens_and_goes_on():
    run = pspf.load(SAVED / "v1-angle.npz", heading(0))
    assert run.posterior.mean == run.mean[-1] and run.sd[-1] == pytest.approx(2.1, abs=0.3)
    assert run.extend([355, 354]).mean[-1] == pytest.approx(356, abs=1)


def test_a_run_on_a_grid_opens_and_goes_on():
    model, y = pspf.models.Counts(level=1), [3, 0, 5, 2]
    later = pspf.load(SAVED / "v1-grid.npz", model).extend(y[3:])
    np.testing.assert_allclose(later.increments, pspf.Exact().run(model, y).increments, atol=1e-6)


def test_a_run_that_kept_its_bare_particles_opens_and_goes_on():
    model, y = pspf.models.Epidemic(), pspf.data.influenza().to_numpy()[:6]
    run = pspf.load(SAVED / "v1-regularised.npz", model)
    assert run.filter == pspf.PSPF(300) and run.loglik == pytest.approx(-13.3009956259, abs=1e-9)
    right = pspf.SIR(20_000).run(model, y, seed=0).increments[4:]
    np.testing.assert_allclose(run.extend(y[4:]).increments[4:], right, atol=0.3)


def test_a_run_with_a_fixed_b_and_a_richer_pilot_opens_and_keeps_them():
    run = pspf.load(SAVED / "v1-fixed-b.npz", NILE)
    assert run.filter == pspf.PSPF(200, bandwidth=0.5, pilot=pspf.MixturePilot(2), guard=False)
    np.testing.assert_array_equal(run.extend([900.0]).b, [0.5] * 4)

"""The constant term of a linear observation, and noise of any size."""

import numpy as np
import pytest
from cases import System, allow_collapse, each, each_filter

import pspf
import pspf.plots

SYSTEM = System()
OFFSETS = {"constant": [30.0, -4.0], "one number": 7.0, "of t": lambda t: [5.0 * t, 1.0]}


def seen_by(design, noise, **more):
    seen = pspf.LinearGaussian(design, noise, **more)
    return pspf.models.Linear(SYSTEM.matrix, SYSTEM.cov, seen, *SYSTEM[4:])


@each_filter(200)
@each("offset", OFFSETS)
def test_an_offset_moves_y_and_nothing_else(filter, offset):
    model = seen_by(SYSTEM.design, SYSTEM.noise, offset=offset)
    shifts = np.array(
        [np.broadcast_to(offset(t) if callable(offset) else offset, 2) for t in range(5)]
    )
    y = SYSTEM.data(4)
    np.testing.assert_allclose(model.simulate(4, seed=0)[1], y + shifts[:4])
    y[1, 0] = np.nan
    ours, plain = filter.run(model, y + shifts[:4], seed=0), filter.run(SYSTEM.model(), y, seed=0)
    assert ours.loglik == pytest.approx(plain.loglik, abs=1e-5)
    np.testing.assert_allclose(ours.residuals, plain.residuals, atol=1e-5)
    ahead = [run.forecast(1)[["mean_y1", "mean_y2"]].to_numpy() for run in (ours, plain)]
    np.testing.assert_allclose(ahead[0], ahead[1] + shifts[4], atol=1e-5)


def test_a_rule_sees_y_less_the_offset_and_a_plot_puts_it_on_the_states_scale():
    x, told = np.random.default_rng(0).standard_normal((100, 1)), []
    seen = pspf.LinearGaussian([[2.0]], [[0.01]], offset=50)
    ours = pspf.update(x, 51.0, seen, lambda c: told.extend(c.y) or 0.5)
    plain = pspf.update(x, 1.0, pspf.LinearGaussian([[2.0]], [[0.01]]), lambda c: 0.5)
    assert told == [1.0] and ours.log_evidence == plain.log_evidence
    assert pspf.plots.update(ours).Curve.Y.range(0) == (0.5, 0.5)


def test_an_angle_takes_an_offset_across_its_cut():
    def loglik(offset):
        model = seen_by([[1, 0]], 1, offset=offset, support=[pspf.Angle(360)])
        return pspf.PSPFPlus(200).run(model, (np.array([1, -2, 3]) + offset) % 360, seed=0).loglik

    assert loglik(359) == pytest.approx(loglik(0), abs=1e-6)


@pytest.mark.parametrize("offset", [[1, 2, 3], [[1], [2]], np.nan, "a", lambda t: [np.nan, 0]])
def test_a_bad_offset_is_named(offset):
    with pytest.raises(ValueError, match="offset"):
        pspf.Exact().run(seen_by(SYSTEM.design, SYSTEM.noise, offset=offset), SYSTEM.data())


@allow_collapse
@each_filter(200)
def test_a_sensor_with_the_largest_variance_tells_nothing(filter):
    y = SYSTEM.data(4)
    largest, large = (
        filter.run(seen_by(SYSTEM.design, np.diag([1.5, variance])), y, seed=0)
        for variance in (np.finfo(float).max, 1e30)
    )
    np.testing.assert_allclose(largest.mean, large.mean, atol=1e-4)
    shift = 2 * np.log(np.finfo(float).max / 1e30)
    assert largest.loglik == pytest.approx(large.loglik - shift, abs=1e-4)
    np.testing.assert_allclose(largest.joint_residuals, large.joint_residuals, atol=1e-3)
    assert largest.forecast(1).sd_y2.item() == pytest.approx(np.finfo(float).max ** 0.5)


@pytest.mark.parametrize("split", [0.1, 0.8])
def test_a_split_moves_noise_into_the_state_and_adds_none(split):
    seen = pspf.NonlinearGaussian(lambda x, t: x, [[4.0]], split=split)
    x = np.random.default_rng(0).standard_normal(20_000)
    found = pspf.update(x, 0.0, seen, bandwidth=0.0, seed=1)
    # p(y) is N(0, 1 + 4) at its peak. The sample variances give the log a standard error of 0.004.
    assert found.log_evidence == pytest.approx(-0.5 * np.log(2 * np.pi * 5), abs=0.015)

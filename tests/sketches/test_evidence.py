"""p̂(y) under the criterion: its curve, its reference, the new swarms, and the step that opens."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import pspf
from pspf.inference.studies.criterion import NOTABLE
from pspf.numerics.stretch import stretch, unstretch
from pspf.sketches.colours import FILTER_COLOURS, colours
from pspf.ui.state import limits
from pspf.ui.state.state import State
from pspf.ui.step.pictures import PICTURES, Look
from pspf.ui.step.text import describe, digits, error_of, number


def drawn(state, title="Criterion"):
    return PICTURES[title].draw(state.moment, Look(check=state.check), None)


def marks(sketch):
    return {mark.name: mark for mark in sketch.marks}


def words(state):
    return re.sub("<.*?>", "", describe(state.moment))


def test_the_curve_runs_from_one_gaussians_estimate_to_the_bare_particles():
    state = State(scene="jumps", step=4, b=0.0)
    step, sketch = state.moment.step, drawn(state)
    above, below, noise = marks(sketch), marks(sketch.below), 0.02**2 * np.eye(2)
    x = step.swarm
    gaussian = multivariate_normal(x.mean(axis=0), np.cov(x.T, bias=True) + noise).pdf(step.y)
    bare = multivariate_normal(step.y, noise).pdf(x).mean()
    exact = math.exp(state.moment.steps["Exact"].increment)
    assert_allclose(below["p̂(y)"].y[[0, -1]], [gaussian, bare])
    assert_allclose(below["exact p(y)"].y, exact)
    assert_allclose(below["_chosen b"].y, math.exp(step.increment))
    assert_allclose(below["_your b"].y, gaussian)
    assert above["your b"].x == below["_your b"].x == [0] and sketch.x == sketch.below.x
    assert words(state).startswith(
        f"Step 4: p̂(y) = {gaussian:.3f} by the PSPF at your b = 0, {exact / gaussian:.1f} times "
        f"too low (exact {exact:.3f}); SIR is "
    )


def test_check_shows_bias_as_an_offset_and_variance_as_a_spread():
    state = State(scene="jumps", step=4)
    state.check_criterion()
    below = marks(drawn(state).below)
    exact, mean = below["exact p(y)"].y[0], below["their mean"].y
    low, high = np.split(below["90% of new swarms"].y, 2)
    width = high[::-1] - low
    assert mean[0] < exact / 4 and width[0] < exact / 20
    assert mean[-1] == pytest.approx(exact, rel=0.12) and width[-1] > exact  # 4 standard errors


def test_the_criterions_variance_first_falls_with_b_and_the_measured_one_does_not():
    state = State(step=4)
    state.check_criterion()
    measured = state.check.measured
    assert measured.b[2] == 0.5
    judged = state.moment.update.criterion([0, 0.5]).variance
    assert judged[1] < 0.7 * judged[0]
    assert measured.variance[2] == pytest.approx(measured.variance[0], rel=0.15)


def test_with_no_exact_filter_a_larger_one_is_the_reference(monkeypatch):
    known = pspf.models.LinearMixture()
    model = pspf.Model(known.initial, known.transition, known.observation)
    y = known.simulate(5, 0)[1]
    state = State(model, y, step=3)
    exact = math.exp(pspf.Exact().run(known, y).increments[2])
    assert_allclose(marks(drawn(state).below)["p(y) by 8,000 particles"].y, exact, rtol=0.15)
    assert "(reference " in words(state)

    monkeypatch.setattr(limits, "STAND_IN_WORK", 1000)
    state = State(model, y, step=3)
    assert "too" not in words(state) and "by SIR" in words(state)
    state.check_criterion()
    assert_allclose(marks(drawn(state).below)["p(y) by all the new swarms"].y, exact, rtol=0.15)


def test_an_estimate_that_underflows_is_drawn_and_told_in_powers_of_ten():
    state = State(d=1, T=5, n=100, step=3, edits={3: 100.0})
    below, log = drawn(state).below, state.moment.steps["Exact"].increment
    assert math.exp(log) == 0 and below.y.label.startswith("p̂(y) / 10⁻")
    assert 1 <= marks(below)["exact p(y)"].y[0] < 10
    assert all(np.isfinite(mark.y).all() for mark in below.marks)
    assert re.search(r"SIR is 10[⁰¹²³⁴⁵⁶⁷⁸⁹]+ times too low", words(state))


def test_numbers_in_words():
    errors = [error_of(math.log(ratio), 0) for ratio in (1.001, 1.25, 0.6, 0.2, 40)]
    assert errors == [
        "within 1%",
        "25% too high",
        "40% too low",
        "5.0 times too low",
        "40 times too high",
    ]
    assert [number(math.log(p)) for p in (0.01234, 250, 3e-9)] == [
        "0.0123",
        "250",
        "3.0&nbsp;×&nbsp;10⁻⁹",
    ]
    assert [digits(b) for b in (0, 0.5, 0.9934, 0.99984, 1 - 1e-9, 1)] == [
        "0",
        "0.5",
        "0.993",
        "0.9998",
        "0.99999",
        "1",
    ]


def test_the_criterion_and_b_over_time_share_a_scale_that_parts_the_nines():
    state = State("jumps", T=4)
    across, up = drawn(state).x, PICTURES["b over time"].draw(state.results, Look()).y
    assert list(across.ticks) == list(up.ticks) and np.diff(list(up.ticks)).min() > 0.13
    assert_allclose(unstretch(list(up.ticks)), [float(text) for text in up.ticks.values()])
    assert_allclose(marks(drawn(state))["chosen b"].x, stretch(state.moment.step.b))


@pytest.mark.parametrize("model", ["linear-mixture", "jumps", "cev", "growth", "lorenz63"])
def test_with_no_step_named_it_opens_where_bias_and_variance_compete(model):
    update = State(model, rivals=[]).moment.update
    values = update.criterion([0, update.b, 1])
    assert update.guard < NOTABLE
    assert 1 / 12 < values.squared_bias[1] / values.variance[1] < 12
    assert min(values.squared_bias[0], values.variance[2]) > 2 * values.total[1]


def test_with_no_trade_off_it_opens_on_a_step_that_has_a_y():
    state = State(T=4, n=50, bandwidth=1.0, edits={2: math.nan, 3: 10.0})
    assert state.step == 3


def test_the_first_screen_shows_three_clusters_and_gaussians_that_lie_apart():
    state = State()
    outline = marks(drawn(state, "Update"))["the 3 clusters it started in"]
    assert np.isnan(outline.x).sum() == 2
    rings = marks(drawn(state, "Posterior close-up"))["10 of its 1,000 Gaussians"]
    centres = np.append(rings.x, np.nan).reshape(10, -1)[:, :-2].mean(axis=1)
    posterior = state.moment.step.posterior
    between = math.sqrt(posterior.total_cov[0, 0] - posterior.cov[0, 0])
    assert centres.std() == pytest.approx(between, rel=0.3)


def test_a_collapsed_sir_is_drawn_as_a_density_too():
    bars = marks(drawn(State(d=1, xi=0.01, n=200, T=3, step=2), "Posterior close-up"))["SIR"]
    assert bars.style.kind == "area" and np.trapezoid(bars.y, bars.x) == pytest.approx(1, abs=0.05)


def test_the_close_up_holds_the_exact_peaks_where_the_filter_smooths_them_away():
    sketch = drawn(State("growth", step=30), "Posterior close-up")
    exact, ours = (marks(sketch)[name].y.max() for name in ("exact", "PSPF"))
    assert 3 * ours < exact < sketch.y.limits[1]


def test_a_fixed_b_has_no_filters_colour():
    assert colours(["PSPF", "fixed b"])["fixed b"] not in FILTER_COLOURS.values()

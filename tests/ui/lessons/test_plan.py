"""What each lesson says is true of the runs that it sets up, whichever series is drawn."""

import numpy as np
import pytest
from scipy.stats import norm

from pspf.presmoothing.result import estimator_of
from pspf.ui.jobs.progress import Progress
from pspf.ui.lessons.plan import LESSONS
from pspf.ui.lessons.standing import doubt
from pspf.ui.state.state import State
from pspf.ui.step.pictures import PICTURES, Look
from pspf.ui.step.text import describe

#: For a lesson that runs Check, which draws 200 swarms at each of its stops.
two_seeds = pytest.mark.parametrize("seed", range(2))


@pytest.fixture(params=range(4))
def seed(request):
    return request.param


def ends(key, seed):
    """The states that a lesson shows before and after its question is answered."""
    first, *_, last = LESSONS[key].stops
    states = [State(**LESSONS[key].at(stop, seed)) for stop in (first, last)]
    for answered, state in enumerate(states):
        if LESSONS[key].checked:
            state.check_criterion()
        assert not state.problem
        assert not doubt(key, answered, state.shown.values, state.results, state.check, Progress())
    assert not states[0].results.warnings
    return states


def answer(key):
    return LESSONS[key].choices[LESSONS[key].right]


def usual(state, name, what):
    return np.median(getattr(state.results.runs[name], what))


def ess(state, name):
    """At the step that is on screen."""
    return state.moment.steps[name].ess


def error(state, name):
    """The root mean square error of a step's log-likelihood."""
    runs = state.results.runs
    return np.sqrt(np.mean((runs[name].increments - runs["Exact"].increments) ** 2))


def off_by(state, name):
    """As the Scoreboard's legend has it."""
    return abs(state.results.running_error()[name][-1])


def test_on_jumps_a_b_of_zero_is_biased_and_a_b_of_one_is_luck(seed):
    chosen, gaussian = ends("purpose", seed)
    assert answer("purpose") == "It is far too low"
    exact, update = chosen.moment.steps["Exact"].increment, chosen.moment.update
    assert 12 < update.posterior.ess < 100 and update.at(1).posterior.ess < 10
    assert gaussian.moment.update.posterior.ess == pytest.approx(1000)
    ratios, measured = np.exp(chosen.check.estimates - exact), chosen.check.measured
    assert ratios[:, 0].max() < 0.4 and ratios[:, 0].std() < 0.02
    assert ratios[:, -1].mean() == pytest.approx(1, abs=0.15) and ratios[:, -1].std() > 0.35
    assert np.interp(update.b, measured.b, measured.total) < measured.total[[0, -1]].min() / 2
    assert measured.variance[-1] > 2 * update.criterion([1]).variance


def test_sir_collapses_when_the_noise_is_small(seed):
    noisy, precise = ends("noise", seed)
    assert answer("noise") == "Fewer than five"
    assert ess(noisy, "SIR") > noisy.n / 2
    assert ess(precise, "SIR") < 5 and usual(precise, "SIR", "ess") < 5
    assert ess(precise, "PSPF") > 200
    assert precise.results.running_error()["SIR"][-1] < -10 * off_by(precise, "PSPF")


def test_b_leads_from_sirs_update_to_kalmans(seed):
    points, gaussian = (state.moment for state in ends("road", seed))
    assert answer("road") == "One Gaussian"
    x, y, noise = points.steps["PSPF"].swarm[:, 0], points.steps["PSPF"].y[0], 0.3**2
    weights = np.exp(-((y - x) ** 2) / (2 * noise))
    assert points.update.posterior.means[:, 0] == pytest.approx(x)
    assert points.update.posterior.weights == pytest.approx(weights / weights.sum())
    gain = x.var() / (x.var() + noise)
    assert gaussian.update.posterior.means == pytest.approx(x.mean() + gain * (y - x.mean()))
    assert gaussian.update.posterior.cov == pytest.approx((1 - gain) * x.var())


def test_more_particles_shrink_the_variance_and_move_b_toward_one(seed):
    few, many = ends("balance", seed)
    assert answer("balance") == "Toward 1, SIR"
    assert (many.results.runs["PSPF"].b > few.results.runs["PSPF"].b).mean() > 0.5
    assert usual(many, "PSPF", "b") > usual(few, "PSPF", "b") + 0.1
    before, after = (state.moment.update.criterion([0.9]).variance for state in (few, many))
    assert 400 / 4 < before / after < 400 * 4


def test_the_pspf_lowers_b_and_follows_an_outlier_that_sir_cannot_reach(seed):
    before, after = ends("outlier", seed)
    plain, moved, ran = before.moment.steps, after.moment.steps, after.results.experiment
    assert answer("outlier") == "It lowers b and follows y"
    sd = np.sqrt(plain["Exact"].cov.item())
    for name in "PSPF", "SIR", "EnKF":
        assert plain[name].mean == pytest.approx(plain["Exact"].mean, abs=sd / 2)
    with pytest.warns(UserWarning, match="collapsed"):
        sir = list(ran.filters["SIR"].steps(ran.model, ran.y, seed=seed))
    edge = sir[after.moment.t].swarm.max()
    assert moved["PSPF"].y > edge + 10 * sd
    assert moved["PSPF"].b < min(plain["PSPF"].b, 0.5)
    assert moved["PSPF"].mean == pytest.approx(moved["Exact"].mean, abs=sd / 2)
    assert moved["SIR"].mean == pytest.approx(edge, abs=sd / 2)
    track = PICTURES[LESSONS["outlier"].views[1]].draw(after.results, Look())
    [line] = [mark for mark in track.marks if mark.name == "SIR"]
    assert line.y[4] == pytest.approx(edge, abs=sd / 2) and track.y.limits[0] < edge


def test_dimension_ruins_sir_long_before_the_pspf(seed):
    low, high = ends("dimension", seed)
    assert answer("dimension") == "Fewer than ten"
    assert ess(low, "SIR") > 200 and ess(high, "SIR") < 10 and usual(high, "SIR", "ess") < 10
    assert usual(high, "PSPF", "b") < usual(low, "PSPF", "b")
    assert error(low, "PSPF") < error(high, "PSPF") < error(high, "SIR") / 3


def test_only_the_enkf_misses_the_two_modes(seed):
    flat, curved = ends("modes", seed)
    assert answer("modes") == "The EnKF"
    bell = flat.moment.steps["Exact"]
    assert bell.cov > 0.5
    assert bell.posterior.means[bell.posterior.weights.argmax()] == pytest.approx(0, abs=0.1)
    steps = curved.moment.steps
    mode = np.sqrt(steps["Exact"].y[0])
    # The weight around the left mode, in the valley, and around the right mode.
    thirds = {
        name: np.bincount(np.digitize(post.means[:, 0], [-mode / 2, mode / 2]), post.weights, 3)
        for name, post in ((name, step.posterior) for name, step in steps.items())
    }
    left, valley, right = thirds["Exact"]
    assert valley < min(left, right) / 2
    misplaced = {name: np.abs(found - thirds["Exact"]).sum() / 2 for name, found in thirds.items()}
    assert max(misplaced["PSPF"], misplaced["SIR"]) < 0.1 and misplaced["EnKF"] > 0.3
    assert usual(curved, "PSPF", "b") > 0.95


def test_on_jumps_precise_data_ruin_both_rivals(seed):
    noisy, precise = ends("jumps", seed)
    assert answer("jumps") == "The PSPF"
    assert max(off_by(noisy, name) for name in ("PSPF", "SIR", "EnKF")) < 5
    assert 2 * off_by(precise, "PSPF") < min(off_by(precise, "SIR"), off_by(precise, "EnKF"))
    assert usual(precise, "SIR", "ess") < 3
    assert (np.diff(precise.results.running_error()["EnKF"]) < 0).mean() > 0.8
    b = usual(precise, "PSPF", "b")
    assert 0.97 < b < 1 and np.sqrt(1 - b**2) * precise.moment.step.swarm.std() > 3 * 0.01


def test_the_guard_rescues_the_likelihood_of_a_y_beyond_the_swarm(seed):
    on, off = ends("guard", seed)
    assert answer("guard") == "It grows tenfold or more"
    assert on.moment.step.y > (on.moment.step.swarm**2).max()
    assert on.moment.update.guard > 0.5 and off.moment.update.guard == 0
    assert off_by(off, "PSPF") > 10 * off_by(on, "PSPF")


def test_with_a_gaussian_for_each_cluster_the_whole_cluster_counts(seed):
    paper, plus = ends("plus", seed)
    assert answer("plus") == "Five hundred or more"
    assert usual(paper, "PSPF", "ess") < paper.n / 10
    assert plus.moment.update.clusters == 2
    assert min(usual(plus, "PSPF+", "ess"), ess(plus, "PSPF+")) >= 500
    assert f"of {estimator_of(plus.moment.update).shares.shape[1]:,} particles" in describe(
        plus.moment
    )
    assert error(plus, "PSPF+") < error(plus, "PSPF") / 2


@two_seeds
def test_the_best_b_for_the_density_stays_where_the_best_for_p_of_y_moves(seed):
    top, flank = ends("density", seed)
    assert answer("density") == "Lower: more smoothing"
    np.testing.assert_array_equal(top.moment.step.swarm, flank.moment.step.swarm)
    assert top.moment.picks["cv"] == pytest.approx(flank.moment.picks["cv"])
    middle = 0.8 * top.results.experiment.y[3, 0]
    assert top.moment.step.y == pytest.approx(middle + 1, abs=0.01)
    x = middle + np.linspace(-3, 3, 601)
    truth = norm.pdf(x[:, None], [middle - 1, middle + 1], 0.25).mean(axis=1)

    def misfit(b):
        return np.trapezoid((top.moment.update.at(b).smoothed.density(x) - truth) ** 2, x)

    of_density = misfit(top.moment.picks["cv"])
    assert of_density < 2 * min(map(misfit, top.check.measured.b[:-1]))
    assert misfit(flank.check.best_b) > 2 * of_density and misfit(0.9) > 5 * of_density
    assert flank.check.best_b <= 0.975 < 0.99 <= top.check.best_b


@two_seeds
def test_a_peak_that_the_pilot_misses_is_smoothed_away_at_any_n(seed):
    _, peak = ends("pilot", seed)
    assert answer("pilot") == "Over ten times larger"
    more = State(**LESSONS["pilot"].at("y on the peak", seed) | {"n": 10_000, "rival_rules": []})
    for now in peak.moment, more.moment:
        exact = now.steps["Exact"].increment
        assert now.update.log_evidence < exact - np.log(2)
        assert now.update.at(1).log_evidence == pytest.approx(exact, abs=0.3)

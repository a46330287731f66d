"""What each scene says is true of its run, and also if the filters draw other random numbers."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pspf
from pspf.numerics.stretch import stretch
from pspf.sketches.densities import merged
from pspf.ui.lessons.scenes import SCENES
from pspf.ui.page import opened
from pspf.ui.state.catalogue import starting_point
from pspf.ui.state.state import State
from pspf.ui.step.pictures import PICTURES, Look
from pspf.ui.step.text import describe, warnings_of

staged = cache(lambda key: State(scene=key))


@pytest.fixture(params=[0, 1, 2])
def scene(request):
    """`scene(key)` is the moment that it opens on."""

    def scene(key):
        moment = staged(key).moment
        if not request.param:
            return moment
        experiment = moment.results.experiment
        return replace(experiment, seed=experiment.seed + request.param).run().at(moment.t)

    return scene


def off_by(moment):
    return {name: abs(errors[-1]) for name, errors in moment.results.running_error().items()}


def away(moment, name):
    """How far a filter's mean is from the exact one, in exact standard deviations."""
    exact = moment.steps["Exact"]
    return (moment.steps[name].mean - exact.mean) / np.sqrt(exact.cov.diagonal())


def matches(moment, name):
    spread = np.sqrt(moment.steps[name].cov.diagonal() / moment.steps["Exact"].cov.diagonal())
    return np.abs(away(moment, name)).max() < 0.4 and np.abs(spread - 1).max() < 0.2


def test_on_jumps_both_rivals_fail(scene):
    now = scene("jumps")
    off = off_by(now)
    assert min(off["SIR"], off["EnKF"]) > max(10, 3 * off["PSPF"])
    assert now.steps["SIR"].ess < 10 and matches(now, "PSPF")
    along = now.step.swarm.mean(axis=1) - now.step.swarm.mean()
    assert (np.abs(along) < 0.3).mean() < 0.01  # the gap between the clusters
    gaussian, exact = now.update.at(0), now.steps["Exact"].increment
    assert gaussian.posterior.ess == pytest.approx(1000)
    assert gaussian.log_evidence < exact - np.log(3)
    assert now.step.increment == pytest.approx(exact, abs=np.log(1.5))


def test_sir_collapses_where_the_pspf_matches_the_exact_posterior(scene):
    now = scene("collapse")
    assert now.steps["SIR"].ess < 3 and np.median(now.results.runs["SIR"].ess) < 1.3
    assert now.step.ess > 200 and matches(now, "PSPF")


def test_the_enkf_fills_the_valley_with_any_number_of_particles(scene):
    now = scene("enkf")
    own = now.results.experiment
    *_, large = pspf.EnKF(10_000).steps(own.model, own.y[: now.t + 1], own.seed)
    for name, step in (now.steps | {"large": large}).items():
        x, weights = step.posterior.means[:, 0], step.posterior.weights
        left, valley, right = np.bincount(np.digitize(x, [-5, 5]), weights, 3)
        if name in ("EnKF", "large"):
            assert valley > 0.25
        else:
            assert valley < 0.05 and min(left, right) > 0.25


def test_the_pspfs_bump_is_particles_that_were_moved_the_wrong_way():
    now = staged("enkf").moment
    x, posterior = now.step.swarm[:, 0], now.step.posterior

    def near_the_bump(mixture):
        return mixture.weights * (np.abs(mixture.means[:, 0] + 6) < 2)

    assert near_the_bump(posterior).sum() > 0.1
    assert near_the_bump(now.steps["Exact"].posterior).sum() < 0.03
    assert near_the_bump(now.update.at(1).posterior).sum() < 0.05
    # y asks for x near -10.5, and they went to the right.
    assert np.average(posterior.means[:, 0] - x, weights=near_the_bump(posterior)) > 0.5


def test_the_guard_takes_the_pspf_to_an_outlier_that_sir_cannot_reach(scene):
    now = scene("outlier")
    assert "2008-10" in describe(now) and "guard" in describe(now)
    assert now.step.y < now.step.swarm.min() and now.step.b < 0.3
    assert matches(now, "PSPF") and away(now, "SIR") > 3 and now.steps["SIR"].ess < 2


def test_in_chaos_sir_becomes_copies_of_one_particle_and_loses_the_state(scene):
    now = scene("chaos")
    truth, runs = now.results.experiment.states[20:], now.results.runs
    errors = {name: np.sqrt(((run.mean[20:] - truth) ** 2).mean()) for name, run in runs.items()}
    assert errors["PSPF"] < 1.2 and errors["SIR"] > 5
    assert len(merged(now.steps["SIR"].posterior).weights) == 1
    assert "is down to copies of <b>1</b>" in describe(now)
    ess = {
        mark.name: mark.y for mark in PICTURES["Scoreboard"].draw(now.results, Look()).below.marks
    }
    assert 10 ** ess["_SIR"][now.t] == pytest.approx(1) and 10 ** ess["_PSPF"][now.t] > 5


def test_on_counts_only_the_pspf_finds_the_posterior(scene):
    now = scene("counts")
    assert matches(now, "PSPF") and now.steps["SIR"].ess < 5 and away(now, "EnKF")[1] > 2


def test_with_a_weak_signal_sir_is_the_steadiest(scene):
    now = scene("weak")
    results = now.results
    jolts = {name: np.diff(errors).std() for name, errors in results.running_error().items()}
    assert 2 * jolts["SIR"] < min(jolts["PSPF"], jolts["EnKF"])
    assert np.median(results.runs["SIR"].ess) > 950
    drawn = {
        mark.name: mark for mark in PICTURES["Posterior close-up"].draw(now, Look(), None).marks
    }
    exact = now.steps["Exact"].posterior
    gaps = {
        name: np.trapezoid(np.abs(drawn[name].y - exact.density(drawn[name].x)), drawn[name].x)
        for name in ("SIR", "PSPF", "EnKF")
    }
    assert min(gaps, key=gaps.get) == "SIR"


def test_pspf_plus_finds_the_clusters_and_lies_closest(scene):
    now = scene("plus")
    assert now.update.clusters == 2 and now.step.ess > 350
    gaps = {name: np.abs(errors).mean() for name, errors in now.results.running_error().items()}
    assert min(gaps, key=gaps.get) == "PSPF+"


def test_the_densitys_b_hardly_moves_and_a_flank_wants_more_smoothing(scene):
    now = scene("density")
    of_density, of_y = (stretch(now.results.runs[name].b) for name in ("PSPF", "mse"))
    assert of_density[1:].std() < of_y[1:].std() / 2
    assert now.picks["mse"] < 0.985 < now.step.b
    exact = now.steps["Exact"].increment
    assert now.update.at(0.9).log_evidence == pytest.approx(exact, abs=0.2)


def test_the_papers_rule_smooths_away_a_peak_that_its_pilot_misses(scene):
    now = scene("pilot")
    exact = now.steps["Exact"].increment
    assert now.step.increment < exact - np.log(2) and now.picks["robust"] > 0.998
    assert now.update.at(1).log_evidence == pytest.approx(exact, abs=0.3)


def test_a_scenes_warning_counts_steps_from_one_and_advises_no_python():
    results = staged("jumps").results
    [(name, warning)], [text] = results.warnings, warnings_of(results)
    assert name == "SIR" and text.startswith(f"SIR collapsed at step {warning.t + 1}:")
    for key in SCENES:
        assert not re.search(r"pspf\.|run\.|\bt=", " ".join(warnings_of(staged(key).results)))


def test_every_scene_runs_and_a_link_that_changes_one_drops_its_words():
    assert not any(staged(key).problem for key in SCENES)
    state = opened({"scene": "collapse", "xi": "0.5"}, starting_point())
    assert (state.scene, state.model.xi, state.step) == ("", 0.5, 5)
    assert opened({"scene": "collapse", "step": "2"}, starting_point()).scene == "collapse"

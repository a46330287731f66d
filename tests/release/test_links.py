"""Released links open what they did, and the run's CSV has the columns that it had."""

from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest

import pspf
from pspf import models
from pspf.ui import State
from pspf.ui.state import catalogue, downloads, links

TABLE = pd.DataFrame({"a": [1.0, None, 3, 4], "b": [5.0, 6, 7, 8], "c": [9.0, None, 7, 6]})
RIVALS = ["SIR", "EnKF", "PSPF+", "MISE-Pre", "MISE-Post", "ASIR", "FASIR"]
TABS = ["Step", "Lessons", "Compare", "Estimate", "Data"]
#: A link, and the attributes of the state that it opens.
LINKS = {
    "": {"model": models.LinearMixture(), "data": None, "n": 1000, "T": 30, "seed": 1},
    "model=linear-mixture&d=3&xi=0.5&spread=1": {"model": models.LinearMixture(3, 0.5, 1)},
    "model=quadratic&curvature=0.5": {"model": models.Quadratic(0.5), "data": None},
    "model=dsge&rho=0.5&sigma_a=0.2": {"model": models.DSGE(0.5, 0.2), "data": None},
    "model=cev&data=simulated&alpha=1&beta=2&sigma=0.3&gamma=0.5&xi=0.1&x0=1&dt=0.1&substeps=2": {
        "model": models.CEV(1, 2, 0.3, 0.5, 0.1, 1, 0.1, 2),
        "data": None,
    },
    "n=60&T=7&seed=3&step=2": {"n": 60, "T": 7, "seed": 3, "step": 2},
    "rivals=none&bandwidth=0.25": {"rivals": [], "bandwidth": 0.25},
    f"T=2&rivals={','.join(RIVALS)}": {"rivals": RIVALS},
    "edits=4:2.5,7:none": {"edits": {4: 2.5, 7: np.nan}},
    "step=3&b=0.5&show_pilot=1": {"b": 0.5, "show_pilot": True},
    "d=3&coordinates=1,3": {"coordinates": (0, 2)},
    "coordinates=2&show_pilot=0": {"coordinates": (1,), "show_pilot": False},
    **{f"T=1&pilot={key}": {"pilot": key} for key in ("em", "1", "3", "5", "bic")},
    **{f"T=1&tab={tab}": {"tab": tab} for tab in TABS},
    "T=2&filter=PSPF%2B&guard=0": {"filter": "PSPF+", "guard": False},
    "T=2&smoothed=1&forecast=1": {"smoothed": True, "forecast": True},
}
#: The names that a link may give, by parameter.
NAMES = {
    "model": "jumps growth lorenz63 lorenz96 counts epidemic volatility tracking",
    "data": "nile tbill influenza simulated",
    "scene": "jumps collapse enkf outlier chaos counts weak plus",
    "lesson": "cycle purpose noise road balance outlier dimension modes jumps guard plus",
}


def opened(query, *home):
    settings, ignored = links.read(dict(parse_qsl(query)), catalogue.starting_point(*home))
    assert not ignored
    state = State(**settings)
    assert not state.problem
    return state


@pytest.mark.parametrize("query", LINKS)
def test_a_released_link_opens_the_same_setting(query):
    state = opened(query)
    np.testing.assert_equal({name: getattr(state, name) for name in LINKS[query]}, LINKS[query])


@pytest.mark.parametrize("parameter", NAMES)
def test_a_released_name_in_a_link_is_still_known(parameter):
    for name in NAMES[parameter].split():
        assert not links.read({parameter: name}, catalogue.starting_point())[1], name


@pytest.mark.parametrize(
    ("query", "model", "y"),
    [
        ("model=local-level&rows=10-20", models.LocalLevel(), pspf.data.nile()[9:20]),
        ("data=nile&rows=1-5", models.LocalLevel(), pspf.data.nile()[:5]),
        ("model=cev&data=tbill&rows=1-5", models.CEV.tbill(), pspf.data.tbill()[:5]),
    ],
)
def test_a_released_link_opens_the_same_series(query, model, y):
    run = opened(query).results.runs["PSPF"]
    assert run.model == model
    np.testing.assert_array_equal(run.y, y)


@pytest.mark.parametrize(("empty", "rows"), [("gap", [0, 1, 2]), ("drop", [0, 2])])
def test_a_released_link_picks_the_same_part_of_the_servers_own_data(empty, rows):
    query = f"model=linear-mixture&d=2&data=own&columns=1,3&rows=1-3&empty={empty}"
    run = opened(query, "linear-mixture", TABLE).results.runs["PSPF"]
    np.testing.assert_array_equal(run.y, TABLE.iloc[rows, [0, 2]])


def test_the_runs_csv_has_its_released_columns_with_their_meaning():
    state = opened("model=quadratic&T=4&n=100")
    table = pd.read_csv(downloads.to_csv(downloads.run_table(state.results, state.data)))
    states, y = models.Quadratic().simulate(4, seed=1)
    expected = {"step": [1, 2, 3, 4], "y": y, "true_x": states}
    for name, extras in {"PSPF": ["b", "ess"], "SIR": ["ess"], "EnKF": [], "Exact": []}.items():
        run = state.results.runs[name]
        columns = {"increment": run.increments, "mean_x": run.mean, "sd_x": run.sd}
        columns |= {extra: getattr(run, extra) for extra in extras}
        expected |= {f"{name}_{column}": values for column, values in columns.items()}
    for column, values in expected.items():
        np.testing.assert_allclose(table[column], np.ravel(values), err_msg=column)

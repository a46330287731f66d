"""Rows out of time and columns out of order give the right answer, or a warning that says why."""

import numpy as np
import pandas as pd
import pytest
from cases import AR1, ar1, each

import pspf

pytestmark = pytest.mark.filterwarnings("error")
VALUES = AR1.data(6)[:, 0]
RIGHT = pspf.Exact().run(AR1.model(), VALUES)
DAYS = pd.date_range("2024-03-28", periods=6)
TIMES = {
    "dates": DAYS,
    "with a zone": DAYS.tz_localize("Europe/Oslo"),
    "periods": pd.period_range("2020Q1", periods=6, freq="Q"),
    "durations": DAYS - DAYS[0],
    "date objects": pd.Index(DAYS.date),
    "ISO text": DAYS.strftime("%Y-%m-%d"),
    "American text": DAYS.strftime("%m/%d/%Y"),
    "European text": DAYS.strftime("%d.%m.%Y"),
    "years": pd.Index(range(1990, 1996)),
    "named steps": pd.Index(range(6), name="week"),
    "year and month": pd.MultiIndex.from_product(
        [[2023, 2024], [1, 2, 3]], names=["year", "month"]
    ),
}


@each("index", TIMES)
@pytest.mark.parametrize(
    ("order", "message"),
    [([5, 4, 3, 2, 1, 0], "newest row first"), ([0, 1, 3, 2, 5, 4], "not in order of time")],
)
def test_rows_are_filtered_oldest_first(index, order, message):
    y = pd.Series(VALUES, index)
    assert pspf.Exact().run(AR1.model(), y).loglik == RIGHT.loglik
    with pytest.warns(UserWarning, match=message) as caught:
        run = pspf.Exact().run(AR1.model(), y.iloc[order])
    assert [w.filename for w in caught] == [__file__]
    np.testing.assert_array_equal(run.mean, RIGHT.mean)
    assert run.to_frame().index.equals(index)


@each(
    "means",
    {
        "steps": lambda y: [step.mean for step in pspf.Exact().steps(AR1.model(), y)],
        "smooth": lambda y: pspf.Exact().smooth(AR1.model(), y).run.mean,
        "extend": lambda y: pspf.Exact().run(AR1.model(), y[-1:]).extend(y[:-1]).mean,
    },
)
def test_every_way_to_filter_takes_the_oldest_row_first(means):
    with pytest.warns(UserWarning, match="newest row first"):
        np.testing.assert_array_equal(means(pd.Series(VALUES, DAYS)[::-1]), RIGHT.mean)


def test_a_repeated_date_is_named_and_each_row_stays_a_step():
    with pytest.warns(UserWarning, match="repeats 2024-03-29"):
        run = pspf.Exact().run(AR1.model(), pd.Series(VALUES, DAYS[[0, 1, 1, 2, 3, 4]]))
    assert run.loglik == RIGHT.loglik


@pytest.mark.parametrize("index", [[5, 3, 9, 1, 0, 2], list("fedcba"), ["7", "5", "3"] * 2])
def test_labels_that_are_not_times_keep_their_order(index):
    assert pspf.Exact().run(AR1.model(), pd.Series(VALUES, index)).loglik == RIGHT.loglik


def two(observation):
    initial = lambda rng, n: rng.normal([0, 5], 1, (n, 2))  # noqa: E731
    return ar1(initial=initial, observation=observation, labels=["prey", "fox"], exact=None)


@pytest.mark.parametrize("matrix", [[[1, 0], [0, 2]], [[0, 1], [1, 0]]])
def test_columns_that_bear_the_models_labels_are_put_in_its_order(matrix):
    model = two(pspf.LinearGaussian(matrix, np.eye(2)))
    y = pd.DataFrame(model.simulate(4, 0)[1], columns=np.take(model.labels, np.argmax(matrix, 1)))
    right = pspf.EnKF(50).run(model, y, seed=0).loglik
    with pytest.warns(UserWarning, match="put in the model's order"):
        assert pspf.EnKF(50).run(model, y.iloc[:, ::-1], seed=0).loglik == right


def test_reordered_columns_of_a_nonlinear_y_get_a_warning():
    model = two(pspf.NonlinearGaussian(lambda x, t: x, 25 * np.eye(2)))
    y = pd.DataFrame(model.simulate(4, 0)[1], columns=["prey", "fox"])
    pspf.EnKF(50).run(model, y, seed=0)
    with pytest.warns(UserWarning, match="read by position"):
        pspf.EnKF(50).run(model, y[["fox", "prey"]], seed=0)

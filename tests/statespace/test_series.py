"""However y is held, the filter sees the same numbers, or the error names the shape."""

from collections import deque

import numpy as np
import pandas as pd
import pytest
from cases import AR1, System, each, each_filter
from scipy import stats

import pspf

nan = np.nan
COLUMN = np.array([[1.0], [nan], [3.0]])
TABLE = np.array([[1.0, nan], [nan, nan], [3.0, 4.0]])

COLUMNS = {
    "flat": COLUMN[:, 0],
    "float32": COLUMN.astype(np.float32),
    "None": [1, None, 3],
    "NA": (1, pd.NA, 3),
    "deque": deque([1, None, 3]),
    "masked integers": np.ma.masked_equal([1, -99, 3], -99),
    "masked infinity": np.ma.masked_invalid([1, np.inf, 3]),
    "list from masked": list(np.ma.masked_equal([1, -99, 3], -99)),
    "nullable": pd.Series([1, None, 3], dtype="Int64"),
    "objects": pd.Series([1, pd.NA, 3], dtype=object),
}
TABLES = {
    "Fortran order": np.asfortranarray(TABLE),
    "None for a row": [[1, None], None, [3, 4]],
    "masked": np.ma.masked_equal([[1, 0], [0, 0], [3, 4]], 0),
    "masked rows": list(np.ma.masked_equal([[1, 0], [0, 0], [3, 4]], 0)),
    "nullable": pd.DataFrame(TABLE).convert_dtypes(),
    "mixed": pd.DataFrame({"a": pd.array([1, None, 3]), "b": [None, nan, 4.0]}),
}


def seen(y, d_y):
    return pspf.Exact().run({1: AR1, 2: System()}[d_y].model(), y).y


@each("y", COLUMNS)
def test_every_container_of_one_column_gives_the_same_rows(y):
    np.testing.assert_array_equal(seen(y, 1), COLUMN, strict=True)


@each("y", TABLES)
def test_every_container_of_several_columns_gives_the_same_rows(y):
    np.testing.assert_array_equal(seen(y, 2), TABLE, strict=True)


@each_filter(20_000)
@each("y", {"T = 1": [[1, 2]], "one flat row": [1, 2], "T = d_y": [[1, 2], [-1, 0]]})
def test_short_series_are_read_row_by_row(filter, y):
    run = filter.run(System().model(), y, seed=1)
    np.testing.assert_array_equal(run.y, np.atleast_2d(y))
    System().check(run)


@pytest.mark.parametrize(
    ("y", "d_y", "message"),
    [
        (np.ones((2, 5)), 2, r"shape \(T, 2\).* not \(2, 5\); is it transposed"),
        (np.ones((1, 5)), 1, r"shape \(T, 1\).* not \(1, 5\); is it transposed"),
        (np.ones(6), 2, r"shape \(T, 2\).* not \(6,\)"),
        (pd.Series([1.0, 2.0]), 2, r"shape \(T, 2\).* not \(2,\)"),
        (np.ones((4, 1)), 2, r"shape \(T, 2\).* not \(4, 1\)"),
        (np.ones((4, 2, 1)), 2, r"shape \(T, 2\).* not \(4, 2, 1\)"),
        ([[1, 2], [3]], 2, "rows of different shapes"),
        ([[1, 2], 3], 2, "rows of different shapes"),
        (System().model().simulate(3, seed=0), 2, r"not \(2, 3, 2\)"),
        ([], 1, "y is empty"),
        ([], 2, "y is empty"),
        ([0, 1, -np.inf], 1, "y at t=2 is infinite"),
        (["a", "b"], 1, "y must be an array of real numbers"),
        ([1j], 1, "complex"),
        ({1.0, 2.0}, 1, "y must be"),
        ({0: 1.0, 1: 2.0}, 1, "y must be"),
        (pd.Series(pd.date_range("2020", periods=2)), 1, "not dates"),
        (pd.DataFrame({"day": pd.date_range("2020", periods=2), "y": 1.0}), 2, "column 'day'"),
    ],
)
def test_a_bad_series_is_refused(y, d_y, message):
    with pytest.raises(ValueError, match=message):
        seen(y, d_y)


def test_run_sends_an_iterator_to_steps():
    with pytest.raises(TypeError, match=r"steps\(\) takes iterators"):
        seen(iter([1.0]), 1)


def test_an_infinite_row_of_a_stream_is_refused_when_it_comes():
    with pytest.raises(ValueError, match="y at t=1 is infinite"):
        list(pspf.Exact().steps(AR1.model(), iter([0.0, np.inf])))


def test_a_signal_wider_than_y_is_named_and_works_with_a_column_of_nan():
    """y ~ N(a, exp(2 b)) for independent standard normals a and b."""
    seen = pspf.NonGaussian(lambda s, t: stats.norm(s[..., [0, 0]], np.exp(s[..., [1, 1]])))
    model = pspf.Model(lambda rng, n: rng.standard_normal((n, 2)), lambda x, rng, t: x, seen)
    with pytest.raises(ValueError, match="entry of its signal"):
        pspf.PSPFPlus().run(model, [1.5, 0.2, 0.3])
    exact = stats.norm.expect(lambda b: stats.norm.pdf(1.5, 0, np.hypot(1, np.exp(b))), lb=-9, ub=9)
    run = pspf.PSPFPlus().run(model, [[1.5, np.nan]], seed=0)
    assert run.loglik == pytest.approx(np.log(exact), abs=0.05)

"""Codes, markers and calendars as agencies write them are read, or pointed out."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from pspf.data import ReadError, read_series

pytestmark = pytest.mark.filterwarnings("error")
NOISE = np.random.default_rng(0).standard_normal(40)


def read(*rows, **options):
    return read_series(BytesIO("\n".join(map(str, rows)).encode()), **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("values", "code", "times"),
    [
        (333 + NOISE, "-999.99", 3),
        (10 * NOISE, "-99.9", 1),
        (NOISE, "-9.99", 2),
        (1000 + 10 * NOISE, "9999", 1),
        (NOISE, "99.99", 30),
        (np.exp(9 + NOISE), "-999", 1),
        (np.exp(4 + NOISE), "-1", 2),
        (NOISE, "-32768", 1),
        (NOISE, "1e+20", 1),
    ],
)
def test_a_missing_value_code_gets_a_warning_whose_advice_works(values, code, times):
    rows = [f"{value:.2f}" for value in values]
    rows[3 : 3 + times] = [code] * times
    with pytest.warns(UserWarning, match="may mark missing"):
        assert f"from line 5. If so, set missing=['{code}']" in notes(read("y", *rows))
    assert read("y", *rows, missing=[code]).y.isna().sum() == times


@pytest.mark.parametrize(
    "values", [range(90, 100), range(0, 1000, 111), [95.1, 96.0, 95.5, 99.9], [-1, 0, 1, 2] * 5]
)
def test_a_999_near_the_other_values_is_data_and_no_code(values):
    assert "missing" not in notes(read("y", *values))


def test_a_listed_code_is_missing_however_it_is_spelt():
    assert read("y", "1.5", "-999.0", "-999", "2", missing=-999).y.isna().sum() == 2


MARKED = {
    "in the first rows": ["a,b,c", "1,X,3", "2,X,4", "3,5,6", "4,7,8", "5,7,9"],
    "in whole rows": ["a,b", "X,X", "X,X", "3,5", "4,7"],
    "in one whole row": ["a,b", "X,X", "3,5", "4,7"],
    "in the last row": ["a,b", "3,5", "4,7", "X,X"],
    "in turns": ["a,b", "X,1", "2,X", "3,5", "4,7", "6,8"],
    "of one column": ["a", "X", "X", "3", "4"],
    "first in one column": ["a", "X", "3", "4"],
}


@pytest.mark.parametrize("rows", MARKED.values(), ids=list(MARKED))
def test_a_marker_is_named_and_never_taken_for_the_header(rows):
    with pytest.raises(ReadError, match=r"'X'.*missing=") as error:
        read(*rows)
    assert error.value.option == "missing"
    frame = read(*rows, missing="X")
    assert list(frame) == rows[0].split(",") and len(frame) == len(rows) - 1


def test_a_marker_is_named_where_there_is_no_header():
    with pytest.raises(ReadError, match=r"'X'.*missing="):
        read("1,X", "2,X", "3,5", "4,7", "6,8")


def test_a_column_may_be_called_x():
    assert list(read("X", 1, 2)) == ["X"] and list(read("A title", "X,Y", "1,2")) == ["X", "Y"]


CALENDARS = {
    "ISO weeks": ("YEAR,WEEK", ["2020,52", "2020,53", "2021,1"], "2020-12-21", "7D"),
    "MMWR weeks": ("year,epiweek", ["2014,52", "2014,53", "2015,1"], "2014-12-21", "7D"),
    "weeks from 0": ("year,week", ["2021,0", "2021,1", "2021,2"], "2021-01-01", "7D"),
    "Norwegian": ("uke,år", ["1,2024", "2,2024", "3,2024"], "2024-01-01", "7D"),
    "joined weeks": ("week", ["202401", "202402", "202403"], "2024-01-01", "7D"),
    "unnamed weeks": ("when", ["202351", "202352", "202401"], "2023-12-18", "7D"),
    "short names": ("Yr,Mo", ["1958,11", "1958,12", "1959,1"], "1958-11-01", "MS"),
    "named months": ("Year,Month", ["1958,Nov", "1958,Dec", "1959,Jan"], "1958-11-01", "MS"),
    "labelled months": ("Year,Period", ["1958,M11", "1958,M12", "1959,M01"], "1958-11-01", "MS"),
    "hours": (
        "year,month,day,hour",
        ["2020,1,1,22", "2020,1,1,23", "2020,1,2,0"],
        "2020-01-01 22:00",
        "h",
    ),
    "sales weeks": ("Sales week", ["45292", "45299", "45306"], "2024-01-01", "7D"),
    "joined months": ("", ["192611", "192612", "192701"], "1926-11-01", "MS"),
    "serial weeks": ("Week ending", ["45292", "45299", "45306"], "2024-01-01", "7D"),
    "serial months": ("month", ["45292", "45323", "45352"], "2024-01-01", "MS"),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("head", "times", "first", "freq"), CALENDARS.values(), ids=list(CALENDARS)
)
def test_numbered_weeks_and_months_become_dates(head, times, first, freq, order):
    frame = read(f"{head},y", *[f"{time},{i}.5" for i, time in enumerate(times)][::order])
    assert list(frame.index) == list(pd.date_range(first, periods=3, freq=freq))
    assert frame.to_dict("list") == {"y": [0.5, 1.5, 2.5]}


def test_numbers_that_only_may_be_days_stay_numbers_with_a_note():
    frame = read("day,y", "45292,1", "45293,2", "45294,3")
    assert frame.index[0] == 45292 and "from 2024-01-01 on" in notes(frame)


def test_amounts_that_look_like_months_stay_data():
    assert list(read("sales,y", "201203,1", "198705,2", "200911,3")) == ["sales", "y"]


def test_a_panel_is_named_as_one():
    with pytest.raises(ReadError, match=r"panel.*2 values of 'city'"):
        read("city,year,y", "Oslo,2001,1", "Oslo,2002,2", "Bergen,2001,3", "Bergen,2002,4")


def test_a_week_in_a_yearly_table_is_a_measurement():
    frame = read("year,week", "1990,12", "1991,9", "1992,14")
    assert frame.week.to_dict() == {1990: 12, 1991: 9, 1992: 14}

"""A header of several rows gives the names that a reader would use, and loses no row of data."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from pspf.data import ReadError, read_series

pytestmark = pytest.mark.filterwarnings("error")
VALUES = [[1.5, 20, 3.25], [2.5, 10, 4.25], [0.5, 30, 1.25]]


def read(*rows, **options):
    return read_series(BytesIO("\n".join(rows).encode()), **options)


DATED = {
    "units": (["date,temp,rain,wind", "UTC,degC,mm,m/s"], "temp,rain,wind"),
    "units with numbers": (["date,temp,rain,wind", ",0.1 °C,1000 t,2015=100"], "temp,rain,wind"),
    "a format of dates": (["Datum,a,b,c", "TT.MM.JJJJ,Stück,Stück,Euro"], "a,b,c"),
    "units and a rule": (["date,a,b,c", ",kg,kg,m", "----,--,--,--"], "a,b,c"),
    "a logger's four rows": (
        ["TOA5,Hill,CR1000,1234", "TIMESTAMP,AirT,RH,Rain", "TS,Deg C,%,mm", ",Avg,Smp,Tot"],
        "AirT,RH,Rain",
    ),
    "comments": (["#date,temp,rain,wind", "#yyyy-mm-dd,degC,mm,m/s"], "temp,rain,wind"),
    "wrapped names": (
        ["Date,Air,Wind,Rain", ",temperature,speed,"],
        "Air temperature,Wind speed,Rain",
    ),
    "merged cells": ([",Oslo,,Bergen", "date,low,high,low"], "Oslo low,Oslo high,Bergen low"),
    "merged cells beside the date": (
        ["Weather", "date,Oslo,,Bergen", ",low,high,low", ",°C,°C,°C"],
        "Oslo low,Oslo high,Bergen low",
    ),
    "only units differ": (["date,rain,rain,wind", ",mm,in,kt"], "rain mm,rain in,wind kt"),
    "one ticker": (["Price,Close,High,Low", "Ticker,ABC,ABC,ABC", "Date,,,"], "Close,High,Low"),
    "two tickers": (
        ["Price,Close,Close,Low", "Ticker,ABC,XYZ,ABC", "Date,,,"],
        "Close ABC,Close XYZ,Low ABC",
    ),
    "three levels": (
        [",North,,South", ",Oslo,Oslo,Oslo", "date,a,b,a"],
        "North a,North b,South a",
    ),
}


@pytest.mark.parametrize(("head", "names"), DATED.values(), ids=list(DATED))
@pytest.mark.parametrize("form", ["2020-01-0{}", "200{}"])
def test_the_names_over_dated_rows(head, names, form):
    rows = [f"{form.format(i)},{a},{b},{c}" for i, (a, b, c) in enumerate(VALUES, 1)]
    frame = read(*head, *rows[::-1])
    assert list(frame) == names.split(",") and frame.to_numpy().tolist() == VALUES


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        (["temp,rain", "degC,mm", "1.5,2", "2.5,3"], ["temp", "rain"]),
        (["flow", "m3/s", "1.5", "2.5"], ["flow"]),
        (["Nile", "flow", "1.5", "2.5"], ["flow"]),
        (["Results, 2nd run", "x,y", "1.5,2", "2.5,3"], ["x", "y"]),
        (["Oslo,Bergen", "temp,temp", "1.5,2", "2.5,3"], ["Oslo temp", "Bergen temp"]),
        (["date,soil,soil", ",10,20", "2020-01-01,1,2", "2020-01-02,1,2"], ["soil 10", "soil 20"]),
        (["yyyy mm tmax rain", "degC mm", "1990 1 5.5 80", "1990 2 6.5 70"], ["tmax", "rain"]),
        (
            [
                "#YY MM DD hh mm WSPD",
                "#yr mo dy hr mn m/s",
                *(f"2024 03 01 0{h} 50 5.1" for h in "210"),
            ],
            ["WSPD"],
        ),
    ],
)
def test_the_names_over_other_rows(rows, names):
    frame = read(*rows)
    assert list(frame) == names and len(frame) == sum(row[0].isdigit() for row in rows)


def test_names_that_are_set_over_their_columns_are_found_by_position():
    frame = read(
        "# Monthly means",
        "#              monthly   st.dev   unc. of",
        "# year month   average               mean",
        "  1958     3    315.70     0.25      0.10",
        "  1958     4    317.45     0.31      0.12",
    )
    assert (
        list(frame) == ["monthly average", "st.dev", "unc. of mean"] and frame.index[1].month == 4
    )
    frame = read("        Mean    Max", "Year    temp   temp", "1990     5.1   20.2")
    assert list(frame) == ["Mean temp", "Max temp"]


def test_a_remark_above_bare_numbers_is_no_header():
    frame = read("# Pelts of hare and lynx", "30 4", "47.2 6.1")
    assert frame.to_numpy().tolist() == [[30, 4], [47.2, 6.1]]


@pytest.mark.parametrize("index", [None, pd.date_range("2020", periods=3, name="day")])
def test_stacked_names_from_pandas(index):
    names = pd.MultiIndex.from_tuples([("a", "mean"), ("a", "sd"), ("b", "mean")])
    frame = read(pd.DataFrame(VALUES, index, names).to_csv())
    assert list(frame) == ["a mean", "a sd", "b mean"] and frame.to_numpy().tolist() == VALUES
    assert "joined from lines 1 and 2" in " ".join(frame.attrs["notes"])


def test_the_header_option_takes_names_from_its_line_alone():
    rows = "Date,Air,Wind", ",temperature,speed", "2020-01-01,1,2"
    assert list(read(*rows, header=1)) == ["Air", "Wind"]


def test_a_very_wide_table_is_read_or_refused_for_its_width():
    table = pd.DataFrame(np.arange(4000).reshape(2, -1) + 0.5).add_prefix("a long name " * 3)
    assert read(table.to_csv(index=False)).equals(table)
    with pytest.raises(ReadError, match="more than 50 columns"):
        read(table.to_csv(index=False), max_columns=50)


@pytest.mark.parametrize("times", [pd.date_range("1980", periods=16_000), range(1990, 2020)])
def test_a_table_with_time_across_its_columns_is_refused_for_that(times):
    table = pd.DataFrame(1.5, pd.Index(["Oslo", "Bergen"], name="place"), times)
    with pytest.raises(ReadError, match=f"times across its {len(times) + 1:,} columns.*Transpose"):
        read(table.to_csv())

"""A table gives the same numbers however it was saved, or an error that says what to set."""

import re
from io import BytesIO, StringIO

import numpy as np
import pandas as pd
import pytest

from pspf.data import ReadError, read_series

NAN = np.nan
CLEAN = "date,rate,flow\n2020-01-02,3.96,1200.5\n2020-01-03,-0.5,980\n2020-01-13,,13400\n"
DATES = ["2020-01-02", "2020-01-03", "2020-01-13"]
HEAD, *ROWS = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, *args, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_series(BytesIO(data), *args, **options)


def lines(*rows):
    return "\n".join(rows)


def notes(frame):
    return " ".join(frame.attrs["notes"])


SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "space after each comma": CLEAN.replace(",", ", "),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "trailing delimiters": CLEAN.replace("\n", ",\n") + ",,,\n",
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("13400", '"13,400"'),
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("13400", "13.400"),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200").encode("cp1252"),
    "thousands apostrophes": CLEAN.replace("1200", "1’200"),
    "Unicode minus": CLEAN.replace("-0.5", "−0.5"),
    "accountant's minus": CLEAN.replace("-0.5", "(0.5)"),
    "trailing minus": CLEAN.replace("-0.5", "0.5-"),
    "exponent": CLEAN.replace("3.96", "3.96E+00"),
    "percent signs": CLEAN.replace("3.96", "3.96%").replace("-0.5", "-0.5 %"),
    "currency signs": CLEAN.replace("3.96", "$3.96").replace("-0.5", "-$0.5"),
    "title": "Rates, and flows; 2020\n\n" + CLEAN,
    "export details": "Exported:,2024-01-31\nRows:,3\n" + CLEAN,
    "group names": ",Money,Water\n" + CLEAN,
    "units": lines(HEAD, ",%,m3", *ROWS),
    "comments": lines("# made by hand", HEAD, ROWS[0], "# checked", *ROWS[1:]),
    "total and source": CLEAN + "Total,3.46,15580.5\n\nSource: the archive\n",
    "blank rows": lines(HEAD, ROWS[0], "", ",,", "  ", *ROWS[1:]),
    "newest first": lines(HEAD, *ROWS[::-1]),
    "shuffled": lines(HEAD, ROWS[1], ROWS[2], ROWS[0]),
    "text column": lines(HEAD + ",place", *(row + ',"Oslo;\nNorway"' for row in ROWS)),
    "row numbers": lines("," + HEAD, *(f"{i},{row}" for i, row in enumerate(ROWS))),
} | {f"marker {m}": CLEAN.replace(",,", f",{m},") for m in ["NA", ".", "..", "-", "#N/A", "null"]}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_every_way_of_saving_gives_the_same_table(content):
    expected = pd.DataFrame(
        {"rate": [3.96, -0.5, NAN], "flow": [1200.5, 980, 13400]},
        index=pd.DatetimeIndex(DATES, name="date").as_unit("us"),
    )
    pd.testing.assert_frame_equal(read(content), expected, check_exact=True)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Løpetid", "cp1252"), ("Größe in €", "cp1252"), ("Процентная ставка", "cp1251")],
)
def test_a_legacy_code_page_is_guessed_and_the_notes_say_so(name, encoding):
    frame = read(CLEAN.replace("rate", name).encode(encoding))
    assert list(frame) == [name, "flow"]
    assert f"{encoding} text. That is a guess" in notes(frame)


def test_a_named_encoding_is_used():
    assert list(read("Průměr\n1.5".encode("cp1250"), encoding="cp1250")) == ["Průměr"]


@pytest.mark.parametrize(
    "spelling",
    [
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y"],
        *["%d-%b-%y", "%d%b%Y", '"%B %d, %Y"', '"%a, %d %b %Y"', "%Y-%m-%dT00:00:00+01:00"],
    ],
)
def test_date_spellings(spelling):
    dates = pd.DatetimeIndex(DATES)
    assert list(read(lines("day,y", *dates.strftime(spelling + ",1.5"))).index) == list(dates)


@pytest.mark.parametrize(
    ("content", "first", "second"),
    [
        ("q,y\n1959Q2,2\n1959Q1,1", "1959-01-01", "1959-04-01"),
        ("year,quarter,y\n1959,4,1\n1960,1,2", "1959-10-01", "1960-01-01"),
        ("year,month,day,y\n1959,4,2,1\n1959,4,3,2", "1959-04-02", "1959-04-03"),
        ("m,y\n2020M02,2\n2020M01,1", "2020-01-01", "2020-02-01"),
        ("m,y\nDec-99,1\nJan-00,2", "1999-12-01", "2000-01-01"),
        ("date,y\n12.2020,1\n01.2021,2", "2020-12-01", "2021-01-01"),
        ("w,y\n2020-W01,1\n2020-W02,2", "2019-12-30", "2020-01-06"),
        ("Dato;y\n2. mai 2020;1\n3. okt. 2020;2", "2020-05-02", "2020-10-03"),
        ("date,y\n43832,1\n43833.5,2", "2020-01-02", "2020-01-03 12:00"),
        ("timestamp,y\n1577923200,1\n1577923260,2", "2020-01-02", "2020-01-02 00:01"),
        (
            "date,time,y\n1/13/2020,12:30 AM,1\n1/13/2020,1:00 PM,2",
            "2020-01-13 00:30",
            "2020-01-13 13:00",
        ),
        (
            "t,y\n2020-10-25T02:30+02:00,1\n2020-10-25T02:30+01:00,2",
            "2020-10-25 00:30",
            "2020-10-25 01:30",
        ),
    ],
)
def test_periods_and_times_of_day(content, first, second):
    frame = read(content)
    assert list(frame.index) == [pd.Timestamp(first), pd.Timestamp(second)]
    assert frame.to_dict("list") == {"y": [1, 2]}


@pytest.mark.parametrize(
    ("content", "index"),
    [
        ("year,y\n1900,7\n1880,6\n1871,5", [1871, 1880, 1900]),
        ("1871,5\n1872,6\n1873,7", [1871, 1872, 1873]),
        ("t,y\n0.5,5\n1,6\n4,7", [0.5, 1, 4]),
        ("y\n5\n6\n7", [0, 1, 2]),
    ],
)
def test_years_and_other_times_become_the_index(content, index):
    frame = read(content)
    assert list(frame.index) == index
    assert frame.to_numpy().tolist() == [[5], [6], [7]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2.5", {"column 1": [1.5, 2.5]}),
        ("1.5,2\n2.5,3", {"column 1": [1.5, 2.5], "column 2": [2, 3]}),
        ("rate\n3,96\n3,5", {"rate": [3.96, 3.5]}),
        ("a,b\n3,96\n3,5", {"a": [3, 3], "b": [96, 5]}),
        ("flow\n1 120\n963", {"flow": [1120, 963]}),
        ("y\n1.234\n2.345", {"y": [1.234, 2.345]}),
        ("y\n2020\n2021\n2022", {"y": [2020, 2021, 2022]}),
        ("a;b\n1,234;0,125", {"a": [1.234], "b": [0.125]}),
        ("# a b\n1e0 2e0\n3e0 nan", {"a": [1, 3], "b": [2, NAN]}),
        (",0,1\n0,1.5,2\n1,2.5,3", {"0": [1.5, 2.5], "1": [2, 3]}),
        ("a,b\n-,-\n1.5,2\n-,-\n3,4", {"a": [1.5, NAN, 3], "b": [2, NAN, 4]}),
        ("a,b\n1.5,2\n,\n\n3,4", {"a": [1.5, NAN, 3], "b": [2, NAN, 4]}),
        ("y\n\n1\n\n2\n\n3\n\n4\n\n", {"y": [1, 2, 3, 4]}),
        ("y,y\n1.5,2", {"y": [1.5], "y (2)": [2]}),
        ("time,y\n9.8,1\n9.6,2\n9.9,3", {"time": [9.8, 9.6, 9.9], "y": [1, 2, 3]}),
    ],
)
def test_undated_tables(content, expected):
    pd.testing.assert_frame_equal(read(content), pd.DataFrame(expected, dtype=float))


def test_floats_written_by_pandas_come_back_exactly():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(500, 3)) * [1e-9, 1, 1e12], columns=["a", "b", "c"])
    for options in ({}, {"sep": ";", "decimal": ","}):
        pd.testing.assert_frame_equal(read(frame.to_csv(**options)), frame, check_exact=True)


TWICE = "date,y\n2020-01-02,1\n2020-01-03,5\n2020-01-02,3"


@pytest.mark.parametrize(
    ("content", "cause", "option", "value", "expected"),
    [
        ("d,y\n01/02/2020,1\n02/01/2020,2", "Line 2: '01/02/2020'", "dayfirst", True, [2, 1]),
        ("d,y\n01/02/2020,1\n02/01/2020,2", "Line 2: '01/02/2020'", "dayfirst", False, [1, 2]),
        (TWICE, "Lines 2 and 4 are both dated 2020-01-02", "duplicates", "first", [1, 5]),
        (TWICE, "Lines 2 and 4", "duplicates", "last", [3, 5]),
        (TWICE, "Lines 2 and 4", "duplicates", "mean", [2, 5]),
        ('year,y\n1871,"1,120"', "Line 2: '1,120'", "decimal", ".", [1120]),
        ("year;y\n1871;1.120", "Line 2: '1.120'", "decimal", ",", [1120]),
        ("y\n1.120\n963", "Line 2: '1.120'", "decimal", ".", [1.12, 963]),
        ("3,96\n3,5", "Line 1: '3,96'", "delimiter", "", [3.96, 3.5]),
        ("3,96\n3,5", "Line 1: '3,96'", "delimiter", ",", [3, 96, 3, 5]),
        ("Rate, %\n3,96\n3,05", "Line 2: '3,96'", "delimiter", "", [3.96, 3.05]),
        ("y\n1\n\n2\n3", "Line 3 is blank", "blanks", "missing", [1, NAN, 2, 3]),
        ("y\n1\n\n2\n3", "Line 3 is blank", "blanks", "skip", [1, 2, 3]),
        ("0,1\n1.5,2\n2.5,3", "Line 1", "header", 1, [1.5, 2, 2.5, 3]),
        ("0,1\n1.5,2\n2.5,3", "Line 1", "header", False, [0, 1, 1.5, 2, 2.5, 3]),
        ("y\n1\nshut\n2", "Line 3: 'shut' in column 'y'", "missing", ["shut"], [1, NAN, 2]),
        ("a,b\n1,x\n2,x\n3,4", "Line 2: 'x' in column 'b'", "missing", "x", [1, NAN, 2, NAN, 3, 4]),
        ("y\n1\n-inf", "Line 3: '-inf' in column 'y' is infinite", "missing", "-inf", [1, NAN]),
        ("date,y\n2020-01-02,1\n2020-02-30,2", "Line 3: '2020-02-30'", "date", False, [1, 2]),
        ("date,y\n2020-01-x,1\n2020-01-03,2", "Line 2: '2020-01-x'", "date", False, [1, 2]),
        ("date,y\n2020-01-02,1\n,2", "Line 3 has nothing", "date", False, [1, 2]),
        ("date,y\n31.12.49,1\n1.1.50,2\n2.1.50,3", "two-digit year", "date", False, [1, 2, 3]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    content, cause, option, value, expected
):
    with pytest.raises(ReadError, match=re.escape(cause)) as caught:
        read(content)
    assert caught.value.option == option
    assert f"{option}=" in str(caught.value)
    np.testing.assert_array_equal(read(content, **{option: value}).to_numpy().ravel(), expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (HEAD, {}, "no rows of numbers"),
        ("y\n1e999\n2", {}, "Line 2.*infinite"),
        ("y\n1\n2\noops", {}, "Line 4: 'oops'"),
        ("a,b\nabout 1.5,2\n2,3\n3,4", {}, "Line 2: 'about 1.5'"),
        ("a;b\n1.5;1\n2,5;2", {}, "Line 2.*decimal point.*Line 3.*decimal comma"),
        ("y\n5%\n0.04", {}, "Line 3.*no percent sign"),
        ("date,y\n2020-01-02,3,96", {}, "Line 2 has 3 cells but line 1 has 2"),
        ("a b c\n1.5 2 3\n1.5 3\n1.5 2 3", {}, "Line 3 has 2 cells"),
        ('y\n1\n"2\n3', {}, "Line 3 has an unclosed quotation mark"),
        ("date,y\n2020-02-01,1\n13/01/2020,2", {}, "Line 3.*not a date like '2020-02-01'"),
        ('{"y": [1, 2, 3]}', {}, "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "old .xls"),
        (bytes(range(256)), {}, "neither a text table"),
        (CLEAN, {"columns": "price"}, "no column 'price'.*'date', 'rate', 'flow'"),
        (CLEAN, {"columns": "date"}, "is the index"),
        (CLEAN, {"decimal": ","}, "Line 2: '3.96'"),
        (CLEAN, {"duplicates": "sum"}, "duplicates must be"),
        (CLEAN, {"encoding": "utf-9"}, "not a text encoding"),
        ("d,y\n13/01/2020,1", {"dayfirst": False}, "not a date if dayfirst=False"),
        (CLEAN, {"max_rows": 2}, "more than 2 rows"),
        (CLEAN, {"max_columns": 2}, "more than 2 columns"),
        (CLEAN, {"max_bytes": 50}, "more than 50 bytes"),
    ],
)
def test_faults_are_reported(content, options, message):
    with pytest.raises(ReadError, match=message):
        read(content, **options)


def test_a_file_at_the_limits_is_read():
    assert read(CLEAN, max_rows=3, max_columns=3, max_bytes=len(CLEAN)).shape == (3, 2)


def test_too_many_rows_are_refused_before_the_rest_is_parsed():
    with pytest.raises(ReadError, match="more than 10 rows"):
        read("y\n" + "1\n" * 1000 + '"an unclosed quote, never reached', max_rows=10)


def test_empty_rows_at_the_end_do_not_count_against_the_limit():
    assert read(CLEAN + ",,\n" * 10_000, max_rows=3).shape == (3, 2)


def test_a_transposed_table_is_refused_for_its_width():
    with pytest.raises(ReadError, match="more than 50 columns"):
        read("1.5," * 40_000, max_columns=50)


def test_columns_come_in_the_order_asked_for_and_others_cannot_spoil_them():
    assert list(read(CLEAN, ["Flow", "rate"])) == ["flow", "rate"]
    assert read(CLEAN.replace("980", "inf"), "rate")["rate"].iloc[0] == 3.96


def test_a_sentinel_value_can_be_declared_missing():
    np.testing.assert_array_equal(read("y\n1\n-999\n2", missing="-999")["y"], [1, NAN, 2])


def test_the_notes_say_what_was_read():
    content = "Rates\ndate;rate;place\n13.01.2020;3,5%;Oslo\n\n02.01.2020;4%;Oslo\nTotal;7,5%;"
    assert read(content.encode("utf-16")).attrs["notes"] == [
        "Read as UTF-16 text.",
        "Columns are separated by semicolons.",
        "Skipped 1 line above the data, from line 1: 'Rates'.",
        "Skipped 1 line below the data, from line 6: 'Total 7,5%'.",
        "Rows are indexed by 'date'.",
        "Dates have the day first.",
        "Left out 1 text column: 'place'.",
        "Numbers have a decimal comma.",
        "Dropped the percent signs in 'rate': 5% is read as 5.",
        "Skipped 1 blank line.",
        "The newest row came first, so the order is reversed.",
    ]


def test_a_path_is_opened_but_a_path_inside_an_upload_is_not(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text(CLEAN)
    assert read_series(path).equals(read(CLEAN))
    assert read_series(str(path)).equals(read(CLEAN))
    with pytest.raises(ReadError):
        read(str(path))
    with pytest.raises(OSError):
        read_series(path.as_uri())
    for other in (bytes(path), StringIO(CLEAN)):
        with pytest.raises(TypeError, match="binary file"):
            read_series(other)

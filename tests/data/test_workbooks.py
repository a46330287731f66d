import zipfile
from datetime import datetime
from io import BytesIO

import numpy as np
import openpyxl
import pytest

from pspf.data import ReadError, read_series

RATES = [
    ["Weekly rates"],
    [],
    ["date", "rate", "flow"],
    [datetime(2020, 1, 13), 1.234, None],
    [datetime(2020, 1, 3), -2.345, "#N/A"],
    [datetime(2020, 1, 2), 1e-7, "1200,5"],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def read(book, **options):
    file = BytesIO()
    book.save(file)
    return read_series(BytesIO(file.getvalue()), **options)


def test_the_one_sheet_with_numbers_is_read():
    frame = read(workbook(About=[["Rates from the archive"]], Rates=RATES))
    assert list(frame.index.day) == [2, 3, 13]
    np.testing.assert_array_equal(frame, [[1e-7, 1200.5], [-2.345, np.nan], [1.234, np.nan]])
    assert "Read sheet 'Rates' of an .xlsx workbook." in frame.attrs["notes"]


def test_two_sheets_with_numbers_need_a_choice():
    book = workbook(Rates=RATES, Other=[["y"], [1.234], [2.345]])
    with pytest.raises(ReadError, match=r"'Rates', 'Other'.*sheet="):
        read(book)
    with pytest.raises(ReadError, match="no sheet 'Third'"):
        read(book, sheet="Third")
    assert read(book, sheet="Other")["y"].tolist() == [1.234, 2.345]


def test_a_percentage_is_read_as_shown_just_as_in_a_csv():
    book = workbook(Rates=[["rate"], [0.0396], [0.07]])
    for cell in book["Rates"]["A"]:
        cell.number_format = "0.00%"
    assert read(book)["rate"].tolist() == [3.96, 7]


def test_a_blank_row_among_undated_rows_needs_a_choice():
    book = workbook(Rates=[["a", "b"], [1, 2], [], [3, 4]])
    with pytest.raises(ReadError, match="Line 3 is blank"):
        read(book)
    np.testing.assert_array_equal(read(book, blanks="missing")["a"], [1, np.nan, 3])


def test_a_small_file_that_unpacks_past_the_limit_is_refused():
    file = BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 1_000_000)
    with pytest.raises(ReadError, match="100,000 bytes when unpacked"):
        read_series(BytesIO(file.getvalue()), max_bytes=100_000)
    with pytest.raises(ReadError, match=r"not a readable \.xlsx"):
        read_series(BytesIO(file.getvalue()))


@pytest.mark.parametrize(
    ("cell", "option", "limit"),
    [("XFD9", "max_columns", 50), ("B60000", "max_rows", 50), ("B60000", "max_bytes", 50_000)],
)
def test_a_far_off_cell_counts_against_the_limits(cell, option, limit):
    book = workbook(Rates=RATES)
    book["Rates"][cell] = 1
    with pytest.raises(ReadError) as caught:
        read(book, **{option: limit})
    assert caught.value.option == option

"""Observed series: a reader for people's own files, and three real series to try.

`read_series` works in stages, a private module each: bytes become text (``_decoding``), text or a
workbook becomes rows of cells (``_cells``, ``_rows``), the table is found among the rows
(``_layout``, ``_roles``, ``_header``), and its columns become an index (``_index``) and floats
(``_numbers``, ``_codes``). The index comes from one column (``_dates``, ``_clocks``, ``_calendar``)
or several (``_names``, ``_parts``), and ``_unused`` points out any other column of time. A stage
that has to choose says so in the notes, and a stage that cannot choose safely raises `ReadError`.
"""

from ._bundled import influenza, nile, tbill
from ._errors import ReadError
from ._reader import read_series

__all__ = ["ReadError", "influenza", "nile", "read_series", "tbill"]

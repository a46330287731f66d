"""Observed series: a reader for people's own files, and three real series to try.

`read_series` works in stages, which `_reader` calls in this order:

1. Bytes become text (`_decoding`). Text or a workbook becomes rows of cells (`_cells`, `_rows`).
2. The table is found among any titles and footnotes (`_layout`, `_roles`, `_header`).
3. The index is made (`_index`), from one column of times (`_dates`, `_clocks`, `_calendar`) or from
   several (`_names`, `_parts`). `_unused` points out any other column that looks like time.
4. The other columns become floats (`_numbers`, `_codes`).

A stage that makes a choice records it in the notes. If no choice is safe, it raises `ReadError`.
"""

from ._bundled import influenza, nile, tbill
from ._errors import ReadError
from ._reader import read_series

__all__ = ["ReadError", "influenza", "nile", "read_series", "tbill"]

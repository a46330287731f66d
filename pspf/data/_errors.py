"""The reader's one error, and the wording that its messages and notes share."""

from collections.abc import Sequence


class ReadError(ValueError):
    """A file cannot be read, or can be read in more than one way.

    Attributes
    ----------
    option : str or None
        The keyword of `read_series` that settles the matter, if one does.

    Examples
    --------
    >>> from io import BytesIO
    >>> from pspf.data import read_series
    >>> try:
    ...     read_series(BytesIO(b"date,rate\\n01/02/2024,3.9\\n01/03/2024,4.1"))
    ... except ReadError as error:
    ...     print(error.option)
    dayfirst
    """

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


def bad_time(line: int, text: str, fault: str) -> ReadError:
    """The error for a cell that should say when its row was observed, and does not."""
    return ReadError(
        f"Line {line}: {quote(text)} {fault}. Correct it, or read the rows in the file's order "
        "with date=False.",
        "date",
    )


def quote(text: str) -> str:
    """Text from the file, cut to a length that fits in a sentence."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listing(texts: Sequence[str]) -> str:
    """The first few of some texts from the file."""
    rest = f" and {len(texts) - 8} more" if len(texts) > 8 else ""
    return ", ".join(map(quote, texts[:8])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")

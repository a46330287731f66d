"""Three real series. The Nile and the Treasury bill rate are from the data sets of statsmodels."""

from importlib.resources import files

import pandas as pd

from ._reader import read_series


def nile() -> pd.DataFrame:
    """The annual flow of the Nile at Aswan, 1871 to 1970, in units of 10⁸ m³.

    From G. W. Cobb (1978), "The problem of the Nile: conditional solution to a changepoint
    problem", Biometrika 65, 243-251. Public domain.

    Returns
    -------
    pandas.DataFrame
        Of shape (100, 1): the column "flow", indexed by the year as an integer.

    Examples
    --------
    >>> float(nile().loc[1871, "flow"])
    1120.0
    """
    return _load("nile.csv")


def tbill() -> pd.DataFrame:
    """The US three-month Treasury bill rate in percent, quarterly from 1959Q1 to 2009Q3.

    From FRED, Federal Reserve Bank of St. Louis, as compiled by Skipper Seabold. Public domain.

    Returns
    -------
    pandas.DataFrame
        Of shape (203, 1): the column "rate", indexed by the first day of each quarter.

    Examples
    --------
    >>> float(tbill().loc["1959-01-01", "rate"])
    2.82
    """
    return _load("tbill.csv")


def influenza() -> pd.DataFrame:
    """Boys in bed each day as influenza went through an English boarding school of 763 in 1978.

    From "Influenza in a boarding school", British Medical Journal, 4 March 1978, page 587. The
    article gives the counts only as a figure, so published readings of it differ by a few boys.

    Returns
    -------
    pandas.DataFrame
        Of shape (14, 1): the column "in_bed", indexed by the day, from 22 January to 4 February.

    Examples
    --------
    >>> float(influenza().loc["1978-01-27", "in_bed"])
    298.0
    """
    return _load("influenza.csv")


def _load(name: str) -> pd.DataFrame:
    with files("pspf.data").joinpath(name).open("rb") as file:
        frame = read_series(file)  # type: ignore[arg-type]
    frame.attrs["notes"] = []  # how our own file is laid out is of no interest to the user
    return frame

"""The command line and the printing that the study scripts share."""

import argparse

import pandas as pd


def parse(command: argparse.ArgumentParser, replications: int, quick: int) -> argparse.Namespace:
    """Add the options that every study takes, with its default replications, and read them."""
    add = command.add_argument
    add("--quick", action="store_true", help="run a small version that takes seconds")
    add("--replications", type=int, help=f"default: {replications}, or {quick} with --quick")
    add("--jobs", type=int, default=-1, help="workers; default: one for each core")
    options = command.parse_args()
    if options.replications is None:
        options.replications = quick if options.quick else replications
    if options.replications < 2:
        command.error("a Monte Carlo error needs --replications of 2 or more")
    if options.quick:
        print("This quick version is too small to confirm or refute the paper.")
    return options


def with_errors(summary: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """The columns as text, each value with the standard error in its `<column>_se`."""

    def cell(value: float, error: float) -> str:
        return f"{value:.0f} ± {error:.0f}" if error >= 10 else f"{value:.3g} ± {error:.2g}"

    cells = {name: list(map(cell, summary[name], summary[f"{name}_se"])) for name in columns}
    return pd.DataFrame(cells, summary.index)


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format, na_rep='')}", flush=True)


def verdict(claim: str, holds: bool) -> None:
    print(f"{'yes' if holds else 'NO '}  {claim}")

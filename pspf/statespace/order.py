"""Put the rows of a pandas y in time order, and its columns in the model's order."""

from typing import Any

import numpy as np

from .calls import warn
from .labels import times_of, units_of
from .model import Model
from .non_gaussian import NonGaussian
from .observation import LinearGaussian


def in_time_order(y: Any) -> Any:
    """`y` with its oldest row first, if its index holds times.

    Warns if the rows are out of order, repeat a time, or look like a panel.
    """
    units = units_of(y.index)
    if units is not None:
        _warn_of_panel(units)
        return y
    times = times_of(y.index)
    if times is None or (times.is_monotonic_increasing and times.is_unique):
        return y
    known = times.dropna()
    if not known.is_unique:
        repeated = y.index[times.duplicated() & times.notna()][0]
        warn(
            UserWarning(f"y's index repeats {repeated}. Each row is filtered as a step of its own")
        )
    if known.is_monotonic_increasing:
        return y
    backward = known.is_monotonic_decreasing
    fault = "y has its newest row first" if backward else "y's rows are not in order of time"
    if not backward and (times.hasnans or not times.is_unique):  # as when the clocks go back
        warn(UserWarning(f"{fault}, and are filtered as they stand; y.sort_index() sorts them"))
        return y
    warn(
        UserWarning(
            f"{fault}, so the rows were sorted: the results, and the t that the model's functions "
            "are given, count from the oldest. Pass y.sort_index(), and sort any covariates too"
        )
    )
    return y.iloc[::-1] if backward else y.iloc[times.argsort()]


def _warn_of_panel(units: Any) -> None:
    level = "" if units.name is None else f" {units.name!r}"
    warn(
        UserWarning(
            f"y looks like a panel: the level{level} of its index has {units.nunique()} values, "
            f"such as {units[0]}, but the rows are filtered as one long series. Filter each unit "
            "by itself; fit and sample take them as a dict, {unit: rows}. For units that share a "
            "state, make them columns with y.unstack(level). If it is one series, drop the level"
        )
    )


def in_model_order(y: Any, model: Model) -> Any:
    """If the columns of `y` bear the model's labels, order them as the model reads them."""
    names, labels = [str(name) for name in y.columns], [str(name) for name in model.labels or ()]
    if len(set(names)) < max(len(names), 2) or not set(names) <= set(labels):
        return y
    read = _coordinates_read(model.observation, len(labels))
    wanted = [labels[j] for j in read or ()]
    if sorted(wanted) == sorted(names):
        if wanted != names:
            warn(
                UserWarning(f"y's columns are {names}, and were put in the model's order, {wanted}")
            )
        return y.iloc[:, [names.index(name) for name in wanted]]
    if names != sorted(names, key=labels.index):
        warn(
            UserWarning(
                f"y's columns are {names}, but the model's labels are {labels}. Columns are read "
                "by position, so check that they are in the order of the observation equation"
            )
        )
    return y


def _coordinates_read(observation: Any, d_x: int) -> list[int] | None:
    """The state coordinate that each entry of y measures; None unless each measures just one."""
    matrix: object = observation.matrix if isinstance(observation, LinearGaussian) else None
    if isinstance(observation, NonGaussian):
        matrix = np.eye(d_x) if observation.signal is None else observation.signal
    if not isinstance(matrix, np.ndarray) or matrix.shape[1] != d_x:
        return None
    rows, columns = np.nonzero(matrix)
    return columns.tolist() if rows.tolist() == list(range(len(matrix))) else None

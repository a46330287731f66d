"""The parameter values and the filters for a plot of the likelihood along one parameter."""

from pspf.filters.base import Filter
from pspf.filters.exact import Exact
from pspf.filters.sir import SIR
from pspf.numerics.linalg import Array
from pspf.statespace.model import Model

from .result import Fit, slice_values

_SLICE_POINTS = 33


def slice_grid(result: Fit, name: str) -> Array:
    """Values of one parameter around its estimate."""
    return slice_values(result, name, None, _SLICE_POINTS)


def slice_filters(model: Model, filter: Filter, n: int) -> dict[str, Filter]:
    """The filters to slice: the fit's `filter`, SIR with n particles, and any exact filter."""
    chosen = {type(filter).__name__: filter, "SIR": SIR(n)}
    return chosen | ({} if model.exact is None else {"Exact": Exact()})

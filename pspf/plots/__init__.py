"""HoloViews plots of finished results.

Each function returns an object that composes with `*` and `+`, takes `.opts(...)`, and can be
written with `save` to one HTML file that needs no network. In a notebook, call
`holoviews.extension("bokeh")` first.
"""

from ._residuals import residuals
from ._results import comparison, criterion, fit, run, save, update

__all__ = ["comparison", "criterion", "fit", "residuals", "run", "save", "update"]

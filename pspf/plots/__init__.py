"""HoloViews plots of finished results.

Each function returns an object that composes with `*` and `+`, takes `.opts(...)`, and can be
written with `save` as a web page or for a paper. Axes are in the data's own units. In a notebook,
call `holoviews.extension("bokeh")` first.
"""

from ._residuals import residuals
from ._results import comparison, criterion, fit, run, update
from ._rules import rules
from ._save import save

__all__ = ["comparison", "criterion", "fit", "residuals", "rules", "run", "save", "update"]

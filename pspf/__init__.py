"""Sequential Monte Carlo for state-space models, on Kleppe and Skaug's pre-smoothed filter.

The public names are those in `__all__` here and in `pspf.rules`, `pspf.models`, `pspf.data`,
`pspf.plots` and `pspf.ui`. Everything else may change.

To read the source, start with `paper/` for their method, `rules/` for the bandwidth rules, or
`plus/` for this project's extension. `filters/` has the time loop that runs them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import models, rules
from .exact.quadrature import Quadrature
from .filters.auxiliary import ASIR, FASIR
from .filters.base import CollapseWarning
from .filters.enkf import EnKF
from .filters.exact import Exact
from .filters.mise import MISEPost, MISEPre
from .filters.plus import PSPFPlus
from .filters.pspf import PSPF
from .filters.sir import SIR
from .inference.fit.fit import fit
from .inference.fit.result import Fit
from .inference.likelihood import FitWarning
from .inference.rule_study.compare import compare_rules
from .inference.sample.sample import sample
from .inference.studies.check import check
from .inference.studies.compare import compare
from .inference.studies.result import Comparison
from .loading import load
from .numerics.mixture import Mixture
from .one_update import update
from .paper.pilot import EMPilot, MixturePilot
from .presmoothing.candidates import Candidates
from .presmoothing.result import Update
from .results.run import Run
from .results.step import Step
from .statespace.calls import ModelError
from .statespace.custom import CustomObservation
from .statespace.model import Model
from .statespace.non_gaussian import NonGaussian
from .statespace.observation import LinearGaussian, NonlinearGaussian
from .statespace.parametric import Parametric, parameter
from .statespace.support import Angle

if TYPE_CHECKING:
    from . import data
    from .data import read_series

__all__ = [
    "ASIR",
    "FASIR",
    "PSPF",
    "SIR",
    "Angle",
    "Candidates",
    "CollapseWarning",
    "Comparison",
    "CustomObservation",
    "EMPilot",
    "EnKF",
    "Exact",
    "Fit",
    "FitWarning",
    "LinearGaussian",
    "MISEPost",
    "MISEPre",
    "Mixture",
    "MixturePilot",
    "Model",
    "ModelError",
    "NonGaussian",
    "NonlinearGaussian",
    "PSPFPlus",
    "Parametric",
    "Quadrature",
    "Run",
    "Step",
    "Update",
    "check",
    "compare",
    "compare_rules",
    "data",
    "fit",
    "load",
    "models",
    "parameter",
    "read_series",
    "rules",
    "sample",
    "update",
]


def __getattr__(name: str) -> Any:
    """Load what needs pandas, HoloViews or Panel only when it is asked for."""
    if name in ("data", "plots", "ui"):
        return import_module(f".{name}", __name__)
    if name == "read_series":
        return import_module(".data", __name__).read_series
    raise AttributeError(f"module 'pspf' has no attribute {name!r}")

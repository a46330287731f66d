"""Bandwidth rules: each chooses the smoothing b of one update. docs/bandwidth.md compares them.

A rule is any function that takes `pspf.Candidates` and returns b in [0, 1]. Give it as
`bandwidth=` to `pspf.PSPF` or `pspf.update`, and score it with `pspf.compare_rules`. The rules here
use only the public fields of `Candidates`, so each is an example to start from. `BY_NAME` holds
those that `bandwidth=` takes by name.
"""

from .cross_validation import CrossValidation
from .flury_shephard import FluryShephard
from .lepski import Lepski
from .mse import MSE
from .registry import BY_NAME
from .robust import Robust
from .rules_of_thumb import Fixed, LiuWest, Silverman
from .target_ess import TargetESS

__all__ = [
    "BY_NAME",
    "MSE",
    "CrossValidation",
    "Fixed",
    "FluryShephard",
    "Lepski",
    "LiuWest",
    "Robust",
    "Silverman",
    "TargetESS",
]

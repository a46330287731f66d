"""Built-in models, a file each. All but `Linear` have defaults for every argument."""

from .cev import CEV
from .dsge import DSGE
from .linear import Linear
from .linear_mixture import LinearMixture
from .local_level import LocalLevel
from .quadratic import Quadratic

__all__ = ["CEV", "DSGE", "Linear", "LinearMixture", "LocalLevel", "Quadratic"]

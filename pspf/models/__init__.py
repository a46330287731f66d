"""Built-in models, a file each. All but `Linear` have defaults for every argument."""

from .cev import CEV
from .counts import Counts
from .dsge import DSGE
from .epidemic import Epidemic
from .growth import Growth
from .jumps import Jumps
from .linear import Linear
from .linear_mixture import LinearMixture
from .local_level import LocalLevel
from .lorenz63 import Lorenz63
from .lorenz96 import Lorenz96
from .quadratic import Quadratic
from .tracking import Tracking
from .volatility import Volatility

__all__ = [
    "CEV",
    "DSGE",
    "Counts",
    "Epidemic",
    "Growth",
    "Jumps",
    "Linear",
    "LinearMixture",
    "LocalLevel",
    "Lorenz63",
    "Lorenz96",
    "Quadratic",
    "Tracking",
    "Volatility",
]

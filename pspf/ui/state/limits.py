"""The limits on what a visitor may ask of the server. A check's ValueError is shown on the page."""

from pspf.inference.studies.experiment import Results
from pspf.models import Lorenz63, Lorenz96
from pspf.statespace.model import Model
from pspf.statespace.parametric import parameters_of

N = (20, 100_000)
D = 20
T = 50_000
SEED = 2**32 - 1
#: n × d × T bounds a run's time. n × d × filters and d × T bound its memory.
WORK, SWARMS, RECORD = 200_000_000, 6_000_000, 100_000
#: The longest time between two observations of a Lorenz system, which is solved in short steps.
INTERVAL = 10
REPLICATIONS = 10_000
#: In base64, an upload of this size stays under the 20 MB at which the websocket closes.
UPLOAD_BYTES = 10_000_000
#: A workbook is compressed, and may be this large once unpacked.
UNPACKED_BYTES = 30_000_000
COLUMNS = 200
#: The largest value in the data. Beyond it, the filters' products of squares would overflow.
VALUE = 1e100
#: The bounds on a nonzero parameter's absolute value. Its slider reaches 100 times further either
#: way, and those ends must still be floats.
PARAMETER = (1e-300, 1e300)
#: The furthest that a visitor may move an observation, in root mean square changes of y.
SHIFT = 1000
#: A server keeps its last `KEPT` runs for later visitors, if n × d × T × filters ≤ `SMALL`.
KEPT, SMALL = 8, 2_000_000
#: The most n × d × T of a run that is smoothed.
SMOOTHED = 20_000_000
#: With no exact filter, p(y) is taken from PSPF+ with 3 to 8 times the particles: the largest
#: multiple that keeps its n × d × T within `STAND_IN_WORK`.
STAND_IN, STAND_IN_WORK = (3, 8), 8_000_000
#: The plots of nearby steps are made in advance only if n × d × filters is at most this.
LIGHT = 100_000
#: The most bytes of a run's plots that are cached, and that go in an exported page.
FRAMES, EXPORT = 8_000_000, 8_000_000


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:,} to {high:,}, not {value:,}.")


def check_size(n: int, d: int, steps: int, filters: int = 1) -> None:
    """Refuse `filters` runs of n particles in d dimensions if they are too large."""
    check_range("n", n, *N)
    check_range("The number of steps T", steps, 1, T)
    for name, size, most in (
        ("n × d × T", n * d * steps, WORK),
        ("n × d × the number of filters", n * d * filters, SWARMS),
        ("d × T", d * steps, RECORD),
    ):
        if size > most:
            raise ValueError(f"{name} is {size:,}, and the limit is {most:,}. Lower one of them.")


def is_small(results: Results) -> bool:
    """Whether a run is small enough to stay cached when no visitor is looking at it."""
    return _swarm(results) * len(results.runs) * len(results.experiment.y) <= SMALL


def is_light(results: Results) -> bool:
    """Whether a step's plots are cheap enough to make before the visitor goes to that step."""
    return _swarm(results) * len(results.runs) <= LIGHT


def can_smooth(results: Results) -> bool:
    return _swarm(results) * len(results.experiment.y) <= SMOOTHED


def _swarm(results: Results) -> int:
    return getattr(results.runs[results.main].filter, "n", 1) * len(results.labels)


def check_counts(model: Model) -> None:
    """Refuse extreme values of the parameters that set a step's cost.

    Those are the whole numbers, such as d, and the time between observations of a Lorenz system.
    """
    if isinstance(model, Lorenz63 | Lorenz96):
        check_range("Δ", model.dt, 0, INTERVAL)
    for name, about in parameters_of(model).items():
        if isinstance(about.default, int):
            most = about.span[1] if about.span else 100 * about.default
            check_range(about.label, getattr(model, name), 1, most)

"""The colour of each filter, each bandwidth rule and each quantity, in every plot.

The colours are from the palettes of Okabe and Ito and of Paul Tol, which colour-blind readers can
tell apart.
"""

from collections.abc import Iterable
from zlib import crc32

FILTER_COLOURS = {
    "PSPF": "#0072B2",
    "PSPF+": "#332288",
    "SIR": "#D55E00",
    "EnKF": "#009E73",
    "MISE-Pre": "#CC79A7",
    "MISE-Post": "#882255",
    "ASIR": "#999933",
    "FASIR": "#56B4E9",
    "Exact": "#4B5563",
}
#: By the rule's name in `pspf.rules`. The paper's rule has the colour of the paper's filter.
_RULE_COLOURS = {
    "mse": FILTER_COLOURS["PSPF"],
    "silverman": "#CC79A7",
    "liu-west": "#999933",
    "ess": "#56B4E9",
    "cv": "#882255",
    "flury-shephard": "#E69F00",
    "lepski": "#663333",
    "robust": "#EE3377",
}
BLUE, INK, GREY, FAINT = FILTER_COLOURS["PSPF"], "#111827", "#8B95A3", "#E8EBEF"
#: For the words on an axis, for borders, and for grid lines.
MUTED, LINE, GRID = "#5B6472", "#CFD5DD", "#EEF0F3"
LIKELIHOOD, PILOT, BIAS, VARIANCE = "#E69F00", "#AA4499", "#AA4499", "#D9A300"
#: For the clusters of a swarm. They are pale, to lie behind what is drawn over them.
CLUSTERS = ("#7F8FC9", "#C98FA8", "#6FB3A0", "#B5A36A", "#9A86B8", GREY)
HINDSIGHT, GUARD = "#882255", "#CC3311"
#: For the columns of a table.
SERIES = (BLUE, "#D55E00", "#009E73", "#CC79A7", LIKELIHOOD, "#56B4E9", "#332288", "#999933")
#: The heat map of the criterion, from its minimum to far above it.
HEAT = ("#FFFFFF", "#FEF7E3", "#FDEDC4", "#FBDFA3", "#F8CD84", "#F3B96B", "#ECA359", "#E38D4E")
#: For names that have no colour of their own, such as a user's rule or the PSPF with a fixed b.
_SPARE = ("#44AA99", "#AA4499", "#117733", "#225555", "#6699CC", "#997700", "#CC6677", INK)


def _plain(name: object) -> str:
    return str(name).replace("-", "").replace("Plus", "+")


_OWN = {_plain(name): colour for name, colour in (FILTER_COLOURS | _RULE_COLOURS).items()}


def colour_of(name: str, default: str | None = None) -> str:
    """The colour of a filter or a rule, by its name in the dashboard or that of its class.

    Any other name gets `default`, or else a spare colour that is the same at every call.
    """
    return _OWN.get(_plain(name)) or default or _SPARE[crc32(str(name).encode()) % len(_SPARE)]


def colours(names: Iterable[str]) -> dict[str, str]:
    """`colour_of` each name. If two names would share a colour, the later gets a spare colour."""
    found: dict[str, str] = {}
    for name in dict.fromkeys(names):
        found[name] = spare_colour(list(found.values()), colour_of(name))
    return found


def spare_colour(taken: list[str], wanted: str) -> str:
    """`wanted`, or if that is `taken`, the first spare colour that is not."""
    return next((colour for colour in (wanted, *_SPARE) if colour not in taken), wanted)

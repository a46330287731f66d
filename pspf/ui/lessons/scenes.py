"""The Step tab's scenes: ready-made settings, each with a text on what to look at."""

from typing import Any, NamedTuple


class Scene(NamedTuple):
    """A `title` for a button, plain `text` on what to look at, and arguments of `State.apply`."""

    title: str
    text: str
    settings: dict[str, Any]


SCENES = {
    "jumps": Scene(
        "Both rivals fail",
        "A precise y leaves SIR few particles, and the EnKF takes two clusters for one: both end "
        "up off by tens. Try b = 0: all particles count, yet p̂(y) is far too low.",
        {"model": "jumps", "rivals": ["SIR", "EnKF", "PSPF+"], "step": 4},
    ),
    "collapse": Scene(
        "SIR collapses",
        "y is so precise that one of SIR's particles takes nearly all the weight: the large dot in "
        "the close-up. The PSPF moves its particles onto y, so hundreds count and its contours "
        "match the exact ones.",
        {"model": "linear-mixture", "xi": 0.01, "step": 5},
    ),
    "enkf": Scene(
        "The EnKF is biased",
        "y tells the size of x but not its sign. SIR and the PSPF find both modes; the EnKF fills "
        "the valley between them, at any n. The PSPF's bump at −7 is its own bias: one Kalman "
        "gain moves every particle, and those on the left go the wrong way. Try b = 1.",
        {"model": "growth", "T": 40, "step": 37},
    ),
    "outlier": Scene(
        "An outlier",
        "In late 2008 the Treasury bill rate fell further than any particle went: see the Update. "
        "SIR stops at the edge of its swarm. The PSPF's guard lowers b, and its posterior lands on "
        "the exact one.",
        {"model": "cev", "data": "tbill", "step": 200},
    ),
    "chaos": Scene(
        "Chaos",
        "The butterfly has no noise of its own, so SIR's particles soon are copies of one, which "
        "strays from the true state: see Track, and its ESS in the Scoreboard. Smoothing keeps "
        "the PSPF's particles apart, and on track.",
        {"model": "lorenz63", "n": 200, "T": 50, "step": 40},
    ),
    "counts": Scene(
        "Counts",
        "Three series of Poisson counts. In the close-up the PSPF sits on the exact posterior, SIR "
        "is down to a few particles, and the EnKF, which takes a count to be linear in its log "
        "rate, overshoots.",
        {"model": "counts", "d": 3, "step": 12},
    ),
    "weak": Scene(
        "SIR wins",
        "Here y says little about x, so nearly all of SIR's particles count and there is nothing "
        "to mend. The PSPF's extra steps only add error: SIR lies nearest the exact posterior in "
        "the close-up, and its line in the Scoreboard is the steadiest.",
        {"model": "quadratic", "step": 5},
    ),
    "plus": Scene(
        "PSPF+",
        "PSPF+ finds the two clusters in the Update and fits a Gaussian to each, so the whole "
        "cluster around y counts. In the Scoreboard its line lies closest to the exact one.",
        {"model": "jumps", "filter": "PSPF+", "step": 3},
    ),
    "density": Scene(
        "Density's b",
        "Cross-validation picks b to fit the whole density in the Update, so in b over time it "
        "hardly moves. The paper's rule aims at p̂(y), and smooths more where y lies on a hump's "
        "flank, as here. Try b = 0.9: the humps fit badly, yet p̂(y) is about right.",
        {"model": "jumps", "d": 1, "xi": 0.01, "n": 300, "step": 9, "rivals": []}
        | {"rule": "cv", "rival_rules": ["mse"]},
    ),
    "pilot": Scene(
        "Bad pilot",
        "The predictions of y pile up at 0, and the pilot's two dashed Gaussians miss that peak. "
        "So the paper's rule smooths it away, and p̂(y) is far too low. The robust rule, the "
        "square in the Criterion, hardly smooths. Try b = 1.",
        {"model": "quadratic", "curvature": 1.0, "xi": 0.02, "step": 30, "show_pilot": True}
        | {"rivals": [], "rival_rules": ["robust"]},
    ),
}

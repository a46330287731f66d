"""The pictures and text of the first lesson: each stage of one step of SIR and of the PSPF."""

from collections.abc import Sequence
from typing import Any

from pspf.sketches.colours import colour_of
from pspf.sketches.cycle import Cycle, N, Stage, cycle_sketch
from pspf.ui.step.text import digits, error_of, number

#: Where y lies at first, and the values that it can be dragged to.
Y, Y_STOPS = 1.5, [k / 10 for k in range(-25, 26)]
#: The stage, counted from 1, that is shown with the answer. It shows both the kernels and p̂(y).
TELLING = Stage.WEIGH + 1
#: The help of the pictures, by their titles.
HELP = {
    "SIR": "Sampling importance resampling, the bootstrap filter. Each particle has a row of its "
    "own, and a larger dot is a heavier one. Under them is their histogram, over the exact answer.",
    "PSPF": "The pre-smoothed particle filter, on the same particles. Each bell is one particle's "
    "kernel. Under them is the sum of the kernels, over the exact answer.",
    "PSPF at b = 0": "The pre-smoothed particle filter with the most smoothing that there is. All "
    "the kernels are one and the same Gaussian.",
}
_WORDS = {
    Stage.START: "<b>Start.</b> Each of the {n} dots is a particle: a guess at x, on a row of its "
    "own. Under them is their histogram, which should match the grey exact answer.",
    Stage.PREDICT: "<b>Predict.</b> Time passes. The model moves each particle as x itself might "
    "move: a jump left or right, and a little noise.",
    Stage.SHRINK: "<b>Shrink toward the mean.</b> The PSPF keeps the share b = {b} of each "
    "particle's distance from the mean. That makes room for the next stage.",
    Stage.WIDEN: "<b>Widen into kernels.</b> Each particle becomes a bell, a Gaussian just wide "
    "enough to give the swarm its spread back. The bells fill the gaps, and blur the shape.",
    Stage.WEIGH: "<b>Weigh by y.</b> The reading arrives. A particle's weight is how well it "
    "explains y, and the mean weight, p̂(y), estimates how likely y was: it is about the height at "
    "y of the estimate below. The true value is {exact}.",
    Stage.MOVE: "<b>Move toward y.</b> Each bell slides toward y and narrows, by Bayes' rule. "
    "SIR's bare points cannot move. Below is now x given y, in which the weights count.",
    Stage.RESAMPLE: "<b>Resample.</b> {n} new particles are drawn, the heavy ones most often. SIR "
    "can only copy. The PSPF draws from its bells. Then the cycle starts again.",
}


def cycle_frames(
    b: float, y: float, titles: Sequence[str] = ("SIR", "PSPF")
) -> list[dict[str, Any]]:
    """For each stage, its sentence and a sketch for each of `titles`, which are keys of `HELP`."""
    own_b = dict(zip(HELP, (1.0, b, 0.0), strict=True))
    cycles = {title: Cycle(own_b[title], y) for title in titles}
    exact = number(cycles["SIR"].exact_log_evidence)
    return [
        {
            "step": stage + 1,
            "sentence": _WORDS[stage].format(n=N, b=digits(b), exact=exact),
            "sketches": {
                name: cycle_sketch(cycle, stage, _colour(name), _note(name, cycle, stage))
                for name, cycle in cycles.items()
            },
        }
        for stage in Stage
    ]


def _colour(title: str) -> str:
    return colour_of(title.split()[0])


def _note(name: str, cycle: Cycle, stage: Stage) -> str:
    if stage in (Stage.SHRINK, Stage.WIDEN, Stage.MOVE) and cycle.b == 1:
        return "SIR skips this stage." if name == "SIR" else "At b = 1 nothing happens here."
    if stage == Stage.RESAMPLE:
        return f"{len(set(cycle.offspring[0][:, 0]))} distinct values of {N}."
    if stage < Stage.WEIGH:
        return ""
    update = cycle.update
    error = error_of(update.log_evidence, cycle.exact_log_evidence)
    estimate = f"p̂(y) = {number(update.log_evidence)}".replace("&nbsp;", " ")
    return f"{estimate}, {error}. About {update.posterior.ess:.0f} of {N} count."

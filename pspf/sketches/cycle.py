"""The first lesson's animation: one step of a filter on 30 particles, as a sketch for each stage.

Every stage has the same marks, each with a fixed number of points, so that the browser can animate
the move from one stage to the next. A mark that a stage does not show is flat or transparent.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pspf.models import Jumps
from pspf.numerics.lazy import lazy
from pspf.numerics.linalg import Array
from pspf.numerics.mixture import Mixture, Swarm
from pspf.one_update import update
from pspf.presmoothing.result import Update
from pspf.resampling.ordinary import ancestors, resample
from pspf.statespace.observation import measure

from . import densities
from .colours import GREY, INK, LIKELIHOOD, colour_of
from .densities import Curve, under
from .sketch import Axis, Mark, Sketch, Style, segments

MODEL, N = Jumps(d=1, xi=0.15), 30
#: The state's distribution before the step, so wide that the prediction's two humps overlap.
START = Mixture(np.ones(1), np.zeros((1, 1)), np.array([[0.6**2]]))
#: This seed gives a swarm with a gap or two in it, as most swarms of 30 have.
_SEED = 3

_X = np.linspace(-3, 3, 121)
#: Of the picture's height of 1, the densities lie below `_FLOOR` and the particles' rows above.
_FLOOR = 0.3
_ROWS = np.linspace(_FLOOR + 0.06, 0.95, N)
#: The height of a particle's kernel and the diameter of its dot, when its weight is 1/N.
_BELL, _DOT = 0.04, 8.0
_Z = np.linspace(-2.8, 2.8, 17)
_BARS = 30


class Stage(IntEnum):
    """The stages of a cycle, in their order."""

    START = 0
    PREDICT = 1
    SHRINK = 2
    WIDEN = 3
    WEIGH = 4
    MOVE = 5
    RESAMPLE = 6


@dataclass(frozen=True, eq=False)
class Cycle:
    """One step of the PSPF with this b and y, always on the same particles. b = 1 is SIR."""

    b: float
    y: float

    @lazy
    def swarms(self) -> tuple[Array, Array]:
        """The particles (N, 1) before the model moves them, and after."""
        rng = np.random.default_rng(_SEED)
        before = resample(START, N, rng)
        return before, MODEL.transition(before, rng, 0)

    @lazy
    def update(self) -> Update:
        return update(self.swarms[1], self.y, MODEL.observation, self.b)

    @lazy
    def offspring(self) -> tuple[Array, Array]:
        """The resampled particles (N, 1), and the index of each new particle's parent.

        Both come from one seed, so the parents are those that the resampling used.
        """
        posterior = self.update.posterior
        parents = ancestors(posterior.weights, N, np.random.default_rng(_SEED))
        return resample(posterior, N, np.random.default_rng(_SEED)), parents

    @lazy
    def _exact(self) -> tuple[Mixture, Mixture, float]:
        """The true prediction, the true posterior and log p(y)."""
        seen = measure(MODEL.observation, np.array([self.y]), 0, 1)
        return MODEL.exact.step(START, None, 0)[0], *MODEL.exact.step(START, seen, 0)

    @property
    def exact_log_evidence(self) -> float:
        return self._exact[2]

    def exact(self, stage: Stage) -> Mixture:
        """The exact distribution that the particles approximate at this stage."""
        if stage == Stage.START:
            return START
        return self._exact[0] if stage < Stage.WEIGH else self._exact[1]

    def particles(self, stage: Stage) -> Mixture:
        """The particles' positions, weights and kernel at the end of a stage."""
        smoothed, posterior = self.update.smoothed, self.update.posterior
        return {
            Stage.START: Swarm(self.swarms[0]),
            Stage.PREDICT: Swarm(self.swarms[1]),
            Stage.SHRINK: Swarm(smoothed.means),
            Stage.WIDEN: smoothed,
            Stage.WEIGH: Mixture(posterior.weights, smoothed.means, smoothed.cov),
            Stage.MOVE: posterior,
            Stage.RESAMPLE: Swarm(self.offspring[0]),
        }[stage]


def cycle_sketch(cycle: Cycle, stage: Stage, colour: str, note: str = "") -> Sketch:
    """Each particle on a line of its own, and under them their density estimate and the truth."""
    marks = [
        *_densities(cycle, stage, colour),
        *_particles(cycle, stage, colour),
        *_guides(cycle, stage),
    ]
    across = Axis("the hidden state x", (_X[0], _X[-1]))
    return Sketch(across, Axis("", (0, 1.02), {}), marks, note)


def _shown(mark: Mark, is_shown: bool) -> Mark:
    """`mark` itself, or else a transparent copy that stays out of the legend."""
    if is_shown:
        return mark
    return mark._replace(name="_" + mark.name.lstrip("_"), style=mark.style._replace(alpha=0))


def _densities(cycle: Cycle, stage: Stage, colour: str) -> list[Mark]:
    """The exact density, and its estimate: the sum of the kernels, or with no kernel a histogram.

    An estimate that would reach the particles' rows is cut off. The weighing stage still shows the
    prediction, since p̂(y) is about the prediction's height at y.
    """
    stage = Stage.WIDEN if stage == Stage.WEIGH else stage
    exact, own = cycle.exact(stage).density(_X), cycle.particles(stage)
    scale, has_kernel = 0.6 * _FLOOR / exact.max(), bool(own.cov.any())
    curve = own.density(_X) if has_kernel else np.zeros_like(_X)
    bars = densities.histogram(own.means[:, 0], (_X[0], _X[-1]), _BARS, own.weights)

    def cut(heights: Array) -> Array:
        return np.minimum(scale * heights, _FLOOR)

    sum_style = Style("area", colour, 1.5, 0.25, outlined=True, layer=1)
    outline = under(Curve(_X, cut(curve)))
    return [
        Mark(
            "exact",
            Style("area", colour_of("Exact"), alpha=0.25),
            *under(Curve(_X, cut(exact))),
        ),
        Mark("_" * (not has_kernel) + "estimate", sum_style, *outline),
        Mark("_" * has_kernel + "estimate", sum_style, bars.x, cut(bars.y) * (not has_kernel)),
    ]


def _particles(cycle: Cycle, stage: Stage, colour: str) -> list[Mark]:
    """Each particle's dot, kernel and latest move.

    At the resampling stage the old particles fade out, and the new particles move away from their
    parents.
    """
    is_last = stage == Stage.RESAMPLE
    own = cycle.particles(min(stage, Stage.MOVE))
    x, sd, shares = own.means[:, 0], math.sqrt(own.cov[0, 0]), N * own.weights
    sizes = np.clip(_DOT * np.sqrt(shares), 2.5, 4 * _DOT)
    heights = _BELL * np.minimum(shares, 4) * (sd > 0)
    bells = densities.joined(
        [
            np.column_stack([mean + sd * _Z, row + height * np.exp(-(_Z**2) / 2)])
            for mean, row, height in zip(x, _ROWS, heights, strict=True)
        ]
    )
    came_from = x
    if stage in (Stage.PREDICT, Stage.SHRINK, Stage.MOVE):
        came_from = cycle.particles(Stage(stage - 1)).means[:, 0]
    paths = Mark("_paths", Style("line", GREY, 1.2, 0.7), *segments(came_from, _ROWS, x, _ROWS))

    offspring, parents = cycle.offspring
    new = (offspring[:, 0], _ROWS) if is_last else (x[parents], _ROWS[parents])
    dots = Style("dots", colour, _DOT, 0.85, layer=5)
    kernels = Mark("_kernels", Style("line", colour, 1.2, 0.6, layer=2), *bells)
    return [
        paths,
        _shown(kernels, sd > 0 and not is_last),
        _shown(Mark("_particles", dots, x, _ROWS, sizes), not is_last),
        _shown(Mark("_new particles", dots, *new, np.full(N, _DOT)), is_last),
    ]


def _guides(cycle: Cycle, stage: Stage) -> list[Mark]:
    """The mean that the particles shrink toward, and y with two standard deviations of noise."""
    y, reach, mean = cycle.y, 2 * MODEL.xi, float(cycle.swarms[1].mean())
    band = [y - reach, y + reach, y + reach, y - reach], [0, 0, 1.02, 1.02]
    dashed = Style("line", INK, 1.2, shape="dashed", layer=3)
    return [
        _shown(
            Mark("mean", dashed, [mean] * 2, [_FLOOR, 1]), stage == Stage.SHRINK and cycle.b < 1
        ),
        _shown(
            Mark("y ± noise", Style("area", LIKELIHOOD, alpha=0.25), *band),
            stage >= Stage.WEIGH,
        ),
        _shown(Mark("_y", Style("line", LIKELIHOOD, 1.5), [y, y], [0, 1.02]), stage >= Stage.WEIGH),
    ]

"""What a page shows until its first run ends: the data, and the particles before any update."""

from typing import Any

import numpy as np

from pspf.sketches.colours import GREY
from pspf.sketches.densities import histogram
from pspf.sketches.series import data_sketch
from pspf.sketches.sketch import Axis, Mark, Sketch, Style, blank, span
from pspf.statespace.model import draw_initial, propagate, state_labels
from pspf.ui.kit.packing import to_json
from pspf.ui.state.inputs import Setting

from .pictures import PICTURES

_SENTENCE = (
    "Here are the data, and a swarm before its first update. The rest follows once the filters "
    "have run. On a new install they are compiled first, which takes some seconds."
)


def preview(setting: Setting) -> str:
    """JSON in the form of `Reel.opening`, to be shown until the filters have run."""
    setting.check()
    sketches = dict.fromkeys(PICTURES, blank("Waiting for the filters…"))
    sketches["Update"] = _first_swarm(setting)
    sketches["Track"] = data_sketch(setting.frame, range(setting.steps))
    frame: dict[str, Any] = {"step": None, "sentence": _SENTENCE, "sketches": {}}
    return to_json({"id": "", "sketches": sketches, "warnings": [], "frame": frame})


def _first_swarm(setting: Setting) -> Sketch:
    model, rng = setting.model, np.random.default_rng(setting.seed)
    x = propagate(model, draw_initial(model, rng, min(setting.n, 700)), rng, 0)
    labels = state_labels(model, x.shape[1])
    across, *rest = (Axis(name, span(x[:, j], pad=0.06)) for j, name in enumerate(labels[:2]))
    if rest:
        return Sketch(across, rest[0], [Mark("swarm", Style("dots", GREY, 3.5, 0.55), *x.T[:2])])
    bars = histogram(x[:, 0], across.limits, 48)
    up = Axis("density", span(bars.y, pad=0.05))
    return Sketch(across, up, [Mark("swarm", Style("area", GREY, alpha=0.35), *bars)])

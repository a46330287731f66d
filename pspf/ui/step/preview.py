"""What a page shows until its first run ends: the data, and the particles before any update."""

from dataclasses import replace
from typing import Any

import numpy as np

from pspf.sketches.series import data_sketch
from pspf.sketches.sketch import blank
from pspf.sketches.update import update_sketch
from pspf.sketches.view import View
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
    model, rng = setting.model, np.random.default_rng(setting.seed)
    x = propagate(model, draw_initial(model, rng, min(setting.n, 700)), rng, 0)
    view = View(range(min(x.shape[1], 2)), state_labels(model, x.shape[1]), x[0])
    sketches = dict.fromkeys(PICTURES, blank("Waiting for the filters…"))
    sketches["Update"] = replace(update_sketch(x, None, None, view), note="")
    sketches["Track"] = data_sketch(setting.frame, range(setting.steps))
    frame: dict[str, Any] = {"step": None, "sentence": _SENTENCE, "sketches": {}}
    return to_json({"id": "", "sketches": sketches, "warnings": [], "frame": frame})

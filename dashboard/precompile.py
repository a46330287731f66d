"""Compiles, into numba's cache, every loop that the dashboard can need. The Dockerfile runs it."""

import warnings

from pspf import PSPF
from pspf.rules.registry import BY_NAME
from pspf.ui import State
from pspf.ui.bandwidth.plan import Setup
from pspf.ui.bandwidth.reading import Finished
from pspf.ui.estimate.plan import methods
from pspf.ui.jobs.progress import Progress
from pspf.ui.lessons.course import lessons_page
from pspf.ui.state.catalogue import MODELS, rivals_for
from pspf.ui.step.export import web_page

warnings.simplefilter("ignore")  # some filters collapse, which does not matter here
silent = Progress()

lessons_page(State(), whole=True)(silent)
state = State(lab={"n": 100, "rules": list(BY_NAME)})
Finished.of(Setup.of(state.lab, state.offers), swept=False).scores.sketch()
for name, entry in MODELS.items():
    print("Compiling for", name, flush=True)
    rivals = rivals_for(entry.model)
    for followed in "PSPF", "PSPF+":
        state = State(name, filter=followed, rivals=rivals, smoothed=True, forecast=True)
        assert not state.problem, state.problem
        web_page(state)(silent)  # which draws each step
    model, y = state.model, state.results.experiment.y[:5]
    estimators = methods(model, state.n, len(state.results.labels))  # of the Estimate tab
    for filter in *estimators.values(), *(PSPF(state.n, rule) for rule in BY_NAME):
        if filter is not None:
            _ = filter.run(model, y, seed=0).residuals

"""On a new install two workers compile the dashboard's first run, and later starts need none."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import pspf
from pspf import warmup

START = """
from numba.core.event import install_recorder
from pspf import warmup
warmup.start()
print(len(warmup._workers))
from pspf.ui import State
with install_recorder("numba:compile") as compiled:
    assert State().results
print(len(compiled.buffer))
"""


@pytest.mark.journeys
def test_the_workers_leave_the_first_run_nothing_to_compile(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for workers in "2", "0":
        said = subprocess.check_output([sys.executable, "-c", START], env=env, text=True)
        assert said.split() == [workers, "0"]


def test_a_loop_that_is_missing_inside_a_model_does_not_stop_the_start(monkeypatch):
    """As when a cache holds the filter's loops, and not yet the model's."""
    zero = numba.njit(lambda: 0.0)
    model = pspf.Model(
        lambda rng, n: rng.normal(zero(), size=(n, 1)),
        lambda x, rng, t: x,
        pspf.LinearGaussian(1.0, 1.0),
    )
    monkeypatch.setattr(warmup, "_run", lambda *filters: pspf.SIR(20).run(model, [0.0], seed=0))
    warmup.start.__wrapped__()
    assert not zero.signatures


IMAGE = """
import gc, runpy
from numba.core.registry import CPUDispatcher
from pspf.ui import Laboratory, State
from pspf.ui.lessons.scenes import SCENES

def loaded():
    loops = [found for found in gc.get_objects() if type(found) is CPUDispatcher]
    return {(loop.__name__, str(types)) for loop in loops for types in loop.signatures}

runpy.run_path("dashboard/precompile.py")
before = loaded()
for scene in SCENES:
    assert State(scene=scene).moment.steps
state = State("jumps", n=300, seed=5, rule="robust", rival_rules=["cv", "lepski"], pilot="bic")
assert state.moment.steps
Laboratory(prior="bimodal", n=60, d=2).__panel__()
assert before and loaded() == before, loaded() - before
"""


@pytest.mark.examples
def test_the_images_script_reaches_every_loop_that_the_scenes_and_rules_need():
    subprocess.run([sys.executable, "-c", IMAGE], cwd=Path(__file__).parents[1], check=True)

"""The steps of docs/contributing.md, followed on a copy of the package, add what they promise."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
NEW_FILE = re.compile(r'^```python title="(.*?)"\n(.*?)^```', re.MULTILINE | re.DOTALL)
EDIT = re.compile(r"^--- (\S+)\n((?:[ +].*\n)+)", re.MULTILINE)

USE = """
import pspf
from pspf import *
from pspf.ui import State, WeightsView

model = pspf.models.Wells(depth=3)
y = model.simulate(5, seed=0)[1]

run = PSPF(243, bandwidth="scott", guard=False).run(model, y, seed=0)
assert abs(run.b - 0.9**0.5).max() < 1e-12  # h = 1/3
run.save("run.npz")
assert pspf.load("run.npz", model).filter == run.filter

tempered = Tempered(300).run(model, y, seed=0)
assert tempered.ess.mean() > 1.2 * SIR(300).run(model, y, seed=0).ess.mean()
tempered.save("run.npz")
assert pspf.load("run.npz", model).filter == Tempered(300)

state = State("wells", n=243, T=5, rule="scott", rivals=["Tempered"])
state.wait()
assert state.results.runs["Tempered"].filter == Tempered(243)
assert state.results.runs["PSPF"].filter.bandwidth == "scott"
drawn = WeightsView(state).plot["weight"]
assert drawn[0] == state.moment.step.posterior.weights.max() and abs(drawn.sum() - 1) < 1e-9
"""


def test_a_new_rule_model_filter_and_view_work_together(tmp_path):
    shutil.copytree(ROOT / "pspf", tmp_path / "pspf")  # with its compiled loops
    for path, source in NEW_FILE.findall(PAGE):
        (tmp_path / path).write_text(source, encoding="utf-8")
    for path, edit in EDIT.findall(PAGE):
        lines = edit.splitlines(keepends=True)
        old = "\n" + "".join(line[1:] for line in lines if line[0] == " ")
        new = "\n" + "".join(line[1:] for line in lines)
        source = (tmp_path / path).read_text(encoding="utf-8")
        assert source.count(old) == 1, edit
        (tmp_path / path).write_text(source.replace(old, new), encoding="utf-8")
    variables = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, env=variables, check=True)

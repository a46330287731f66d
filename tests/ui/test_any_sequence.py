"""Whatever a visitor has done, the page equals a fresh one that is opened from its link."""

import json
import random
from urllib.parse import parse_qsl

import panel as pn
import pytest

from pspf import ui
from pspf.ui.bandwidth import plan, reading, text
from pspf.ui.jobs.progress import Progress
from pspf.ui.kit.chart import Chart
from pspf.ui.kit.widgets import Snippet
from pspf.ui.state import links
from pspf.ui.state.catalogue import starting_point

USUAL = {"rules": {"half": lambda c: 0.5, "broken": lambda c: 1 / 0}}
#: What may be typed or chosen, good and bad, by the control's label. Other menus offer all.
VALUES = {
    "Model": ["linear-mixture", "jumps", "local-level", "quadratic"],
    "Data": ["simulated", "simulated", "nile", "influenza"],
    "Pilot": ["em", "1"],
    "n, particles": ["30", "60", "5", "many"],
    "T, steps": ["1", "3", "6", "0"],
    "Seed": ["1", "2"],
    "ξ, observation noise": ["0.05", "2", "-1"],
    "d, dimensions": ["1", "3"],
    "Fixed b": ["0", "0.9", "2"],
    "Try b": ["0", "0.6", "1", "2"],
    "Move y": ["0", "-4", "6"],
    "From": ["1950", "3", "x"],
    "To": ["1960", "9", ""],
    "Prior": ["claw", "gaussian", "shaped", "step"],
    "ξ, noise": ["0.05", "2", "0"],
    "y": ["0.5", "-3", "99"],
    "b": ["0", "0.9", "2"],
    "Gaussians, as weight:mean:sd": ["1:0:1", "1:-1:0.3, 2:1:0.2", "1:0"],
    "Replications": [5, 20],
    "Values": ["1, 2", "30, 60"],
}
BUTTONS = "Reset", "Remove y", "Undo", "Show pilot", "Hide pilot"
BUTTONS += "Another swarm", "Shape it", "Add", "Remove", "Paper's b", "Best b", "Out in the tail"
#: For each seed, the tabs among which the visitor moves. The first is open at the start.
VISITS = [("Step", "Step", "Data"), ("Step", "Estimate", "Compare"), ("Bandwidth", "Step")]


class Page:
    def __init__(self, query):
        home = starting_point()
        settings, ignored = links.read(dict(parse_qsl(query)), home, usual=USUAL)
        assert not ignored
        self.state = ui.State(**settings, _home=home, _usual=USUAL)
        self.explorer = ui.Explorer(state=self.state)
        self.box = pn.panel(self.explorer)
        [fold] = [t for t in self.box.select(pn.widgets.Toggle) if t.label == "More settings"]
        fold.value = True

    def parts(self, part=None):
        """All that is in sight."""
        part = self.box if part is None else part
        inner = getattr(part, "_composite", part)
        if part.visible and isinstance(inner, pn.layout.ListLike):
            return [found for child in inner.objects for found in self.parts(child)]
        return [part] if part.visible else []

    def change(self, rng, tabs):
        """Use a control at random, and say how."""
        moves = [("tab", self.state, "tab", rng.choice(tabs))]
        for part in self.parts():
            label = getattr(part, "label", "")
            if getattr(part, "disabled", False) or label == "Tab":
                continue
            if label in VALUES:
                moves.append((label, part, "value", rng.choice(VALUES[label])))
            elif label in BUTTONS:
                moves.append((label, part, "clicks", part.clicks + 1))
            elif isinstance(part, pn.widgets.Checkbox):
                moves.append((label, part, "value", not part.value))
            elif self.state.tab == "Estimate":  # its own choices are not in a link
                continue
            elif isinstance(part, pn.widgets.Select | pn.widgets.RadioButtonGroup):
                moves.append((label, part, "value", rng.choice(part.values)))
            elif isinstance(part, pn.widgets.CheckBoxGroup) and part.values:
                ticked = set(part.value) ^ {rng.choice(part.values)}
                moves.append(("ticks", part, "value", [v for v in part.values if v in ticked]))
        if self.state.tab == "Step" and rng.random() < 0.15:
            step = rng.randint(1, self.explorer.player.end)
            self.explorer.player._handle_msg({"step": step})
            return f"step = {step}"
        label, part, name, value = rng.choice(moves)
        setattr(part, name, value)
        return f"{label} = {value!r}"

    def seen(self):
        """What each part shows, but for the notice, which is about the last change."""
        shown = []
        for part in self.parts():
            if isinstance(part, pn.pane.HTML):
                shown.append(part.object.partition('<div class="notice"')[0])
            elif isinstance(part, pn.widgets.IntSlider):
                shown.append(part.disabled)  # its number is in the box above it
            elif isinstance(part, pn.widgets.Widget):
                names = "label", "disabled", "options", "groups", "value"
                shown.append([getattr(part, name, None) for name in names])
            elif isinstance(part, Snippet):
                shown.append(part.code)
            elif isinstance(part, Chart) and self.state.tab == "Bandwidth":
                # A y axis follows the picture before it, and some marks reach to the axis's ends.
                shown += [(m.name, str(m.x)) for pane in part.sketch.panes for m in pane.marks]
                shown.append(part.sketch.note)
            elif isinstance(part, Chart):
                shown.append(part.packed)
        return [*filter(None, shown), *(self.pictures() if self.state.tab == "Step" else [])]

    def pictures(self):
        """What the browser plays. The axes of a step follow those of the step before."""
        player = self.explorer.player
        run, step = json.loads(player.run), player.at[0]
        frame = json.loads(player.frame or "null")
        if frame is None or frame["step"] != step:
            frame = json.loads(player.reel.frame(step - 1, Progress()))
        dots = {mark["name"]: mark["x"] for mark in frame["sketches"]["Criterion"]["marks"]}
        return [run["sketches"], run["warnings"], player.end, frame["sentence"], dots]


@pytest.mark.parametrize("seed", range(3))
def test_after_each_random_change_the_page_equals_a_fresh_one_from_its_link(seed, monkeypatch):
    for name in "_MOST_SWARMS", "_FEWEST_SWARMS":
        monkeypatch.setattr(plan, name, 3)
    for name in "_PREVIEW", "SWEEP_SWARMS", "SWEEP_PICKS":
        monkeypatch.setattr(reading, name, 2)
    monkeypatch.setattr(text, "ENOUGH", 3)
    monkeypatch.setattr(plan, "_SWEEPS", {name: few[:2] for name, few in plan._SWEEPS.items()})
    tabs, rng, done = VISITS[seed % len(VISITS)], random.Random(seed), []
    page = Page(f"n=40&T=4&lab.n=30&tab={tabs[0]}")
    for _ in range(12):
        done.append(page.change(rng, tabs))
        assert page.state.is_current, (done, page.state.problem)
        query = links.query_of(page.state)
        assert page.seen() == Page(query).seen(), (done, query)

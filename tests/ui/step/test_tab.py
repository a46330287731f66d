"""The Step tab in Chromium: what a person does, and that the figures hold the library's numbers."""

import contextlib
import io
import runpy
import time
from itertools import islice
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from visitor import button, enter

import pspf
from pspf.inference.studies.criterion import NOTABLE
from pspf.models import DSGE, Jumps, LinearMixture, LocalLevel
from pspf.numerics.stretch import stretch, unstretch
from pspf.sketches.sketch import symlog
from pspf.ui import State
from pspf.ui.state.catalogue import RIVALS
from pspf.ui.step.text import digits

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.filterwarnings("ignore::pspf.CollapseWarning"),
]


def slide(page, label, share):
    """Click a dial's slider at that share of its length."""
    track = page.get_by_role("slider", name=label).locator("xpath=../../..")
    track.click(position={"x": share * track.bounding_box()["width"], "y": 3})


def choose(page, label, option):
    page.get_by_role("combobox", name=label).select_option(label=option)


def click(page, name):
    button(page, name).click()


def query(page):
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).query))


def shows(page, title, name, values, axis="y"):
    """Wait until a mark of a figure has these values."""

    def drawn():
        found = np.array(page.marks(title).get(name, {}).get(axis, []), float)
        return found.shape == np.shape(values) and np.allclose(found, values, 1e-6, 0, True)

    page.until(drawn)


def shows_run(page, model, y, filter, seed=1, name="PSPF"):
    run = filter.run(model, y, seed=seed)
    shows(page, "Track", name, run.mean[:, 0])
    if name == "PSPF":
        name = "chosen b" if isinstance(filter.bandwidth, str) else "fixed b"
        shows(page, "b over time", name, stretch(run.b))


def shows_step(page, step):
    """The three views of a step in two dimensions, with at most 700 particles."""
    shows(page, "Update", "swarm", step.swarm[:, 1])
    shows(
        page,
        "Criterion",
        "chosen b" if step.update.guard < NOTABLE else "guard's b",
        stretch([step.b]),
        "x",
    )
    curve = page.marks("Criterion")["C̄(b)"]
    assert_allclose(curve["y"], np.log10(step.update.criterion(unstretch(curve["x"])).total), 1e-4)
    expect(page.locator(".sentence")).to_contain_text(f"b = {digits(step.b)}")


@pytest.mark.journeys
def test_each_control_gives_the_librarys_run(visit):
    page = visit()
    shows_run(page, LinearMixture(), LinearMixture().simulate(30, 1)[1], pspf.PSPF(1000))
    expect(page.get_by_role("textbox", name="Seed")).to_be_hidden()
    click(page, "More settings")
    for label, value in ("n, particles", 200), ("T, steps", 8), ("Seed", 4), ("d, dimensions", 3):
        enter(page, label, value)
    page.get_by_role("slider", name="ξ, observation noise").press("ArrowRight")
    enter(page, "spread", 0.5)
    model = LinearMixture(d=3, xi=0.15, spread=0.5)
    y = model.simulate(8, 4)[1]
    shows_run(page, model, y, pspf.PSPF(200), 4)
    shows_run(page, model, y, pspf.SIR(200), 4, "SIR")
    shows_run(page, model, y, pspf.Exact(), 4, "exact")

    page.get_by_role("checkbox", name="PSPF+").check()
    page.get_by_role("checkbox", name="SIR", exact=True).uncheck()
    shows_run(page, model, y, RIVALS["PSPF+"](200), 4, "PSPF+")
    page.until(lambda: "SIR" not in page.marks("Track"))
    page.get_by_role("checkbox", name="MISE-Pre").check()
    page.until(lambda: query(page).get("rivals") == "EnKF,PSPF+,MISE-Pre")
    choose(page, "Pilot", "One Gaussian")
    shows_run(page, model, y, pspf.PSPF(200, pilot=pspf.MixturePilot(1)), 4)
    click(page, "Show pilot")
    page.until(lambda: "pilot" in page.marks("Update"))
    page.get_by_role("checkbox", name="Guard").uncheck()
    page.until(lambda: query(page).get("guard") == "0")
    choose(page, "Rule", "Target ESS")
    shows_run(page, model, y, pspf.PSPF(200, "ess", guard=False), 4)
    page.get_by_role("checkbox", name="Lepski").press("Space")
    lepski = pspf.PSPF(200, "lepski", guard=False).run(model, y, seed=4)
    shows(page, "b over time", "Lepski", stretch(lepski.b))
    choose(page, "Rule", "Held fixed")
    enter(page, "Fixed b", 0.3)
    fixed = pspf.PSPF(200, bandwidth=0.3)
    shows_run(page, model, y, fixed, 4)
    expect(page.get_by_role("checkbox", name="Guard")).to_be_disabled()
    choose(page, "Across", "x3")
    shows(page, "Track", "PSPF", fixed.run(model, y, seed=4).mean[:, 2])
    choose(page, "Up", "density")
    page.until(lambda: min(page.marks("Update")["posterior"]["y"]) == 0)

    choose(page, "Model", "DSGE growth model")
    shows_run(page, DSGE(), DSGE().simulate(8, 4)[1], fixed, 4)
    expect(page.get_by_role("textbox", name="d, dimensions")).to_be_hidden()
    choose(page, "Model", "Local level")
    shows_run(page, LocalLevel(), pspf.data.nile(), fixed, 4)
    expect(page.get_by_role("textbox", name="T, steps")).to_be_hidden()
    choose(page, "Data", "Simulated")
    shows_run(page, LocalLevel(), LocalLevel().simulate(8, 4)[1], fixed, 4)


@pytest.mark.journeys
def test_a_lecture_at_1280_by_720_and_a_link_to_it(visit, tmp_path):
    page, model, filter = (
        visit("n=300&T=6&step=2", size=(1280, 720)),
        LinearMixture(),
        pspf.PSPF(300),
    )
    y = model.simulate(6, 1)[1]
    steps = list(filter.steps(model, y, seed=1))
    shows_step(page, steps[1])
    for canvas in page.get_by_role("img", name="Plot").all():
        box = canvas.bounding_box()
        assert box["x"] + box["width"] <= 1280 and box["y"] + box["height"] <= 720
        assert box["height"] > 60
    assert page.get_by_role("img", name="Plot").count() == 6

    page.keyboard.press("ArrowRight")
    shows_step(page, steps[2])
    expect(page.get_by_role("textbox", name="Try b")).to_have_value(f"{round(steps[2].b, 2):g}")
    page.get_by_role("button", name="Play").press("Enter")
    shows_step(page, steps[5])
    expect(page.get_by_role("button", name="Play")).to_be_visible()  # it stopped at the end
    page.mouse.click(*page.pixel("b over time", 3, 0.5))
    shows_step(page, steps[2])

    before = page.marks("Posterior close-up")["PSPF"]
    slide(page, "Try b", 0.1)
    b = float(page.until(lambda: query(page).get("b")))
    tried = steps[2].update.at(b)
    shows(page, "Criterion", "your b", np.log10(tried.criterion([b]).total))
    expect(page.locator(".sentence")).to_contain_text(f"{tried.posterior.ess:.0f} of 300")
    assert page.marks("Posterior close-up")["PSPF"]["x"][0] != before["x"][0]
    click(page, "Reset")
    page.until(lambda: "your b" not in page.marks("Criterion"))
    expect(page.get_by_role("textbox", name="Try b")).to_have_value(f"{round(steps[2].b, 2):g}")
    click(page, "Check")
    page.until(lambda: "_measured variance" in page.marks("Criterion"))

    click(page, "Remove y")
    expect(page.locator(".sentence")).to_contain_text("y is missing")
    click(page, "Undo")
    shows_step(page, steps[2])
    enter(page, "Move y", 5)
    y[2] += 5 * np.sqrt(np.mean(np.diff(y, axis=0) ** 2, axis=0))
    shows_step(page, next(islice(filter.steps(model, y, seed=1), 2, None)))
    expect(page.locator(".sentence")).to_contain_text("an outlier")

    run = filter.run(model, y, seed=1)
    with page.expect_download() as download:
        click(page, "Run as CSV")
    assert_allclose(pd.read_csv(download.value.path())["PSPF_b"], run.b)
    with page.expect_download() as download:
        click(page, "Save as web page")
    download.value.save_as(tmp_path / "lecture.html")
    shows_step(visit(server=tmp_path / "lecture.html"), list(filter.steps(model, y, seed=1))[2])
    click(page, "Python")
    with contextlib.redirect_stdout(io.StringIO()):
        exec(page.locator("dialog[open] pre").inner_text(), names := {})
    assert_allclose(
        stretch(names["runs"]["PSPF"].b), page.marks("b over time")["chosen b"]["y"], 1e-6
    )
    exact = pspf.Exact().run(model, y).loglik
    expect(page.get_by_text(f"log-likelihood {f'{exact:.2f}'.replace('-', '−')}")).to_be_visible()
    off = page.get_by_text("PSPF off by").inner_text().split()[-1]
    assert float(off) == pytest.approx(abs(names["runs"]["PSPF"].loglik - exact), 0.05, 0.005)
    page.keyboard.press("Escape")

    enter(page, "Try b", 0.9)
    page.until(lambda: query(page).get("b") == "0.9")
    again = visit(urlsplit(page.evaluate("location.href")).query)
    shows(again, "Criterion", "your b", page.marks("Criterion")["your b"]["y"])


def test_pspf_plus_is_followed_and_track_looks_back_and_ahead(visit):
    page, model = visit("model=jumps&n=400&T=5&step=3&rivals=PSPF%2B"), Jumps()
    y, filter = model.simulate(5, 1)[1], pspf.PSPFPlus(400)
    assert len(page.until(lambda: page.marks("Posterior close-up").get("PSPF+"))["x"]) > 40
    choose(page, "Follow", "PSPF+")
    expect(page.locator(".sentence")).to_contain_text("It finds 2 clusters")
    drawn, step = page.marks("Update"), list(filter.steps(model, y, seed=1))[2]
    assert max(drawn["cluster 1"]["x"]) < min(drawn["cluster 2"]["x"])
    tried = page.marks("Criterion")["tried"]
    assert_allclose(tried["y"], np.log10(step.update.criterion(unstretch(tried["x"])).total), 1e-3)

    for name in "smoothed", "forecast":
        page.get_by_role("checkbox", name=name).check()
    run = filter.run(model, y, seed=1)
    shows(page, "Track", "forecast", [run.mean[-1, 0], *run.forecast(3).mean_x1])
    shows(page, "Track", "smoothed", filter.smooth(model, y, paths=200, seed=1).mean[:, 0])

    choose(page, "Follow", "PSPF")
    enter(page, "Move y", 9)
    expect(page.locator(".sentence")).to_contain_text("at the guard's b")
    assert 3 in page.marks("b over time")["guard"]["x"]
    click(page, "More settings")
    page.get_by_role("checkbox", name="Guard").uncheck()
    expect(page.locator(".sentence")).to_contain_text("at its chosen b")
    assert "guard" not in page.marks("b over time")


@pytest.mark.journeys
def test_bad_settings_are_explained_and_wild_ones_end_on_the_last(visit):
    page = visit("n=100&T=200&xi=<img src=x>&seed=-1")
    alert, model = page.get_by_role("alert"), LinearMixture()
    expect(alert).to_contain_text("xi=<img src=x> in the link was ignored")
    expect(alert).to_contain_text("seed=-1")
    y = model.simulate(200, 1)[1]
    shows_run(page, model, y, pspf.PSPF(100))

    enter(page, "n, particles", 10**7)
    expect(alert).to_contain_text("n must be from 20 to 100,000")
    shows_run(page, model, y, pspf.PSPF(100))
    expect(page.get_by_role("textbox", name="n, particles")).to_have_value("100")
    enter(page, "n, particles", 100)
    expect(alert).to_be_hidden()
    enter(page, "ξ, observation noise", -1)
    expect(alert).to_contain_text("Not changed")
    expect(page.get_by_role("textbox", name="ξ, observation noise")).to_have_value("0.1")

    click(page, "Play")
    for i in range(8):
        slide(page, "d, dimensions", 1 - i / 20)
        slide(page, "n, particles", 0.55 - i / 22)
        page.get_by_role("slider", name="Step", exact=True).fill(str(1 + 23 * i))
    enter(page, "d, dimensions", 2)
    enter(page, "n, particles", 150)
    shows_run(page, model, y, pspf.PSPF(150))
    page.get_by_role("slider", name="Step", exact=True).fill("200")
    shows_step(page, list(pspf.PSPF(150).steps(model, y, seed=1))[-1])
    expect(page.locator("progress")).to_be_hidden()


OWN = """
import pathlib, time
import numba
import pspf

def transition(x, rng, t):
    if len(x) == 777:  # a run that takes ten minutes, and shows that it is alive
        pathlib.Path(__file__).with_name("beat").write_text(str(t))
        time.sleep(0.2)
    if len(x) == 555 and t == 1:  # compiles, and then waits to be seen
        numba.njit(lambda: 0)()
        while not pathlib.Path(__file__).with_name("seen").exists():
            time.sleep(0.05)
    if len(x) == 666:
        raise RuntimeError("no such swarm")
    return 0.9 * x + rng.standard_normal(x.shape)

model = pspf.Model(
    lambda rng, n: rng.standard_normal((n, 2)),
    transition,
    pspf.LinearGaussian([[1.0, 1.0]], [[0.01]]),
    name="<i>Mine</i>",
)
"""


@pytest.mark.journeys
def test_a_users_model_fails_with_a_reason_and_stops_with_the_page(visit, serve, tmp_path):
    (file := tmp_path / "mine.py").write_text(OWN)
    model = runpy.run_path(str(file))["model"]
    y = model.simulate(30, 1)[1]
    with serve("--model", f"{file}:model") as server:
        page = visit("n=555&step=3", server, wait=False)
        expect(page.get_by_role("combobox", name="Model")).to_contain_text("<i>Mine</i> (yours)")
        expect(page.locator(".status")).to_contain_text("Compiling")
        shows(page, "Track", " y1", y[:, 0])  # meanwhile there is something to look at
        assert len(page.marks("Update")["swarm"]["x"]) == 555
        (tmp_path / "seen").touch()
        shows_step(page, list(pspf.PSPF(555).steps(model, y, seed=1))[2])
        ours, sirs = (f(555).run(model, y, seed=1).increments for f in (pspf.PSPF, pspf.SIR))
        shows(page, "Scoreboard", "SIR", symlog(sirs.cumsum() - ours.cumsum(), 0.1))
        enter(page, "n, particles", 666)
        expect(page.get_by_role("alert")).to_contain_text("no such swarm")

        enter(page, "T, steps", 3000)
        enter(page, "n, particles", 777)
        expect(page.locator(".status")).to_contain_text("Running PSPF")
        click(page, "Next step")  # the page answers meanwhile, from the last good run
        shows_step(page, list(pspf.PSPF(555).steps(model, y, seed=1))[3])
        page.goto("about:blank")

        def is_still():
            before = (tmp_path / "beat").stat().st_mtime_ns
            time.sleep(1.5)
            return (tmp_path / "beat").stat().st_mtime_ns == before

        page.until(is_still)


def test_on_the_papers_data_b_dips_at_the_largest_moves_and_sir_falls_behind(nibor_path):
    y = pspf.read_series(nibor_path).dropna()
    results = State(pspf.models.CEV(), y, n=2048, rivals=["SIR"]).results
    b, errors = results.runs["PSPF"].b, results.running_error()
    largest = np.argsort(np.abs(np.diff(np.log(y["rate"]))))[-10:] + 1
    assert b[largest].mean() < np.median(b) - 0.2
    assert abs(errors["PSPF"][-1]) < 5 and errors["SIR"][-1] < -20


APP = """
import panel as pn
from pspf import ui

page = pn.Column(button := pn.widgets.Button(label="Open"), sizing_mode="stretch_width")
button.on_click(lambda event: page.append(ui.Explorer(state=ui.State(n=100, T=3, step=1))))
page.servable()
"""


@pytest.mark.journeys
def test_panel_serves_the_checkout_with_threads_and_a_callback_can_make_an_explorer(
    visit, serve, tmp_path
):
    (app := tmp_path / "app.py").write_text(APP)
    command = ("panel", "serve", "--port", "0", "--num-threads", "2")
    model = LinearMixture()
    second = list(pspf.PSPF(100).steps(model, model.simulate(3, 1)[1], seed=1))[1]
    with serve("dashboard", app, command=command) as server:
        root = server.url.rpartition("/")[0]
        server.url = f"{root}/dashboard"
        page = visit("n=100&T=3&step=1", server)
        click(page, "Next step")
        shows_step(page, second)

        page.goto(f"{root}/app")
        click(page, "Open")
        expect(page.locator(".sentence")).to_contain_text("Step 1")
        click(page, "Next step")
        shows_step(page, second)

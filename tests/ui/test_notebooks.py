"""The example notebooks run, saved plots open offline, and the views work in JupyterLab."""

import io
import re
import secrets
import socket
import time
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image
from playwright.sync_api import expect

from pspf.ui import State
from pspf.ui.step.text import digits

EXAMPLES = Path(__file__).parents[2] / "examples"

#: What the text of each notebook claims, as a last cell.
CLAIMS = {
    "tour": """
assert sir.posterior.ess < 10 < 50 < chosen.posterior.ess
state.wait()
assert state.moment.t == 4 and state.moment.update.b < 0.5
linear, curved = study.summary().rmse, bimodal.summary().rmse
assert max(linear["PSPF"], linear["EnKF"]) < linear["SIR"] / 10
assert curved["SIR"] < curved["PSPF"] < curved["EnKF"] / 2
assert curved["PSPF+"] < curved["SIR"] and abs(flu.mean[:, 1] - flu.y[:, 0]).max() < 60
""",
    "rules": """
assert studies["claw"].regret["mine"] < studies["claw"].regret["paper"]
assert studies["gaussian"].regret["paper"] < studies["gaussian"].regret["silverman"]
assert abs(run.loglik - pspf.Exact().run(model, nile).loglik) < 1.5
""",
    "own_model": """
assert run.sd[25] > 3 * run.sd[19] and past.sd[25] < run.sd[25]
assert (counted.mean - truth).std() < 0.8 * truth.std()
assert study.summary().rmse["PSPF+"] < study.summary().rmse["SIR"]
assert pspf.PSPFPlus(n=1000).run(Ricker(), y, seed=1).loglik == run.loglik
""",
    "estimation": """
ours, kalman = result.summary(), exact.summary()
assert ((ours.estimate - kalman.estimate).abs() < kalman.stderr / 2).all()
assert (ours.mc_error < ours.stderr / 2).all() and result.aic < constant.aic - 10
assert abs(result.run.residuals.std() - 1) < 0.1 and past.sd[50] < result.run.sd[50]
assert level[years.get_loc(1898)] < result.run.mean[years.get_loc(1898), 0] - 50 and fell > 0.9
assert posterior.converged and posterior.draws.sigma.skew() > 0 and forecast.index[0] == 1971
""",
}

CELLS = [
    "state = ui.State(d=1, n=200, T=5, step=1)\nui.TimeControl(state)",
    "view = ui.UpdateView(state, height=250)\npn.Row(view, view)",
    "ui.Explorer(state=state)",
    "plots.run(state.results.runs['PSPF'])",
    "state.step = 3",  # under Run All this comes before the outputs above are drawn
]
# Whether three Update views draw a posterior that peaks at `x`.
PEAKS_NEAR = """(figures, [x, within]) => figures
  .map(({figure}) => figure.sketch?.marks.find(mark => mark.name == "posterior"))
  .filter(m => m && Math.abs(m.x[m.y.indexOf(Math.max(...m.y))] - x) < within).length == 3"""
# For each output with a view: does Panel echo Python's change of our model, and of another?
ECHOES = """() => Bokeh.documents.flatMap((document) => {
  const comm = document.roots().find(({type}) => type.endsWith("CommManager"))
  const ours = [...document.all_models].find(({tags}) => tags[0] === "companion")
  if (!comm || !ours) return []
  const idle = {_blocked: true, _timeout: Infinity, _reconnect: false}
  const spy = Object.assign(Object.create(comm), idle)
  return [[ours, comm].map((model) => {
    spy._event_buffer = []
    spy._document_changed({model, sync: false})
    return spy._event_buffer.length > 0
  })]
})"""


@pytest.fixture(autouse=True)
def own_jupyter_folders(monkeypatch, tmp_path):
    for name in "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR":
        monkeypatch.setenv(name, str(tmp_path / name))


@pytest.mark.examples
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_what_it_says_is_so(path, tmp_path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.stem]))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [o.text for o in outputs if "warning" in o.get("text", "").lower()]
    for cell in notebook.cells:
        if cell.cell_type == "code" and re.search(r"\b(plots|ui)\.", cell.source):
            assert "application/vnd.holoviews_exec.v0+json" in cell.outputs[-1].data, cell.source


@pytest.mark.xdist_group("browser")
@pytest.mark.journeys
def test_in_jupyterlab_the_time_control_moves_the_views_in_other_cells(serve, browser, tmp_path):
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", 4)
    opening = next(cell.source for cell in notebook.cells if cell.cell_type == "code")
    notebook.cells = [nbformat.v4.new_code_cell(code) for code in (opening, *CELLS)]
    nbformat.write(notebook, tmp_path / "views.ipynb")
    with socket.create_server(("localhost", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    options = [
        *("--no-browser", "--allow-root", "--ip=localhost", f"--port={port}"),
        f"--IdentityProvider.token={token}",
        f"--ServerApp.root_dir={tmp_path}",
        "--expose-app-in-browser",
        # JupyterLab's own reasons to go online.
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (
        serve(*options, command=["jupyterlab"]) as lab,
        browser.new_page(viewport={"width": 1440, "height": 1900}) as page,
    ):
        page.set_default_timeout(120_000)
        page.route(lambda url: urlsplit(url).hostname != "localhost", lambda route: route.abort())
        page.goto(f"{lab.url}/tree/views.ipynb?token={token}")
        expect(page.get_by_text("| Idle")).to_be_visible()
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

        def assert_all_figures_peak_as_in(step):
            posterior = State(d=1, n=200, T=5, step=step).moment.update.posterior
            figures, deadline = page.locator("figure[aria-label=Update]"), time.monotonic() + 120
            while not figures.evaluate_all(PEAKS_NEAR, [posterior.mean.item(), 0.03]):
                assert time.monotonic() < deadline
                page.wait_for_timeout(100)

        assert_all_figures_peak_as_in(step=3)
        b = digits(State(d=1, n=200, T=5, step=3).moment.update.b)
        expect(page.get_by_role("textbox", name="Try b")).to_have_value(b)
        page.get_by_role("slider", name="Step").first.fill("4")
        assert_all_figures_peak_as_in(step=4)
        expect(page.locator(".sentence")).to_contain_text("Step 4")
        page.get_by_role("slider", name="Step").last.fill("2")  # and the other way
        assert_all_figures_peak_as_in(step=2)

        assert sorted(page.evaluate(ECHOES)) == [[False, True]] * 3

        page.get_by_role("tab", name="Lessons").click()
        page.get_by_role("button", name="Why SIR collapses").click()
        page.get_by_role("button", name="Fewer than five").click()
        expect(page.get_by_alt_text("ESS")).to_be_visible()
        expect(page.locator(".sentence")).to_contain_text("of 2,000 particles")
        expect(page.locator(".jp-OutputArea").nth(-2).locator(".bk-Figure")).to_be_visible()
        expect(page.get_by_text("Python is not answering")).to_have_count(0)

        # Saved, and then opened with no kernel, under the dark theme.
        for command in "docmanager:save", "kernelmenu:shutdown":
            page.evaluate("command => jupyterapp.commands.execute(command)", command)
        theme = {"theme": "JupyterLab Dark"}
        page.evaluate("to => jupyterapp.commands.execute('apputils:change-theme', to)", theme)
        expect(page.locator("body")).to_have_attribute("data-jp-theme-light", "false")
        page.reload()
        expect(page.get_by_text("Python is not answering")).to_have_count(4)
        for part in (
            page.locator("figure[aria-label=Update] h3").first,
            page.locator("output").first,
        ):
            pixels = np.array(Image.open(io.BytesIO(part.screenshot())).convert("L"))
            assert np.median(pixels) > 240 and pixels.min() < 170  # dark letters on white

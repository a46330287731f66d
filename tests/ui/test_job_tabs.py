"""The Compare and Estimate tabs in Chromium."""

from dataclasses import replace
from functools import partial
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect
from visitor import button

import pspf
from pspf.models import Jumps, LinearMixture, LocalLevel
from pspf.numerics.stretch import stretch

pytestmark = pytest.mark.xdist_group("browser")

FILTERS = {"PSPF": pspf.PSPF(100), "SIR": pspf.SIR(100), "EnKF": pspf.EnKF(100)}
BY_HOLOVIEWS = "({figure}) => figure.stack.panes[0].isFinished && !!figure.stack.box(0)"


def status(page):
    return page.locator(".job:visible")


def enter(box, text):
    box.fill(text)
    box.press("Enter")


def cells(page):
    """The numbers of the table, less their standard errors, by the name of their row."""
    texts = page.locator(".numbers:visible tr:visible").all_inner_texts
    lines = page.until(lambda: all(found := texts()) and found[1:])
    rows = [line.split("\t") for line in lines]
    plain = str.maketrans({"−": "-", ",": ""})
    return {
        name.strip("● "): [float(cell.split()[0].translate(plain)) for cell in row]
        for name, *row in rows
    }


def download(page):
    with page.expect_download() as saved:
        button(page, "Download CSV").click()
    return pd.read_csv(saved.value.path())


def snippet(page):
    """The variables that the tab's Python makes."""
    button(page, "Python").last.click()
    exec(page.get_by_role("dialog").locator("pre").inner_text(), names := {})
    page.keyboard.press("Escape")
    return names


def setting(page):
    """The local level model that the page's link names."""
    query = parse_qsl(urlsplit(page.url).query)
    return LocalLevel(**{key: float(text) for key, text in query if key in LocalLevel.parameters()})


def workers(server):
    return psutil.Process(server.process.pid).children()


def assert_all_in_view(page, title):
    table = page.locator(".numbers:visible")
    box = page.figure(title).bounding_box()
    assert box["y"] + box["height"] <= table.bounding_box()["y"]
    for part in table, button(page, "Download CSV"), button(page, "Python").last:
        expect(part).to_be_in_viewport(ratio=1)


@pytest.mark.journeys
def test_a_comparison_streams_in_stops_and_gives_its_numbers_away(visit, server):
    page = visit("n=100&T=3", size=(1280, 720))
    page.get_by_role("tab", name="Compare").click()
    enter(page.get_by_label("Replications"), "10001")
    button(page, "Run").click()
    expect(status(page)).to_contain_text("must be from 2 to 10,000")

    enter(page.get_by_label("Replications"), "10000")
    button(page, "Run").click()
    first = page.until(lambda: page.marks("Typical error").get("SIR"))
    page.until(lambda: page.marks("Typical error")["SIR"] != first)
    expect(page.locator(".verdict")).to_contain_text("SIR's is")
    button(page, "Stop").click()
    expect(status(page)).to_contain_text("Stopped at")
    page.until(lambda: not workers(server))

    saved, shown = download(page), cells(page)
    done = saved.replication.nunique()
    expect(status(page)).to_contain_text(f"Stopped at {done:,} of 10,000")
    library = pspf.compare(LinearMixture(), FILTERS, T=3, replications=done, seed=1)
    for result in library, snippet(page)["result"]:
        assert saved.error.to_numpy() == pytest.approx(result.to_frame().error)
    for name, rmse in library.summary().rmse.items():
        assert shown[name][3] == pytest.approx(rmse, rel=0.02)
        assert 10 ** page.marks("Typical error")[name]["y"][0] == pytest.approx(rmse)
    assert_all_in_view(page, "Every error")


@pytest.mark.journeys
def test_a_sweep_at_equal_time_shows_where_sir_overtakes_the_pspf(visit):
    page = visit("tab=Compare&n=200&T=3&d=2", size=(1280, 720))
    enter(page.get_by_label("Replications"), "25")
    button(page, "Where does the PSPF lose?").press("Enter")
    expect(status(page)).to_contain_text("Done: 175 replications")
    page.until(lambda: cells(page)["replications"] == [25] * 7)
    rmse, sizes = cells(page), download(page).groupby("filter").n.median()
    assert sizes["SIR"] > sizes["PSPF"] == 200
    assert rmse["SIR"][0] > rmse["PSPF"][0] and rmse["SIR"][-1] < rmse["PSPF"][-1]
    drawn = page.marks("Typical error")["PSPF"]
    assert 10 ** np.array(drawn["x"]) == pytest.approx([0.003, 0.01, 0.03, 0.1, 0.3, 1, 3])
    assert 10 ** np.array(drawn["y"]) == pytest.approx(rmse["PSPF"], rel=0.03)
    page.until(lambda: page.figure("Typical error").evaluate(BY_HOLOVIEWS))
    page.mouse.move(*page.pixel("Typical error", 0.01, 10 ** drawn["y"][1]))  # in its own units
    expect(page.locator(".reading:visible")).to_contain_text("ξ: 0.01")
    page.get_by_label("Errors at").select_option(label="ξ = 0.003")
    expect(page.get_by_text("At ξ = 0.003, where n is 200 for PSPF")).to_be_visible()
    assert_all_in_view(page, "Typical error")
    expect(button(page, "Do more particles help?")).to_be_hidden()
    button(page, "Examples").click()
    expect(button(page, "Do more particles help?")).to_be_visible()


@pytest.mark.journeys
def test_a_map_shows_b_and_the_winner_and_a_click_opens_the_cell(visit):
    page, title = visit("tab=Compare&model=jumps&n=100&T=4"), "The chosen b, and which filter wins"
    enter(page.get_by_label("Replications"), "20")
    page.get_by_label("Sweep").select_option(label="ξ")
    page.get_by_label("Map it against").select_option(label="d")
    enter(page.get_by_label("Values", exact=True), "0.01, 3")
    enter(page.get_by_label("Its values"), "1, 3, 4")
    button(page, "Run").click()
    page.until(lambda: page.marks(title).get("_not run yet", {}).get("x"))
    expect(status(page)).to_contain_text("Done: 120 replications")

    marks, results = page.marks(title), snippet(page)["results"]
    library = pspf.compare(Jumps(d=3, xi=0.01), FILTERS, T=4, replications=20, seed=1)
    rmse, b = library.summary().rmse, library.mean_b["PSPF"]
    assert results[0.01, 3].summary().rmse.equals(rmse) and not marks["_not run yet"]["x"]
    assert [text.split("|")[1] for text in marks["_b"]["texts"]] == [
        f"{results[xi, d].mean_b['PSPF']:.2f}" for d in (1, 3, 4) for xi in (0.01, 3)
    ]
    wins = marks["_PSPF wins"]
    labels = dict(
        zip(zip(*np.round([wins["x"], wins["y"]]), strict=True), wins["texts"], strict=True)
    )
    assert labels[0, 1] == f"PSPF ×{rmse['EnKF'] / rmse['PSPF']:.2g}|PSPF"
    assert min(marks["_SIR wins"]["x"]) > 0.5  # only where y is noisy
    saved = download(page).query("swept_xi == 0.01 and swept_d == 3 and filter == 'PSPF'")
    assert saved.mean_b.to_list() == pytest.approx([b] * 20)

    canvas = page.get_by_role("img", name=title)
    box = canvas.bounding_box()
    canvas.hover(position=(cell := {"x": box["width"] / 3, "y": box["height"] / 2}))
    expect(page.locator(".reading:visible")).to_contain_text(f"PSPF: {b:.2f}")
    canvas.click(position=cell)
    page.until(lambda: "d=3&xi=0.01" in page.url and "tab=" not in page.url)
    run = FILTERS["PSPF"].run(model := Jumps(d=3, xi=0.01), model.simulate(4, 1)[1], seed=1)
    page.until(lambda: page.marks("b over time")["chosen b"]["y"] == pytest.approx(stretch(run.b)))
    page.go_back()
    expect(page.get_by_text("At ξ = 0.01, d = 3")).to_be_visible()
    expect(status(page)).not_to_contain_text("changed")
    for key in "ArrowUp", "ArrowRight", "Enter":  # the first only enters the map
        canvas.press(key)
    page.until(lambda: "d=1&xi=3" in page.url and "tab=" not in page.url)


@pytest.mark.journeys
def test_a_stopped_fit_keeps_its_best_and_a_hidden_comparison_ends_with_its_page(visit, server):
    page = visit("tab=Estimate&model=cev&rows=1-40&n=3000")
    button(page, "Fit").click()
    expect(page.get_by_text("best so far")).to_be_visible()
    button(page, "Stop").click()
    expect(page.locator(".verdict")).to_contain_text("not a maximum")
    expect(button(page, "Download CSV")).to_be_disabled()
    assert list(cells(page)) == list("αβσγξ")
    page.until(lambda: not workers(server))

    page.get_by_role("tab", name="Compare").click()
    enter(page.get_by_label("Replications"), "10000")
    button(page, "Run").click()
    expect(page.locator(".verdict:visible")).to_contain_text("RMSE")
    page.get_by_role("tab", name="Step").click()
    page.until(lambda: "tab=" not in page.url)
    before = page.marks("Every error")
    [worker] = workers(server)
    start = worker.cpu_times().user
    page.until(lambda: worker.cpu_times().user > start + 1.5)  # it reports every 0.7 s
    assert page.marks("Every error") == before
    page.get_by_role("tab", name="Compare").click()
    page.until(lambda: page.marks("Every error") != before)
    page.close()
    worker.wait(60)


@pytest.mark.journeys
def test_a_fit_of_an_upload_gives_the_librarys_estimates_a_slice_and_a_new_setting(
    visit, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (y := pspf.data.nile()[:30]).to_csv("flows.csv")
    page = visit("model=local-level&n=100&tab=Data", size=(1280, 720))
    page.locator("input[type=file]").set_input_files(tmp_path / "flows.csv")
    before = page.until(lambda: "data=upload" in page.url and setting(page))
    page.get_by_role("tab", name="Estimate").click()
    button(page, "Fit").press("Enter")
    expect(status(page)).to_contain_text("Done in")
    expect(page.locator(".verdict")).to_contain_text("Converged")
    start, build = (
        {name: getattr(before, name) for name in ("sigma", "xi")},
        partial(replace, before),
    )
    library = pspf.fit(build, y, start, dict.fromkeys(start, "positive"), n=100, seed=1)
    saved, shown = download(page).set_index("parameter"), cells(page)
    assert saved.estimate.to_dict() == pytest.approx(library.params)
    assert snippet(page)["result"].params == pytest.approx(library.params)
    for label, name in ("σ", "sigma"), ("ξ", "xi"):
        expected = [start[name], library.params[name], library.stderr[name]]
        assert shown[label][:3] == pytest.approx(expected, rel=0.01)
    assert page.marks("The search")["_latest"]["y"] == pytest.approx([library.loglik])

    def turns(name):
        return np.count_nonzero(np.diff(np.sign(np.diff(curves[name]["y"]))))

    first = page.marks("A slice through the top")["SIR"]
    page.get_by_label("Slice along").select_option(label="σ")
    page.until(lambda: page.marks("A slice through the top").get("SIR", first) != first)
    expect(status(page)).to_contain_text("Done in")
    curves = page.marks("A slice through the top")
    assert turns("PSPF") == turns("exact") == 1 < turns("SIR")
    assert_all_in_view(page, "The search")

    button(page, "Residuals").click()
    drawn = page.until(lambda: page.marks("Residuals").get("_residual"))
    assert drawn["y"] == pytest.approx(library.run.residuals[:, 0], abs=1e-3)
    button(page, "Posterior").click()
    expect(status(page)).to_contain_text("effective draws")
    button(page, "Stop").click()
    expect(status(page)).to_contain_text("Stopped the sampling")
    expect(page.get_by_text("log-normal about").first).to_be_visible()

    button(page, "Use the estimates").click()
    expect(status(page)).to_contain_text("The sidebar now has these values")
    page.until(lambda: setting(page) != before)
    assert {name: getattr(setting(page), name) for name in start} == pytest.approx(library.params)


@pytest.mark.journeys
def test_a_comparison_on_real_data_ends_with_the_verdict_of_check(visit):
    page = visit("tab=Compare&model=local-level&rows=1-15&n=100&filter=PSPF%2B", size=(1280, 720))
    enter(page.get_by_label("Replications"), "10")
    button(page, "Run").click()
    expect(page.locator(".trust")).to_contain_text("PSPFPlus(n=100) be trusted")
    report = snippet(page)["report"]
    expect(page.locator(".trust")).to_contain_text(report.message)
    assert_all_in_view(page, "Every error")

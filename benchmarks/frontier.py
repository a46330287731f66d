"""Error against time: PSPFPlus beside the bootstrap and SQMC filters of the `particles` package.

The epidemics have no quantile function for SQMC, and get this package's own bootstrap filter.
Prints a table and draws docs/images/frontier.png. The exact log-likelihoods are kept for later
runs.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
import published
import speed
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from threadpoolctl import threadpool_limits

import pspf
from pspf.models import CEV, Growth, Jumps, LinearMixture, Quadratic
from pspf.numerics.linalg import Array
from pspf.sketches.colours import FAINT, GREY, INK, colour_of

HERE = Path(__file__).parent
OURS, BOOTSTRAP, SQMC = "PSPFPlus", "bootstrap filter", "SQMC"
COLOURS = {OURS: colour_of("PSPF+"), BOOTSTRAP: colour_of("SIR"), SQMC: GREY}
SIZES = 256, 1024, 4096, 16_384, 65_536  # SQMC is at its best with a power of two


class Case(NamedTuple):
    model: pspf.Model
    series: list[Array]
    most: tuple[int, ...]  # each filter's largest n, chosen for similar running times
    reference: float | None = None  # the log-likelihood of a model that `particles` lacks


def cases(rates: Array, folder: Path) -> dict[str, Case]:
    def real(make: Any, count: int, *most: int) -> Case:
        model, y, reference = make(folder)
        return Case(model, [y] * count, most, reference)

    def simulated(model: pspf.Model, T: int, count: int, *most: int) -> Case:
        return Case(model, [model.simulate(T, seed)[1] for seed in range(count)], most)

    return {
        "NIBOR interest rate": Case(CEV(), [rates] * 12, (4096, 16_384, 4096)),
        "Experiment 1, d = 5": simulated(LinearMixture(5, 0.01), 10, 32, 16_384, 65_536, 16_384),
        "Jumps": simulated(Jumps(), 30, 32, 16_384, 65_536, 16_384),
        "Measles in Consett": real(published.consett, 16, 16_384, 16_384),
        "Cholera in Dacca": real(published.dacca, 8, 4096, 4096),
        "Measles in London": real(published.london, 8, 4096, 4096),
        "Growth": simulated(Growth(), 100, 32, 4096, 16_384, 4096),
        "Experiment 2, a weak signal": simulated(Quadratic(), 10, 32, 16_384, 65_536, 16_384),
    }


def run(name: str, peer: Any, model: Any, y: Array, n: int, seed: int) -> tuple[float, float]:
    """The processor seconds and the log-likelihood of one run."""
    if name == OURS or peer is None:
        filter, started = (pspf.PSPFPlus if name == OURS else pspf.SIR)(n), time.process_time()
        loglik = filter.run(model, y, seed).loglik
        return time.process_time() - started, loglik
    return peer.run(model, y, n, sqmc=name == SQMC)


def exact(model: Any, y: Array) -> float:
    return pspf.Exact().run(model, y).loglik


def measure(title: str, case: Case, peer: Any, memory: joblib.Memory) -> pd.DataFrame:
    """A row for each filter and n."""
    model, series, rows = case.model, case.series, []
    if case.reference is None:
        truth = [memory.cache(exact)(model, y) for y in series]
    else:
        truth, peer = [case.reference], None
    for name, most in zip(COLOURS, case.most, strict=False):
        for n in SIZES[: SIZES.index(most) + 1]:
            runs = [run(name, peer, model, y, n, seed) for seed, y in enumerate(series)]
            seconds, logliks = np.transpose(runs)
            squares = (logliks - truth) ** 2
            rmse = np.sqrt(squares.mean())
            error = squares.std(ddof=1) / len(series) ** 0.5 / rmse / 2
            rows.append((title, name, n, rmse, error, np.median(seconds)))
    return pd.DataFrame(rows, columns=["case", "filter", "n", "rmse", "rmse_se", "seconds"])


def draw(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(14, 6.75), layout="constrained")
    figure.get_layout_engine().set(hspace=0.06, wspace=0.04, w_pad=0.1, h_pad=0.06)
    panels = figure.subplots(2, 4).flat
    for axes, (title, case) in zip(panels, table.groupby("case", sort=False), strict=True):
        for name, line in case.groupby("filter", sort=False):
            ours, ms, spread = name == OURS, 1000 * line.seconds, np.exp(line.rmse_se / line.rmse)
            style = {"color": COLOURS[name], "zorder": 3 + ours}
            axes.loglog(
                ms, line.rmse, "o-", lw=2 + 1.5 * ours, ms=5 + 2 * ours, label=name, **style
            )
            axes.fill_between(ms, line.rmse / spread, line.rmse * spread, alpha=0.15, lw=0, **style)
        axes.set_title(title, loc="left", fontsize=14, color=INK)
        for axis in axes.xaxis, axes.yaxis:
            low, high = axis.get_view_interval()
            marks = (1, 2, 5) if high < 20 * low else (1, 3) if high < 200 * low else (1,)
            axis.set_major_locator(LogLocator(subs=marks))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            axis.set_minor_locator(NullLocator())
        axes.grid(color=FAINT)
        axes.tick_params(length=0, labelsize=11, labelcolor=INK)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(GREY)
    figure.supxlabel("processor time for one run, in milliseconds", fontsize=13, color=INK)
    figure.supylabel("RMSE of the log-likelihood (lower is better)", fontsize=13, color=INK)
    legend = {"loc": "outside upper center", "ncols": 3, "frameon": False, "fontsize": 14}
    figure.legend(*axes.get_legend_handles_labels(), **legend)
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("nibor", help="the NIBOR series; docs/data.md says where to get it")
    command.add_argument("folder", type=Path, help="of the series that published.py lists")
    command.add_argument("--peer", type=Path, default=HERE / ".peer", help="as in tables.py")
    command.add_argument("--image", type=Path, default=HERE.parent / "docs/images/frontier.png")
    options = command.parse_args()
    warnings.simplefilter("ignore", pspf.CollapseWarning)
    warnings.filterwarnings("ignore", "Persisting input arguments")
    everything = cases(pspf.read_series(options.nibor).dropna().to_numpy(), options.folder)
    with speed.Peer(options.peer) as peer, threadpool_limits(1):
        memory = joblib.Memory(options.peer / "results", verbose=0)
        table = pd.concat(measure(*case, peer, memory) for case in everything.items())
    print(table.set_index(["case", "filter", "n"]).to_string(float_format="{:.3g}".format))
    draw(table, options.image)

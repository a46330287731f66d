"""Table 5 and the figure of the paper: a noisy CEV diffusion fitted to the one-week NIBOR.

The series is not shipped. docs/data.md says where to get it and how to save it.
"""

from argparse import ArgumentParser
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from study import parse, show, verdict, with_errors

import pspf

START = {"alpha": 3, "beta": 1.5, "sigma": 0.3, "gamma": 1, "xi": 0.05}
NAMES = list(START)
PAPER = pd.DataFrame(
    {
        "estimate": [1.570, 0.815, -1.612, 0.486, -3.739, 1050.607],
        "its Monte Carlo sd": [0.022, 0.023, 0.017, 0.009, 0.013, 1.229],
        "standard error": [0.389, 0.397, 0.176, 0.114, 0.100, None],
    },
    [*NAMES, "loglik"],
).T
PAPER_NO_NOISE = pd.DataFrame(
    {
        "estimate": [2.084, 1.314, -0.970, 0.104, 1038.508],
        "standard error": [0.122, 0.123, 0.013, 0.015, None],
    },
    [*NAMES[:-1], "loglik"],
).T
PAPER_FILTERS = {"PSPF": "1050.6 [1.23]", "FASIR": "1051.5 [0.52]"}
PAPER_FILTERS |= {"SIR": "1016.9 [7.3]", "MISE-Pre": "1020.4 [6.9]"}


def fit(y: pd.Series, filter: Any, seeds: int, jobs: int, **fixed: float) -> pspf.Fit:
    """Estimate all that is not fixed. As in the paper, the state starts at the first rate."""
    build = partial(pspf.models.CEV, x0=y.iloc[0], **fixed)
    start = {name: value for name, value in START.items() if name not in fixed}
    positive = dict.fromkeys(start, "positive")
    return pspf.fit(build, y, start, positive, filter=filter, replications=seeds, n_jobs=jobs)


def in_logs(result: pspf.Fit) -> pd.DataFrame:
    """Means over the seeds, on the paper's scale: the logs of the parameters."""
    rows, names = result.replicates, list(result.params)
    estimates = np.log(rows[names]).assign(loglik=rows.loglik)
    errors = pd.DataFrame({name: rows[f"stderr_{name}"] / rows[name] for name in names})
    table = {
        "estimate": estimates.mean(),
        "its Monte Carlo sd": estimates.std(),
        "standard error": errors.mean(),
    }
    found = pd.DataFrame(table, estimates.columns).T
    return found if len(rows) > 1 else found.drop("its Monte Carlo sd")


def figure(result: pspf.Fit, y: pd.Series) -> hv.Layout:
    """The daily changes, the posterior's 95% interval about y beside the noise's, and b."""
    steps = result.run.filter.steps(result.model, y, seed=0)
    rows = [(*(s.posterior.quantile([0.025, 0.975])[:, 0] - s.y), s.b) for s in steps]
    low, high, b = np.transpose(rows)
    t, reach = np.arange(1, len(y) + 1), 1.96 * result.params["xi"]

    hv.extension("bokeh")
    band = hv.Area((t, low, high), "day", ["rate − y", "high"], label="95% of the posterior")
    noise = hv.Path([[(1, h), (len(y), h)] for h in (-reach, reach)], label="95% of the noise")
    panels = [
        hv.Curve((t, y.diff()), "day", "change in y").opts(color="black"),
        band.opts(alpha=0.5) * noise.opts(color="black", line_dash="dashed", show_legend=True),
        hv.Curve((t, b), "day", "b").opts(ylim=(0, 1)),
    ]
    panels[1].opts(legend_position="bottom_right", legend_cols=2)
    return hv.Layout([p.opts(width=900, height=260) for p in panels]).cols(1)


def other_filters(model: pspf.Model, y: pd.Series, n: int, seeds: int, jobs: int) -> pd.DataFrame:
    """Each filter's log-likelihood at fixed parameters. SIR and MISE-Pre get 32 n particles."""
    filters = {
        "PSPF": pspf.PSPF(n, continuous=True),
        "FASIR": pspf.FASIR(n),
        "SIR": pspf.SIR(32 * n),
        "MISE-Pre": pspf.MISEPre(32 * n),
    }
    result = pspf.compare(model, filters, replications=seeds, y=y, quantiles=(), n_jobs=jobs)
    return result.summary().assign(loglik=result.to_frame().groupby("filter").loglik.mean())


if __name__ == "__main__":
    command = ArgumentParser(description=__doc__)
    command.add_argument("path", help="the series, as a table with a date and a rate in each row")
    command.add_argument("--figure", default="nibor.html", help="default: %(default)s")
    options = parse(command, replications=10, quick=2)
    days, n, seeds = 120 if options.quick else None, 2048, options.replications
    published = np.exp(PAPER.loc["estimate", NAMES])
    # A few months say little about the other three.
    held = dict(published.drop(["sigma", "xi"])) if options.quick else {}
    y = pspf.read_series(options.path).dropna().iloc[:days]
    if y.shape[1] != 1:
        command.error(f"the table must have one column of rates, not {list(y.columns)}")
    y = y.iloc[:, 0]
    print(f"{len(y)} rates; the paper has 732. Parameters are given as logs.")

    no_noise = in_logs(fit(y, pspf.Exact(), 1, options.jobs, **held, xi=1e-8))
    show("With no noise", pd.concat({"paper": PAPER_NO_NOISE, "here": no_noise}))

    exact = in_logs(fit(y, pspf.Exact(), 1, options.jobs, **held))
    result = fit(y, pspf.PSPF(n, continuous=True), seeds, options.jobs, **held)
    ours = in_logs(result)
    title = f"With noise: n = {n}, {result.replicates.converged.sum()} of {seeds} seeds converged"
    show(title, pd.concat({"paper": PAPER, "PSPF": ours, "exact": exact}))

    errors = exact.loc["standard error"]
    distance = ((ours - exact).loc["estimate"] / errors).abs().max()
    mismatch = (ours.loc["standard error"] / errors - 1).abs().max()
    print()
    verdict(f"estimates within 0.25 s.e. of the exact ones ({distance:.2f})", distance < 0.25)
    verdict(f"standard errors within 25% of the exact ones ({mismatch:.0%})", mismatch < 0.25)

    pspf.plots.save(figure(result, y.iloc[:200]), options.figure)
    b = result.run.to_frame().b.groupby(y.diff().abs().rank(pct=True) > 0.95).mean()
    print(f"\nWrote {options.figure}.")
    print(f"The mean b is {b[True]:.2f} on the largest 5% of moves and {b[False]:.2f} on the rest.")

    at_paper = pspf.models.CEV(x0=y.iloc[0], **published)
    others = other_filters(at_paper, y, n, 2 * seeds, options.jobs)
    table = with_errors(others, ["bias", "sd", "relative_time"])
    table = table.assign(loglik=others.loglik, paper=PAPER_FILTERS)
    show(f"Log-likelihoods at the paper's estimates, {2 * seeds} seeds", table)

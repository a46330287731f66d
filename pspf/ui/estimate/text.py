"""What the Estimate tab says."""

from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from pspf.inference.sample.result import Posterior
from pspf.inference.sample.sample import Sampling
from pspf.statespace.parametric import Parameter
from pspf.ui.kit import markup
from pspf.ui.kit.markup import number

from .work import Estimates, Estimation

NO_PARAMETERS = (
    "This model declares no parameters, so there is nothing to estimate here. Write it as a "
    "<code>pspf.Parametric</code> with <code>pspf.parameter</code> fields, or give "
    "<code>pspf.fit</code> a function that builds it."
)
INTRO = (
    "<b>Fit</b> maximises the likelihood of the data in the sidebar, starting from the values "
    "there. You can then check the residuals, and ask for the posterior of the parameters. For a "
    "series of your own, go to the Data tab. Or start from an example, which replaces the settings "
    "in the sidebar:"
)
#: Each example's model, its starting values and its description. The starting values lie away from
#: the maximum, so that the search has something to show.
EXAMPLES: dict[str, tuple[str, dict[str, Any], str]] = {
    "The flow of the Nile": (
        "local-level",
        {"sigma": 80, "xi": 80},
        "A random walk seen through noise. The Kalman filter knows the right answer.",
    ),
    "The Treasury bill rate": (
        "cev",
        {"sigma": 0.2, "gamma": 1.0},
        "A nonlinear model, observed so precisely that SIR's likelihood is of no use.",
    ),
    "Influenza in a boarding school": (
        "epidemic",
        {"beta": 1.5, "gamma": 0.7},
        "A state of whole numbers, for which no seed gives a smooth likelihood.",
    ),
}
METHOD = (
    "The filter whose likelihood is maximised. Automatic takes the paper's smooth PSPF where that "
    "is cheap and valid, and otherwise PSPF+."
)
SEARCH = (
    "The best log-likelihood so far. The last runs measure the standard errors. Where runs are "
    "noisy the best is a lucky one, so the curve ends with a drop to their average."
)
SLICE = "Each filter has the same random numbers at every value, yet SIR's curve jumps."
#: The help for each chart of residuals, by the titles that `residual_sketches` gives.
CHECKS = {
    "Residuals": "Each y against its prediction from the rows before, on the standard normal "
    "scale. Under the right model there is no pattern, and 95% lie in the band.",
    "Histogram": "The curve is the standard normal density, which a right model gives.",
    "Normal quantiles": "Points that leave the band at its ends show tails that are heavier or "
    "lighter than the model's.",
    "Autocorrelation": "Stems beyond the band, or a small p, show a memory that the model lacks.",
}
MARGIN = "What the data and the prior together say of this parameter, whatever the others are."
PAIR = "The two parameters that the data find hardest to tell apart."


def fit_verdict(found: Estimates, about: Mapping[str, Parameter]) -> str:
    loglik, aic = (f"{value:.2f}".replace("-", "−") for value in (found.loglik, found.aic))
    height = f"a log-likelihood of {loglik}"
    if found.converged and found.summary.stderr.drop(found.at_bound).notna().all():
        held = " and ".join(escape(about[name].label) for name in found.at_bound)
        bound = f" At a bound, and so with no standard error: {held}." * bool(held)
        return f"<b>Converged</b>, at {height} and an AIC of {aic}.{bound}"
    what = "Levelled off" if found.converged else "Not converged"
    advice = " Untick it to hold it fixed, or use a longer series." * ("singular" in found.message)
    return markup.problem(f"<b>{what}</b> at {height}: {escape(found.message)}.{advice}")


def posterior_verdict(posterior: Posterior) -> str:
    if not posterior.converged:
        return markup.problem(f"<b>Not converged</b>: {escape(posterior.message)}.")
    return (
        f"<b>{len(posterior.draws):,} draws</b> from the posterior, worth "
        f"{min(posterior.ess, len(posterior.draws)):,.0f} independent ones."
    )


def sampling(state: Sampling | None) -> str:
    runs = f"{state.evaluations if state else 0:,} runs of the filter"
    if not (state and state.ess):
        return f"Finding the posterior's mode: {runs} so far."
    ess = min(state.ess, state.wanted)
    return f"Sampling: {ess:.0f} of {state.wanted} effective draws, from {runs}."


def fit_table(
    fit: Estimation, best: Mapping[str, float], found: Estimates | None, simulated: bool
) -> str:
    head = ["parameter", "true value and start" if simulated else "start"]
    rows = [
        [_label(fit, name), number(fit.start[name], 4), f"<b>{number(value, 4)}</b>"]
        for name, value in best.items()
    ]
    if found is None:
        return markup.table([*head, "best so far"], rows)
    head += ["estimate", "standard error", "95% interval"]
    head += ["Monte Carlo error"] * ("mc_error" in found.summary)
    for row, (_, line) in zip(rows, found.summary.iterrows(), strict=True):
        row += [number(line.stderr), _interval(line)]
        row += [number(line.mc_error, 2)] if "mc_error" in line else []
    return markup.table(head, rows)


def posterior_table(fit: Estimation, posterior: Posterior | None) -> str:
    rows = [[_label(fit, name), prior.words] for name, prior in fit.priors.items()]
    if posterior is None:
        return markup.table(["parameter", "prior"], rows)
    for row, (_, line) in zip(rows, posterior.summary().iterrows(), strict=True):
        row += [f"<b>{number(line['mean'], 4)}</b>", number(line.sd), _interval(line)]
        row += [number(line.mc_error, 2)]
    head = ["parameter", "prior", "mean", "standard deviation", "95% interval", "Monte Carlo error"]
    return markup.table(head, rows)


def _label(fit: Estimation, name: str) -> str:
    about = fit.model.parameters()[name]
    return f'<span title="{escape(about.help)}">{escape(about.label)}</span>'


def _interval(line: pd.Series) -> str:
    low, high = line[["2.5%", "97.5%"]]
    return "–" if pd.isna(low) else f"{number(low)} to {number(high)}"

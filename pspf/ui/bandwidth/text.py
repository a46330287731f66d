"""The Bandwidth tab's sentence and table, as HTML. Each claim is computed from the scores."""

import math
from html import escape

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from pspf.exact.kalman_update import KalmanAxes
from pspf.inference.rule_study.result import RuleComparison
from pspf.numerics.stretch import stretch
from pspf.presmoothing.result import estimator_of
from pspf.sketches.labels import PAPERS
from pspf.sketches.laboratory import marginal
from pspf.ui.kit import markup

from .plan import round_b
from .reading import Scores

#: The fewest swarms from which a rule's regret is precise enough to print.
ENOUGH = 30
#: A rule is said to have found the best b if its error is under this multiple of the least error.
_NEAR = 1.3
#: The pilot density is said to fit the prior at y if its p(y) is off by less than this factor.
_FITS = 1.12
#: No rule can help if even the best b leaves p̂(y) with a relative error above this.
_HOPELESS = 0.7
#: A rule's median b is called right if it lies within this share of the axis from the best b.
_CLOSE = 0.04


def is_ready(scores: Scores) -> bool:
    return scores.study is not None and scores.study.replications >= ENOUGH


def sentence(scores: Scores) -> str:
    """How the paper's rule fares and why, and which rule does best."""
    study = scores.study
    assert study is not None
    least, best_b = math.sqrt(study.error.min()), _b(study.best_b[0])
    if least > _HOPELESS:
        return (
            f"So few particles fall near y that even the best b, {best_b}, leaves p̂(y) "
            f"<b>{_percent(least)} off</b>. No rule can mend that, but more particles can."
        )
    if PAPERS not in study.regret:
        opening = f"The best b is {best_b}, where p̂(y) is {_percent(least)} off."
        return f"{opening} {_winner(scores, study)}" if study.regret else f"{opening} Tick a rule."
    times = f"<b>{_regret(study.regret[PAPERS])} times</b> the least error"
    return f"{_diagnosis(scores, study)} has {times}. {_winner(scores, study)}".strip()


def _diagnosis(scores: Scores, study: RuleComparison) -> str:
    """Why the paper's rule does well or badly. `sentence` completes it with the rule's regret."""
    rule, ratio = _named(scores, PAPERS, "the paper's rule"), _pilot_over_truth(scores, study)
    fits = 1 / _FITS < ratio < _FITS
    gap = float(np.median(stretch(study.picks[PAPERS])) - stretch(study.best_b[0]))
    if study.regret[PAPERS] < _NEAR:
        why = "The pilot fits the prior at y, so" if fits else "The pilot is off at y, and yet"
        return f"{why} {rule} finds a b nearly as good as the best, and"
    if gap > 0 and _bias_cancels(study):
        luck = f"At this y the bias happens to cancel at b = {_b(study.best_b[0])}"
        return f"{luck}. Not knowing that, {rule} smooths less and"
    if abs(gap) < _CLOSE:
        return f"Its b is right on average but varies from swarm to swarm, so {rule}"
    if gap > 0:
        return f"{_why_too_little(scores, study)}, so {rule} smooths too little and"
    if fits:
        why = "The pilot is right at y, but C̄ understates the error of smoothing"
    elif _is_extreme(scores, peak=ratio < 1):
        why = f"The pilot {'misses the peak' if ratio < 1 else 'fills in the gap'} at y"
    else:
        why = f"The pilot is {_percent(abs(ratio - 1))} too {'low' if ratio < 1 else 'high'} at y"
    return f"{why}, so {rule} smooths too much and"


def _why_too_little(scores: Scores, study: RuleComparison) -> str:
    """Whether the criterion C̄ overstates the bias or the variance more, at the best b."""
    at, log_scale = int(study.error[0].argmin()), 2 * study.log_evidence[0]
    parts = [update.criterion(study.b[at]) for update in scores.work.pilots]
    logs = np.median([[part.log_squared_bias, part.log_variance] for part in parts], axis=0)
    bias, variance = np.exp(np.minimum(logs - log_scale, 300))
    if bias - study.bias[0, at] ** 2 > max(variance - study.variance[0, at], 0):
        return "The pilot expects more bias than there is"
    return "C̄ misjudges the variance, since it takes the prior for a Gaussian"


def _pilot_over_truth(scores: Scores, study: RuleComparison) -> float:
    """The pilot's p(y) divided by the true p(y), as a median over the first few swarms."""
    seen, logs = estimator_of(scores.drawn.update).measurement, []
    for weights, means, covs in (update.pilot for update in scores.work.pilots):
        logs.append(logsumexp(KalmanAxes(covs, seen).innovations(means)[1], b=weights))
    return math.exp(min(np.median(logs) - study.log_evidence[0], 300))


def _is_extreme(scores: Scores, peak: bool) -> bool:
    """Whether y lies near a peak of the prior, or with `peak=False` near a trough.

    It does if, on each side of y, the first clear change of the density is a fall (or a rise).
    """
    setup = scores.drawn.setup
    reach = np.linspace(0.02, 1, 50)
    y, sign = setup.value_of("y"), 1 if peak else -1
    here = float(marginal(setup.mixture, np.array(y))) + 1e-300
    for side in (y - reach, y + reach):
        falls = sign * np.log(here / (marginal(setup.mixture, side) + 1e-300))
        telling = falls[np.abs(falls) > math.log(1.25)]
        if not len(telling) or telling[0] < 0:
            return False
    return True


def _bias_cancels(study: RuleComparison) -> bool:
    """Whether the best b owes its small error to a bias that happens to cross zero there.

    That is assumed if some larger b has a significant bias whose square is twice the least mean
    squared error. Less smoothing would otherwise mean less bias.
    """
    at = int(study.error[0].argmin())
    bias, variance = study.bias[0, at:], study.variance[0, at:]
    resolved = bias**2 > 9 * variance / study.replications
    return bool((resolved & (bias**2 > 2 * study.error[0, at])).any())


def leaders(study: RuleComparison) -> list[str]:
    """The rule with the least regret, and those within two standard errors of it."""
    ranked = sorted(study.regret, key=study.regret.__getitem__)
    return [name for name in ranked if not study.is_behind(name, ranked[0])]


def _winner(scores: Scores, study: RuleComparison) -> str:
    if len(study.regret) == 1 and PAPERS in study.regret:
        return ""
    first, *others = tied = leaders(study)
    if PAPERS in tied:
        rest = " and ".join(_named(scores, name) for name in tied if name != PAPERS)
        return (
            f"No rule here does better, though {rest} can match it."
            if rest
            else "It is the best here."
        )
    names = " and ".join(_named(scores, name) for name in (first, *others))
    regret = _regret(study.regret[first])
    return f"{names} {'do' if others else 'does'} best, with a regret of <b>{regret}</b>."


def table(scores: Scores) -> str:
    """A row for each rule in order of regret, and a last row for the best fixed b."""
    study = scores.study
    assert study is not None
    at, rows = int(study.error[0].argmin()), []
    if study.regret:
        tied = leaders(study)
        for name, row in study.to_frame().sort_values("regret").iterrows():
            offer, regret = scores.drawn.setup.rules[str(name)], _regret(row.regret)
            regret = f"<b>{regret}</b>" if name in tied else regret
            se = _regret(row.regret_se, places=3 if row.regret_se < 0.005 else 2)
            error = " " + markup.muted(f"± {se}")
            cells = _b(row.median_b), _percent(row.bias, "+"), _percent(row.sd)
            rows.append(
                [f"{markup.dot(offer.colour)} {escape(offer.label)}", *cells, regret + error]
            )
    bias, sd = _percent(study.bias[0, at], "+"), _percent(math.sqrt(study.variance[0, at]))
    best = "the best fixed b", _b(study.best_b[0]), bias, sd, "1"
    rows.append([markup.muted(cell) for cell in best])
    return markup.table(["rule", "median b", "bias", "sd", "regret"], rows)


def failures(scores: Scores) -> str:
    return markup.left_out({k: why.replace(" at t=0", "") for k, why in scores.failures.items()})


def frame(scores: Scores) -> pd.DataFrame:
    """The table for the CSV download: a row for each rule, and then a row for each fixed b."""
    study = scores.study or scores.fixed
    rmse = np.sqrt(study.error[0])
    fixed = pd.DataFrame(
        {"median_b": study.b, "bias": study.bias[0], "sd": np.sqrt(study.variance[0])}
        | {"rmse": rmse, "regret": rmse / rmse.min()},
        index=pd.Index(["fixed b"] * len(rmse), name="rule"),
    )
    rules = [study.to_frame().drop(columns="guard")] if study.regret else []
    return pd.concat([*rules, fixed]).assign(swarms=study.replications)


def _named(scores: Scores, name: str, words: str = "") -> str:
    offer = scores.drawn.setup.rules[name]
    return f"{markup.dot(offer.colour)}&nbsp;<b>{words or escape(offer.label)}</b>"


def _b(b: float) -> str:
    return f"{round_b(b):g}"


def _regret(value: float, places: int = 2) -> str:
    if value < 10:
        return f"{value:.{places}f}"
    return f"{value:,.0f}" if value < 1e6 else f"{value:.0e}"


def _percent(share: float, sign: str = "") -> str:
    value = 100 * share
    places = 0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.095 else 3
    text = f"{value:{sign},.{places}f}" if abs(value) < 1e6 else f"{value:{sign}.0e}"
    return text.replace("-", "−") + "%"

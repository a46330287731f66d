"""The plot of a comparison of bandwidth rules."""

import holoviews as hv

from pspf.inference.rule_study.result import RuleComparison
from pspf.numerics import arguments
from pspf.sketches.rules import trade_off_sketch

from .convert import plot_of


def rules(result: RuleComparison, y: int | None = None) -> hv.Layout:
    """The true error of p̂(y) against b, above the b that each rule picked and its regret.

    Parameters
    ----------
    result : the result of `pspf.compare_rules`
    y : int, optional
        Which of the study's values of y to show, counted from 0. By default the errors are averaged
        over every y. The regrets always average over every y.

    Examples
    --------
    >>> import pspf
    >>> sharp = pspf.LinearGaussian([[1.0]], [[0.01**2]])
    >>> plot = rules(pspf.compare_rules("claw", 0.0, sharp, ["mse", "ess"], replications=20))
    """
    if not isinstance(result, RuleComparison):
        raise TypeError(f"result must come from pspf.compare_rules, not be {result!r}")
    count = len(result.y)
    j = 0 if count == 1 and y is None else y
    if j is not None and (j := arguments.whole_number("y, an index,", j, least=0)) >= count:
        raise ValueError(f"y counts the study's values from 0, so must be below {count}, not {y}")
    where = (
        f"{count} values of y" if j is None else "y = " + ", ".join(f"{v:.3g}" for v in result.y[j])
    )
    title = f"{result.prior}, n = {result.n:,}, {where}"
    return plot_of(trade_off_sketch(result, j), title)

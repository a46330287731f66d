"""Table 3 of the paper: seven filters on a linear model that starts in one of three clusters.

Errors are against the exact likelihood, over simulated series of ten steps.
"""

from argparse import ArgumentParser
from decimal import Decimal
from io import StringIO

import numpy as np
import pandas as pd
from study import parse, show, verdict, with_errors

import pspf

FILTERS = {
    "PSPF": pspf.PSPF(n=10_000),
    "SIR": pspf.SIR(n=50_000),
    "EnKF": pspf.EnKF(n=50_000),
    "MISE-Post": pspf.MISEPost(n=50_000),
    "MISE-Pre": pspf.MISEPre(n=50_000),
    "ASIR": pspf.ASIR(n=50_000),
    "FASIR": pspf.FASIR(n=50_000),
}
STATISTICS = ["bias", "sd", "rmse", "filter_rmse"]

PAPER_REPLICATIONS = 10_000
PAPER_TABLE = """
 d   xi  statistic       PSPF     SIR    EnKF  MISE-Post  MISE-Pre    ASIR    FASIR
 2 0.01  bias          -0.070  -3.561  -0.109     -3.468    -0.022  -96.33   1.6e-5
 2 0.01  sd             0.303   27.49   0.418      24.82     0.328   27.55    0.006
 2 0.01  rmse           0.311   27.72   0.432      25.06     0.329   100.2    0.006
 2 0.01  filter_rmse    0.014   0.017   0.014      0.017     0.014   0.017    0.014
 2 0.01  relative_time    1.0     0.6     0.5        1.2       1.0     0.9      1.2
 5 0.01  bias          -0.293  -1.6e3  -0.356     -1.6e3    -0.572  -1.5e3   9.0e-5
 5 0.01  sd             0.608   649.5   0.676      647.4     1.192   585.2    0.007
 5 0.01  rmse           0.675   1.8e3   0.764      1.8e3     1.322   1.6e3    0.007
 5 0.01  filter_rmse    0.022   0.183   0.022      0.183     0.022   0.180    0.022
 5 0.01  relative_time    1.0     1.1     1.2        2.4       1.7     1.6      2.1
10 0.01  bias          -0.612  -2.2e4  -0.634     -2.3e4    -4.086  -2.1e4  -3.8e-6
10 0.01  sd             0.813   4.6e3   0.798      4.6e3     2.540   4.3e3    0.008
10 0.01  rmse           1.018   2.3e4   1.019      2.3e4     4.811   2.2e4    0.008
10 0.01  filter_rmse    0.032   0.674   0.032      0.674     0.032   0.671    0.032
10 0.01  relative_time    1.0     1.4     1.7        2.9       2.1     2.1      2.6
 2  0.1  bias          -0.066  -0.024  -0.104     -0.019    -0.013  -16.53   3.5e-5
 2  0.1  sd             0.291   0.300   0.404      0.244     0.173   6.772    0.006
 2  0.1  rmse           0.299   0.301   0.417      0.245     0.174   17.86    0.006
 2  0.1  filter_rmse    0.139   0.140   0.139      0.140     0.139   0.152    0.139
 2  0.1  relative_time    1.0     0.8     0.5        1.5       1.0     1.0      1.1
 5  0.1  bias          -0.278  -3.423  -0.340     -3.381    -0.304  -50.47   3.8e-5
 5  0.1  sd             0.597   4.510   0.671      4.420     0.761   8.899    0.009
 5  0.1  rmse           0.658   5.662   0.752      5.564     0.819   51.25    0.009
 5  0.1  filter_rmse    0.220   0.244   0.220      0.244     0.221   0.258    0.220
 5  0.1  relative_time    1.0     1.1     1.2        2.2       1.7     1.7      2.0
10  0.1  bias          -0.584  -131.2  -0.611     -131.6    -2.694  -129.2   7.6e-5
10  0.1  sd             0.809   41.74   0.797      41.99     1.983   29.49    0.012
10  0.1  rmse           0.998   137.7   1.005      138.1     3.345   132.5    0.012
10  0.1  filter_rmse    0.309   0.678   0.309      0.677     0.312   0.603    0.309
10  0.1  relative_time    1.0     1.4     1.7        2.7       2.1     2.1      2.6
"""
# Kept as text, because the number of digits tells how far each figure was rounded.
PAPER = pd.read_csv(StringIO(PAPER_TABLE), sep=r"\s+", dtype=dict.fromkeys(FILTERS, str))


def gaps(ours: pd.DataFrame, paper: pd.DataFrame, replications: int) -> pd.DataFrame:
    """Ours minus the paper's, beyond its rounding, in standard errors of the difference."""
    printed = paper[STATISTICS]
    rounding = printed.map(lambda text: 10.0 ** Decimal(text).as_tuple().exponent / 2)
    theirs = printed.astype(float)
    difference = ours[STATISTICS] - theirs
    # The errors take their scale from the paper, whose many replications know it better.
    errors = pd.DataFrame({s: theirs[s] * ours[f"{s}_se"] / ours[s] for s in STATISTICS[1:]})
    errors.insert(0, "bias", theirs.sd / np.sqrt(replications))
    errors *= np.sqrt(1 + replications / PAPER_REPLICATIONS)
    return (difference - difference.clip(-rounding, rounding)) / errors


def setting(d: int, xi: float, replications: int, jobs: int) -> pd.DataFrame:
    """Run and print one block of the table."""
    model = pspf.models.LinearMixture(d=d, xi=xi)
    result = pspf.compare(model, FILTERS, 10, replications, quantiles=(), n_jobs=jobs)
    ours = result.summary()
    paper = PAPER[(PAPER.d == d) & (PAPER.xi == xi)].set_index("statistic")[list(FILTERS)].T
    found = gaps(ours, paper, replications)
    parts = {
        "here": with_errors(ours, list(paper.columns)),
        "paper": paper,
        "gap in s.e.": found.map("{:+.1f}".format),
    }
    table = pd.concat({name: part.T for name, part in parts.items()}).swaplevel()
    title = f"d = {d}, xi = {xi}, {replications} replications"
    show(title, table.rename_axis([None, None]).loc[list(paper.columns)])
    return pd.concat({"here": ours, "gap": found}, axis=1)


if __name__ == "__main__":
    options = parse(ArgumentParser(description=__doc__), replications=300, quick=12)
    settings = [(2, 0.1)] if options.quick else [(d, xi) for xi in (0.01, 0.1) for d in (2, 5, 10)]

    results = pd.concat(
        {(d, xi): setting(d, xi, options.replications, options.jobs) for d, xi in settings},
        names=["d", "xi"],
    )

    print("\nWithin three standard errors, in every setting:")
    for name in "SIR", "EnKF", "FASIR":
        own = results.gap.xs(name, level="filter").stack().abs()
        misses = [f"{s} at d = {d}, xi = {xi}" for d, xi, s in own.index[own >= 3]]
        detail = f"{len(own) - len(misses)} of {len(own)} figures"
        verdict("; not ".join([f"{name} agrees with the paper in {detail}", *misses]), not misses)
    excess = results.gap.rmse.xs("PSPF", level="filter").max()
    verdict(f"the PSPF's RMSE is no worse than the paper's (largest gap {excess:+.1f})", excess < 3)

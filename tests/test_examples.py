"""The quick version of each study runs as a script and finds what the full one does."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.examples

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def script(monkeypatch, tmp_path, capsys):
    """Run a script in an empty directory. Returns its variables, and what it `printed`."""
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments, run_name="__main__"):
        monkeypatch.setattr(sys, "argv", [name, "--quick", "--jobs=1", *map(str, arguments)])
        variables = runpy.run_path(str(EXAMPLES / name), run_name=run_name)
        return SimpleNamespace(**variables, printed=capsys.readouterr().out)

    return run


def test_experiment1_is_in_line_with_table_3(script):
    study = script("experiment1.py")
    here, gap = study.results.here.loc[2, 0.1], study.results.gap.loc[2, 0.1]
    assert len(here) == 7
    assert gap.bias.abs().max() < 4
    assert gap.filter_rmse.abs().max() < 4
    assert gap.rmse["PSPF"] < 3
    assert 10 * here.rmse["FASIR"] < here.rmse["PSPF"] < here.rmse["ASIR"] / 10
    assert "-16.53" in study.printed  # the paper's figures stand beside ours


def test_gaps_are_in_standard_errors_beyond_the_papers_rounding(script):
    study = script("experiment1.py", run_name="imported")
    paper = pd.DataFrame([["-1.6e3", "600.0", "1.8e3", "0.183"]], columns=study.STATISTICS)
    ours = pd.DataFrame([[-1662, 600, 1840, 0.2]], columns=study.STATISTICS)
    ours = ours.join((ours / 100).add_suffix("_se"))
    expected = np.array([-12 / 6, 0, 0, 0.0165 / 0.00183]) / np.sqrt(2)
    np.testing.assert_allclose(study.gaps(ours, paper, 10_000).iloc[0], expected)


def test_experiment2_shows_that_the_pspf_converges_and_the_enkf_does_not(script):
    results = script("experiment2.py").results
    for table in results.values():
        # With 25 times the particles, a rate of n^(-1/5) would give 0.53.
        assert table.rmse["PSPF", 2000] < 0.75 * table.rmse["PSPF", 80]
    bimodal = results[0.5]
    assert bimodal.bias["EnKF", 10_000] < -2 * bimodal.bias_se["EnKF", 10_000]
    assert bimodal.rmse["SIR", 2000] < bimodal.rmse["PSPF", 2000] < bimodal.rmse["EnKF", 10_000]


def test_nibor_fits_agree_with_the_exact_ones(script, nibor_path):
    study = script("nibor.py", nibor_path)

    # With no noise and the rest held, sigma's estimate is a root mean square.
    y, held, dt = study.y.to_numpy(), study.held, 1 / 252
    x = np.append(y[0], y[:-1])
    shocks = (y - x - dt * (held["alpha"] - held["beta"] * x)) / (dt**0.5 * x ** held["gamma"])
    closed_form = np.log(np.mean(shocks**2)) / 2, (2 * len(y)) ** -0.5
    np.testing.assert_allclose(study.no_noise.sigma, closed_form, atol=0.1 * closed_form[1])

    assert study.result.replicates.converged.all()
    assert study.distance < 1  # one seed's Monte Carlo sd is about 0.3 standard errors here
    assert study.mismatch < 0.25
    assert study.b[True] < study.b[False]
    bias = study.others.bias
    assert bias[["SIR", "MISE-Pre"]].max() < -8 < -4 < bias[["PSPF", "FASIR"]].min()
    assert "95% of the posterior" in Path("nibor.html").read_text(encoding="utf-8")


def test_dsge_fit_recovers_the_truth(script):
    study = script("dsge.py")
    table = study.fits[256][list(study.TRUTH)]
    errors = table.loc["standard error"]
    assert ((table.loc["estimate"] - pd.Series(study.TRUTH)).abs() < 3 * errors).all()
    assert table.loc["its Monte Carlo sd"].between(0, errors, inclusive="neither").all()
    assert "2 of 2 seeds converged" in study.printed
    # The log of an unbiased estimate is low by half its variance.
    found = study.errors
    assert ((found.bias + found.sd**2 / 2).abs() < 5 * found.bias_se).all()


def test_pilots_differ_but_not_by_much(script):
    (table,) = script("pilots.py").results.values()
    assert table.rmse.nunique() == 5
    np.testing.assert_allclose(table.rmse_ratio, table.rmse / table.rmse.iloc[0])
    assert table.rmse_ratio.between(0.5, 2).all()


def test_the_error_of_a_ratio_of_rmses_allows_for_pairing(script):
    rmse_ratios = script("pilots.py", run_name="imported").rmse_ratios
    errors = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 1.8], [1.8, 4]], (2000, 400))
    ratios = np.sqrt((errors[..., 1] ** 2).mean(axis=1) / (errors[..., 0] ** 2).mean(axis=1))
    stated = [rmse_ratios(pd.DataFrame(sample)).rmse_ratio_se[1] for sample in errors[:30]]
    assert np.mean(stated) == pytest.approx(ratios.std(), rel=0.08)


def test_a_single_replication_is_refused(script, capsys):
    with pytest.raises(SystemExit):
        script("pilots.py", "--replications=1")
    assert "2 or more" in capsys.readouterr().err

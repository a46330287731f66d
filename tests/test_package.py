"""What `import pspf` promises, and what it leaves unloaded."""

import subprocess
import sys

import pytest

import pspf

PUBLIC = {
    "pspf": """
        Model Parametric parameter LinearGaussian NonlinearGaussian Quadrature ModelError
        NonGaussian CustomObservation Angle PSPFPlus sample load
        PSPF SIR EnKF MISEPre MISEPost ASIR FASIR Exact Run Step Mixture CollapseWarning
        update Update EMPilot MixturePilot fit Fit FitWarning compare Comparison check
        read_series data models rules Candidates compare_rules
    """,
    "pspf.models": """
        CEV DSGE Linear LinearMixture LocalLevel Quadratic
        Jumps Growth Lorenz63 Lorenz96 Counts Volatility Tracking Epidemic
    """,
}
ATTRIBUTES = {
    pspf.PSPF: "n bandwidth pilot continuous clusters draws guard run steps smooth",
    pspf.PSPFPlus: "n run steps smooth",
    pspf.SIR: "n run steps smooth",
    pspf.Exact: "run steps smooth",
    pspf.Step: "t y increment posterior mean cov b ess swarm update guard",
    pspf.Run: """
        filter model y loglik increments b ess guard mean cov sd posterior probabilities
        predictions joint_residuals residuals to_frame forecast extend save
    """,
    pspf.Fit: """
        params stderr loglik converged message model run evaluations replicates
        aic bic at_bound mc_error runs summary slice profile
    """,
    pspf.Comparison: "replications mean_b best reference_error summary to_frame",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names(name):
    module = sys.modules[name]
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(getattr(module, public).__doc__ for public in module.__all__)


@pytest.mark.parametrize("kind", ATTRIBUTES)
def test_the_public_attributes(kind):
    names = {*dir(kind), *kind.__dataclass_fields__}
    assert {name for name in names if name[0] != "_"} == set(ATTRIBUTES[kind].split())


def test_a_misspelt_name_is_an_attribute_error():
    assert not hasattr(pspf, "plot")


def test_importing_and_filtering_load_no_heavy_package():
    script = (
        "import sys, pspf; pspf.PSPF(50).run(pspf.models.LocalLevel(), [1.0, None]);"
        "print({'panel', 'holoviews', 'bokeh', 'sklearn', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"

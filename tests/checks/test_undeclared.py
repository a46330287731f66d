"""Where smoothing leaves a support that nobody declared, the filter warns."""

import chains
import numpy as np
import pytest
from cases import ar1, each
from known import SWITCH

import pspf

pytestmark = pytest.mark.filterwarnings("error", "ignore::pspf.CollapseWarning")
SMOOTHING = {
    "PSPF": pspf.PSPF(1000),
    "PSPF+": pspf.PSPFPlus(1000),
    "EnKF": pspf.EnKF(1000),
    "MISEPre": pspf.MISEPre(1000),
}


def model(initial, transition, sd):
    return pspf.Model(initial, transition, pspf.LinearGaussian(1, sd**2))


def quietly(function):
    return np.errstate(all="ignore")(function)


SILENT = {
    "'category'": model(
        lambda rng, n: rng.integers(0, 2, n),
        lambda x, rng, t: rng.random(x.shape) < np.where(x == 1, SWITCH[1, 1], SWITCH[0, 1]),
        0.6,
    ),
    "'count'": model(
        lambda rng, n: rng.poisson(10, n),
        lambda x, rng, t: rng.binomial(x.clip(0).astype(int), 0.9) + rng.poisson(1, x.shape),
        2,
    ),
    r"pspf.Angle\(360\)": pspf.Model(
        lambda rng, n: rng.normal(0, 10, n) % 360,
        lambda x, rng, t: rng.normal(x, 3) % 360,
        pspf.NonlinearGaussian(lambda x, t: np.sin(np.radians(x)), 0.04),
    ),
}
FATAL = {
    "'positive'": model(
        lambda rng, n: rng.lognormal(0, 1, n),
        quietly(lambda x, rng, t: np.exp(rng.normal(0.8 * np.log(x), 0.8))),
        3,
    ),
    r"\(0, 1\)": model(
        lambda rng, n: rng.beta(2, 2, n),
        lambda x, rng, t: rng.beta(0.01 + 3 * x, 3.01 - 3 * x),
        0.4,
    ),
    "'count'": model(
        lambda rng, n: rng.poisson(2, n),
        lambda x, rng, t: rng.binomial(np.floor(x).astype(int), 0.5) + rng.poisson(1, x.shape),
        2,
    ),
}


@each("filter", SMOOTHING)
@pytest.mark.parametrize("entry", SILENT)
def test_an_undeclared_support_gives_a_warning_or_the_right_likelihood(filter, entry, recwarn):
    y = SILENT[entry].simulate(25, seed=0)[1]
    run = filter.run(SILENT[entry], y, seed=0)
    said = [str(w.message) for w in recwarn if w.category is UserWarning]
    if said or filter == SMOOTHING["PSPF"]:
        (text,) = said
        assert "The filter's smoothing has" in text
        assert f"support=[{entry}]".replace("\\", "") in text
    else:
        right = pspf.SIR(10_000).run(SILENT[entry], y, seed=0)
        assert run.loglik == pytest.approx(right.loglik, abs=0.5)


@pytest.mark.filterwarnings("ignore:.*smoothing has")
@pytest.mark.parametrize("entry", FATAL)
def test_pspf_plus_never_fails_on_a_state_that_it_made_up(entry):
    y = FATAL[entry].simulate(25, seed=0)[1]
    right = pspf.SIR(50_000).run(FATAL[entry], y, seed=0).loglik
    assert pspf.PSPFPlus().run(FATAL[entry], y, seed=0).loglik == pytest.approx(right, abs=0.5)


@each("filter", {name: each for name, each in SMOOTHING.items() if name != "PSPF+"})
@pytest.mark.parametrize("entry", FATAL)
def test_an_error_that_smoothing_caused_is_not_blamed_on_the_model(filter, entry):
    y = FATAL[entry].simulate(25, seed=0)[1]
    with pytest.raises(pspf.ModelError, match=rf"The filter's smoothing has.*support=\[{entry}\]"):
        filter.run(FATAL[entry], y, seed=0)


def test_an_observation_error_that_smoothing_caused_is_not_blamed_on_the_model():
    chain = chains.queue(*chains.through(lambda s, t: chains.stats.binom(s, 0.8)), declared=False)
    with pytest.raises(pspf.ModelError, match=r"filter's smoothing.*support"):
        pspf.PSPF().run(chain.model, [2, 3, 1], seed=0)


def test_a_float_state_passed_to_a_binomial_is_told_what_to_do():
    careless = model(lambda rng, n: np.full(n, 9), lambda x, rng, t: rng.binomial(x, 0.9), 1)
    with pytest.raises(pspf.ModelError, match=r"x.astype\(int\), and declare a count in support"):
        pspf.PSPF().run(careless, [8], seed=0)


def test_an_error_of_the_model_is_not_blamed_on_smoothing():
    broken = model(FATAL["'positive'"].initial, lambda x, rng, t: x * (np.nan if t == 2 else 1), 1)
    with pytest.raises(pspf.ModelError, match="transition at t=2") as caught:
        pspf.PSPF().run(broken, [1, 1, 1], seed=0)
    assert "smoothing" not in str(caught.value)


HARMLESS = {
    "far from zero": ar1(initial=lambda rng, n: rng.normal(50, 1, n)),
    "a start of whole numbers": ar1(initial=lambda rng, n: rng.integers(0, 3, n)),
    "a large count": chains.queue(*chains.plainly(10), arrivals=30, declared=False).model,
    "a clock": pspf.Model(
        lambda rng, n: np.zeros((n, 2)),
        lambda x, rng, t: np.c_[x[:, 0] + 1, rng.normal(x[:, 1])],
        pspf.LinearGaussian([[0, 1]], 1),
    ),
    "declared": chains.switching(*chains.plainly(0.3, [[0, 1]])).model,
}


@each("harmless", HARMLESS)
def test_a_harmless_undeclared_support_gets_no_warning(harmless):
    assert np.isfinite(pspf.PSPF(500).run(harmless, harmless.simulate(30, 0)[1], seed=0).loglik)


@each("case", SILENT | {f"fatal {name}": fatal for name, fatal in FATAL.items()})
def test_sir_does_not_smooth_and_so_says_nothing(case):
    assert np.isfinite(pspf.SIR(500).run(case, case.simulate(25, 0)[1], seed=0).loglik)

"""Users' own models: odd but unambiguous models work, and a fault is named with its step."""

from dataclasses import replace

import numpy as np
import pytest
from cases import AR1, System, ar1, each, each_filter
from scipy import stats

import pspf

Y = [0.3, -0.2, 1.0, 0.4]
PLAIN = ar1()


def in_place(x, rng, t):
    x *= 0.8
    x += 0.5 * rng.standard_normal(x.shape)
    return x


def reusing_a_buffer():
    buffers = {}

    def transition(x, rng, t):
        return np.add(PLAIN.transition(x, rng, t), 0, out=buffers.setdefault(len(x), x.copy()))

    return transition


SAME_AS_AR1 = {
    "flat start": {"initial": lambda rng, n: rng.standard_normal(n)},
    "flat result": {"transition": lambda x, rng, t: PLAIN.transition(x[:, 0], rng, t)},
    "list": {"transition": lambda x, rng, t: PLAIN.transition(x, rng, t).tolist()},
    "in place": {"transition": in_place, "transition_mean": lambda x, t: np.multiply(x, 0.8, x)},
    "own buffer": {"transition": reusing_a_buffer()},
    "normal()": {"transition": lambda x, rng, t: rng.normal(0.8 * x, 0.5)},
    "scipy": {"transition": lambda x, rng, t: stats.norm.rvs(0.8 * x, 0.5, random_state=rng)},
    "numbers": {"observation": pspf.LinearGaussian(1, 1), "transition_cov": lambda x, t: 0.25},
}


@each_filter(100, without=["Exact"])
@each("changes", SAME_AS_AR1)
def test_how_a_model_is_spelt_changes_no_step(filter, changes):
    found, expected = (list(filter.steps(model, Y, seed=1)) for model in (ar1(**changes), PLAIN))
    for step, plain in zip(found, expected, strict=True):
        assert step.increment == pytest.approx(plain.increment)
        np.testing.assert_allclose(step.posterior.means, plain.posterior.means)


@each_filter(100, without=["FASIR"])
def test_an_observation_function_may_overwrite_its_argument(filter):
    squares = lambda x, t: np.square(x, out=x), lambda x, t: x[:, 0] ** 2
    models = [ar1(observation=pspf.NonlinearGaussian(square, 1)) for square in squares]
    np.testing.assert_allclose(*(filter.run(model, Y, seed=1).mean for model in models))


@each_filter(20_000, without=["Exact"])
def test_integer_and_float32_states(filter):
    model = ar1(
        initial=lambda rng, n: np.full((n, 1), 2),
        transition=lambda x, rng, t: PLAIN.transition(x, rng, t).astype(np.float32),
    )
    run = filter.run(model, np.array([2, 1, 0, 1]), seed=1)
    AR1._replace(initial_mean=[2], initial_cov=[[0]]).check(run)


@each("filter", {"PSPF": pspf.PSPF(1), "SIR": pspf.SIR(1)})
@pytest.mark.parametrize("d", [1, 3])
def test_scipy_may_squeeze_a_single_draw(filter, d):
    shock = stats.multivariate_normal(np.zeros(d))
    model = pspf.Model(
        lambda rng, n: shock.rvs(n, random_state=rng),
        lambda x, rng, t: np.squeeze(x) + shock.rvs(len(x), random_state=rng),
        pspf.NonlinearGaussian(lambda x, t: np.squeeze(x), np.eye(d)),
    )
    states, y = model.simulate(4, seed=0)
    assert states.shape == y.shape == filter.run(model, y, seed=1).mean.shape == (4, d)


def at_two(fault):
    return {"transition": lambda x, rng, t: fault(x) if t == 2 else PLAIN.transition(x, rng, t)}


FAULTS = {
    "raises": (at_two(lambda x: 1 / 0), "transition at t=2 raised ZeroDivisionError"),
    "NaN": (at_two(lambda x: np.vstack([[np.nan], x[1:]])), "t=2 returned NaN or inf for 1 of 50"),
    "inf": (at_two(lambda x: x + np.inf), "transition at t=2 returned NaN or inf"),
    "masked": (at_two(lambda x: np.ma.masked_all(x.shape)), "transition at t=2 returned NaN"),
    "no return": (at_two(lambda x: None), r"t=2 must return shape \(50, 1\).* None"),
    "wrong n": (at_two(lambda x: x[1:]), r"t=2 must return shape \(50, 1\).* \(49, 1\)"),
    "one row": (at_two(lambda x: x[:1]), r"t=2 must return shape \(50, 1\).* \(1, 1\)"),
    "broadcast": (at_two(lambda x: x + x[:, 0]), r"t=2 must return shape \(50, 1\).* \(50, 50\)"),
    "complex": (at_two(lambda x: x + 1j), "transition at t=2.*complex"),
    "huge": (at_two(lambda x: x * 1e200), "transition at t=2 returned values too large"),
    "transposed start": ({"initial": lambda rng, n: np.ones((1, n))}, r"initial .*\(1, 50\)"),
    "too many coordinates": (
        {"initial": lambda rng, n: np.ones((n, 2))},
        r"matrix at t=0 must have shape \(1, 2\).* not \(1, 1\)",
    ),
    "noise turns negative": (
        {"observation": pspf.LinearGaussian(1, lambda t: 1.5 - t)},
        "observation cov at t=2 must be positive definite",
    ),
    "matrices run out": (
        {"observation": pspf.LinearGaussian(lambda t: [1, 1][t], 1)},
        "observation matrix at t=2 raised IndexError",
    ),
}


@each_filter(50, without=["Exact"])
@each("fault", FAULTS)
@pytest.mark.filterwarnings("ignore:(overflow|invalid value) encountered")
def test_a_fault_is_named_with_its_step(filter, fault):
    changes, message = fault
    with pytest.raises(pspf.ModelError, match=message):
        filter.run(ar1(**changes), Y, seed=1)


@each_filter(50, without=["FASIR"])
def test_a_faulty_observation_function_is_named_with_its_step(filter):
    observation = pspf.NonlinearGaussian(lambda x, t: x * [1, np.nan][t], 1)
    with pytest.raises(pspf.ModelError, match="observation function at t=1 returned NaN"):
        filter.run(ar1(observation=observation), Y, seed=1)


@each_filter(50)
@pytest.mark.filterwarnings("ignore:(overflow|invalid value) encountered")
def test_an_observation_too_far_to_weigh_is_named_with_its_step(filter):
    with pytest.raises(pspf.ModelError, match="overflowed at t=1"):
        filter.run(AR1.model(), [0, 1e200, 0], seed=1)


def test_the_users_own_exception_is_kept_as_the_cause():
    with pytest.raises(pspf.ModelError) as caught:
        pspf.PSPF(50).run(ar1(**FAULTS["raises"][0]), Y)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@each_filter(2, without=["Exact"])
def test_a_transposition_is_caught_when_n_equals_d(filter):
    model = System().model()
    model.initial = lambda rng, n: rng.standard_normal((2, n))
    with pytest.raises(pspf.ModelError, match=r"initial must return shape \(3, d_x\).* \(2, 3\)"):
        filter.run(model, System().data())


@pytest.mark.parametrize(
    ("filter", "changes", "message"),
    [
        (pspf.ASIR(), {"transition_mean": None}, r"ASIR needs transition_mean\(x, t\)"),
        (pspf.FASIR(), {"transition_cov": None}, r"FASIR needs transition_cov\(x, t\), which"),
        (pspf.FASIR(), {"observation": pspf.NonlinearGaussian(max, 1)}, "needs a LinearGaussian"),
        (pspf.Exact(), {"exact": None}, "no exact reference"),
    ],
)
def test_a_filter_says_at_once_what_the_model_lacks(filter, changes, message):
    with pytest.raises(ValueError, match=message):
        filter.steps(ar1(**changes), Y)


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        (-1.0, "positive semi-definite"),
        (np.nan, "NaN"),
        (np.linspace(-1, 1, 50), "positive semi-definite for every particle"),
        (np.eye(2), r"shape \(1, 1\) or \(50, 1, 1\), not \(2, 2\)"),
    ],
)
def test_fasir_checks_the_transition_covariance(cov, message):
    with pytest.raises(pspf.ModelError, match=f"transition_cov at t=0 .*{message}"):
        pspf.FASIR(50).run(ar1(transition_cov=lambda x, t: cov), Y)


@pytest.mark.parametrize(
    "options",
    [
        *({"n": n} for n in (0, 2.5, "many", True)),
        *({"bandwidth": b} for b in (-0.1, 1.1, np.nan, "mise")),
        *({"clusters": k} for k in (0, "all")),
        {"draws": "sobol"},
        {"continuous": "yes"},
        {"pilot": pspf.EMPilot},
        {"clusters": "auto", "continuous": True},
        {"pilot": pspf.MixturePilot(), "continuous": True},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises((TypeError, ValueError), match=rf"(?i){next(iter(options))}\b"):
        replace(pspf.PSPF(), **options)

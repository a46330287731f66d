"""The second-order solution of the growth model."""

import numpy as np
import pytest
from cases import System, seeded
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

import pspf
from pspf.models import DSGE


@pytest.mark.parametrize(
    ("model", "consumption", "capital"),
    [
        (
            DSGE(rho=0, sigma_a=1, delta=1),
            [0.252523, 0.841743, -0.005118, -0.017060, -0.056866, -0.192144],
            [0.419109, 1.397031, -0.007002, -0.023341, -0.077802, 0.482044],
        ),
        (
            DSGE(),
            [0.314178, 0.871173, 0.033846, -0.073896, 0.102403, -0.011421],
            [0.630971, 0.672899, 0.089763, -0.140111, 0.233295, 0.015329],
        ),
    ],
    ids=["full depreciation", "the paper's"],
)
def test_the_rules_are_those_of_symbolic_differentiation(model, consumption, capital):
    np.testing.assert_allclose(model.rules, [consumption, capital], atol=5e-7)


@pytest.mark.parametrize("rho", [-0.5, 0, 0.99])
def test_log_utility_and_full_depreciation_give_linear_rules(rho):
    rules = DSGE(rho=rho, delta=1, gamma=1).rules
    np.testing.assert_allclose(rules, [[0.3, 1, 0, 0, 0, 0]] * 2, atol=1e-12)


def residuals(size, rho, alpha, beta, gamma, delta):
    """The relative errors of the equilibrium conditions, with states and shocks of this size."""
    consume, save = DSGE(rho, size, 0.1, alpha, beta, gamma, delta).rules
    k_bar = ((1 / beta - 1 + delta) / alpha) ** (1 / (alpha - 1))
    c_bar = k_bar**alpha - delta * k_bar
    x = size * np.array([[1, 0], [0, 1], [1, -1], [0, 0]])
    k, A = k_bar * np.exp(x[:, 0]), np.exp(x[:, 1])
    c, k_next = c_bar * np.exp(consume(x)), k_bar * np.exp(save(x))
    euler = 0
    for shock in (-size, size):  # as good as a Gaussian, to third order
        a = rho * x[:, 1] + shock
        c_next = c_bar * np.exp(consume(np.column_stack([save(x), a])))
        returns = alpha * np.exp(a) * k_next ** (alpha - 1) + 1 - delta
        euler += beta * (c / c_next) ** gamma * returns / 2
    return np.r_[euler, (c + k_next) / (A * k**alpha + (1 - delta) * k)] - 1


@seeded(40)
@given(
    st.tuples(
        st.floats(-0.95, 0.99),
        st.floats(0.05, 0.9),
        st.floats(0.5, 0.995),
        st.floats(0.3, 10),
        st.floats(0, 1),
    )
)
def test_the_equilibrium_holds_to_second_order_for_any_parameters(parameters):
    # Errors of third order fall a thousandfold here; a wrong coefficient leaves a hundredfold.
    coarse, fine = (np.abs(residuals(size, *parameters)).max() for size in (1e-3, 1e-4))
    assert fine < coarse / 500 + 1e-14


def test_the_start_is_stationary_to_first_order():
    model, rng = DSGE(sigma_a=1e-3), np.random.default_rng(0)
    x = model.initial(rng, 200_000)
    np.testing.assert_allclose(np.cov(model.transition(x, rng, 0).T), np.cov(x.T), rtol=0.01)


def test_with_linear_rules_the_pspf_is_the_kalman_filter():
    model = DSGE(rho=0.8, delta=1, gamma=1)
    motion, shocks = np.array([[0.3, 1], [0, 0.8]]), np.diag([0, 0.01])
    start = solve_discrete_lyapunov(motion, shocks)
    system = System(motion, shocks, [[0.3, 1]], [[0.01]], [0, 0], start)
    system.check(pspf.PSPF(20_000).run(model, system.data(), seed=1))


@pytest.mark.parametrize(
    "values",
    [
        *({"rho": rho} for rho in (1, -1, 1.2)),
        *({name: value} for name in ("alpha", "beta") for value in (0, 1)),
        {"gamma": 0},
        {"delta": 1.5},
        {"sigma_a": -0.1},
    ],
    ids=str,
)
def test_inadmissible_parameters_are_named(values):
    with pytest.raises(ValueError, match=f"^{next(iter(values))} must"):
        DSGE(**values)

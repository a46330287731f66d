"""Swarms with many humps or tied values, which a kernel would blur. Each has an exact answer."""

import warnings
from functools import cache

import numpy as np
import pytest
from cases import each
from scipy import stats

import pspf


def forward(states, masses, move, likelihoods):
    total = 0.0
    for likelihood in likelihoods(states):
        masses = move(masses) * likelihood
        total, masses = total + np.log(masses.sum()), masses / masses.sum()
    return total


def wandering(signal, half_width, drift=0.25):
    """A slow walk from anywhere in a wide range, of which a many-to-one `signal` is seen."""
    model = pspf.Model(
        lambda rng, n: rng.uniform(-half_width, half_width, (n, 1)),
        lambda x, rng, t: x + rng.normal(drift, 0.03, x.shape),
        pspf.NonlinearGaussian(lambda x, t: signal(x), 0.05**2),
    )
    y, grid = model.simulate(20, seed=0)[1], np.arange(-30, 30, 0.01) + 0.005
    shock = stats.norm.pdf(np.arange(-50, 51) * 0.01, drift, 0.03) * 0.01
    start = (np.abs(grid) < half_width) * 0.005 / half_width
    right = forward(
        grid,
        start,
        lambda masses: np.convolve(masses, shock, "same"),
        lambda x: stats.norm.pdf(y, signal(x), 0.05),
    )
    return model, y, right


def tied(draw, values, chances, noise, blur=0.0, rows=20):
    """Independent draws of a few `values`, each perhaps blurred a little."""
    model = pspf.Model(
        lambda rng, n: np.zeros((n, 1)),
        lambda x, rng, t: draw(rng, x.shape) + blur * rng.standard_normal(x.shape),
        pspf.LinearGaussian(1, noise**2),
    )
    y = model.simulate(rows, seed=0)[1]
    return model, y, np.log(stats.norm.pdf(y, values, np.hypot(noise, blur)) @ chances).sum()


def hidden_comb():
    """y sees the cosine of a phase one step late, and the phase stays near a whole turn."""

    def move(x, rng, t):
        return np.column_stack([np.cos(x[:, 1]), x[:, 1]]) + rng.normal(0, [0.3, 0.003], x.shape)

    def start(rng, n):
        return np.column_stack(
            [np.zeros(n), rng.normal(2 * np.pi * rng.binomial(20, 0.5, n), 0.01)]
        )

    model = pspf.Model(start, move, pspf.LinearGaussian([[1, 0]], 0.05**2))
    y = model.simulate(20, seed=0)[1]
    return model, y, stats.norm.logpdf(y, 1, np.hypot(0.3, 0.05)).sum()


WHOLE, TWENTIETHS = np.arange(61), np.arange(-120, 121) / 20


def fine_grid(rows=20):
    return tied(
        lambda rng, shape: np.rint(20 * rng.standard_normal(shape)) / 20,
        TWENTIETHS,
        stats.norm.cdf(TWENTIETHS + 0.025) - stats.norm.cdf(TWENTIETHS - 0.025),
        0.005,
        rows=rows,
    )


KINDS = {
    "a corridor of doors": lambda: wandering(lambda x: np.abs(x % 4 - 2), 20),
    "a sine": lambda: wandering(np.sin, 20),
    "a mirrored field": lambda: wandering(np.abs, 4.5, drift=0),
    "a few tied values": lambda: tied(
        lambda rng, shape: rng.poisson(3, shape), WHOLE, stats.poisson.pmf(WHOLE, 3), 0.05
    ),
    "a Gaussian that is rounded to a fine grid": fine_grid,
    "a blurred grid": lambda: tied(
        lambda rng, shape: 0.37 * rng.binomial(60, 0.5, shape),
        0.37 * WHOLE,
        stats.binom.pmf(WHOLE, 60, 0.5),
        noise=0.03,
        blur=0.02,
    ),
    "a comb that y sees one step late": hidden_comb,
}
KINDS = {name: cache(make) for name, make in KINDS.items()}


@each("make", KINDS)
def test_pspf_plus_keeps_it(make):
    model, y, right = make()
    # SIR's standard deviation is 0.1 to 0.9, and blurring costs 5 to 50.
    assert pspf.PSPFPlus().run(model, y, seed=1).loglik == pytest.approx(right, abs=0.4)


@each("make", KINDS)
def test_the_papers_rule_blurs_it_and_says_what_to_use(make):
    model, y, right = make()
    with pytest.warns(pspf.CollapseWarning, match='fine structure.*bandwidth="robust"'):
        assert pspf.PSPF().run(model, y, seed=1).loglik < right - 5


@each("make", {name: KINDS[name] for name in KINDS if "fine" not in name and "comb" not in name})
def test_the_robust_rule_keeps_what_y_shows_and_is_silent(make):
    model, y, right = make()
    with warnings.catch_warnings(action="error"):
        run = pspf.PSPF(bandwidth="robust").run(model, y, seed=1)
    assert run.loglik == pytest.approx(right, abs=2)


# On the grid it loses only a quarter at each row, which takes many rows to prove.
@each("make", {"a comb": hidden_comb, "a fine grid": lambda: fine_grid(rows=150)})
def test_where_the_robust_rule_blurs_it_names_pspf_plus(make):
    model, y, right = make()
    with pytest.warns(pspf.CollapseWarning, match=r"fine structure.*Use pspf\.PSPFPlus\.$"):
        assert pspf.PSPF(bandwidth="robust").run(model, y, seed=1).loglik < right - 8


@each("make", {name: KINDS[name] for name in ("a mirrored field", "a few tied values")})
def test_a_run_that_is_saved_and_extended_at_each_row_gives_the_same_warning(make, tmp_path):
    model, y, _ = make()
    with warnings.catch_warnings(record=True, action="always") as said:
        pspf.PSPF(500).run(model, y, seed=1)
        run = pspf.PSPF(500).run(model, y[:1], seed=1)
        while len(said) < 2 and len(run.y) < len(y):
            run.save(tmp_path / "run.npz")
            run = pspf.load(tmp_path / "run.npz", model).extend([y[len(run.y)]])
    whole, by_rows = (str(each.message) for each in said)
    assert "fine structure" in whole and by_rows == whole and len(run.y) > 5


def test_the_audit_makes_no_call_of_the_transition():
    plain, y, _ = KINDS["a mirrored field"]()
    rows = []

    def transition(x, rng, t):
        rows.append(t)
        return plain.transition(x, rng, t)

    model = pspf.Model(plain.initial, transition, plain.observation, stateful=True)
    with pytest.warns(pspf.CollapseWarning, match="fine structure"):
        pspf.PSPF().run(model, y, seed=1)
    assert rows == list(range(len(y)))

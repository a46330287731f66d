"""With a declared support a model sees only legal values, and the answer is right."""

from functools import cache

import chains
import numpy as np
import pytest
from cases import allow_collapse, ar1, each
from scipy import stats

import pspf
from pspf.models import Epidemic, Tracking

FILTERS = {
    "PSPF": pspf.PSPF(),
    "PSPF+": pspf.PSPFPlus(),
    "continuous": pspf.PSPF(continuous=True),
    "extended": pspf.PSPF(clusters="auto", draws="balanced"),
    "SIR": pspf.SIR(8000),
    "MISEPre": pspf.MISEPre(),
    "MISEPost": pspf.MISEPost(8000),
}


@each("make", chains.SUPPORTS)
def test_every_consistent_filter_has_the_forward_algorithms_answer(make):
    chain = make()
    y = chain.model.simulate(6, seed=0)[1]
    y[3] = np.nan
    for name, filter in FILTERS.items():
        chain.check(filter, y, {"PSPF+": 0.15, "MISEPre": 0.8}.get(name, 0.45))


MIXED = ["real", "positive", (0, 1), (None, 2), "count", "category", pspf.Angle(360)]


def legal(x):
    _, positive, share, capped, count, label, degrees = x.T
    assert (positive >= 0).all() and ((share >= 0) & (share <= 1)).all() and (capped <= 2).all()
    assert (count >= 0).all() and not (count % 1).any() and np.isin(label, [-1, 3, 4]).all()
    assert ((degrees >= 0) & (degrees < 360)).all()
    return x


def crowded(rng, n):
    """Each coordinate crowds the edge of its support."""
    size = rng.exponential(1, (3, n))
    parts = [rng.normal(0, 1, n), size[0], rng.beta(0.5, 0.5, n), 2 - size[1], size[2] // 1]
    return np.column_stack([*parts, rng.choice([-1, 3, 4], n), rng.normal(0, 20, n)])


def fussy(observation):
    def move(x, rng, t):
        return np.where(rng.random(x.shape) < 0.5, legal(x), crowded(rng, len(x)))

    return pspf.Model(
        crowded, move, observation, transition_mean=lambda x, t: legal(x) * 0.9, support=MIXED
    )


def signal(x, t):
    return legal(x)[:, :6] @ np.array([[1, 1, 0, 0, 1, 0], [0, 0, 1, 1, 0, 0.2]]).T


@allow_collapse
@each(
    "observation",
    {
        "linear": pspf.LinearGaussian(np.eye(7)[[1, 4]], 0.1 * np.eye(2)),
        "nonlinear": pspf.NonlinearGaussian(signal, 0.1 * np.eye(2)),
        "other": pspf.NonGaussian(lambda s, t: stats.laplace(s, 0.3), signal),
    },
)
@each(
    "kind",
    {
        kind.__name__: kind
        for kind in (pspf.PSPF, pspf.PSPFPlus, pspf.EnKF, pspf.MISEPre, pspf.MISEPost, pspf.ASIR)
    },
)
def test_the_models_functions_see_only_legal_values(kind, observation):
    model = fussy(observation)
    y = model.simulate(5, seed=0)[1]
    y[2] = y[3, 0] = np.nan
    past = kind(300).smooth(model, y, paths=20, seed=0)
    legal(past.paths.reshape(-1, 7))
    legal(past.run.posterior.sample(50, seed=0))
    assert np.isfinite(past.run.forecast(2, quantiles=[0.1]).to_numpy()).all()
    assert np.isfinite(past.run.residuals[4]).all()


@each("filter", FILTERS | {"EnKF": pspf.EnKF()})
def test_a_category_is_never_averaged_and_has_its_probabilities(filter):
    chain = chains.switching(*chains.plainly(0.3, [[0, 1]]))
    y = np.array([2.4, 3.2, 3.7, np.nan, 2.6])
    masses, run = chain.masses(y)[1], filter.run(chain.model, y, seed=0)
    assert sorted(run.probabilities["regime"]) == [0, 1, 5]
    for label, found in run.probabilities["regime"].items():
        np.testing.assert_allclose(found, masses @ (chain.nodes[:, 0] == label), atol=0.09)
        np.testing.assert_array_equal(run.to_frame()[f"p{label}_regime"], found)


@each("filter", {name: FILTERS[name] for name in ("PSPF", "PSPF+")} | {"EnKF": pspf.EnKF()})
def test_tracking_across_the_cut_is_the_same_as_away_from_it(filter):
    west = Tracking(north=4)
    y = west.simulate(10, seed=0)[1]
    assert np.ptp(y[:, 0]) > 6

    def from_the_west(x, t):
        return np.c_[np.arctan2(-x[:, 1], -x[:, 0]), np.hypot(x[:, 0], x[:, 1])]

    plain = pspf.NonlinearGaussian(from_the_west, west.observation.cov)
    turned = np.c_[y[:, 0] % (2 * np.pi) - np.pi, y[:, 1]]
    right = filter.run(pspf.Model(west.initial, west.transition, plain), turned, seed=0)
    run = filter.run(west, y, seed=0)
    np.testing.assert_allclose(run.increments, right.increments, atol=0.02)
    np.testing.assert_allclose(run.mean, right.mean, atol=0.02)


@cache
def outbreak():
    return pspf.SIR(30_000).run(Epidemic(), pspf.data.influenza(), seed=0)


@each("filter", {name: FILTERS[name] for name in ("PSPF", "PSPF+")})
def test_the_boarding_schools_outbreak_against_a_large_sir(filter):
    right = outbreak()
    run = filter.run(Epidemic(), right.y, seed=1)
    assert run.loglik == pytest.approx(right.loglik, abs=0.4)
    np.testing.assert_array_less(abs(run.mean - right.mean), 0.3 * right.sd)


def test_compartments_keep_their_total():
    def move(x, rng, t):
        assert (x.sum(axis=1) == 500).all()
        return x + rng.binomial(x[:, :2].astype(int), 0.2) @ [[-1, 1, 0], [0, -1, 1]]

    start = lambda rng, n: np.tile([500, 0, 0], (n, 1))  # noqa: E731
    model = pspf.Model(start, move, pspf.LinearGaussian([[0, 1, 0]], 4), support=["count"] * 3)
    y = model.simulate(5, seed=0)[1]
    right = pspf.SIR(20_000).run(model, y, seed=0).loglik
    for filter in pspf.PSPF(), pspf.PSPFPlus(), pspf.EnKF():
        assert filter.run(model, y, seed=0).loglik == pytest.approx(right, abs=0.4)


@pytest.mark.parametrize(
    ("support", "message"),
    [
        ("positive", "a list with an entry per coordinate"),
        (["postive"], 'must be "real", "positive"'),
        ([(1, 0)], 'must be "real", "positive"'),
        ([pspf.Angle], r"pspf.Angle\(period\)"),
        (["real", "real"], "1 coordinates, but support has 2"),
        (["positive"], "initial returned -.* whose support is 'positive'"),
        (["count"], "whose support is 'count'"),
    ],
)
def test_a_support_that_is_wrong_is_named(support, message):
    with pytest.raises(ValueError, match=message):
        pspf.SIR(50).run(ar1(support=support), [0.1], seed=0)


def test_an_observations_support_has_only_angles():
    with pytest.raises(ValueError, match=r"give its distribution to pspf.NonGaussian"):
        pspf.LinearGaussian(1, 1, support=["count"])

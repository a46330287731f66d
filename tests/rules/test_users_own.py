"""A user's function is a rule wherever `bandwidth=` is taken, and its faults are named."""

from dataclasses import dataclass

import numpy as np
import pytest
from cases import allow_collapse, each

import pspf
from pspf import models, rules

NILE, FLOW = models.LocalLevel(), pspf.data.nile().to_numpy()[:8]


def mine(c):
    return max((b for b in c.grid if c.at(b).ess > 50), default=0.0)


@dataclass
class Unhashable:
    b: float = 0.7

    def __call__(self, c):
        return self.b


KINDS = {
    "linear": (models.LinearMixture(), {}),
    "clusters": (models.Jumps(), {"clusters": "auto", "draws": "balanced"}),
    "nonlinear": (models.Growth(), {}),
    "counts": (models.Counts(), {}),
    "angles": (models.Tracking(), {}),
    "bounded": (models.Epidemic(), {}),
}


@each("kind", KINDS)
@allow_collapse
def test_a_users_rule_gets_the_same_safeguards_as_the_papers(kind):
    """They are the guard for outliers, and a non-Gaussian y's least b and wider extra draws."""
    model, options = kind
    y = model.simulate(5, seed=0)[1]
    y[3] = 4 * y[3] + 9 * (model.name != "Epidemic")
    ours, papers = (
        pspf.PSPF(200, bandwidth=rule, **options).run(model, y, seed=1)
        for rule in (lambda c: rules.MSE()(c), "mse")
    )
    np.testing.assert_array_equal([ours.increments, ours.guard], [papers.increments, papers.guard])


@each("kind", KINDS)
@pytest.mark.parametrize("name", rules.BY_NAME)
@allow_collapse
def test_every_named_rule_runs_on_every_kind_of_model(kind, name):
    model, options = kind
    y = model.simulate(2, seed=0)[1]
    right = pspf.PSPFPlus(2000).run(model, y, seed=0).loglik
    found = pspf.PSPF(300, bandwidth=name, **options).run(model, y, seed=1).loglik
    assert found == pytest.approx(right, abs=6 if model.name == "Jumps" else 3)


def test_fixed_is_guarded_and_a_bare_number_is_not():
    x, seen = np.random.default_rng(0).standard_normal(500), pspf.LinearGaussian([[1]], [[1e-4]])
    guarded, bare = (pspf.update(x, 6.0, seen, b) for b in (rules.Fixed(1), 1.0))
    assert (bare.b, bare.guard, guarded.guard) == (1, 0, 1) and bare.log_evidence < -10_000
    assert guarded.log_evidence == pytest.approx(-18.9, abs=3)


def test_at_its_own_b_an_update_lacks_only_the_guards_student_tail():
    x, seen = np.random.default_rng(0).standard_t(3, 500), pspf.LinearGaussian([[1]], [[1e-6]])
    widened, in_tail = (pspf.update(x, y, seen, rules.Fixed(1)) for y in (1.0, 60.0))
    assert widened.guard and widened.at(widened.b).log_evidence == widened.log_evidence
    unguarded = in_tail.at(in_tail.b)
    assert unguarded.log_evidence == pspf.update(x, 60.0, seen, in_tail.b).log_evidence
    assert (in_tail.guard, unguarded.guard) == (1, 0)
    assert unguarded.log_evidence < in_tail.log_evidence - 100


def test_a_rule_that_draws_or_overwrites_disturbs_nothing():
    drawn = []

    def careless(c):
        drawn.append(c.rng.random())
        for array in c.particles, c.matrix, c.cov, c.y, c.grid, *c.signals:
            array[:] = 0
        return 0.5

    runs = [
        pspf.PSPF(100, bandwidth=rule).run(models.Growth(), [1.0, 2.0, 3.0], seed=1)
        for rule in (careless, careless, rules.Fixed(0.5))
    ]
    assert runs[0].loglik == runs[2].loglik
    assert drawn[:3] == drawn[3:] and len(set(drawn)) == 3


def test_the_pilot_is_not_fitted_unless_the_rule_asks():
    def pilot(points):
        raise AssertionError("fitted")

    assert pspf.PSPF(100, bandwidth=mine, pilot=pilot).run(NILE, FLOW, seed=0).ess.min() > 50


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: np.nan, "returned nan"),
        (lambda: np.float32(1.25), "returned 1.25"),
        (lambda: None, "returned None"),
        (lambda: True, "returned True"),
        (lambda: np.array([0.5]), r"returned array\(\[0.5\]\)"),
    ],
)
def test_a_failing_rule_is_named_with_its_step(result, words):
    def faulty(c):
        return result() if c.t == 2 else np.array(0.5)

    filter = pspf.PSPF(50, bandwidth=faulty)
    for call in (
        lambda: filter.run(NILE, FLOW),
        lambda: pspf.update([1.0, 2.0], 1.0, NILE.observation, faulty, t=2),
        lambda: pspf.check(NILE, FLOW, filter, progress=False),
    ):
        with pytest.raises(ValueError, match=f"rule faulty at t=2 {words}"):
            call()


def test_a_rule_that_fails_during_a_search_is_not_taken_for_a_bad_point():
    def picky(c):
        return 0.5 if c.cov[0, 0] == pytest.approx(1e4) else 2.0

    filter = pspf.PSPF(50, bandwidth=picky, continuous=True)
    with pytest.raises(ValueError, match="rule picky at t=0 returned 2"):
        pspf.fit(models.LocalLevel, FLOW, {"xi": 100}, filter=filter, n_jobs=1, progress=False)


@pytest.mark.parametrize("rule", [*rules.BY_NAME, rules.LiuWest(0.9), rules.Fixed(0.2)], ids=str)
def test_a_built_in_rule_is_saved_with_its_run(rule, tmp_path):
    filter = pspf.PSPF(40, bandwidth=rule)
    filter.run(NILE, FLOW[:2], seed=1).save(tmp_path / "run.npz")
    loaded = pspf.load(tmp_path / "run.npz", NILE)
    assert loaded.filter == filter
    assert loaded.extend(FLOW[2:3]).loglik == filter.run(NILE, FLOW[:3], seed=1).loglik


class Subclassed(rules.Silverman):
    pass


@pytest.mark.parametrize("rule", [mine, lambda c: c.rng.random(), Unhashable(), Subclassed()])
def test_a_users_rule_is_given_to_load_again(rule, tmp_path):
    filter = pspf.PSPF(100, bandwidth=rule)
    filter.run(NILE, FLOW[:5], seed=1).save(tmp_path / "run.npz")
    with pytest.raises(ValueError, match=r"code of your own.*filter=\.\.\."):
        pspf.load(tmp_path / "run.npz", NILE)
    later = pspf.load(tmp_path / "run.npz", NILE, filter=filter).extend(FLOW[5:])
    assert later.loglik == filter.run(NILE, FLOW, seed=1).loglik


def test_a_lambda_travels_to_the_workers():
    rule, quiet = lambda c: c.rng.uniform(0.5, 1), {"progress": False}
    filter = pspf.PSPF(40, bandwidth=rule)
    results = [
        (
            pspf.compare(NILE, {"mine": filter}, 3, 4, n_jobs=jobs, **quiet).summary().rmse["mine"],
            pspf.check(NILE, FLOW[:3], filter, n_jobs=jobs, **quiet).error,
            pspf.compare_rules(
                "claw", 0, NILE.observation, [rule], replications=4, n_jobs=jobs, **quiet
            ).regret,
        )
        for jobs in (1, 2)
    ]
    assert results[0] == results[1]


def test_check_takes_a_rule_that_cannot_be_hashed():
    report = pspf.check(NILE, FLOW[:3], pspf.PSPF(100, bandwidth=Unhashable()), progress=False)
    assert report.error < 1


@pytest.mark.parametrize("series", ["nile", "nibor"])
def test_one_call_ranks_a_users_rule_among_the_nine_on_real_data(series, request):
    if series == "nile":
        model, y = NILE, FLOW
    else:
        model, y = models.CEV(), pspf.read_series(request.getfixturevalue("nibor_path"))[:8]
    rules = {"no smoothing": lambda c: 1.0, "fixed": pspf.rules.Fixed(0.5), **pspf.rules.BY_NAME}
    filters = {name: pspf.PSPF(100, bandwidth=rule) for name, rule in rules.items()}
    league = pspf.compare(model, filters, y=y, replications=3, progress=False)
    table = league.summary()
    assert list(table.index) == list(rules) and league.best == table.rmse.idxmin()
    assert table.b["no smoothing"] > 0.9 > table.b["fixed"]

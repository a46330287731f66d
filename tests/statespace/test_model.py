"""Describing a model, and simulating from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from cases import System, ar1

import pspf


def test_simulated_shocks_have_the_models_covariances():
    system = System()
    x, y = system.model().simulate(4000, seed=0)
    shocks = np.hstack(
        [x[1:] - x[:-1] @ np.transpose(system.matrix), (y - x @ np.transpose(system.design))[1:]]
    )
    expected = np.zeros((4, 4))
    expected[:2, :2], expected[2:, 2:] = system.cov, system.noise
    sd = np.sqrt(expected.diagonal())
    assert np.abs((shocks.T @ shocks / len(shocks) - expected) / np.outer(sd, sd)).max() < 0.1


def test_the_first_state_is_one_transition_after_the_start():
    model = ar1(
        initial=lambda rng, n: np.full(n, 100),
        transition=lambda x, rng, t: x + t + 1,
        observation=pspf.LinearGaussian(lambda t: t, 1e-20),
    )
    np.testing.assert_allclose(
        np.hstack(model.simulate(3)), [[101, 0], [103, 103], [106, 212]], atol=1e-8
    )


def test_a_seed_fixes_the_shocks_whatever_the_noise_and_the_length():
    x, y = ar1().simulate(5, seed=1)
    longer_x, louder_y = ar1(observation=pspf.LinearGaussian(1, 9)).simulate(8, seed=1)
    np.testing.assert_array_equal(longer_x[:5], x)
    np.testing.assert_allclose(louder_y[:5] - x, 3 * (y - x))


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": np.zeros(3)},
        {"transition": None},
        {"observation": ([[1.0]], [[1.0]])},
        {"transition_mean": 0.8},
        {"transition_cov": [[0.25]]},
        {"exact": "kalman"},
        {"labels": "rate"},
        {"labels": ["a", "a"]},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_bad_part_is_named_at_once(changes):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(changes))} must"):
        ar1(**changes)


def test_labels_must_match_the_state():
    with pytest.raises(ValueError, match="labels must name 1 coordinates, not 2"):
        pspf.SIR(10).run(ar1(labels=["a", "b"]), [0.0]).to_frame()


@pytest.mark.parametrize(
    ("matrix", "cov", "message"),
    [
        (np.eye(2), [[1, 0.5], [0.2, 1]], "cov must be symmetric"),
        (np.eye(2), [[1, 2], [2, 1]], "cov must be positive definite"),
        (np.eye(2), [[1, 1], [1, 1]], "cov must be positive definite"),
        (np.eye(2), [[1e12, 0], [0, -1e-12]], "cov must be positive definite"),
        (1, 0, "cov must be positive definite"),
        (1, np.nan, "cov holds NaN"),
        (np.eye(2), [1, 1], r"cov must be a square matrix.*\(2,\)"),
        (np.eye(2), 1, r"cov must have shape \(2, 2\), not \(1, 1\)"),
        ([[np.inf]], 1, "matrix holds NaN or an infinite"),
        (np.ones((5, 1, 1)), 1, r"matrix must be a matrix.*\(5, 1, 1\)"),
    ],
)
def test_a_bad_observation_equation_is_named(matrix, cov, message):
    with pytest.raises(ValueError, match=message):
        pspf.LinearGaussian(matrix, cov)


@pytest.mark.parametrize("split", [0, 1, np.nan, "half"])
def test_the_split_lies_strictly_inside_the_unit_interval(split):
    with pytest.raises(ValueError, match="split must"):
        pspf.NonlinearGaussian(max, 1, split)


def test_changing_an_array_afterwards_does_not_change_the_model():
    matrix, cov = np.eye(1), np.eye(1)
    model = ar1(observation=pspf.LinearGaussian(matrix, cov))
    matrix[0] = cov[0] = 50
    np.testing.assert_array_equal(model.simulate(3, seed=0), ar1().simulate(3, seed=0))


def test_an_observation_equation_can_be_read_but_not_changed():
    observation = pspf.LinearGaussian(lambda t: [1, t], 0.25)
    assert observation.matrix(2).tolist() == [[1, 2]] and observation.cov.tolist() == [[0.25]]
    with pytest.raises(AttributeError):
        observation.cov = [[1.0]]
    with pytest.raises(ValueError, match="read-only"):
        observation.cov[0] = 1


@dataclass(frozen=True)
class Walk(pspf.Parametric):
    step: float = pspf.parameter(1.0, "σ", constraint=(np.int64(0), np.float32(5)))
    d: int = pspf.parameter(1)

    def initial(self, rng, n):
        return np.zeros((n, self.d))

    def transition(self, x, rng, t):
        return x + self.step * rng.standard_normal(x.shape)

    @cached_property
    def observation(self):
        return pspf.LinearGaussian(np.eye(self.d), np.eye(self.d))


def test_a_parametric_model_declares_its_parameters():
    about = [(name, p.label, p.estimate) for name, p in Walk.parameters().items()]
    assert about == [("step", "σ", True), ("d", "d", False)]
    assert Walk(step=0, d=2.0).simulate(3)[0].tolist() == [[0, 0]] * 3
    assert Walk().name == "Walk"


@pytest.mark.parametrize("values", [{"step": 6}, {"step": np.nan}, {"step": "1"}, {"d": 1.5}])
def test_a_parametric_model_checks_its_values(values):
    with pytest.raises(ValueError, match=f"^{next(iter(values))} must"):
        Walk(**values)


def test_an_unfinished_subclass_is_told_what_it_lacks():
    class Undecorated(Walk):
        drift: float = pspf.parameter(0.0)

    with pytest.raises(TypeError, match=r"needs the decorator @dataclass\(frozen=True\)"):
        Undecorated()
    with pytest.raises(TypeError, match="must define initial and observation and transition"):
        pspf.Parametric().simulate(3)
    with pytest.raises(TypeError, match="model must be an instance"):
        pspf.SIR().run(Walk, [0.0])

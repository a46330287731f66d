"""Units do not matter: the log-likelihood changes by the Jacobian and the state follows."""

import numpy as np
from cases import System, each_filter, seeded, tolerance
from hypothesis import example, given
from hypothesis import strategies as st

import pspf

scales = st.lists(st.sampled_from([1e-6, 1.0, -3.0, 1e6]), min_size=2, max_size=2).map(np.array)
shifts = st.lists(st.sampled_from([0.0, 1e8, -1e8]), min_size=2, max_size=2).map(np.array)


def in_units(system, of_x, shift, of_y):
    """The model whose state is of_x (x + shift) and whose observation is of_y (y + M shift)."""
    plain = system.model()
    return pspf.Model(
        lambda rng, n: of_x * (plain.initial(rng, n) + shift),
        lambda x, rng, t: of_x * (plain.transition(x / of_x - shift, rng, t) + shift),
        pspf.LinearGaussian(
            of_y[:, None] * system.design / of_x, system.noise * np.outer(of_y, of_y)
        ),
        transition_mean=lambda x, t: of_x * (plain.transition_mean(x / of_x - shift, t) + shift),
        transition_cov=lambda x, t: system.cov * np.outer(of_x, of_x),
    )


@each_filter(5000, without=["Exact"])
@seeded(8)
@given(of_x=scales, shift=shifts, of_y=scales)
@example(of_x=np.array([1e-6, 1e6]), shift=np.array([1e8, 0]), of_y=np.array([1e6, 1e-6]))
def test_particle_filters(filter, of_x, shift, of_y):
    system = System()
    y = system.data(4)
    plain = filter.run(system.model(), y, seed=1)
    run = filter.run(in_units(system, of_x, shift, of_y), of_y * (y + system.design @ shift), 1)
    # A change of sign mirrors the resampling noise, and then only Monte Carlo error is left.
    slack = 1e-4 if (of_x > 0).all() and (of_y > 0).all() else tolerance(plain).max()
    jacobian = np.log(np.abs(of_y)).sum()
    np.testing.assert_allclose(run.increments + jacobian, plain.increments, atol=slack)
    np.testing.assert_allclose(run.mean / of_x - shift, plain.mean, atol=slack)
    np.testing.assert_allclose(run.sd / np.abs(of_x), plain.sd, atol=slack)


@seeded(20)
@given(of_x=scales, of_y=scales)
def test_the_kalman_filter(of_x, of_y):
    system, xx = System(), np.outer(of_x, of_x)
    scaled = System(
        of_x[:, None] * system.matrix / of_x,
        system.cov * xx,
        of_y[:, None] * system.design / of_x,
        system.noise * np.outer(of_y, of_y),
        system.initial_mean * of_x,
        system.initial_cov * xx,
    )
    plain = pspf.Exact().run(system.model(), system.data())
    run = pspf.Exact().run(scaled.model(), of_y * system.data())
    np.testing.assert_allclose(run.increments + np.log(np.abs(of_y)).sum(), plain.increments)
    np.testing.assert_allclose(run.cov / xx, plain.cov)

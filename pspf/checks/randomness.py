"""A check that a model's draws follow the seed, and that each particle gets its own shock.

A model with either fault still runs, but gives wrong or unrepeatable results. So it is tried on a
small swarm with several seeds. A shock that all particles share makes the variance between the
seeds large beside the variance within a seed, which an F test detects.
"""

import pickle
import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from pspf.numerics.linalg import Array
from pspf.statespace.calls import ModelError
from pspf.statespace.model import Model, draw_initial, propagate

from .isolation import still_working

#: The size of the trial swarm, and how many seeds it is moved with.
PARTICLES, _SEEDS = 48, 4
#: The critical value of the F test. Independent shocks exceed it far less than once in 10⁸ times.
_TOO_FAR_APART = 20.0
_UNSEEDED = (
    "draws random numbers that the seed does not fix, so this run cannot be repeated and fit "
    "cannot work. Take every one from its argument rng, and not from np.random or a generator of "
    "your own; SciPy takes it as random_state=rng"
)

Trial = Callable[[np.random.Generator, int], Array]


def faults_of(model: Model, has_memory: bool) -> tuple[str, ...]:
    """What is wrong with how `initial` and the transition draw. Each is called a few times."""
    try:
        faults = {"initial": _fault(partial(draw_initial, model))}
        start = draw_initial(model, _rng(0), PARTICLES)[:1]
    except ModelError:  # the model may accept only the filter's n, which is no fault
        return ()
    position = _global_position()
    for t in 1, 0:  # the first row is often a special case, but may be the only one
        with suppress(ModelError):
            fault = _fault(partial(_moved, model, start, t))
            # With a memory, calls differ even when seeded, so only a global generator is a fault.
            if not has_memory or _global_position() != position:
                faults["transition"] = fault
            break
    return tuple(f"{name} {why}" for name, why in faults.items() if why)


def _moved(model: Model, start: Array, t: int, rng: np.random.Generator, n: int) -> Array:
    return propagate(model, start.repeat(n, axis=0), rng, t)


def _fault(trial: Trial) -> str | None:
    """What is wrong with the random numbers of `trial`, if anything.

    All particles start from one state, so only their own shocks can set them apart.
    """
    places = {_global_position()}

    def draw(seed: int, n: int = PARTICLES) -> tuple[Array, int]:
        """The trial's result, and how many random numbers it took from its generator."""
        rng = _rng(seed)
        before = _position(rng)
        return trial(rng, n), _position(rng) - before

    first, used = draw(0)
    places.add(_global_position())
    second = draw(0)[0]
    places.add(_global_position())
    if len(places) == 3 or not np.allclose(first, second, rtol=1e-9, atol=0):
        return _UNSEEDED
    if not used:  # no noise at all is legitimate
        return None
    swarms = np.array([first, *(draw(seed)[0] for seed in range(1, _SEEDS))])
    swarms -= first[0].copy()
    between, within = swarms.mean(axis=1).var(axis=0, ddof=1), swarms.var(axis=1).mean(axis=0)
    shared = PARTICLES * between > _TOO_FAR_APART * within + (1e-12 * first[0]) ** 2
    if shared.any():
        where = f" in coordinate {shared.argmax()}" if len(shared) > 1 else ""
    elif not within.any() and used == draw(0, 2 * PARTICLES)[1]:
        where = ""  # no shock occurred, but twice the particles drew no more random numbers
    else:
        return None
    return (
        f"draws one shock for the whole swarm{where}, so the results are wrong. Each particle "
        "needs its own: give the draw a size, as in rng.normal(0, 1, size=x.shape)"
    )


def _rng(seed: int) -> np.random.Generator:
    still_working()
    return np.random.Generator(np.random.SFC64(seed))


def _position(rng: np.random.Generator) -> int:
    """SFC64's count of the numbers that it has given."""
    return int(rng.bit_generator.state["state"]["state"][3])


def _global_position() -> bytes:
    """The state of the global generators, which reveals even a draw that changed no result."""
    return pickle.dumps((np.random.get_state(legacy=False), random.getstate()))  # noqa: NPY002

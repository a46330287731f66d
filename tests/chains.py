"""Models with other observations and supports, each beside its forward algorithm on a grid.

The references use SciPy alone. benchmarks/observations.py measures the filters on them too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import pspf


class Chain(NamedTuple):
    """A model, and its Markov chain on the `nodes` (m, d).

    Independent copies may lie side by side.
    """

    model: pspf.Model
    nodes: np.ndarray
    start: np.ndarray
    move: np.ndarray  # from each column's node to each row's
    see: Callable  # (an entry of y, nodes) -> its likelihood at each node

    def masses(self, column):
        """The log-likelihood of one column of y, and the posterior at each row, (T, m)."""
        mass, loglik, found = self.start / self.start.sum(), 0, []
        move = self.move / self.move.sum(axis=0)
        for value in column:
            mass = move @ mass * (np.isnan(value) or self.see(value, self.nodes).ravel())
            loglik, mass = loglik + np.log(mass.sum()), mass / mass.sum()
            found.append(mass)
        return loglik, np.array(found)

    def forward(self, y):
        """The log-likelihood, and the state's means and standard deviations, (T, d_x)."""
        logliks, masses = zip(*map(self.masses, np.reshape(y, (len(y), -1)).T), strict=True)
        mean, square = (np.hstack([p @ self.nodes**k for p in masses]) for k in (1, 2))
        return sum(logliks), mean, np.sqrt(np.maximum(square - mean**2, 0))

    def check(self, filter, y, slack):
        """Assert the log-likelihood to within `slack`, and the moments to `slack` sds."""
        run, (loglik, mean, sd) = filter.run(self.model, y, seed=0), self.forward(y)
        assert abs(run.loglik - loglik) < slack, (filter, run.loglik - loglik)
        if self.model.support == [pspf.Angle()]:  # its moments are circular
            turn = self.masses(y[:, 0])[1] @ np.exp(1j * self.nodes)
            errors = [np.angle(np.exp(1j * run.mean) / turn)]
        else:
            errors = [run.mean - mean, run.sd - sd]
        # A posterior may be all but certain, or have a far mode of next to no mass.
        assert np.sqrt(np.mean((errors / (sd + sd.mean(axis=0))) ** 2)) < slack / 2, filter


def seen_by(law, signal=lambda x: x):
    return lambda y, x: (getattr(p := law(signal(x), 0), "pmf", None) or p.pdf)(y)


def autoregression(law, level=0.0, d=1, rho=0.8, sigma=0.4, signal=None, cells=1001):
    """Independent stationary autoregressions, each seen through `law(s, t)`."""
    spread = sigma / np.sqrt(1 - rho**2)

    def mean(x, t):
        return level + rho * (x - level)

    model = pspf.Model(
        lambda rng, n: rng.normal(level, spread, (n, d)),
        lambda x, rng, t: rng.normal(mean(x, t), sigma),
        pspf.NonGaussian(law, signal and (lambda x, t: signal(x))),
        transition_mean=mean,
        exact=pspf.Quadrature(mean, lambda x, t: sigma**2 + 0 * x, level, spread)
        if d == 1
        else None,
    )
    x = level + spread * np.linspace(-6.5, 6.5, cells)
    move = stats.norm.pdf(x[:, None], mean(x, 0), sigma)
    see = seen_by(law, signal or (lambda x: x))
    return Chain(model, x[:, None], stats.norm.pdf(x, level, spread), move, see)


def shocked(shock, law):
    """x' = 0.8 x + a draw of `shock`, from N(0, 0.5²)."""
    model = pspf.Model(
        lambda rng, n: rng.normal(0, 0.5, (n, 1)),
        lambda x, rng, t: 0.8 * x + shock.rvs(x.shape, random_state=rng),
        pspf.NonGaussian(law),
    )
    x = np.linspace(-12, 12, 1601)
    move = shock.pdf(x[:, None] - 0.8 * x)
    return Chain(model, x[:, None], stats.norm.pdf(x, 0, 0.5), move, seen_by(law))


def poisson(s, t):
    return stats.poisson(np.exp(s))


def student(s, t):
    return stats.t(4, s, 0.05)


def returns(s, t):
    return stats.norm(0, np.exp(s / 2))


def noisy(sd):
    return lambda s, t: stats.norm(s, sd)


def population(observation, see, declared=True):
    """A positive state that comes close to zero: x' is gamma with mean 0.8 x + 0.2."""

    def move(x, rng, t):
        return rng.gamma(4, (0.8 * np.sqrt(x) ** 2 + 0.2) / 4)

    support = ["positive"] if declared else None
    model = pspf.Model(lambda rng, n: rng.gamma(2, 0.5, (n, 1)), move, observation, support=support)
    x = np.geomspace(1e-3, 60, 1500)
    kernel = x[:, None] * stats.gamma.pdf(x[:, None], 4, scale=(0.8 * x + 0.2) / 4)
    return Chain(model, x[:, None], x * stats.gamma.pdf(x, 2, scale=0.5), kernel, see)


def share(observation, see):
    """A state in (0, 1), whose logit is an autoregression."""
    logits = autoregression(poisson, 1.5, sigma=0.8)
    model = pspf.Model(
        lambda rng, n: special.expit(logits.model.initial(rng, n)),
        lambda x, rng, t: special.expit(logits.model.transition(special.logit(x), rng, t)),
        observation,
        support=[(0, 1)],
    )
    return Chain(model, special.expit(logits.nodes), logits.start, logits.move, see)


def queue(observation, see, arrivals=1.0, declared=True):
    """A count: each stays with probability 0.7, and a Poisson number arrives."""
    model = pspf.Model(
        lambda rng, n: rng.poisson(arrivals / 0.3, (n, 1)),
        lambda x, rng, t: rng.binomial(x.astype(int), 0.7) + rng.poisson(arrivals, x.shape),
        observation,
        support=["count"] if declared else None,
    )
    x = np.arange(30 + 6 * arrivals)
    move = stats.poisson.pmf(x[:, None] - x, arrivals) @ stats.binom.pmf(x[:, None], x, 0.7)
    return Chain(model, x[:, None], stats.poisson.pmf(x, arrivals / 0.3), move, see)


def switching(observation, see, declared=True):
    """A regime, labelled 0, 1 or 5, that sets the level to which a real coordinate returns."""
    labels, levels = np.array([0, 1, 5]), np.array([1.0, 4.0, 2.5])
    switch = np.array([[0.9, 0.07, 0.03], [0.1, 0.85, 0.05], [0.1, 0.1, 0.8]])

    def move(x, rng, t):
        before = (x[:, :1] == labels) @ switch.cumsum(axis=1)
        regime = (rng.random((len(x), 1)) > before[:, :2]).sum(axis=1)
        return np.c_[labels[regime], rng.normal((x[:, 1] + levels[regime]) / 2, 0.2)]

    model = pspf.Model(
        lambda rng, n: np.c_[labels[rng.integers(0, 3, n)], rng.normal(2.5, 0.7, n)],
        move,
        observation,
        labels=["regime", "level"],
        support=["category", "real"] if declared else None,
    )
    regime, x = np.arange(3).repeat(400), np.tile(np.linspace(-1, 6, 400), 3)
    kernel = switch[regime, regime[:, None]] * stats.norm.pdf(
        x[:, None], (x + levels[regime, None]) / 2, 0.2
    )
    return Chain(model, np.c_[labels[regime], x], stats.norm.pdf(x, 2.5, 0.7), kernel, see)


def compass(observation, see, start=np.pi, spread=0.3, declared=True):
    """A heading in radians that wanders, by default from the point at which it wraps around."""

    def wrapped(x):
        return (x + np.pi) % (2 * np.pi) - np.pi

    model = pspf.Model(
        lambda rng, n: wrapped(rng.normal(start, spread, (n, 1))),
        lambda x, rng, t: wrapped(rng.normal(x, 0.2)),
        observation,
        support=[pspf.Angle()] if declared else None,
    )
    x = start + np.linspace(-np.pi, np.pi, 1000, endpoint=False)
    first = sum(stats.norm.pdf(x + 2 * np.pi * k, start, spread) for k in range(-4, 5))
    return Chain(model, x[:, None], first, stats.norm.pdf(wrapped(x[:, None] - x), 0, 0.2), see)


def through(law, signal=None, **options):
    """A `NonGaussian` of the state's last coordinate, and its likelihood."""
    return pspf.NonGaussian(law, signal, **options), seen_by(law, lambda x: x[:, -1])


def plainly(sd, matrix=1):
    """A `LinearGaussian` of the state's last coordinate, and its likelihood."""
    return pspf.LinearGaussian(matrix, sd**2), lambda y, x: stats.norm.pdf(y, x[:, -1], sd)


def bearing(sd):
    def see(y, x):
        return sum(stats.norm.pdf(y + 2 * np.pi * k, x, sd) for k in range(-3, 4))

    return pspf.LinearGaussian(1, sd**2, support=[pspf.Angle()]), see


def von_mises(s, t):
    return stats.vonmises(100, s)


#: Each makes a chain.
OBSERVATIONS = {
    "binomial of 200": lambda: autoregression(lambda s, t: stats.binom(200, special.expit(s))),
    "yes or no": lambda: autoregression(lambda s, t: stats.bernoulli(special.expit(3 * s))),
    "mostly zeros": lambda: autoregression(poisson, -1.5),
    "gamma": lambda: autoregression(lambda s, t: stats.gamma(50, scale=np.exp(s) / 50)),
    "beta": lambda: autoregression(
        lambda s, t: stats.beta(300 * special.expit(s), 300 * special.expit(-s))
    ),
    "Cauchy": lambda: autoregression(lambda s, t: stats.cauchy(s, 0.05)),
    "uniform noise": lambda: autoregression(lambda s, t: stats.uniform(s - 0.25, 0.5), cells=2601),
    "one-sided noise": lambda: autoregression(lambda s, t: stats.expon(s, 0.2), cells=2601),
    "two modes": lambda: autoregression(lambda s, t: stats.laplace(s**2, 0.1), 0.3),
    "two modes in the signal": lambda: autoregression(noisy(0.1), 0.3, signal=np.square),
}
SUPPORTS = {
    "positive": lambda: population(*plainly(0.1)),
    "positive, counted": lambda: population(*through(lambda s, t: stats.poisson(30 * s))),
    "share": lambda: share(*plainly(0.03)),
    "share, polled": lambda: share(*through(lambda s, t: stats.binom(300, s))),
    "small count": lambda: queue(*plainly(0.3)),
    "small count, thinned": lambda: queue(*through(lambda s, t: stats.binom(s, 0.8))),
    "large count": lambda: queue(*plainly(1.0), arrivals=100),
    "regime": lambda: switching(*plainly(0.05, [[0, 1]])),
    "regime, counted": lambda: switching(*through(poisson, [[0, 1]])),
    "heading": lambda: compass(*bearing(0.03)),
    "heading, von Mises": lambda: compass(*through(von_mises, support=[pspf.Angle()])),
    "heading, unknown": lambda: compass(*bearing(1.0), spread=3),
}
#: Predictions that are far from Gaussian, seen with outliers.
ROBUST = {
    "heavy shocks, heavy noise": lambda: shocked(stats.t(3, 0, 0.3), student),
    "heavy shocks, counted": lambda: shocked(stats.laplace(0, 0.2), lambda s, t: poisson(s + 4, t)),
    "skewed shocks, Cauchy noise": lambda: shocked(
        stats.gamma(2, -0.6, 0.3), lambda s, t: stats.cauchy(s, 0.05)
    ),
    "U-shaped shocks, heavy noise": lambda: shocked(stats.dweibull(5), student),
}

"""Models from the literature, on their own data, each with a reference log-likelihood.

Each function takes a folder of text files, whose columns are parted by spaces. None is part of this
package. Each line below gives the columns, the source, and a public copy on GitHub.

- consett.txt: weekly measles reports, weeks 1–42 of 1948. King and Ionides' course, kingaa/sbied.
- dacca.txt: monthly cholera deaths, smoothed population and its slope, from 1891.0 (NaN). King and
  others (2008) and M. J. Bouma, pypomp/pypomp.
- measles_cases.txt: time, and weekly reports in London from 1950. Korevaar and others (2020),
  pypomp/pypomp.
- measles_demography.txt: year, and London's population and births. Korevaar and others (2020),
  pypomp/pypomp.
- polio.txt: monthly cases, births and population in Wisconsin. Martinez-Bakker and others (2015),
  kingaa/sbied.
- blowflies.txt: day, adults. Nicholson (1957), kingaa/pomp.
- vans.txt: van drivers killed each month, 1969–84. Harvey and Durbin (1986), R's Seatbelts.
- lynx_hare.txt: hare and lynx pelts in thousands, 1900–20. Hudson's Bay Company, stan-dev/example-
  models.
- hamilton.txt: US GNP growth, 1951–84. Hamilton (1989), statsmodels/statsmodels.
- thalamus.txt: spikes in 50 trials. Temereanca and others (2008), nchopin/particles.
- nibor_1w.csv: the NIBOR series, for ablation.py. docs/data.md says where to get it.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, special, stats

import pspf
from pspf.numerics.linalg import Array


class Analysis(NamedTuple):
    model: pspf.Model
    y: Array
    reference: float


def fixed(start: Any) -> Callable[..., Array]:
    return lambda rng, n: np.tile(start, (n, 1))


def negative_binomial(mean: Array, k: float) -> Any:
    return stats.nbinom(k, k / (k + mean))


def _log_rounded_normal(y: Array, mean: Array, variance: Array) -> Array:
    """The log chance that a normal rounds to the count y, with a floor."""
    sd = np.sqrt(variance) + 1e-18
    high, low = (y + 0.5 - mean) / sd, np.where(y > 0, (y - 0.5 - mean) / sd, -np.inf)
    side = np.where(low > 0, -1, 1)
    return np.log(side * (special.ndtr(side * high) - special.ndtr(side * low)) + 1e-18)


def _seasonal_splines(years: Array) -> Array:
    """Six periodic cubic B-splines, along a new last axis."""
    phase = np.abs((6 * years[..., None] - np.arange(6) + 3) % 6 - 3)
    return (np.maximum(2 - phase, 0) ** 3 - 4 * np.maximum(1 - phase, 0) ** 3) / 6


def _forward(start: Array, move: Array, likelihoods: Array) -> float:
    """The log-likelihood of a chain on a grid. `move` goes from rows to columns."""
    masses, total = start / start.sum(), 0.0
    move = move / move.sum(axis=1, keepdims=True)
    for likelihood in likelihoods:
        masses = masses @ move * likelihood
        total, masses = total + np.log(masses.sum()), masses / masses.sum()
    return total


def measles_in_a_town(beta: float, rho: float, eta: float, gamma: float) -> pspf.Model:
    """King and Ionides' course model: a binomial SIR in daily steps, with weekly reports."""
    population = 38_000

    def week(x: Array, rng: np.random.Generator, t: int) -> Array:
        (susceptible, infected, _), recovered = x.T.astype(int), 0
        for _ in range(7):
            ill = rng.binomial(susceptible, -np.expm1(-beta * infected / population / 7))
            well = rng.binomial(infected, -np.expm1(-gamma / 7))
            susceptible, infected = susceptible - ill, infected + ill - well
            recovered = recovered + well
        return np.column_stack([susceptible, infected, recovered])

    reports = pspf.NonGaussian(lambda s, t: negative_binomial(rho * s, 10), signal=[[0, 0, 1]])
    return pspf.Model(fixed([round(eta * population), 1, 0]), week, reports, support=["count"] * 3)


def consett(folder: Path) -> Analysis:
    """At the course's first guess, which fits badly. The reference is a look-ahead SIR's."""
    return Analysis(
        measles_in_a_town(15, 0.5, 0.06, 0.5), np.loadtxt(folder / "consett.txt"), -127.78
    )


def consett_at_its_estimate(folder: Path) -> Analysis:
    model = measles_in_a_town(3.78805, 0.0578516, 0.588462, 2)
    return Analysis(model, np.loadtxt(folder / "consett.txt"), -104.28)  # as published


def skewed_count(folder: Path) -> Analysis:
    """Not published: Consett's hardest row as one step, in which 1 is reported of about 50."""
    counts, prior = np.arange(400), stats.nbinom(30, 0.375)
    reports = pspf.NonGaussian(lambda s, t: negative_binomial(s / 2, 10))
    model = pspf.Model(
        fixed([0]),
        lambda x, rng, t: rng.negative_binomial(30, 0.375, x.shape),
        reports,
        support=["count"],
    )
    exact = np.log(prior.pmf(counts) @ reports.distribution(counts, 0).pmf(1))
    return Analysis(model, np.ones(1), exact)


def dacca(folder: Path) -> Analysis:
    """King, Ionides, Pascual and Bouma (2008): cholera as an SIRS diffusion, at their estimate."""
    table, dt = np.loadtxt(folder / "dacca.txt"), 1 / 240
    times = np.arange(12_000).reshape(600, 20) * dt
    people, growth = (np.interp(times, np.arange(601) / 12, table[:, j]) for j in (1, 2))
    splines = _seasonal_splines(times - 1 / 12)
    beta = np.exp(splines @ [0.747, 6.38, -3.44, 4.23, 3.33, 4.55] - 0.00498 * (times - 25.08))
    reservoir = np.exp(splines @ np.log([0.184, 0.0786, 0.0584, 0.00917, 0.000208, 0.0124]))
    recovery, waning, fatality, mortality = 20.8 * dt, 3 * 19.1 * dt, 0.06 * dt, 0.02 * dt

    def month(x: Array, rng: np.random.Generator, t: int) -> Array:
        s, i, a, b, c, _ = x.T
        deaths, alive = 0.0, np.ones(len(x), bool)
        for k in range(20):
            contact = beta[t, k] * dt + 3.13 * dt**0.5 * rng.standard_normal(len(x))
            new = (reservoir[t, k] * dt + contact * i / people[t, k]) * s
            deaths = deaths + fatality * i
            s, i, a, b, c = (
                s + growth[t, k] * dt + mortality * (people[t, k] - s) - new + waning * c,
                i + new - (fatality + recovery + mortality) * i,
                a + recovery * i - (waning + mortality) * a,
                b + waning * a - (waning + mortality) * b,
                c + waning * b - (waning + mortality) * c,
            )
            alive &= (s >= 0) & (i >= 0)
        return np.maximum(np.column_stack([s, i, a, b, c, deaths * alive]), 0)

    def log_likelihood(y: Array, x: Array, t: int) -> Array:
        sd = 0.23 * x[:, 5] + 1e-18
        return np.log(np.exp(-0.5 * ((y - x[:, 5]) / sd) ** 2) / (sd * (2 * np.pi) ** 0.5) + 1e-18)

    shares = np.array([0.621, 0.378, 0.000843, 0.000972, 1.16e-7, 0])
    start, seen = (
        np.rint(people[0, 0] * shares / shares.sum()),
        pspf.CustomObservation(log_likelihood),
    )
    model = pspf.Model(fixed(start), month, seen, support=["positive"] * 6)
    return Analysis(model, table[1:, 0], -3747.92)  # three runs of SIR(10,000), ± 0.24


def london(folder: Path) -> Analysis:
    """He, Ionides and King (2010): an Euler-multinomial SEIR for measles, for 104 weeks."""
    weeks, cases = np.loadtxt(folder / "measles_cases.txt")[:104, :2].T
    years, people, born = np.loadtxt(folder / "measles_demography.txt")[:, :3].T
    dt, mortality, incubation, recovery, noise = 1 / 365.25, 0.02, 28.9, 30.4, 0.0878**2
    days = weeks[:, None] + dt * np.arange(-7, 0)
    population = interpolate.make_smoothing_spline(years, people)(days)
    births = interpolate.make_smoothing_spline(years + 0.5, born)(days - 4)
    day = days % 1 * 365.25
    terms = [(a <= day) & (day <= b) for a, b in [(7, 100), (115, 199), (252, 300), (308, 356)]]
    beta = 56.8 * np.where(np.any(terms, axis=0), 1 + 0.554 * 0.2411 / 0.7589, 1 - 0.554)
    beta *= -np.expm1(-(recovery + mortality) * dt) / dt
    recruits = births * (0.443 * dt + 0.557 * (np.abs(days % 1 - 251 / 365) < dt / 2))

    def leave(rng: np.random.Generator, count: Array, rate: Any) -> tuple[Array, Array]:
        """Those who move on, and all who leave, deaths included."""
        gone = rng.binomial(count, -np.expm1(-(rate + mortality) * dt))
        return rng.binomial(gone, rate / (rate + mortality)), gone

    def week(x: Array, rng: np.random.Generator, t: int) -> Array:
        (s, e, i, _), removed, n = x.T.astype(int), 0, len(x)
        for k in range(7):
            force = beta[t, k] * (i + 2.9) ** 0.976 / population[t, k]
            infected, from_s = leave(rng, s, force * rng.gamma(dt / noise, noise, n) / dt)
            ill, from_e = leave(rng, e, incubation)
            recovered, from_i = leave(rng, i, recovery)
            s = s + rng.poisson(recruits[t, k], n) - from_s
            e, i, removed = e + infected - from_e, i + ill - from_i, removed + recovered
        return np.column_stack([s, e, i, removed])

    def log_likelihood(y: Array, x: Array, t: int) -> Array:
        mean = 0.488 * x[:, 3]
        return _log_rounded_normal(y, mean, mean * (0.512 + 0.116**2 * mean))

    start = np.rint(population[0, 0] * np.array([0.0297, 5.17e-5, 5.14e-5, 0]))
    seen = pspf.CustomObservation(log_likelihood)
    model = pspf.Model(fixed(start), week, seen, support=["count"] * 4)
    return Analysis(model, cases, -571.72)  # three runs of SIR(20,000), ± 0.07


def polio(folder: Path) -> Analysis:
    """Martinez-Bakker, King and Rohani (2015) in Wisconsin, at the first guess of King and Ionides.

    The six monthly cohorts of infants are pooled here, so the state is the susceptible infants,
    the older susceptibles, and the infected of each kind.
    """
    cases, births, people = np.loadtxt(folder / "polio.txt")[16:].T
    contact = np.exp(_seasonal_splines((16 + np.arange(len(cases))) / 12) @ [3, 0, 1.5, 6, 5, 3])

    def month(x: Array, rng: np.random.Generator, t: int) -> Array:
        infants, older, ill_infants, ill = x.T
        force = contact[t] * (ill_infants + ill) / people[t] + 0.002
        variance = 0.04**2 / force + 0.5**2
        force = force * rng.gamma(1 / variance, variance)
        spared = np.exp(-(force + 1 / 60) / 12)
        caught = (1 - spared) * force / (force + 1 / 60)
        infants, older = births[t] + infants * spared * 5 / 6, (older + infants / 6) * spared
        return np.column_stack([infants, older, infants * caught, older * caught])

    def log_likelihood(y: Array, x: Array, t: int) -> Array:
        return _log_rounded_normal(y, 0.01 * x[:, 3], 0.01 * x[:, 3] + (0.001 * x[:, 3]) ** 2)

    start = fixed([6 * births[0], 0.12 * people[0], 0, 0.001 * people[0]])
    model = pspf.Model(
        start, month, pspf.CustomObservation(log_likelihood), support=["positive"] * 4
    )
    return Analysis(model, cases, -820.4)  # steered swarms of 10,000, never smoothed, ± 0.3


def blowflies(folder: Path) -> Analysis:
    """Wood's (2010) delay model for Nicholson's flies, at the estimate that pomp gives."""
    day, adults = np.loadtxt(folder / "blowflies.txt").T

    def two_days(x: Array, rng: np.random.Generator, t: int) -> Array:
        for _ in range(2):
            luck, hazard = (rng.gamma(sd**-2, sd**2, len(x)) for sd in (1.3512, 0.74677))
            hatched = rng.poisson(3.2838 * x[:, 14] * np.exp(-x[:, 14] / 679.94) * luck)
            alive = rng.binomial(x[:, 0].astype(int), np.exp(-0.16073 * hazard))
            x = np.column_stack([hatched + alive, x[:, :14]])
        return x

    seen = pspf.NonGaussian(lambda s, t: negative_binomial(s, 0.026649**-2), np.eye(1, 15))
    start = np.rint(np.interp(np.arange(14, -1, -1), day, adults))
    model = pspf.Model(fixed(start), two_days, seen, support=["count"] * 15)
    return Analysis(model, adults[day > 14], -1466.05)  # three runs of SIR(30,000), ± 0.12


def vans(folder: Path) -> Analysis:
    """Durbin and Koopman (2000): van drivers killed, with a level, a fixed season and a law."""
    season = np.tile(np.vstack([np.eye(11), -np.ones(11)]), (16, 1))
    rows = np.column_stack([np.ones(192), np.arange(192) >= 169, season])
    mean, sd = np.r_[2.0, np.zeros(12)], np.r_[1.0, 1.0, np.full(11, 0.5)]

    def month(x: Array, rng: np.random.Generator, t: int) -> Array:
        x[:, 0] += rng.normal(0, 0.0245, len(x))
        return x

    seen = pspf.NonGaussian(lambda s, t: stats.poisson(np.exp(s)), lambda x, t: x @ rows[t])
    model = pspf.Model(lambda rng, n: rng.normal(mean, sd, (n, 13)), month, seen)
    # The reference is importance sampling from Laplace's approximation for all the log rates.
    return Analysis(model, np.loadtxt(folder / "vans.txt"), -493.80)


def lynx_and_hare(folder: Path) -> Analysis:
    """Lotka and Volterra's equations with no noise, at the posterior means of Carpenter's study."""

    def year(x: Array, rng: np.random.Generator, t: int) -> Array:
        hare, lynx = np.log(x.T)
        for _ in range(20 if t else 0):  # leapfrog in the logs; row 0 sees the start itself
            hare = hare + (0.55 - 0.028 * np.exp(lynx)) / 40
            lynx = lynx + (0.024 * np.exp(hare) - 0.80) / 20
            hare = hare + (0.55 - 0.028 * np.exp(lynx)) / 40
        return np.exp(np.column_stack([hare, lynx]))

    model = pspf.Model(
        lambda rng, n: rng.lognormal(np.log(10), 1, (n, 2)),
        year,
        pspf.NonlinearGaussian(lambda x, t: np.log(x), 0.25**2 * np.eye(2)),
        support=["positive"] * 2,
    )
    return Analysis(model, np.log(np.loadtxt(folder / "lynx_hare.txt")), -3.79)  # by a grid


def business_cycle(folder: Path) -> Analysis:
    """Hamilton (1989): US growth as an AR(4) about a switching mean. The state is five regimes."""
    growth, means = np.loadtxt(folder / "hamilton.txt"), np.array([-0.358811, 1.163516])
    to_slump = np.array([0.754673, 0.095915])
    polynomial = np.array([1, -0.013486, 0.057521, 0.246983, 0.212923])

    def quarter(x: Array, rng: np.random.Generator, t: int) -> Array:
        return np.column_stack([rng.random(len(x)) >= to_slump[x[:, 0].astype(int)], x[:, :4]])

    def stationary(rng: np.random.Generator, n: int) -> Array:
        x = np.tile(rng.random((n, 1)) >= to_slump[1] / (1 - to_slump[0] + to_slump[1]), 5)
        for _ in range(4):
            x = quarter(x, rng, 0)
        return x

    def log_likelihood(y: Array, x: Array, t: int) -> Array:
        errors = (growth[t : t + 5][::-1] - means[x.astype(int)]) @ polynomial
        return stats.norm.logpdf(errors, 0, np.exp(-0.262658))

    seen = pspf.CustomObservation(log_likelihood)
    model = pspf.Model(stationary, quarter, seen, support=["category"] * 5)
    return Analysis(model, growth[4:], -181.26339)  # Hamilton's filter, as statsmodels has it


def thalamus(folder: Path) -> Analysis:
    """Heng and others' binomial model for the spikes of Temereanca and others, over 500 rows."""
    y, sd, grid = np.loadtxt(folder / "thalamus.txt")[:500], 0.11**0.5, np.linspace(-16, 7, 921)
    seen = pspf.NonGaussian(lambda s, t: stats.binom(50, special.expit(s)))
    model = pspf.Model(
        lambda rng, n: rng.standard_normal((n, 1)), lambda x, rng, t: rng.normal(0.99 * x, sd), seen
    )
    move = stats.norm.pdf(grid, 0.99 * grid[:, None], sd)
    likelihoods = seen.distribution(grid, 0).pmf(y[:, None])
    return Analysis(model, y, _forward(stats.norm.pdf(grid), move, likelihoods))


def ricker(folder: Path) -> Analysis:
    """Wood's (2010) chaotic Ricker map with Poisson counts. As in his paper, y is simulated."""
    model = pspf.Model(
        fixed([7.0]),
        lambda x, rng, t: x * np.exp(3.8 - x + rng.normal(0, 0.3, x.shape)),
        pspf.NonGaussian(lambda s, t: stats.poisson(10 * s)),
        support=["positive"],
    )
    y, logs = model.simulate(50, seed=0)[1], np.log(7) + 0.02 * np.arange(-2400, 110)
    drift = np.maximum(logs + 3.8 - np.exp(logs), logs[0])
    move = stats.norm.pdf(logs, drift[:, None], 0.3)
    likelihoods = stats.poisson.pmf(y, 10 * np.exp(logs))
    return Analysis(model, y, _forward(1.0 * (logs == np.log(7)), move, likelihoods))


ANALYSES = {
    "measles in Consett": consett,
    "the same, at its estimate": consett_at_its_estimate,
    "a skewed count": skewed_count,
    "cholera in Dacca": dacca,
    "measles in London": london,
    "polio in Wisconsin": polio,
    "blowflies": blowflies,
    "van drivers": vans,
    "lynx and hare": lynx_and_hare,
    "Hamilton's business cycle": business_cycle,
    "thalamus": thalamus,
    "Ricker": ricker,
}

"""A linear Gaussian surrogate for any likelihood, and the importance weights that correct for it.

The likelihood L of each entry of y is taken as a function of one standardised linear index v of the
state. It is tabulated along a line through the swarm, within the support, and replaced by a
Gaussian site. `sites.py` defines g̃, c₁ and c₂. Where the sites fit badly, the swarm joins their
draws by multiple importance sampling (Veach and Guibas, 1995).
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pspf.constraints.transform import Transform
from pspf.numerics.linalg import Array, apply, inverse_root, moments, normalise, whiten
from pspf.numerics.mixture import Mixture, squared_bandwidth
from pspf.numerics.shape import CHANCE, non_normality, shape_of
from pspf.paper.guard import ramp
from pspf.statespace.calls import ModelError
from pspf.statespace.observation import Measurement, Noise
from pspf.statespace.support import nearest

from .axes import posterior_axes
from .correction import log_proposal
from .sites import Sites, fit_sites
from .table import TOLERANCE, LikelihoodTable

#: About the largest κ. The predictive particles represent the posterior where the surrogate is
#: under κ times its prior mean, and the update's draws elsewhere.
_DISTRUST = 200.0
#: Each pair below is a ramp, from no effect at its first value to full effect at its second. The
#: predictive particles join the draws as the likelihood's `excess` over the sites grows.
_UNCOVERED = 1.5, 2.5
#: They also join as the variance of a count falls, since rounding distorts a narrow kernel.
_COARSE = 25, 9
#: A site hides the bias of smoothing as its `efficiency` falls, if both the share of prior variance
#: that it leaves and the swarm's non-normality are more than slight.
_INEFFICIENT, _SLIGHT = (0.8, 0.55), (0.02, 0.2)
#: Far from every site, the predictive particles are taken to be this many times as dense as the
#: draws from the update.
_FAR_DENSITY = 10
#: If the likelihood is undefined at more than this share of the draws, that is an error.
_MOSTLY = 0.7


class Surrogate:
    """A Gaussian surrogate for the likelihood `truth`, fitted to the states `x`.

    `z` holds the same states in the unconstrained coordinates of the `transform`.

    Attributes
    ----------
    measurement : Measurement
        It observes linear functions of the unconstrained coordinates, with independent noise.
    log_wide : (k, 2) array
        log c₁ and log c₂ of each site.
    least_b : float
        See `Linearised`.
    """

    def __init__(self, x: Array, z: Array, truth: Measurement, transform: Transform | None) -> None:
        self._x, self._truth, self._transform = x, truth, transform
        self._mean, self._deviations, self._cov = moments(z)
        self._table: LikelihoodTable | None = None
        density, d = truth.density, x.shape[1]
        #: The entries of y that are not missing.
        self._seen = density.seen if density else np.arange(len(truth.y))
        matrix = density.matrix(d) if density else truth.matrix
        offsets: Array | float
        poor_axes = False
        with self._between_particles():
            if _is_joint(truth, matrix, d, transform):
                rows, sites, poor_axes = self._joint(z)
                offsets = 0.0
            elif (
                matrix is not None
                and truth.periods is None
                and _is_free(matrix[self._seen], transform)
            ):
                rows, offsets, sites = self._linear_signal(matrix, x)
            elif d == 1 or (matrix is not None and (np.count_nonzero(matrix, axis=1) <= 1).all()):
                rows = np.ones((len(self._seen), 1)) if d == 1 else matrix[self._seen]  # type: ignore[index]
                rows, offsets, sites = self._signal_of_one_coordinate(rows)
            else:
                rows, offsets, sites = self._nonlinear_signal(x)

        scales = sites.log_scales
        self.log_wide = scales[:, 1:] - scales[:, :1]
        noise = Noise(np.diag(np.sqrt(sites.precision)), float(scales[:, 0].sum()))
        y = sites.centre - offsets + rows @ self._mean
        self.measurement = Measurement(y, noise, rows, lambda z: apply(rows, z.T))
        hidden = self._hidden_bias(rows, sites)
        self.least_b = math.sqrt(hidden * (1 - len(x) ** -0.5))  # a narrow kernel always remains
        variances = x[:, transform.support.counts].var(axis=0) if transform else ()
        coarse = [ramp(variance, *_COARSE) for variance in variances if variance]
        uncovered = ramp(sites.excess.max(), *_UNCOVERED)
        #: κ, the weight of the swarm beside the draws in multiple importance sampling.
        self._kappa = uncovered + _DISTRUST * max([hidden, *coarse]) ** 3 + poor_axes

    def corrected(
        self, z: Array, log_masses: Array, widened: bool, swarm: Mixture | None
    ) -> tuple[Array, Array]:
        """Legal states and log-weights for the true posterior, from draws `z` of the surrogate's.

        The draws follow the prior times the sites, which may be `widened`. Where the surrogate is
        in doubt, the predictive `swarm` joins them by multiple importance sampling. At each state
        it takes the share κ / (κ + r), where r is the sites' product over its mean under the prior.
        """
        transform = self._transform
        log_wide = self.log_wide if widened else self.log_wide - np.inf
        x = transform.legal(z) if transform else z
        log_masses_of_prior = log_masses - log_proposal(z, self.measurement, log_wide)
        if not (swarm and self._kappa):
            return x, log_masses_of_prior + self._log_likelihood(x)
        log_flat = self.measurement.noise.log_peak + log_wide[:, 1].sum() + math.log(_FAR_DENSITY)
        log_level = np.logaddexp(normalise(log_masses)[1], log_flat) + math.log(self._kappa)
        x, n = np.concatenate([x, swarm.means]), len(swarm.means)
        # The shares must sum to one at each legal state, so they are those after rounding.
        rounded = transform.free(x) if transform else x
        log_odds = log_proposal(rounded, self.measurement, log_wide) - log_level  # log(r / κ)
        log_masses = np.append(log_masses_of_prior + log_odds[:-n], np.log(swarm.weights + 1e-300))
        log_total = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds)))  # log(1 + r / κ)
        return x, log_masses - log_total + self._log_likelihood(x)

    def _log_likelihood(self, x: Array) -> Array:
        """The true log-likelihood of legal states, from the table wherever that is accurate."""
        values = np.full(len(x), np.nan)
        if self._table:
            values = self._table.read(self.measurement.predict(x - self._mean))
        doubtful = np.isnan(values)
        if not doubtful.any():
            return values
        with self._between_particles():
            values[doubtful] = self._truth.log_likelihood_or_zero(x[doubtful], math.nan)
            undefined = np.isnan(values)
            if undefined.mean() > _MOSTLY:
                self._truth.log_likelihood(x)  # says what is wrong
        if undefined.any():  # a kernel may reach a little past a bound, but no particle may
            self._truth.log_likelihood(self._x)
        return np.where(undefined, -np.inf, values)

    @contextmanager
    def _between_particles(self) -> Iterator[None]:
        """Explain an error that only states between or beyond the model's own particles cause."""
        try:
            yield
        except ModelError as error:
            self._truth.log_likelihood(self._x)
            raise ModelError(
                f"{error}. The model's own particles cause no such error, but the filter's "
                "smoothing also tries states between and beyond them. If a coordinate is a count "
                "or a category, or has bounds, declare that in the model's support"
            ) from error.__cause__

    def _standardised(self, rows: Array) -> tuple[Array, Array, Array]:
        """The rows scaled to unit variance, their correlation, and the scale that they had."""
        cov = rows @ self._cov @ rows.T
        sd = np.sqrt(np.maximum(cov.diagonal(), 0))
        scale = 1 / np.where(sd > 0, sd, np.inf)
        correlation = cov * scale * scale[:, None]
        correlation.flat[:: len(cov) + 1] = 1
        return rows * scale[:, None], correlation, sd

    def _linear_signal(self, matrix: Array, x: Array) -> tuple[Array, float, Sites]:
        """The index rows, offsets and sites for an unbounded linear signal, its own index."""
        seen, centre = self._seen, matrix @ self._mean
        rows, correlation, sd = self._standardised(matrix[seen])

        some = x[:: max(len(x) // 4, 1)][:4]
        real, truths = some @ matrix.T, np.empty(len(some))

        def terms(nodes: Array) -> Array:
            m = nodes.shape[1]
            signals = np.empty((m + len(real), len(centre)))
            signals[:m], signals[m:] = real[0], real
            signals[:m, seen] = centre[seen] + sd * nodes.T
            values = self._terms(signals)
            truths[:] = values[:, m:].sum(axis=0)
            return values[:, :m].copy()

        hints = (self._truth.y - centre[seen]) / np.where(sd > 0, sd, np.inf)
        table = LikelihoodTable(terms, hints)
        # A few real particles show whether each entry's density depends on its own signal alone.
        read = table.read(apply(rows, (some - self._mean).T))
        if self._truth.density and (np.abs(read - truths) <= len(seen) * TOLERANCE).all():
            self._table = table
        return rows, 0.0, fit_sites(table, correlation)

    def _signal_of_one_coordinate(self, rows: Array) -> tuple[Array, float, Sites]:
        """The index rows, offsets and sites if each signal depends on one coordinate."""
        rows, correlation, _ = self._standardised(rows)
        lines = rows @ self._cov
        table = LikelihoodTable(lambda v: self._terms(self._along(lines, v)), np.zeros(len(rows)))
        return rows, 0.0, fit_sites(table, correlation)

    def _joint(self, z: Array) -> tuple[Array, Sites, bool]:
        """The indices are the posterior's principal axes, along each of which L is tabulated.

        It also returns whether the axes describe the posterior badly.
        """
        transform = self._transform
        categories = transform.support.categories if transform else ()

        def log_likelihood(points: Array) -> Array:
            with np.errstate(all="ignore"):
                return self._truth.log_likelihood_or_zero(
                    transform.legal(points) if transform else points
                )

        axes = posterior_axes(z, log_likelihood, categories)
        k, at = len(axes.rows), axes.rows @ (axes.anchor - self._mean)
        level = (k - 1) / k * max(log_likelihood(axes.anchor[None])[0], -1e6)

        def terms(nodes: Array) -> Array:
            points = axes.anchor + (nodes - at[:, None])[:, :, None] * axes.lines[:, None, :]
            return log_likelihood(points.reshape(nodes.size, -1)).reshape(nodes.shape) - level

        sites = fit_sites(LikelihoodTable(terms, at), np.eye(k))
        return axes.rows, sites, axes.poor

    def _nonlinear_signal(self, x: Array) -> tuple[Array, Array, Sites]:
        """A single-index model: invert the signal along a line, and regress that on the state.

        That is exact for a monotone function of a linear index. The residual variance near y is
        added to the site's.
        """
        n, k = len(x), len(self._seen)
        signals = self._signals(x)[:, self._seen].T
        lines = self._lines(signals)
        links: list[tuple[Array, Array]] = []

        def terms(nodes: Array) -> Array:
            along = self._along(lines, nodes)
            links.append((nodes, along[:, self._seen].T))
            # Keep only the signal's rising branch. The predictive particles cover any other.
            rising = _rising(links)[2][:, -nodes.shape[1] :]
            return np.where(rising, self._terms(along), -np.inf)

        table = LikelihoodTable(terms, np.zeros(k))
        nodes, values, rising = _rising(links)
        indices = np.zeros((k, n))
        for j, keep in enumerate(rising):
            link = values[j, keep]
            if np.ptp(link):
                indices[j] = np.interp(signals[j], np.sort(link), np.sort(nodes[j, keep]))
        whitener = inverse_root(self._cov)[0]
        rows = (indices @ self._deviations.T / n) @ whitener.T @ whitener
        sites = fit_sites(table, self._standardised(rows)[1])

        missed = indices - rows @ self._deviations
        reach = 1 / sites.precision[:, None] + squared_bandwidth(n, 1)
        closeness = -0.5 * (indices - sites.centre[:, None]) ** 2 / reach
        weights = np.exp(closeness - closeness.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        offsets = np.vecdot(weights, missed)
        kept = 1 / (1 + sites.precision * np.vecdot(weights, (missed - offsets[:, None]) ** 2))
        precision, efficiency = sites.precision * kept, sites.efficiency * np.sqrt(kept)
        scales = sites.log_scales + np.log(kept)[:, None] * (0.5, 0.5, 0)  # each keeps its mass
        changes = {"precision": precision, "efficiency": efficiency, "log_scales": scales}
        return rows, offsets, sites._replace(**changes)

    def _lines(self, signals: Array) -> Array:
        """For each signal, a step of one standard deviation in the direction that raises it."""
        deviations, cov = self._deviations, self._cov
        if self._transform and len(self._transform.support.categories):
            deviations = deviations.copy()
            deviations[self._transform.support.categories] = 0
            cov = deviations @ deviations.T / deviations.shape[1]
        white, factor = whiten(deviations, cov)
        slopes = (signals - signals[:, :1]) @ white.T
        return slopes / (np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300) @ factor.T

    def _along(self, lines: Array, nodes: Array) -> Array:
        """The signal, (m, d_y), with each observed entry evaluated along its own line."""
        k, m = nodes.shape
        x = self._mean + nodes[:, :, None] * lines[:, None, :]
        x = x.reshape(k * m, -1)
        if self._transform:
            categories = self._transform.support.categories
            x[:, categories] = self._x[0, categories]
            x = self._transform.legal(x)
        with np.errstate(all="ignore"):
            each = self._signals(x, finite=False).reshape(k, m, -1)
        signals = each[0].copy()
        signals[:, self._seen] = each[np.arange(k), :, self._seen].T
        return signals

    def _signals(self, x: Array, finite: bool = True) -> Array:
        if not (density := self._truth.density):
            return self._truth.predict(x).T
        signals = density.signals(x, finite)
        periods = density.periods
        return signals if periods is None else nearest(signals, np.nan_to_num(density.row), periods)

    def _terms(self, signals: Array) -> Array:
        """The log-likelihood of each entry on its own, (k, m)."""
        if density := self._truth.density:
            terms = density.terms(signals).T
        else:
            sd = np.linalg.norm(np.linalg.inv(self._truth.noise.whitener), axis=1)[:, None]
            errors = ((self._truth.y - signals).T / sd).clip(-1e100, 1e100)
            terms = -0.5 * errors**2 - np.log(sd * math.sqrt(2 * math.pi))
        return np.ascontiguousarray(np.where(terms < np.inf, terms, -np.inf))

    def _hidden_bias(self, rows: Array, sites: Sites) -> float:
        """From 0 to 1, how far a wide site in place of sharp peaks hides the kernel's bias from C̄.

        The kernel has a bias only where the swarm is not Gaussian.
        """
        hidden = 0.0
        for j in np.flatnonzero(sites.efficiency < _INEFFICIENT[0]):
            found = non_normality(*shape_of(rows[j : j + 1] @ self._deviations))[0]
            shape = 6 * (found - CHANCE / len(self._x))  # in units of a squared skewness
            inefficient = ramp(sites.efficiency[j], *_INEFFICIENT)
            wide = ramp(1 / (1 + sites.precision[j]), *_SLIGHT)
            hidden = max(hidden, inefficient * wide * ramp(shape, *_SLIGHT))
        return hidden


def _is_joint(
    truth: Measurement, matrix: Array | None, d: int, transform: Transform | None
) -> bool:
    """Whether the likelihood does not factorise, or has more factors than free coordinates."""
    if truth.density and not truth.density.separable:
        return True
    if truth.periods is not None or (truth.density and truth.density.periods is not None):
        return False
    if matrix is None:
        return len(truth.y) > d
    read = np.count_nonzero(matrix, axis=0) > 0
    determined = [relation.coordinate for relation in transform.dependent] if transform else []
    return len(truth.y) > max(read.sum(), 1) or bool(read[determined].any())


def _is_free(matrix: Array, transform: Transform | None) -> bool:
    """Whether each row reads a real coordinate, and otherwise only categories."""
    if transform is None:
        return True
    kinds = np.array(transform.support.kinds)
    real = kinds == "real"
    return bool(
        matrix[:, real].any(axis=1).all() and not matrix[:, ~real & (kinds != "category")].any()
    )


def _rising(links: list[tuple[Array, Array]]) -> tuple[Array, Array, Array]:
    """All nodes and signals so far, and where each signal is monotone, going out from v = 0."""
    nodes, values = (np.hstack(part) for part in zip(*links, strict=True))
    order, rising = np.abs(nodes).argsort(axis=1), np.empty(nodes.shape, bool)
    at, outward = (np.take_along_axis(part, order, axis=1) for part in (nodes, values))
    highest, lowest = np.fmax.accumulate(outward, axis=1), np.fmin.accumulate(outward, axis=1)
    np.put_along_axis(rising, order, outward == np.where(at > 0, highest, lowest), axis=1)
    rising[np.arange(len(order)), order[:, 0]] = True
    return nodes, values, rising

"""The lessons. The tests check each claim on the runs that they set up."""

from functools import partial
from typing import Any, NamedTuple

from pspf.filters.exact import Exact
from pspf.models import LinearMixture, Quadratic

_T = 10


class Lesson(NamedTuple):
    """A scene, a question about what a change will do to it, and the answer.

    `settings` and each of the `stops` are arguments of `State.apply`; `step` may be a function of
    the seed. The lesson opens on the first stop, and answering moves it to the last.
    `choices[right]` is the right answer. The texts are HTML with TeX in them, and an empty line
    starts a paragraph.
    """

    title: str
    about: str
    settings: dict[str, Any]
    stops: dict[str, dict[str, Any]]
    scene: str
    question: str
    choices: tuple[str, ...]
    right: int
    explanation: str

    def at(self, stop: str, seed: int) -> dict[str, Any]:
        """The arguments of `State.apply` at one of the stops."""
        found = {"data": "simulated", "T": _T, "seed": seed} | self.settings | self.stops[stop]
        return found | {"step": found["step"](seed)} if callable(found["step"]) else found


def _calm_step(model: LinearMixture, seed: int) -> int:
    """Where y is least surprising, so that the lesson is not about an outlier by accident."""
    increments = Exact().run(model, model.simulate(_T, seed)[1]).increments
    return int(increments[1:].argmax()) + 2  # the first step still has the three clusters


def _step_with_two_modes(seed: int) -> int:
    """Where y is large enough to part the modes, and not so large as to be an outlier."""
    y = Quadratic(curvature=1, xi=0.5).simulate(_T, seed)[1]
    return int(abs(y - 2.5).argmin()) + 1


_LINEAR = {"model": "linear-mixture", "n": 2000}

LESSONS = {
    "noise": Lesson(
        "Why SIR collapses",
        "Better data can make a particle filter worse.",
        _LINEAR | {"d": 2, "step": partial(_calm_step, LinearMixture(d=2, xi=1))},
        {"ξ = 1": {"xi": 1.0}, "ξ = 0.1": {"xi": 0.1}, "ξ = 0.01": {"xi": 0.01}},
        "SIR weights each particle by how well it explains y. With noise ξ = 1, most of its 2,000 "
        "particles count: see the effective sample size, ESS.",
        "The noise falls to ξ = 0.01. How many of SIR's particles will count?",
        ("Still most of them", "A hundredth as many", "Fewer than five"),
        2,
        r"""Only particles within about ξ of y get any weight. In a swarm of width \(s\),

$$\mathrm{ESS} = \frac{1}{w_1^2 + \cdots + w_n^2} \;\propto\; n \left(\frac{\xi}{s}\right)^{d}$$

so better data leave SIR with fewer particles. The PSPF first widens each particle into a Gaussian,
which a Kalman step then <i>moves</i> onto y. Hundreds still count.""",
    ),
    "road": Lesson(
        "From SIR to Kalman",
        "One number, b, joins the two filters.",
        _LINEAR | {"d": 1, "xi": 0.3, "n": 100, "step": 1, "rivals": ["SIR"]},
        {"b = 1": {"b": 1.0}, "b = 0.95": {"b": 0.95}, "b = 0.7": {"b": 0.7}, "b = 0": {"b": 0.0}},
        "The PSPF smooths its swarm before the update, by an amount that b sets. At b = 1 nothing "
        "is smoothed, and the posterior is SIR's: 100 weighted points.",
        "What does the posterior become at b = 0?",
        ("One Gaussian", "The prior, unchanged", "A single point"),
        0,
        r"""Each particle is pulled toward the mean and given a Gaussian kernel:

$$\hat\pi = \frac1n \sum_i \mathcal N\big(\hat\mu + b(x_i - \hat\mu),\ (1 - b^2)\hat\Sigma\big)$$

The mean and covariance are the swarm's for every b. At b = 0 all the kernels coincide, so the
update is the Kalman filter's. Drag <i>Try b</i>, under the criterion,
to travel the whole road.""",
    ),
    "balance": Lesson(
        "Bias against variance",
        "How the PSPF chooses b as the swarm grows.",
        _LINEAR | {"d": 1, "xi": 0.1, "step": 1},
        {"n = 50": {"n": 50}, "n = 1,000": {"n": 1000}, "n = 20,000": {"n": 20_000}},
        "Smoothing steadies the estimate of p(y) but distorts it. The Criterion view shows both "
        "costs, and the b at which their sum is least, with 50 particles.",
        "With 20,000 particles, where does the chosen b go at most steps?",
        ("Toward 0, the Gaussian", "It stays where it is", "Toward 1, SIR"),
        2,
        r"""The PSPF minimises the mean squared error of its likelihood,

$$\bar C(b) = \mathrm{bias}(b)^2 + \mathrm{variance}(b)$$

More particles shrink the variance, as \(1/n\), but not the bias of smoothing. So less smoothing
pays: see b over time. Where the swarm is Gaussian already there is little bias to fear, and a
step may still choose a low b.""",
    ),
    "outlier": Lesson(
        "An outlier",
        "An observation where no particle is.",
        _LINEAR | {"d": 1, "xi": 0.1, "step": 5},
        {"as observed": {}, "y moved far out": {"edits": {5: 10.0}}},
        "At step 5, y lies within the swarm, and every filter agrees with the exact posterior.",
        "Now y is moved far beyond the last particle. What does the PSPF do?",
        ("It lowers b and follows y", "It raises b and ignores y", "It stops at the last particle"),
        0,
        r"""SIR can only choose among the particles that it has, so it stops at the swarm's edge.
With a low b the kernel \(G = (1 - b^2)\hat\Sigma\) is wide, and each centre \(m_i\) moves to

$$m_i + \frac{G}{G + \xi^2}\,(y - m_i)$$

This extrapolates with Gaussian tails. They are right for this model; for heavier ones they are
only a guess.""",
    ),
    "dimension": Lesson(
        "The curse of dimension",
        "From two coordinates to ten.",
        _LINEAR | {"xi": 0.2, "step": partial(_calm_step, LinearMixture(d=2, xi=0.2))},
        {"d = 2": {"d": 2}, "d = 5": {"d": 5}, "d = 10": {"d": 10}},
        "With two coordinates and noise ξ = 0.2, SIR does well: hundreds of its 2,000 particles "
        "count.",
        "With ten coordinates, each as noisy as before, how many will count?",
        ("About as many", "A fifth as many", "Fewer than ten"),
        2,
        r"""A particle must be near y in every coordinate at once. If a share \(\rho\) of them is
near in each,

$$\mathrm{ESS} \approx n \rho^{\,d}$$

so SIR needs exponentially many particles. The PSPF lowers b as d grows, and leans on the Kalman
step. Its error grows too, but stays far below SIR's: see the scoreboard.""",
    ),
    "modes": Lesson(
        "Two modes",
        "A posterior that is nothing like a Gaussian.",
        {"model": "quadratic", "xi": 0.5, "n": 5000, "step": _step_with_two_modes},
        {"c = 0.05": {"curvature": 0.05}, "c = 1": {"curvature": 1.0}},
        "Here y = c x² + noise. At c = 0.05 it says little about x, and the posterior is one "
        "broad bell. At c = 1 it will tell the size of x, but not its sign.",
        "At c = 1, which filter misses the two modes?",
        ("SIR", "The EnKF", "The PSPF"),
        1,
        r"""The EnKF moves its members along a regression of x on y, with the gain

$$K = \frac{\mathrm{cov}(x,\ c x^2)}{\mathrm{var}(c x^2) + \xi^2}$$

For a symmetric swarm that covariance is zero, so the ensemble stays in the valley, unless sampling
noise throws it to one side.

The PSPF sees that smoothing would cost bias here, and at most steps keeps b near 1. It is then much
like SIR, and no better.""",
    ),
}

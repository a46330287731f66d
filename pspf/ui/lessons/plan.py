"""Each lesson's settings and text. claims.py checks the text against the run on screen."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from pspf.filters.exact import Exact
from pspf.inference.studies.experiment import typical_changes
from pspf.models import Jumps, LinearMixture, Quadratic
from pspf.models.jumps import PERSISTENCE, SHOCK_SD
from pspf.numerics.linalg import Array

_T = 10
#: The key of lesson 1, which animates one step of the filters in plots of its own.
CYCLE = "cycle"


class Lesson(NamedTuple):
    """A scene, a question about what a change will do to it, and the answer.

    The `stops` are the named settings that the learner can switch between, such as "b = 0". The
    lesson opens on the first stop, and answering moves it to the last. `settings` are common to all
    stops. Both hold arguments of `State.apply`, and any value may be a function of the seed.

    `choices[right]` is the right answer. The texts are HTML with TeX in them, and an empty line
    starts a paragraph.

    `views` names the plots that show the explanation, the most important first. If they would give
    the answer away, `views_before` are shown until the question is answered. A `checked` lesson
    runs Check, which measures the error of p̂(y) on new swarms. The lesson opens with the series of
    `seed`.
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
    views: tuple[str, ...]
    views_before: tuple[str, ...] = ()
    checked: bool = False
    seed: int = 0

    @property
    def first(self) -> str:
        """The stop at which the question is asked."""
        return next(iter(self.stops))

    @property
    def last(self) -> str:
        """The stop that shows the answer."""
        return next(reversed(self.stops))

    @property
    def opening(self) -> dict[str, Any]:
        """The arguments of `State.apply` before the question is answered."""
        return self.at(self.first, self.seed) | {"answered": False}

    def at(self, stop: str, seed: int) -> dict[str, Any]:
        """The arguments of `State.apply` at one of the stops."""
        usual = {"data": "simulated", "T": _T, "seed": seed}
        return _for_seed(usual | self.settings | self.stops[stop], seed)

    def varies(self, name: str) -> bool:
        """Whether any stop sets the setting `name`."""
        return any(name in values for values in self.stops.values())

    def reached(self, value_of: Callable[[str], Any]) -> str:
        """The last stop whose settings are the present ones, or else the first stop.

        `value_of(name)` gives the present value of a setting.
        """
        for stop in reversed(self.stops):
            values = _for_seed(self.stops[stop], value_of("seed"))
            if all(value_of(name) == value for name, value in values.items()):
                return stop
        return self.first

    def is_past(self, value_of: Callable[[str], Any]) -> bool:
        """Whether the settings are those of a stop after the first, which shows the answer."""
        return self.reached(value_of) != self.first

    def pictures(self, answered: bool) -> tuple[str, ...]:
        return self.views if answered else self.views_before or self.views


def _for_seed(settings: dict[str, Any], seed: int) -> dict[str, Any]:
    return {name: value(seed) if callable(value) else value for name, value in settings.items()}


@lru_cache(64)
def _calm_step(model: LinearMixture | Jumps, seed: int) -> int:
    """The step whose y is least surprising, so that a lesson meets no outlier by accident."""
    increments = Exact().run(model, model.simulate(_T, seed)[1]).increments
    return int(increments[1:].argmax()) + 2  # skip step 1, whose prior has three clusters


@lru_cache(64)
def _step_in_a_cluster(seed: int) -> int:
    """The first step from the fourth on whose y lies near the centre of a cluster.

    That is taken to be where log p(y) is within 0.5 of its largest value.
    """
    increments = Exact().run(Jumps(), Jumps().simulate(30, seed)[1]).increments[3:]
    return int((increments > increments.max() - 0.5).argmax()) + 4


@lru_cache(64)
def _step_with_two_modes(seed: int) -> int:
    """The step whose y is nearest 2.5: large enough to part the modes, yet no outlier."""
    y = Quadratic(curvature=1, xi=0.5).simulate(_T, seed)[1]
    return int(abs(y - 2.5).argmin()) + 1


def _moved_to(place: float, y: Array, step: int) -> dict[int, float]:
    """The `edits` setting that moves the y of `step` to the value `place`."""
    return {step: round(float((place - y[step - 1, 0]) / typical_changes(y)[0]), 4)}


def _on_a_hump(inward: float, seed: int) -> dict[int, float]:
    """The `edits` that put the fifth y on the upper hump of its prediction.

    It lies `inward` standard deviations from the hump's top, toward the other hump.
    """
    y = Jumps(d=1, xi=0.01).simulate(_T, seed)[1]
    return _moved_to(PERSISTENCE * y[3, 0] + 1 - inward * SHOCK_SD, y, 5)


def _square_at(place: float, seed: int) -> dict[int, float]:
    """The `edits` that put the first y at `place`. Its prediction is alike for every seed."""
    return _moved_to(place, Quadratic(curvature=1, xi=0.02).simulate(_T, seed)[1], 1)


_LINEAR = {"model": "linear-mixture", "n": 2000}
_JUMPS = {"model": "jumps", "T": 30, "step": partial(_calm_step, Jumps())}

LESSONS = {
    CYCLE: Lesson(
        "Watch one cycle",
        "Start here: thirty particles, a stage at a time.",
        {"model": "jumps", "d": 1, "n": 30, "T": 1, "step": 1, "rivals": []},
        {"b = 0.8": {"b": 0.8}, "b = 0": {"b": 0.0}, "b = 1": {"b": 1.0}},
        "A filter tracks a hidden number x from noisy readings y. It keeps a swarm of guesses, "
        "called <i>particles</i>. Press play to see two filters take in one reading: SIR, the "
        "classic, and the pre-smoothed particle filter, PSPF.\n\n"
        "The PSPF first blurs its particles, and <b>b sets how much</b>: the lower b, the more "
        "they shrink together and the wider each becomes.",
        "Watch the stages. What will the PSPF become at b&nbsp;=&nbsp;1?",
        ("One wide bell", "The same as SIR", "A single point"),
        1,
        r"""At <b>b = 1</b> nothing shrinks and nothing widens, so the PSPF is SIR: only the few
particles that happen to lie near y count. Over each plot is its estimate of how likely y was, p̂(y).
Drag <i>Move y</i>, and SIR's leaps about.

At <b>b = 0</b>, in the third plot, all particles merge into one wide bell. All of them count, but
the two grey humps are lost. The PSPF chooses a b in between, anew at each step.""",
        views=("SIR", "PSPF", "PSPF at b = 0"),
        views_before=("SIR", "PSPF"),
    ),
    "purpose": Lesson(
        "What b is for",
        "The number that b is chosen to get right.",
        {"model": "jumps", "T": 30, "step": _step_in_a_cluster, "rivals": []},
        {"chosen b": {}, "b = 1": {"b": 1.0}, "b = 0": {"b": 0.0}},
        "A filter also estimates how likely each y was. Models are fitted and compared by that "
        "number, p̂(y), and b is chosen to get it right.\n\n"
        "Here the swarm has two clusters, and y lies in one. At the chosen b under a tenth of "
        "the particles count. At b = 0 all of them will.",
        "What happens to p̂(y) at b = 0?",
        ("It gets more accurate", "It hardly changes", "It is far too low"),
        2,
        r"""At <b>b = 0</b> one Gaussian covers both clusters, and wastes its mass on the gap. Every
swarm then gives the same wrong p̂(y): the blue band is thin, and far under the exact line. That is
<b>bias</b>.

At <b>b = 1</b> only a handful of particles touch y. p̂(y) is right on average, but a matter of luck:
the band is wide. That is <b>variance</b>. The PSPF takes the b at which its estimate of the two
together, C̄(b), is least.

Near b = 1 the errors measured on new swarms, ◆, lie above C̄. Its formula for the variance uses the
single Gaussian of b = 0, so it is too low by about as much as p̂(y) is at b = 0.""",
        views=("Criterion", "Update"),
        views_before=("Update",),
        checked=True,
        seed=1,
    ),
    "noise": Lesson(
        "Why SIR collapses",
        "Better data can make a particle filter worse.",
        _LINEAR | {"d": 2, "step": partial(_calm_step, LinearMixture(d=2, xi=1))},
        {"ξ = 1": {"xi": 1.0}, "ξ = 0.1": {"xi": 0.1}, "ξ = 0.01": {"xi": 0.01}},
        "SIR, which is b = 1, weights each particle by how well it explains y. With noise ξ = 1, "
        "most of its particles count: see the effective sample size, ESS.",
        "The noise falls to ξ = 0.01. How many of SIR's particles will count?",
        ("Still most of them", "A hundredth as many", "Fewer than five"),
        2,
        r"""Only particles within about ξ of y get any weight. With weights \(w_i\), in a swarm of
width \(s\) with \(d = 2\) coordinates,

$$\mathrm{ESS} = \frac{1}{w_1^2 + \cdots + w_n^2} \;\propto\; n \left(\frac{\xi}{s}\right)^{d}$$

so better data leave SIR with fewer particles. This is called <i>degeneracy</i>. SIR's posterior,
its estimate of x given y, is a dot or two, and its log-likelihood, the sum of log p̂(y), falls far
below the exact one.

The PSPF first widens each particle into a Gaussian, which a Kalman step then <i>moves</i> onto y.
Hundreds still count.""",
        views=("Posterior close-up", "Scoreboard"),
    ),
    "road": Lesson(
        "The two ends of b",
        "One number joins two classic filters.",
        _LINEAR | {"d": 1, "xi": 0.3, "n": 100, "step": 1, "rivals": ["SIR"]},
        {"b = 1": {"b": 1.0}, "b = 0.95": {"b": 0.95}, "b = 0.7": {"b": 0.7}, "b = 0": {"b": 0.0}},
        "The PSPF smooths its swarm before the update, by an amount that b sets. At b = 1 nothing "
        "is smoothed, and the posterior is SIR's: a weighted point for each particle. The dashed "
        "line is the same points, drawn as a curve.",
        "What does the posterior become at b = 0?",
        ("One Gaussian", "The prior, unchanged", "A single point"),
        0,
        r"""Each particle is pulled toward the mean and given a Gaussian kernel:

$$\hat\pi = \frac1n \sum_i \mathcal N\big(\hat\mu + b(x_i - \hat\mu),\ (1 - b^2)\hat\Sigma\big)$$

The mean and covariance are the swarm's for every b. At b = 0 all the kernels coincide, so the
update is the Kalman filter's. Drag <i>Try b</i> to travel the whole road.""",
        views=("Update", "Posterior close-up"),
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
        views=("Criterion", "b over time"),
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
        r"""SIR can only choose among the particles that it has, so it stops at the swarm's edge:
in Track, its line falls short of y at step 5.

The PSPF lowers b, which widens its kernel \(G = (1 - b^2)\hat\Sigma\). Each centre \(m_i\) then
moves to

$$m_i + \frac{G}{G + \xi^2}\,(y - m_i)$$

This extrapolates with Gaussian tails. They are right for this model; for heavier ones they are
only a guess.""",
        views=("Update", "Track"),
        views_before=("Update", "Posterior close-up"),
    ),
    "dimension": Lesson(
        "The curse of dimension",
        "From two coordinates to ten.",
        _LINEAR | {"xi": 0.2, "step": partial(_calm_step, LinearMixture(d=2, xi=0.2))},
        {"d = 2": {"d": 2}, "d = 5": {"d": 5}, "d = 10": {"d": 10}},
        "With two coordinates and noise ξ = 0.2, SIR does well: at this step hundreds of its "
        "particles count.",
        "With ten coordinates, each as noisy as before, how many will count?",
        ("About as many", "A fifth as many", "Fewer than ten"),
        2,
        r"""A particle must be near y in every coordinate at once. If a share \(\rho\) of them is
near in each,

$$\mathrm{ESS} \approx n \rho^{\,d}$$

so SIR needs exponentially many particles. The PSPF lowers b as d grows, and leans on the Kalman
step. Its error grows too, but stays far below SIR's: see the Scoreboard.""",
        views=("Scoreboard", "b over time"),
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
        views=("Posterior close-up", "b over time"),
    ),
    "jumps": Lesson(
        "A state that jumps",
        "Precise data, and a prediction in two clusters.",
        _JUMPS,
        {"ξ = 1": {"xi": 1.0}, "ξ = 0.1": {"xi": 0.1}, "ξ = 0.01": {"xi": 0.01}},
        "At every step this state jumps up or down, on the toss of a coin. With noise ξ = 1 that "
        "is blurred, and no filter is far from the exact log-likelihood: see the Scoreboard.",
        "The noise falls to ξ = 0.01. Which filter stays closest?",
        ("SIR", "The EnKF", "The PSPF"),
        2,
        r"""SIR fails by variance: hardly a particle lies within ξ of y. The EnKF fails by bias. It
fits one Gaussian to two clusters,

$$\hat p(y) = \mathcal N\big(y;\ \hat\mu,\ \hat\Sigma + \xi^2 I\big)$$

and wastes its mass on the gap, at every step and for any n. Set <i>Try b</i> to 0 to see that fit.

The PSPF keeps b just under 1. That leaves the clusters apart, and still lets many times more of its
particles count than of SIR's.""",
        views=("Scoreboard", "Update"),
    ),
    "guard": Lesson(
        "The guard",
        "Where the criterion is blind.",
        {"model": "quadratic", "curvature": 1.0, "xi": 0.1, "T": 30, "step": 15}
        | {"edits": {15: 15.0}, "rivals": []},
        {"guard on": {"guard": True}, "guard off": {"guard": False}},
        "At step 15, y has been moved far beyond the swarm. The guard, which is not in the paper, "
        "notices that and overrules the criterion: see its ring in b over time.",
        "With the guard off, what happens to the PSPF's error in the log-likelihood?",
        ("It shrinks", "It about doubles", "It grows tenfold or more"),
        2,
        r"""Out there every estimate of p(y) is tiny, and so is its squared error. To the criterion

$$\hat p = e^{-30} \quad\text{and}\quad \hat p = e^{-3000}$$

are equally good. So its b is a matter of chance, and p̂(y) comes out far too low: see the error
leap at step 15.

The guard lowers b. Since a Gaussian's tails may still be too thin, it takes p(y) from a Student t
with the swarm's own tail.""",
        views=("Scoreboard", "b over time"),
    ),
    "plus": Lesson(
        "What PSPF+ adds",
        "Clusters, a window and quasi-Monte Carlo.",
        _JUMPS | {"rivals": []},
        {"PSPF": {"filter": "PSPF"}, "PSPF+": {"filter": "PSPF+"}},
        "The PSPF shrinks its particles toward one mean, which here lies between two clusters. So "
        "it dares to smooth only a little, and at most steps under a tenth of its particles count.",
        "PSPF+ first looks for clusters. How many particles will count?",
        ("A few dozen again", "About a hundred", "Five hundred or more"),
        2,
        r"""Each cluster, with its share \(q_c\) of the swarm, gets a Gaussian of its own,

$$\hat p(y) = \sum_c q_c\, \mathcal N\big(y;\ \hat\mu_c,\ \hat\Sigma_c + \xi^2 I\big)$$

so the whole cluster around y counts. Where a cluster is not Gaussian, a larger b fits it only in a
<i>window</i> around y: drag <i>Try b</i> to see that.

PSPF+ also spreads the model's random numbers evenly, and draws more particles when few lie near y.
When many do, it does not smooth at all. See its error in the Scoreboard.""",
        views=("Update", "Scoreboard"),
    ),
    "density": Lesson(
        "The density, or p̂(y)?",
        "Two things that b could be chosen for.",
        {"model": "jumps", "d": 1, "xi": 0.01, "n": 300, "step": 5, "rivals": []}
        | {"rival_rules": ["cv"]},
        {
            "y on the top": {"edits": partial(_on_a_hump, 0)},
            "y on the flank": {"edits": partial(_on_a_hump, 1.2)},
        },
        "A statistician would choose b so that the smoothed curve fits the swarm's whole density. "
        "Cross-validation does that: its b is the square in the Criterion. But a filter needs the "
        "curve at y only.\n\n"
        "With y on the top of a hump, the density's b suits p̂(y) too: the error that is measured "
        "on new swarms, ◆, is about least there.",
        "The swarm stays, and y moves to the hump's flank. Where is the best b for p̂(y) now?",
        ("Lower: more smoothing", "Where it was", "Higher: less smoothing"),
        0,
        r"""The best b for the density is a compromise over all x. It never looks at y, so the
square has not moved. The best b for p̂(y), the upright dashed line, has.

Smoothing lowers a top and fills a valley, and on the flank between them the two nearly cancel.
There more smoothing costs little bias, and it cuts the variance. Set <i>Try b</i> to 0.9: the curve
fits the humps badly, yet at y it is about right.

The paper's rule aims at p̂(y), so its chosen b has moved down too.""",
        views=("Criterion", "Update"),
        checked=True,
    ),
    "pilot": Lesson(
        "The pilot",
        "What the criterion takes on trust.",
        {"model": "quadratic", "curvature": 1.0, "xi": 0.02, "step": 1, "show_pilot": True}
        | {"rivals": [], "rival_rules": ["robust"]},
        {
            "y on the slope": {"edits": partial(_square_at, 2.0)},
            "y on the peak": {"edits": partial(_square_at, 0.03)},
        },
        "To work out the bias, C̄(b) needs the true density. It uses a stand-in, the <i>pilot</i>: "
        "two Gaussians fitted to the swarm, dashed in the Update.\n\n"
        "Here y = x² + noise, so the predictions of y pile up at 0. With y out on the slope, C̄ at "
        "the chosen b is near the error that is measured on new swarms, ◆.",
        "y moves to the pile at 0. How will the measured error at the chosen b compare with C̄(b)?",
        ("Still about the same", "Far smaller", "Over ten times larger"),
        2,
        r"""The pilot has no narrow peak, so it sees none for smoothing to flatten. C̄ promises a
small error, and the rule smooths too much. The real peak is flattened: p̂(y) is far too low, and on
every new swarm alike.

Nothing in C̄ warns of this, and more particles do not sharpen two Gaussians. Set <i>Try b</i> to
1 to bring the peak back. The robust rule, the square, does not rest on one pilot, and hardly
smooths here.""",
        views=("Criterion", "Update"),
        checked=True,
    ),
}

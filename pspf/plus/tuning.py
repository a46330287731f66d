"""The thresholds by which `PSPFPlus` decides what to do at a step, which were set by measurement.

"Set on" names the problems in `benchmarks/` that chose a value, and `benchmarks/ablation.py` shows
what each part of the filter gains. The search for clusters and the Gaussian surrogate for a
likelihood, which `PSPF` shares, keep their constants beside their code in `presmoothing/`.

ESS is the effective sample size. A *score* is one of the standard normal numbers behind a
particle's draws. *Non-normality* is skewness² / 6 + excess kurtosis² / 24. y's *surprise* is the
normal quantile that matches its χ² distance from its prediction.
"""

# Whether to smooth: local/need.py and local/renewal.py

#: Below this ESS the weights count as degenerate. Set on Growth and the epidemics.
ENOUGH_ESS = 16
#: If the ESS is above this share of n, smoothing gains too little for its time. Set on Tracking.
EVEN = 0.9
#: Smoothing by a surrogate likelihood is slow, so for an unsurprising y it waits until the ESS is
#: below this share of n. Set on Counts.
UNEVEN = 0.25
#: Under a nonlinear observation, a swarm with enough ESS is smoothed only if its non-normality is
#: below this number. Set on Growth and Consett.
NEARLY_NORMAL = 0.1
#: Above this surprise, a swarm that is only nearly Gaussian may be smoothed under a surrogate
#: likelihood. Set on Consett.
SURPRISING = 0.8
#: Smoothing is refused if it would lower a mean log-density by more than this: the particles' own,
#: by blurring their clumps, or that of y under the posterior. Set on `fine_structure.py`.
MOST_BLUR = 0.3
#: A share of a variance below this counts as none. A transition that adds less does not renew a
#: coordinate, a regression that leaves less shows a nearly linear transition, and a p̂(y) with
#: less than this share of the variance 1 / n needs no smoothing. Set on Tracking.
NEGLIGIBLE_SHARE = 0.01
#: Where smoothing needs a surrogate or a transform, coordinates that are not renewed get a kernel
#: once resampling has added this much variance, in units of 1 / n, to their means and covariances
#: together. Set on lynx and hare.
MOST_IMPOVERISHMENT = 10.0

# Further swarms: local/need.py and prediction/importance.py

#: A step draws at most this many swarms after its first.
FURTHER_SWARMS = 3
#: Further swarms are drawn until the ESS reaches this number, or n / 2. Set on the epidemics.
AMPLE_ESS = 120
#: Further swarms are also drawn if the largest weight times the ESS exceeds this number, which a
#: Gaussian swarm under a log-concave likelihood does not. Set on heavy shocks under Cauchy noise.
OUTLYING_WEIGHT = 8.0
#: Above this surprise, further swarms are steered toward y. Set on NIBOR.
TAIL = 2.0
#: Above this surprise, even an exactly Gaussian swarm is checked for a rare shock that no particle
#: took. Set on Jumps and on rare large shocks.
FAR_TAIL = 3.5
#: The variance that a proposal adds to a particle's scores, summed over them. Set on Growth and on
#: rare large shocks.
WIDENING = 9.0

# The choice of b and of the posterior's kernel: local/bandwidth.py, local/edgeworth.py and
# local/posterior.py. Set on all the problems with Gaussian noise together.

#: A sample is replaced by one Gaussian if its `Shape.score` is below this number.
GAUSSIAN_SCORE = 0.5
#: A variance of M x below this share of the observation noise's is ignored.
FAINT = 0.15
#: An estimate of p(y) with a relative variance above this is too noisy to show another's bias.
TRUSTED_NOISE = 0.2
#: A squared error in one of the posterior's means or covariances counts this much, beside a squared
#: error in log p̂(y).
POSTERIOR_WEIGHT = 0.25

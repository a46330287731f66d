"""The thresholds by which `PSPFPlus` decides what to do at a step, which were set by measurement.

"Set on" names the problems in `benchmarks/` that chose a value, and `benchmarks/ablation.py` shows
what each part of the filter gains. The search for clusters and the Gaussian surrogate for a
likelihood, which `PSPF` shares, keep their constants beside their code in `presmoothing/`.

ESS is the effective sample size. A *score* is one of the standard normal numbers from which a
particle's random draws are made. *Non-normality* is skewness² / 6 + excess kurtosis² / 24.
"""

# Whether to smooth: local/need.py and local/renewal.py

#: Below this ESS the weighted particles are too few to stand without smoothing, or to show where y
#: lies. Set on Growth and the epidemics.
ENOUGH_ESS = 16
#: Above this share of n the ESS leaves smoothing nothing to gain for its time. Set on Experiment 2.
EVEN = 0.9
#: Smoothing by a surrogate likelihood is slow, so for an unsurprising y it waits until the ESS is
#: below this share of n. Set on Counts.
UNEVEN = 0.25
#: A variance of log p̂(y) below this number over n is not worth the bias of smoothing. Set on
#: Poisson jumps.
NEGLIGIBLE_VARIANCE = 0.02
#: By chance a Gaussian swarm shows a non-normality of up to this number over n. It is the 95%
#: point of Jarque and Bera's statistic.
CHANCE_NON_NORMALITY = 6.0
#: Under a nonlinear observation, a swarm with enough ESS is smoothed only if its non-normality is
#: below this. Set on Growth and Consett.
NEARLY_NORMAL = 0.1
#: How far y lies from its prediction, in standard deviations. Beyond `SURPRISING`, a surrogate
#: likelihood may smooth a swarm that is only nearly Gaussian. Beyond `TAIL`, further swarms are
#: steered toward y. Beyond `FAR_TAIL`, even a linear Gaussian swarm is checked for a rare shock
#: that no particle took. Set on Consett, on NIBOR and on rare large shocks.
SURPRISING, TAIL, FAR_TAIL = 0.8, 2.0, 3.5
#: Smoothing is refused if it would lower a mean log-density by more than this: the particles' own,
#: by blurring their clumps, or that of y under the posterior. Set on `fine_structure.py`.
MOST_BLUR = 0.3
#: A transition renews a coordinate if it adds at least this share of the coordinate's variance. Set
#: on Tracking.
RENEWED = 0.01
#: Where smoothing needs a surrogate or a transform, coordinates that are not renewed get a kernel
#: once resampling has added this much variance, in units of 1 / n, to their means and covariances
#: together. Set on the van drivers and the lynx.
MOST_IMPOVERISHMENT = 10.0

# Further swarms: local/need.py and prediction/importance.py

#: A step draws at most this many swarms after its first.
FURTHER_SWARMS = 3
#: Further swarms are drawn until the ESS reaches this number, or n / 2. Set on the epidemics.
AMPLE_ESS = 120
#: Further swarms are also drawn if the largest weight times the ESS exceeds this number, which a
#: Gaussian swarm under a log-concave likelihood does not. Set on heavy shocks under Cauchy noise.
OUTLYING_WEIGHT = 8.0
#: A proposal that is only wider, and not shifted, finds y if a particle takes at most this many
#: scores. Set on Growth and on Student shocks.
FEW_SCORES = 6
#: The variance that a proposal adds to a particle's scores, summed over them: `WIDENING` if the
#: proposal is only wider, and `STEERING` if it is also shifted toward y. Set on Growth, on Student
#: shocks and on malaria.
WIDENING, STEERING = 9.0, 3.0

# The shape of a swarm: prediction/swarm.py, local/stages.py and local/posterior.py

#: Control variates correct a swarm's mean and covariance if a linear regression leaves less than
#: this share of its variance. Otherwise the error lies in the tails, and moving every particle
#: would harm the bulk. Set on Student shocks and Tracking.
NEARLY_LINEAR = 0.01
#: A sample counts as Gaussian if its non-normality times its ESS is below this number. Set on the
#: Lorenz models.
GAUSSIAN_SCORE = 0.5
#: Clusters are sought if the non-normality times the ESS is above this number. Set on Jumps.
CLUSTER_SCORE = 4.0
#: y lies beyond the particles if, after the widest `WIDE_WINDOWS` windows, none has an ESS of
#: `ENOUGH_ESS`. Set on Student shocks.
WIDE_WINDOWS = 3
#: Beyond the particles, a Student t replaces the Gaussian tail if it raises log p̂(y) by this much.
#: With no margin, taking the higher estimate would bias p̂(y) up. Set on shuffled Student shocks.
STUDENT_MARGIN = 1.0
#: The posterior's kernel has at least this share of the variance of Silverman's. Set on Lorenz-63.
NARROWEST_KERNEL = 0.5

# The choice of b: local/bandwidth.py and local/edgeworth.py. Set on all the problems with Gaussian
# noise together.

#: A variance below this share of the observation noise's is too small for y to see.
FAINT = 0.15
#: An estimate of p(y) with a relative variance above this is too noisy to show another's bias.
TRUSTED_NOISE = 0.2
#: A lattice's variance is that of independent draws times (ESS / `LATTICE_ESS`) to the power
#: −(`LATTICE_DIMENSION` / dimension)².
LATTICE_ESS, LATTICE_DIMENSION = 5.0, 3.0
#: The bias that is expected of a window grows with the swarm's non-normality up to this value. One
#: far particle can give any kurtosis.
MOST_NON_NORMALITY = 2.0
#: Every window is charged this share of the variance of independent draws, however much the lattice
#: gains, so that none is chosen for a trifling gain.
WINDOW_PRICE = 0.1
#: A squared gap between two windows' estimates is put down to chance up to a multiple of its
#: variance. That multiple is at most 1 + `CAUTION` + `CAUTION_PER_NOISE` times the narrower
#: window's relative variance, plus `CAUTION_IF_GAUSSIAN` if the swarm is Gaussian.
CAUTION, CAUTION_PER_NOISE, CAUTION_IF_GAUSSIAN = 2.0, 60.0, 16.0
#: A window's squared skewness and kurtosis count beyond this many times their sampling variance.
CHANCE_MISFIT = 4.0
#: A squared error in the posterior's moments counts this much, beside one in log p̂(y).
POSTERIOR_WEIGHT = 0.25
#: The variance of each of the posterior's means and covariances counts this much, beside that of
#: log p̂(y). Set on the Lorenz models.
PER_MOMENT = 0.2

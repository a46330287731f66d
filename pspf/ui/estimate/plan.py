"""What the Estimate tab computes: a fit's filter, the limits on its size, and code to repeat it."""

from dataclasses import dataclass

from pspf.filters.base import Filter
from pspf.filters.enkf import EnKF
from pspf.filters.exact import Exact
from pspf.filters.plus import PSPFPlus
from pspf.filters.pspf import PSPF
from pspf.filters.sir import SIR
from pspf.inference.fit.fit import CHEAP_DIMENSIONS
from pspf.inference.studies.experiment import Results
from pspf.statespace.custom import can_draw_y
from pspf.statespace.model import Model
from pspf.statespace.parametric import Parameter, Parametric, parameters_of
from pspf.ui.jobs.runner import check_swarm
from pspf.ui.state import downloads
from pspf.ui.state.inputs import Setting

from .work import DRAWS, Estimation

#: The largest n × d × T for one run of the filter. A fit takes some hundreds of runs.
RUN_WORK = 50_000_000


def estimable(model: Model) -> dict[str, Parameter]:
    """The model's parameters that can be estimated: all but whole numbers, such as d."""
    about = parameters_of(model)
    return {name: p for name, p in about.items() if not isinstance(p.default, int)}


def methods(model: Model, n: int, d: int) -> dict[str, Filter | None]:
    """The filters on offer for a fit, by name. None lets `pspf.fit` choose the filter."""
    continuous = d <= CHEAP_DIMENSIONS
    found: dict[str, Filter | None] = {
        "Automatic": None,
        "PSPF+": PSPFPlus(n),
        "PSPF": PSPF(n, continuous=continuous),
        "PSPF, balanced": PSPF(n, continuous=continuous, draws="balanced"),
        "EnKF": EnKF(n),
        "SIR": SIR(n),
    }
    return found | ({} if model.exact is None else {"Exact": Exact()})


@dataclass(frozen=True)
class Plan:
    """A fit of the parameters `names`, starting from `setting`, with the filter named `method`."""

    setting: Setting
    names: tuple[str, ...]
    method: str

    def matches(self, other: "Plan") -> bool:
        """Whether `other` gives the same fit. Settings that a fit does not use are ignored."""
        ours, theirs = self.setting, other.setting
        same = (self.names, self.method, ours.model) == (other.names, other.method, theirs.model)
        return same and (ours.n, ours.seed) == (theirs.n, theirs.seed) and ours.has_y_of(theirs)

    def estimation(self, results: Results) -> Estimation:
        """The job that runs this fit. Raises ValueError if it exceeds the server's limits.

        `results` is the sidebar's own run, which gives y and the dimension of the state.
        """
        model, y = self.setting.model, results.experiment.y
        n, d = self.setting.n, len(results.labels)
        if not (self.names and isinstance(model, Parametric)):
            raise ValueError("Tick at least one parameter to estimate.")
        check_swarm(n, d)
        if (work := n * d * len(y)) > RUN_WORK:
            raise ValueError(
                f"n × d × T is {work:,}, and the limit for a fit is "
                f"{RUN_WORK:,}. Lower n, or call pspf.fit in Python."
            )
        filter = methods(model, n, d)[self.method]
        return Estimation(model, y, self.names, filter, n, self.setting.seed)

    def code(self, fit: Estimation, posterior: bool) -> str:
        """Code that repeats the fit, and with `posterior` the draws from the posterior too."""
        choice = f"filter={downloads.filter_code(fit.filter)}" if fit.filter else f"n={fit.n}"
        code = f"""{downloads.preamble(self.setting)}


def build(**values):
    return replace(model, **values)


start = {fit.start}
result = pspf.fit(
    build,
    y,
    start,
    constraints={fit.constraints},
    {choice},
    seed={fit.seed},
)
print(result)
"""
        if can_draw_y(fit.model.observation):
            code += "checks = result.run.residuals  # pspf.plots.residuals(result.run) draws them\n"
        if not posterior:
            return downloads.with_imports(code)
        priors = "".join(f'    "{name}": {prior.code},\n' for name, prior in fit.priors.items())
        code += f"""
priors = {{
{priors}}}
filter = {downloads.filter_code(fit.sampler)}
near = result.params | {{name: start[name] for name in result.at_bound}}
posterior = pspf.sample(build, y, priors, {DRAWS}, filter, seed={fit.seed}, start=near)
print(posterior)
"""
        return downloads.with_imports(code)

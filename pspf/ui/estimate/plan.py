"""A fit as the Estimate tab sets it up: its filter, its limits and its Python."""

from dataclasses import dataclass

from pspf.filters.base import Filter
from pspf.filters.enkf import EnKF
from pspf.filters.exact import Exact
from pspf.filters.pspf import PSPF
from pspf.inference.studies.experiment import Results
from pspf.statespace.model import Model
from pspf.statespace.parametric import Parameter, Parametric, parameters_of
from pspf.ui.jobs.runner import check_swarm
from pspf.ui.state import downloads
from pspf.ui.state.inputs import Setting

from .work import Estimation

#: The most n × d × T in one run, of which a fit takes a hundred or so.
RUN_WORK = 50_000_000
#: The most particles for the PSPF in three or more dimensions, where its cost grows as n².
QUADRATIC_N = 2048


def estimable(model: Model) -> dict[str, Parameter]:
    """The model's parameters that are not counts."""
    about = parameters_of(model)
    return {name: p for name, p in about.items() if not isinstance(p.default, int)}


def methods(model: Model, n: int) -> dict[str, Filter]:
    """The filters whose likelihood is smooth enough to maximise, by name."""
    found: dict[str, Filter] = {
        "PSPF": PSPF(n, continuous=True),
        "PSPF, balanced": PSPF(n, continuous=True, draws="balanced"),
        "EnKF": EnKF(n),
    }
    return found | ({} if model.exact is None else {"Exact": Exact()})


@dataclass(frozen=True)
class Plan:
    """A fit of the parameters `names`, from their values in `setting`, by one of `methods`."""

    setting: Setting
    names: tuple[str, ...]
    method: str

    def estimation(self, results: Results) -> Estimation:
        """The job, given the setting's own `results`. Raises ValueError past the limits."""
        model, y = self.setting.model, results.experiment.y
        n, d = self.setting.n, len(results.labels)
        filter = methods(model, n)[self.method]
        if not (self.names and isinstance(model, Parametric)):
            raise ValueError("Tick at least one parameter to estimate.")
        if isinstance(filter, PSPF) and d > 2 and n > QUADRATIC_N:
            raise ValueError(
                f"In {d} dimensions the PSPF's smooth likelihood costs n² a step, so n can be at "
                f"most {QUADRATIC_N:,} here."
            )
        check_swarm(n, d)
        if (work := n * d * len(y)) > RUN_WORK:
            raise ValueError(
                f"n × d × T is {work:,}, and the limit for a fit is "
                f"{RUN_WORK:,}. Lower n, or call pspf.fit in Python."
            )
        return Estimation(model, y, self.names, filter, self.setting.seed)

    def code(self, estimation: Estimation) -> str:
        """Python that gives the same estimates."""
        return f"""from dataclasses import replace

{downloads.preamble(self.setting).rstrip()}

result = pspf.fit(
    lambda **values: replace(model, **values),
    y,
    start={estimation.start},
    constraints={estimation.constraints},
    filter={downloads.filter_code(estimation.filter)},
    seed={estimation.seed},
)
print(result)
"""

"""The result of `sample`."""

from dataclasses import dataclass
from typing import Any

from pspf.inference.packing import Packing
from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array
from pspf.results.summary import Described, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Described):
    """Draws of a model's parameters given the data.

    Attributes
    ----------
    draws : DataFrame
        Equally weighted, with a column per parameter, or per entry of an array: `beta[0]`, ...
        A draw may be repeated in the next rows.
    ess : float
        The effective sample size of the weighted runs from which the draws were resampled.
    log_evidence : float
        log p(y), with the parameters integrated out, for comparing models.
    evaluations : int
        How many runs of the filter it took.
    message : str
        Either "converged" or what went wrong.
    """

    draws: "pd.DataFrame"
    ess: float
    log_evidence: float
    evaluations: int
    message: str
    _mc_error: Array
    _title: str
    _facts: dict[str, str]
    _packing: Packing

    @property
    def converged(self) -> bool:
        """Whether the draws are worth at least half their number, with weights that look safe."""
        return self.message == "converged"

    def summary(self) -> "pd.DataFrame":
        """A row per parameter: `mean`, `sd`, three quantiles, and the mean's `mc_error`."""
        table = self.draws.describe([0.025, 0.5, 0.975]).T.rename(columns={"std": "sd"})
        table = table[["mean", "sd", "2.5%", "50%", "97.5%"]].assign(mc_error=self._mc_error)
        return table.rename_axis(columns=None if self.converged else "NOT CONVERGED")

    def to_arviz(self) -> Any:
        """The draws as one chain in ArviZ's own container. It needs the `arviz` extra.

        Repeats lie side by side, so ArviZ's effective sample size allows for them.
        """
        try:
            import arviz
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError("to_arviz needs ArviZ: pip install arviz") from error

        chain = self._packing.split(self.draws[self._packing.names].to_numpy()[None])
        if int(arviz.__version__.split(".")[0]) < 1:
            return arviz.from_dict(posterior=chain)
        return arviz.from_dict({"posterior": chain})

    def _describe(self) -> Summary:
        facts = {
            "status": self.message,
            "draws": f"{len(self.draws)}, from an effective sample of {self.ess:.0f}",
            "log evidence": f"{self.log_evidence:.2f}",
            "runs of the filter": f"{self.evaluations}",
        }
        return self._title, facts | self._facts, self.summary()

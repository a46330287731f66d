"""The result of smoothing: the state at every row, given all the data."""

from dataclasses import dataclass, field

from pspf.numerics.lazy_pandas import pd
from pspf.numerics.linalg import Array

from .columns import Chances, columns
from .index import row_labels
from .run import Run, labels_of, series_of
from .summary import Described, Summary


@dataclass(frozen=True, eq=False, repr=False)
class Smoothed(Described):
    """The state at each row given all of y, as `filter.smooth` finds it.

    Attributes
    ----------
    mean, sd : (T, d_x) arrays
        Estimated from several thousand paths, however few are kept in `paths`. An angle's moments
        are circular.
    paths : (paths, T, d_x) array
        Whole histories of the state, equally weighted, and all within the model's support.
    run : Run
        The filter's forward pass.
    """

    mean: Array
    sd: Array
    paths: Array
    run: Run
    _chances: Chances = field(kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.mean, self.sd, self.paths):
            array.flags.writeable = False

    @property
    def probabilities(self) -> dict[str, dict[int, Array]]:
        """As in `Run`, but given all of y."""
        return {labels_of(self.run)[j]: dict(p) for j, p in self._chances.items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row per step, with the state's columns of `Run.to_frame`."""
        table = columns(labels_of(self.run), {"mean": self.mean, "sd": self.sd}, self._chances)
        return pd.DataFrame(table, row_labels(series_of(self.run).labels, len(self.mean)))

    def _describe(self) -> Summary:
        facts = {"steps": f"{len(self.mean)}", "paths": f"{len(self.paths)}"}
        facts["log-likelihood"] = f"{self.run.loglik:.3f}"
        return f"{self.run.model.name} smoothed by {self.run.filter}", facts, None

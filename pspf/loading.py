"""`pspf.load`: joins a saved run, as `results.saving` reads it, to a filter and a model."""

import os
from collections.abc import Iterator
from typing import Any

from pspf.checks.divergence import DivergenceCheck
from pspf.filters.base import Filter, Loop, check_filter, check_suits
from pspf.numerics.mixture import Mixture
from pspf.paper.pilot import EMPilot, MixturePilot
from pspf.results import saved_index, saving
from pspf.results.run import HISTORY, Run
from pspf.rules.registry import BUILT_IN
from pspf.statespace.model import Model, check_model, some_states
from pspf.statespace.series import Series
from pspf.statespace.support import support_of


def load(path: str | os.PathLike[str], model: Model, *, filter: Filter | None = None) -> Run:
    """Read the `Run` that `run.save(path)` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path
    model : Model
        The file does not hold the model. The model given here must have the shape and support of
        the saved run's.
    filter : filter, optional
        The filter to go on with. It is needed only if the run's filter held code of your own, such
        as a function as its bandwidth rule or pilot.

    Examples
    --------
    >>> import pathlib, tempfile, pspf
    >>> model, flow = pspf.models.LocalLevel(), pspf.data.nile()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.npz")
    ...     pspf.PSPF(500).run(model, flow.iloc[:90], seed=1).save(path)
    ...     run = pspf.load(path, model).extend(flow.iloc[90:])
    >>> run.loglik == pspf.PSPF(500).run(model, flow, seed=1).loglik
    True
    """
    check_model(model)
    header, arrays = saving.read(path)
    if filter is not None:
        check_filter("filter", filter)
        header["filter"] = None
    try:
        saved = saving.decoded(header, arrays, _classes())
        run = _run(saved, filter or saved["filter"], model)
        name, kinds = saved["model"]["name"], saved["model"]["support"]
    except saving.Foreign as error:
        raise ValueError(
            f"{path} was saved from a filter with code of your own in it ({error}), which a file "
            "does not hold. Pass that filter again, as pspf.load(path, model, filter=...)"
        ) from None
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise saving.damaged(path, error) from error
    support, d_x = support_of(model), some_states(model).shape[1]
    given = _shape(d_x, model.observation.d_y, support and list(support.kinds))
    if given != (wanted := _shape(run.mean.shape[1], run.y.shape[1], kinds)):
        raise ValueError(
            f"{path} is a run of a model of another shape: {name} had {wanted}, but {model.name} "
            f"has {given}"
        )
    check_suits(run.filter, model)
    return run


def _shape(d_x: int, d_y: int, kinds: Any) -> str:
    return f"a state of {d_x} coordinates{f' {kinds}' if kinds else ''} and rows of {d_y} entries"


def _run(saved: dict[str, Any], filter: Filter, model: Model) -> Run:
    y, posterior, (T, d_x) = saved["y"], saved["posterior"], saved["mean"].shape
    index = saved["index"] and saved_index.rebuild(saved["index"])
    check_filter("its filter", filter)
    agree = [
        all(len(saved[name]) == T and saved[name].dtype == float for name in (*HISTORY, "y")),
        y.ndim == 2 and (index is None or len(index) == T),
        posterior.means.shape == (len(posterior.weights), d_x),
        posterior.cov.shape == saved["cov"].shape[1:] == (d_x, d_x),
    ]
    if not all(agree):
        raise ValueError("its arrays do not agree in shape")
    monitor = DivergenceCheck(filter, model, loud=False)
    monitor.recall(saved["watch"])
    return Run(
        filter,
        model,
        posterior=posterior,
        **{name: saved[name] for name in HISTORY},
        _series=Series(y, index, saved["columns"]),
        _key=int(saved["seed"]),
        _chances={
            int(j): {int(label): p for label, p in labels.items()}
            for j, labels in saved["probabilities"].items()
        },
        _warnings=saved["warnings"],
        _watched=monitor.memory(),
        _loop_of=Loop,
    )


def _classes() -> dict[str, type]:
    """The classes that a file may name: the library's own filters, rules, pilots and posteriors."""
    kinds = (*_family(Filter), *_family(Mixture), *BUILT_IN, EMPilot, MixturePilot)
    return {kind.__name__: kind for kind in kinds if saving.is_own(kind)}


def _family(kind: Any) -> Iterator[type]:
    """A class and all its subclasses."""
    yield kind
    for child in kind.__subclasses__():
        yield from _family(child)

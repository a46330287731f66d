"""A visitor's downloads: a CSV file of the run, and Python code that repeats the run.

A name from an uploaded file enters that code only through `repr`, so it cannot become code itself.
"""

import io
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from pspf.filters.base import Filter
from pspf.inference.studies.experiment import Results
from pspf.paper.pilot import MixturePilot
from pspf.statespace.parametric import parameters_of

from .catalogue import key_of
from .inputs import Setting
from .rules import Offer, OwnRule, code_of, quoted
from .series import OWN, Data

#: Each import, and the text in a piece of code that shows that the import is needed.
_IMPORTS = {
    "import runpy": "runpy.",
    "from dataclasses import replace": "replace(model",
    "import numpy as np": "(np.",
    "import pandas as pd": "= pd.",
    "from scipy import stats": ": stats.",
    "import pspf": "pspf.",
}


def with_imports(code: str) -> str:
    """`code` after the imports that it needs."""
    imports = "".join(f"{line}\n" for line, sign in _IMPORTS.items() if sign in code)
    return f"{imports}\n{code.rstrip()}\n"


def snippet(setting: Setting) -> str:
    """Code that runs each filter as the Step tab did."""
    filters = {name: filter_code(filter) for name, filter in setting.filters().items()}
    if setting.model.exact is not None:
        filters["Exact"] = "pspf.Exact()"
    listed = "".join(f"    {quoted(name)}: {code},\n" for name, code in filters.items())
    return with_imports(
        f"{preamble(setting)}\n\nfilters = {{\n{listed}}}\n"
        f"runs = {{name: f.run(model, y, seed={setting.seed}) for name, f in filters.items()}}\n"
        "for name, run in runs.items():\n"
        '    print(f"{name}: log-likelihood {run.loglik:.2f}")\n'
        f'print(runs["{setting.filter}"].to_frame())  # the first row is step 1\n'
    )


def preamble(setting: Setting) -> str:
    """Code that defines `model` and `y`."""
    lines = _model_code(setting)
    if setting.data is None:
        lines.append(f"states, y = model.simulate(T={setting.T}, seed={setting.seed})")
    else:
        lines += _data_code(setting.data)
    rows = "y" if setting.data is None else "y.iloc"
    for t, change in setting.changes().items():
        if math.isnan(change[0]):
            lines.append(f'{rows}[{t}] = float("nan")  # removed')
        else:
            lines.append(f"{rows}[{t}] += {change.tolist()!r}  # moved")
    return "\n".join(lines + rules_code(setting.offers))


def filter_code(filter: Filter) -> str:
    """The Python expression that constructs `filter`."""
    arguments = []
    for field in fields(filter):
        value = getattr(filter, field.name)
        if isinstance(value, MixturePilot):
            arguments.append(f"pilot=pspf.MixturePilot({quoted(value.components)})")
        elif field.name == "bandwidth" and value != field.default:
            arguments.append(f"bandwidth={code_of(value)}")
        elif field.name == "n" or value != field.default:
            arguments.append(f"{field.name}={quoted(value)}")
    return f"pspf.{type(filter).__name__}({', '.join(arguments)})"


def rules_code(offers: Mapping[str, Offer]) -> list[str]:
    """Lines of Python that define `rules`, the dict of the user's own bandwidth rules."""
    own = [o.bandwidth for o in offers.values() if isinstance(o.bandwidth, OwnRule)]
    if not all(rule.origin for rule in own):
        return ["# `rules` is the dict of the rules that you gave."]
    listed = "".join(f"    {quoted(rule.name)}: {rule.origin},\n" for rule in own)
    return [f"rules = {{\n{listed}}}"] * bool(own)


def _model_code(setting: Setting) -> list[str]:
    model = setting.model
    values = {name: getattr(model, name) for name in parameters_of(model)}
    call = ", ".join(f"{name}={np.asarray(value).item()!r}" for name, value in values.items())
    if key_of(model) != OWN:
        return [f"model = pspf.models.{type(model).__name__}({call})"]
    origin = f"model = {setting.origin}" if setting.origin else "# `model` is the one you gave."
    return [origin] + ([f"model = replace(model, {call})"] if call else [])


def _data_code(data: Data) -> list[str]:
    lines = [f"y = {data.code}"]
    if data.columns != tuple(range(data.table.shape[1])):
        lines.append(f"y = y.iloc[:, {list(data.columns)}]  # {list(data.frame.columns)!r}")
    if len(data.rows) < len(data.table):
        lines.append(f"y = y.iloc[{data.rows.start}:{data.rows.stop}]")
    return lines + ['y = y.dropna(how="all")'] * data.drop


def run_table(results: Results, data: Data | None) -> pd.DataFrame:
    """A row per step: y, the true state if it is known, and each filter's `to_frame()`."""
    experiment = results.experiment
    steps, d_y = experiment.y.shape
    names = [f"y{j + 1 if d_y > 1 else ''}" for j in range(d_y)]
    parts = [pd.DataFrame(experiment.y, columns=names if data is None else data.frame.columns)]
    if experiment.states is not None:
        parts.append(pd.DataFrame(experiment.states, columns=results.labels).add_prefix("true_"))
    parts += [run.to_frame().add_prefix(f"{name}_") for name, run in results.runs.items()]
    table = pd.concat(parts, axis=1).set_axis(pd.RangeIndex(1, steps + 1, name="step"))
    if experiment.index is not None and not isinstance(experiment.index, pd.RangeIndex):
        table.insert(0, experiment.index.name or "time", experiment.index, allow_duplicates=True)
    return table


def to_csv(frame: pd.DataFrame) -> io.BytesIO:
    """`frame` and its index as CSV. Text that a spreadsheet would run as a formula is quoted."""
    table = frame.reset_index(allow_duplicates=True)
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(j, table.iloc[:, j].map(_inert))
    return io.BytesIO(table.rename(columns=_inert).to_csv(index=False).encode())


def _inert(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell

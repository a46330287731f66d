"""Texts for the visitor: why a rule failed, which settings changed unasked, a model's name."""

import re
from collections.abc import Iterable

from pspf.inference.studies.experiment import Results
from pspf.sketches.labels import label_of
from pspf.statespace.model import Model
from pspf.statespace.parametric import parameters_of

from .catalogue import MODELS, key_of
from .inputs import Setting
from .series import Data

#: The start of a notice that a value was refused. The next change of settings clears such a notice.
REFUSED = "Not changed: "


def in_steps(text: str) -> str:
    """A message from the library with "t=0" written as "step 1", since the page counts from 1."""
    return re.sub(r"\bt=(\d+)", lambda row: f"step {int(row[1]) + 1:,}", text)


def failures_of(results: Results) -> str:
    """Which rules failed and why, and what was done without them."""
    return " ".join(
        f"{label_of(name)} is left out, since {in_steps(why)[:300].rstrip('.')}."
        + " The PSPF has the paper's rule in its place." * (name == results.replaced_rule)
        for name, why in results.failures.items()
    )


def unasked(old: Setting, model: Model, data: Data | None, asked: str) -> str:
    """A notice of the other settings that changed when the visitor chose a new model or new data.

    `asked` is "model" or "data", and `old` holds the settings before that choice.
    """
    texts, same_model = [], type(model) is type(old.model)
    if asked == "data" and not same_model:
        texts.append(
            f"The model is now {title_of(model)}, with values that suit these data, in place of "
            f"{title_of(old.model)}. The sidebar has the others."
        )
    elif asked == "data":
        about = parameters_of(model)
        values = {name: getattr(model, name) for name in about}
        moved = [
            f"{about[k].label} = {v:.4g}" for k, v in values.items() if v != getattr(old.model, k)
        ]
        texts += [f"To suit these data, the model now has {', '.join(moved)}."] * bool(moved)
    elif (data and data.key) != (old.data and old.data.key):
        now = f"now {data.name}, which it opens on" if data else "now simulated from it"
        texts.append(f"With this model the data are {now}.")
    elif data and old.data and (data.columns, data.rows) != (old.data.columns, old.data.rows):
        names = ", ".join(str(name)[:30] for name in data.frame.columns)
        texts.append(f"With this model y is now {names}, in {len(data.y):,} rows.")
    return " ".join(texts + ["Each y that was moved or removed is put back."] * bool(old.edits))


def title_of(model: Model) -> str:
    """The model's name in the sidebar's menu."""
    return MODELS[key].title if (key := key_of(model)) in MODELS else model.name


def model_text(model: Model, but: Iterable[str] = ()) -> str:
    """A model's name, with its dimension d and noise ξ unless those are named in `but`."""
    about = parameters_of(model)
    names = [name for name in ("d", "xi") if name in about and name not in but]
    values = " and ".join(f"{about[name].label} = {getattr(model, name):.3g}" for name in names)
    return f"{model.name} at {values}" if values else model.name

"""What the menus offer. A model, filter or pilot joins the dashboard with a line here."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from pspf import models
from pspf.filters.auxiliary import ASIR, FASIR
from pspf.filters.base import ParticleFilter, check_suits
from pspf.filters.enkf import EnKF
from pspf.filters.mise import MISEPost, MISEPre
from pspf.filters.plus import PSPFPlus
from pspf.filters.pspf import PSPF
from pspf.filters.sir import SIR
from pspf.inference.fit.suggestions import suited
from pspf.paper.pilot import EMPilot, MixturePilot, Pilot
from pspf.statespace.model import Model, check_model
from pspf.statespace.parametric import Parametric, parameters_of

from . import limits
from .series import BUNDLED, OWN, SIMULATED, Data, bundled, own


class Entry(NamedTuple):
    """A built-in model in the menu, with the `data` that it is shown on at first.

    The plots start on the state's `coordinates`. The `equation` may wrap where it has two spaces.
    """

    title: str
    model: Parametric
    equation: str
    data: str = SIMULATED
    coordinates: tuple[int, ...] = (0, 1)


_SEEN = ",  y = x + ξ ε"
_AROUND = "x′ = level + ρ (x − level) + σ shock"

#: The built-in models, under the headings of the menu.
GROUPS = {
    "The paper's": {
        "linear-mixture": Entry(
            "Linear, from three clusters", models.LinearMixture(), "x′ = 0.95 x + shock" + _SEEN
        ),
        "quadratic": Entry(
            "Quadratic observation", models.Quadratic(), "x′ = x/2 + shock,  y = c x² + ξ ε"
        ),
        "cev": Entry(
            "CEV interest rate",
            models.CEV.tbill(),
            "dx = (α − βx) dτ + σ xᵞ dB" + _SEEN,
            "tbill",
        ),
        "dsge": Entry("DSGE growth model", models.DSGE(), "y = consumption(x) + ξ ε"),
    },
    "One mode or two": {
        "local-level": Entry(
            "Local level", models.LocalLevel(), "x′ = x + σ shock" + _SEEN, "nile"
        ),
        "jumps": Entry("Jumps, up or down", models.Jumps(), "x′ = 0.8 x ± 1 + shock" + _SEEN),
        "growth": Entry(
            "Nonlinear growth",
            models.Growth(),
            "x′ = x/2 + 25x/(1 + x²) + 8 cos 1.2t + shock,  y = x²/20 + ξ ε",
        ),
    },
    "Chaos": {
        "lorenz63": Entry(
            "Lorenz 63 butterfly",
            models.Lorenz63(),
            "ẋ = σ(y − x),  ẏ = x(ρ − z) − y,  ż = xy − βz,  each seen with noise ξ",
            coordinates=(0, 2),
        ),
        "lorenz96": Entry(
            "Lorenz 96 weather",
            models.Lorenz96(d=10, dt=0.2),
            "ẋⱼ = (xⱼ₊₁ − xⱼ₋₂) xⱼ₋₁ − xⱼ + F" + _SEEN,
        ),
    },
    "Counts, returns and angles": {
        "counts": Entry("Counts", models.Counts(), _AROUND + ",  y ~ Poisson(eˣ)"),
        "epidemic": Entry(
            "Epidemic",
            models.Epidemic(),
            "S → I at rate β I/N,  I → R at rate γ,  y = a noisy count of the infected, I",
            "influenza",
            (1,),
        ),
        "volatility": Entry(
            "Stochastic volatility", models.Volatility(), _AROUND + ",  y ~ N(0, eˣ)"
        ),
        "tracking": Entry(
            "Radar tracking",
            models.Tracking(),
            "velocity′ = velocity + σ shock,  y = (bearing, range) + noise",
        ),
    },
}
MODELS = {key: entry for group in GROUPS.values() for key, entry in group.items()}

#: The name of the paper's filter, and the filters whose updates the Step tab can draw.
PAPER = "PSPF"
FOLLOWED: dict[str, type[ParticleFilter]] = {PAPER: PSPF, "PSPF+": PSPFPlus}
#: The filters that can run beside the PSPF for comparison, each as a function of n.
RIVALS: dict[str, Callable[[int], ParticleFilter]] = {
    "SIR": SIR,
    "EnKF": EnKF,
    "PSPF+": PSPFPlus,
    "MISE-Pre": MISEPre,
    "MISE-Post": MISEPost,
    "ASIR": ASIR,
    "FASIR": FASIR,
}

PILOTS: dict[str, tuple[str, Pilot]] = {
    "em": ("Two Gaussians (the paper's)", EMPilot()),
    "1": ("One Gaussian", MixturePilot(1)),
    "3": ("Three Gaussians (slow)", MixturePilot(3)),
    "5": ("Five Gaussians (slow)", MixturePilot(5)),
    "bic": ("Chosen by BIC (slower)", MixturePilot("bic")),
}


def key_of(model: Model) -> str:
    """A model's name in the menu and in links."""
    return next((key for key, entry in MODELS.items() if type(model) is type(entry.model)), OWN)


def coordinates_of(model: Model) -> tuple[int, ...]:
    """The coordinates of the state that the views draw at first."""
    return MODELS[key].coordinates if (key := key_of(model)) in MODELS else (0, 1)


def entry_named(name: str) -> Entry:
    """The built-in model with this key in `MODELS`, or with this name of its class."""
    for key, entry in MODELS.items():
        if name.lower().replace("_", "-") in (key, entry.model.name.lower()):
            return entry
    raise ValueError(f"There is no model {name!r}. The built-in ones are {', '.join(MODELS)}.")


def starting_point(
    model: Model | str | None = None, source: Any = None
) -> tuple[Model, Data | None]:
    """The model and the data that the arguments `model` and `data` of `State` stand for.

    A model that is given by name gets parameters to suit the data. An instance keeps its own.
    """
    if source is None and isinstance(model, str):
        source = entry_named(model).data
    if isinstance(source, str) and source in (SIMULATED, *BUNDLED):
        data = None if source == SIMULATED else bundled(source)
    else:
        data = source if source is None or isinstance(source, Data) else own(source)
    if model is None:
        usual = (key for key, entry in MODELS.items() if entry.data == key_of_data(data))
        model = next(usual, "local-level")  # which suits data of any scale
    if isinstance(model, str):
        return built_in(model, data)
    check_model(model)
    return model, data and data.for_model(model)


def key_of_data(data: Data | None) -> str:
    return SIMULATED if data is None else data.key


def built_in(name: str, data: Data | None) -> tuple[Model, Data | None]:
    """The built-in model `name` with parameters to suit `data`, and the columns it observes."""
    entry = entry_named(name)
    if key_of_data(data) == entry.data:
        return entry.model, data
    return matched(type(entry.model)(), data)  # type: ignore[call-arg]


def paired(
    key: str, data: Data | None, home: tuple[Model, Data | None]
) -> tuple[Model, Data | None]:
    """The model with the menu's `key`, with parameters to suit `data`, and those data.

    The model and data that the dashboard was started with, `home`, are returned unchanged.
    """
    if key == key_of(home[0]) and data is home[1]:
        return home
    return matched(home[0], data) if key == OWN else built_in(key, data)


def matched(model: Model, data: Data | None) -> tuple[Model, Data | None]:
    """`model` with its parameters rescaled to `data`, and `data` cut to the columns it observes."""
    if data is None:
        return model, None
    data = data.for_model(model)
    return suited(model, data.y) if isinstance(model, Parametric) else model, data


def with_values(model: Model, values: dict[str, float]) -> Model:
    """`model` with other values for some of its parameters."""
    if not values:
        return model
    known = parameters_of(model)
    if unknown := [name for name in values if name not in known]:
        raise ValueError(f"{unknown[0]!r} is neither a setting nor a parameter of {model.name}.")
    assert isinstance(model, Parametric)
    changed = replace(model, **values)
    limits.check_counts(changed)
    for name, value in values.items():
        if value:
            limits.check_range(f"The size of {name}", abs(value), *limits.PARAMETER)
    try:
        check_model(changed)
    except OverflowError as error:
        raise ValueError(f"{', '.join(values)} is too large to compute with.") from error
    return changed


def rivals_for(model: Model) -> list[str]:
    """The names of the rival filters that can run on this model."""
    names = []
    for name, make in RIVALS.items():
        try:
            check_suits(make(limits.N[0]), model)
        except ValueError:
            continue
        names.append(name)
    return names

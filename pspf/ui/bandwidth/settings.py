"""What can be set in the Bandwidth tab. Each is a URL parameter, with `lab.` before its name."""

import re
from collections.abc import Mapping
from typing import Any

import param

from pspf.inference.rule_study.priors import MARRON_WAND
from pspf.ui.kit import hooks
from pspf.ui.state.group import Group, OptionalNumber

#: The names of two special priors: the user's own mixture `gaussians`, and the filter's prediction
#: in the Step tab. All other priors are Marron and Wand's test densities.
SHAPED, STEP = "shaped", "step"
#: The most Gaussians of a shaped prior, and the bounds of each one's mean and standard deviation.
MOST_GAUSSIANS, MEANS, SDS = 9, (-4, 4), (0.01, 3)
#: A mixture, as the weight, mean and standard deviation of each Gaussian.
Gaussians = tuple[tuple[float, float, float], ...]


class _Gaussians(param.Parameter[Any]):
    """A parameter that holds the user's own mixture, and checks it whenever it is set."""

    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, checked(value))


class LabSettings(Group):
    """The settings of the Bandwidth tab, which are `State.lab`."""

    prior: Any = param.Selector(
        default="claw",
        objects=[*MARRON_WAND, SHAPED, STEP],
        label="Prior",
        doc="The true distribution of the state: one of Marron and Wand's test densities, one "
        "that you shape, or the prediction at the Step tab's step.",
        allow_refs=True,
    )
    gaussians: Any = _Gaussians(
        ((0.6, -0.8, 0.7), (0.3, 1.0, 0.35), (0.1, 2.0, 0.15)),
        label="Gaussians",
        doc="The weight, mean and standard deviation of each part, as weight:mean:sd.",
    )
    xi = param.Number(
        0.01,
        bounds=(1e-4, 10),
        softbounds=(0.001, 3),
        label="ξ, noise",
        doc="The standard deviation of the noise in y = x + ξ ε.",
        allow_refs=True,
    )
    n = param.Integer(
        1000,
        bounds=(20, 20_000),
        softbounds=(50, 10_000),
        label="n, particles",
        doc="The number of particles in each swarm.",
        allow_refs=True,
    )
    d = param.Integer(
        1,
        bounds=(1, 10),
        label="d, dimensions",
        doc="Each further coordinate is standard Gaussian, and is observed at 0.",
        allow_refs=True,
    )
    y = OptionalNumber(
        bounds=(-10, 10),
        softbounds=(-4, 4),
        doc="The observation. It starts at the prior's highest peak, or at the step's own y.",
        allow_refs=True,
    )
    b = OptionalNumber(
        bounds=(0, 1),
        doc="The smoothing of the swarm that is drawn. It starts at the paper's choice.",
        allow_refs=True,
    )
    swarm = param.Integer(
        0, bounds=(0, 10**6), doc="Which of the study's swarms is drawn, from 0.", allow_refs=True
    )
    rules = param.List(
        None, item_type=str, doc="The names of the rules that are scored. None is the usual ones."
    )
    along: Any = param.Selector(
        objects={"y": "y", "ξ": "xi", "n": "n", "d": "d"},
        doc="The setting that the sweep varies.",
        allow_refs=True,
    )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("y", "b") and value is None:
            hooks.let_sliders_show_none(self, name, lambda: 0)
        super().__setattr__(name, value)

    @classmethod
    def completed(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """If `gaussians` are given and no `prior` is, the prior is "shaped"."""
        return super().completed(
            {"prior": SHAPED, **settings} if "gaussians" in settings else settings
        )

    def changed_from(self, start: Mapping[str, Any]) -> dict[str, Any]:
        """The changed settings, without the `gaussians` unless the prior is "shaped"."""
        unused = {} if self.prior == SHAPED else {"gaussians": self.gaussians}
        return super().changed_from({**start, **unused})


NAMES = LabSettings.names()


def checked(gaussians: Any) -> Gaussians:
    """`gaussians` as a tuple of tuples. If they are invalid, the ValueError tells a visitor why."""
    try:
        parts = tuple((float(weight), float(mean), float(sd)) for weight, mean, sd in gaussians)
    except (TypeError, ValueError):
        raise ValueError(
            "Each Gaussian needs a weight, a mean and an sd, as in 0.5:-1:0.3."
        ) from None
    if not 1 <= len(parts) <= MOST_GAUSSIANS:
        raise ValueError(f"There must be 1 to {MOST_GAUSSIANS} Gaussians, not {len(parts)}.")
    for weight, mean, sd in parts:
        if not (1e-6 <= weight < 1e6 and MEANS[0] <= mean <= MEANS[1] and SDS[0] <= sd <= SDS[1]):
            raise ValueError(
                f"A Gaussian needs a positive weight, a mean from {MEANS[0]} to {MEANS[1]} and an "
                f"sd from {SDS[0]} to {SDS[1]}, not {weight:g}:{mean:g}:{sd:g}."
            )
    return parts


def read_gaussians(text: str) -> Gaussians:
    return checked(part.split(":") for part in re.split(r"[\s,;]+", text[:1000]) if part)


def write_gaussians(gaussians: Gaussians, between: str = ",") -> str:
    return between.join(":".join(f"{value:.12g}" for value in part) for part in gaussians)

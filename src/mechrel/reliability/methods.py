"""The names of the methods, and what each reports. These are plain dictionaries, as in summary.json."""

from typing import Literal, NotRequired, TypedDict

Method = Literal["form", "sorm", "cornell", "monte_carlo", "importance_sampling", "subset", "auto"]
DEFAULT_METHODS: tuple[Method, ...] = ("form", "auto")


class Approximation(TypedDict):
    """What every method reports. `pf` and `beta` are None where FORM has found no design point."""

    pf: float | None
    beta: float | None
    converged: bool


class Sampled(Approximation):
    """A sampler's result. For `auto`, `chosen` names the sampler that it used."""

    interval: tuple[float, float]
    cov: float
    samples: int
    chosen: NotRequired[str]


class FormPoint(Approximation):
    """One design point, with each variable's value there and its share of the importance."""

    design_point: dict[str, float]
    importance: dict[str, float]


class Check(TypedDict):
    """A real solve at the design point, beside what the response surfaces predicted."""

    solved: dict[str, float]
    predicted: dict[str, float]
    beta_shift: float


class Form(FormPoint, total=False):
    """The nearest design point, the derivatives of beta by each mean and std, and any points that compete."""

    derivatives: dict[str, dict[str, float]]
    competing: list[FormPoint]
    check: Check


class Methods(TypedDict, total=False):
    """The result of each method that was run."""

    monte_carlo: Sampled
    importance_sampling: Sampled
    subset: Sampled
    auto: Sampled
    form: Form
    sorm: Approximation
    cornell: Approximation

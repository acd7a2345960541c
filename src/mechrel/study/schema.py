"""The sections of a study file. Models, laws and fits bring their own keys."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from mechrel import limits, resources
from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.models.registry import ModelChoice
from mechrel.study.distributions import Distribution
from mechrel.study.fields import (
    File,
    Fixed,
    Input,
    Length,
    OneOrMore,
    Quantity,
    RegionKey,
    Result,
    Section,
    quantity,
    to_quantity,
)
from mechrel.study.fits import FitChoice
from mechrel.study.links import Link
from mechrel.study.specimens import SnCurves, Specimen

FORMAT = 1
Method = Literal["form", "sorm", "cornell", "monte_carlo", "importance_sampling", "subset", "auto"]
Solves = Annotated[int, Field(ge=1, le=limits.SOLVES)]


class PickedRegion(Section):
    where: Annotated[Quantity, quantity("field")]
    of: Literal["elements", "faces", "nodes"] = "faces"


class MeshSection(Section):
    file: File | None = None
    geometry: str | None = None
    parameters: dict[str, Input] = {}
    order: Literal[1, 2] | None = None
    size: Annotated[Quantity, quantity("fixed", "mm")] | None = None
    size_factor: Fixed | None = None
    unit: str | None = None
    symmetry: Fixed | None = None
    regions: dict[str, PickedRegion] = {}
    remesh: bool = False
    estimate_error: bool = False
    max_nodes: Annotated[int, Field(ge=1)] = limits.MESH_NODES

    @model_validator(mode="before")
    @classmethod
    def _built_in_file(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("geometry") is None or isinstance(given.get("file"), dict):
            return given
        name, known = str(given["geometry"]), resources.geometries()
        if "file" in given:
            raise InputError("give either file or geometry, not both.")
        if name not in known:
            raise InputError(f"there is no geometry '{name}'. {suggestion(name, known, 'geometries')}")
        return {**given, "file": str(known[name])}

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.file is None:
            raise InputError(f"give a `file`, or a `geometry`: one of {', '.join(resources.geometries())}.")
        return self

    def parameters_at(self, values: Values) -> dict[str, float]:
        return {name: float(formula(values)) for name, formula in self.parameters.items()}


class Response(Section):
    field: str
    at: list[Length] | None = None
    region: RegionKey | None = None
    reduce: Literal["max", "min", "mean", "max_abs"] | None = None
    time: Annotated[Quantity, quantity("input", "s")] | None = None
    cycle: Literal["peak", "trough", "range", "amplitude", "mean"] | None = None

    @model_validator(mode="after")
    def _is_one_place_and_time(self) -> Self:
        if self.at is not None and self.reduce is not None:
            raise InputError("give either `at` for a point or `reduce` for a region, not both.")
        if self.time is not None and self.cycle is not None:
            raise InputError("give either `time` for an instant or `cycle` for the whole of it, not both.")
        return self


class System(Section):
    series: Annotated[list[str], Field(min_length=1)] | None = None
    parallel: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        self.exactly_one("series", "parallel")
        return self

    @property
    def members(self) -> list[str]:
        return self.series or self.parallel or []


class Design(Section):
    samples: Solves | None = None
    budget: Solves | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] = 0.05
    reach: Annotated[float, Field(gt=0, le=8)] | None = None
    parallel: Annotated[int, Field(ge=1, le=1000)] | None = None
    on_failure: Literal["stop", "retry", "count_as_failure", "bound"] = "stop"

    @model_validator(mode="after")
    def _budget_covers_samples(self) -> Self:
        if self.samples and self.budget and self.budget <= self.samples:
            raise InputError(
                f"the budget ({self.budget}) counts every solve, so it must exceed samples ({self.samples})."
            )
        return self


class SurrogateSection(Section):
    type: Literal["auto", "quadratic", "gaussian_process"] = "auto"


class SamplingSection(Section):
    cov: Annotated[float, Field(gt=0, lt=1)] = 0.02
    samples: Annotated[int, Field(ge=100, le=limits.SAMPLES)] | None = None


class Range(Section):
    start: Fixed
    stop: Fixed
    count: Annotated[int, Field(ge=2, le=200)] = 9
    log: bool = False


def _values_or_range(given: Any, info: ValidationInfo) -> Range | list[Quantity]:
    if isinstance(given, list) and len(given) >= 2:
        return [to_quantity("fixed", None, value) for value in given]
    if not isinstance(given, dict):
        raise InputError("must be a list of two or more values, or {start: ..., stop: ..., count: ..., log: true}.")
    return Range.model_validate(given, context=info.context)


class Curve(Section):
    values: Annotated[Range | list[Quantity], PlainValidator(_values_or_range)]
    target_beta: Fixed | None = None
    of: Annotated[list[str], OneOrMore] | None = None


class Study(Section):
    format: Annotated[int, Field(ge=1)] = FORMAT
    title: str | None = None
    description: str | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    constants: dict[str, Fixed] = {}
    variables: Annotated[dict[str, Distribution], Field(max_length=limits.VARIABLES)] = {}
    correlations: list[tuple[str, str, Fixed]] = []
    fits: dict[str, FitChoice] = {}
    specimens: dict[str, Specimen] = {}
    derived: dict[str, Result] = {}
    mesh: MeshSection | None = None
    model: ModelChoice | None = None
    responses: dict[str, Response] = {}
    limit_states: dict[str, Result] = {}
    weakest_link: dict[str, Link] = {}
    systems: dict[str, System] = {}
    design: Design = Design()
    surrogate: SurrogateSection = SurrogateSection()
    methods: Annotated[list[Method], OneOrMore] = ["form", "auto"]
    sampling: SamplingSection = SamplingSection()
    curves: dict[str, Curve] = {}
    distributions: Annotated[list[str], OneOrMore] = []
    sn_curves: SnCurves | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_the_future(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("format"), int) and given["format"] > FORMAT:
            raise InputError(
                f"the study has format {given['format']}, and this mechrel reads up to {FORMAT}. Upgrade it."
            )
        return given

    @property
    def outputs(self) -> list[str]:
        """The numbers that the model returns."""
        return [*self.responses, *(self.model.output_names() if self.model else ())]

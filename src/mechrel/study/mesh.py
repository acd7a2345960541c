"""The mesh section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mechrel import limits, resources
from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.study.fields import (
    File,
    Fixed,
    Input,
    Quantity,
    Section,
    quantity,
)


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
    estimate_error: bool | None = None  # left out, it is on where there is a probability to correct
    max_refined_nodes: Annotated[int, Field(ge=1)] | None = None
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
        """The geometry's parameters for these values of the study's names."""
        return {name: float(formula(values)) for name, formula in self.parameters.items()}

    @property
    def as_given(self) -> "MeshSection":
        """Without the keys that only say how it is refined."""
        return self.model_copy(update={"estimate_error": False, "max_refined_nodes": None})

"""The mesh section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mechrel import limits, resources
from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.mesh.mesh import FaceKind
from mechrel.study.language.fields import (
    File,
    Fixed,
    Input,
    Length,
    OneOrMore,
    Quantity,
    RegionKey,
    Section,
    quantity,
)

FixedLength = Annotated[Quantity, quantity("fixed", "mm")]
OFFSET = "offsets."
"""Before the name of a region, it makes that of its offset among a mesh's dimensions."""


class PickedRegion(Section):
    """What meets all of the keys that are given. A plain list stands for `within`."""

    where: Annotated[Quantity, quantity("field")] | None = None
    of: Literal["elements", "faces", "nodes"] | None = None
    within: RegionKey | None = None
    kind: Annotated[list[FaceKind | Literal["fillet"]], OneOrMore] | None = None
    radius: FixedLength | None = None
    min_radius: FixedLength | None = None
    max_radius: FixedLength | None = None

    @model_validator(mode="before")
    @classmethod
    def _list_of_regions(cls, given: Any) -> Any:
        if isinstance(given, list | str):
            return {"within": given}
        return given

    @model_validator(mode="after")
    def _picks_something(self) -> Self:
        if not (self.where or self.within or self.picks_by_shape):
            raise InputError("give a condition `where`, a `kind` or a `radius` of face, or a list of other regions.")
        if self.picks_by_shape and self.of not in (None, "faces"):
            raise InputError("a kind or a radius picks faces. Remove `of`.")
        return self

    @property
    def picks_by_shape(self) -> bool:
        """Whether it needs the faces of a geometry."""
        return bool(self.kind or self.radius or self.min_radius or self.max_radius)

    @property
    def members(self) -> tuple[str, ...]:
        """The regions that it lies within."""
        if isinstance(self.within, str):
            return (self.within,)
        return self.within or ()


class MeshSection(Section):
    """The part's shape, from a `file` or a built-in `geometry`, and how it is meshed."""

    file: File | None = None
    geometry: str | None = None
    parameters: dict[str, Input] = {}
    order: Literal[1, 2] | None = None
    size: FixedLength | None = None
    size_factor: Fixed | None = None
    unit: str | None = None
    symmetry: Fixed | None = None
    regions: dict[str, PickedRegion] = {}
    sizes: dict[str, FixedLength] | None = None
    offsets: dict[str, Length] | None = None
    remesh: bool = False
    estimate_error: bool | None = None  # left out, it is on where there is a probability to correct
    max_refined_nodes: Annotated[int, Field(ge=1)] | None = None
    max_nodes: Annotated[int, Field(ge=1)] = limits.MESH_NODES

    @model_validator(mode="before")
    @classmethod
    def _built_in_file(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("geometry") is None:
            return given
        if isinstance(given.get("file"), dict):  # a resolved study, whose geometry's file was found already
            return given
        name = str(given["geometry"])
        known = resources.geometries()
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

    def dimensions_at(self, values: Values) -> dict[str, float]:
        """The geometry's parameters and the regions' offsets."""
        dimensions = self.parameters_at(values)
        if self.offsets:
            for name, formula in self.offsets.items():
                dimensions[OFFSET + name] = float(formula(values))
        return dimensions

    @property
    def as_given(self) -> "MeshSection":
        """Without the keys that only say how it is refined."""
        return self.model_copy(update={"estimate_error": False, "max_refined_nodes": None})

"""The keys that say how to read stresses from a file; shared by imported results and another solver in the loop."""

from typing import Annotated

from pydantic import Field

from mechrel.mesh.geometry import Analysis
from mechrel.study.language.fields import Fixed, Length
from mechrel.study.sections.tables import TableKeys


class StressKeys(TableKeys):
    """Which stresses of a file are meant, their units, and how its mesh stands for the part."""

    field: str | None = None
    step: Annotated[int, Field(ge=1)] | None = None
    components: list[str] | None = None
    temperature: str | None = None
    analysis: Analysis = "solid"
    thickness: Length | None = None
    length_unit: str | None = None
    stress_unit: str | None = None
    symmetry: Fixed | None = None

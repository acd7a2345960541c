"""The sections of a study file."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from mechrel.errors import InputError, suggestion
from mechrel.reliability.methods import DEFAULT_METHODS, Method
from mechrel.study.language.fields import (
    Fixed,
    OneOrMore,
    Result,
    Section,
)
from mechrel.study.models.base import ModelSetting
from mechrel.study.models.choice import ModelChoice
from mechrel.study.sections.curves import CurveSection
from mechrel.study.sections.design import SamplingSection, SurrogateSection
from mechrel.study.sections.evidence import EvidenceSection
from mechrel.study.sections.fits import FitChoice
from mechrel.study.sections.optimise import OptimiseSection, TargetSection
from mechrel.study.sections.specimens import SnCurves, Specimen

FORMAT = 1
UnitSystem = Literal["mm-N-MPa-C", "mm-N-MPa-K", "m-N-Pa-C", "m-N-Pa-K", "in-lbf-psi-F"]
CONVERTED_UNITS: UnitSystem = "mm-N-MPa-C"


class EventName(NamedTuple):
    """A limit state, a system, or an entry of a field output that has a probability of its own."""

    section: str
    name: str

    @property
    def key(self) -> str:
        """Such as `limit_states.burst`. Two sections may use one name, so results are filed under this."""
        return f"{self.section}.{self.name}"


class SystemSection(Section):
    """Fails when any member of its `series` does, or every member of its `parallel`."""

    series: Annotated[list[str], Field(min_length=1)] | None = None
    parallel: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        self.exactly_one("series", "parallel")
        return self

    @property
    def members(self) -> list[str]:
        """The names of the events that it is made of."""
        return self.series or self.parallel or []


class Study(ModelSetting):
    """A whole study. `ModelSetting` holds the sections that a model may read, and this class adds the rest."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    title: str | None = None
    description: str | None = None
    author: str | None = None
    parts: str | None = None  # what to call them in the report, such as "dies"
    units: UnitSystem | None = None
    unit_labels: dict[str, str] | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    correlations: list[tuple[str, str, Fixed]] = []
    fits: dict[str, FitChoice] = {}
    specimens: dict[str, Specimen] = {}
    model: ModelChoice | None = None
    limit_states: dict[str, Result] = {}
    systems: dict[str, SystemSection] = {}
    targets: dict[str, TargetSection] | None = None
    evidence: dict[str, EvidenceSection] | None = None
    optimise: OptimiseSection | None = None
    surrogate: SurrogateSection = SurrogateSection()
    methods: Annotated[list[Method], OneOrMore] = list(DEFAULT_METHODS)
    sampling: SamplingSection = SamplingSection()
    curves: dict[str, CurveSection] = {}
    distributions: Annotated[list[str], OneOrMore] = []
    sn_curves: SnCurves | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_the_future(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        version = given.get("format")
        if isinstance(version, int) and version > FORMAT:
            raise InputError(f"the study has format {version}, and this mechrel reads up to {FORMAT}. Upgrade it.")
        return given

    @property
    def outputs(self) -> list[str]:
        """The numbers that the model returns."""
        outputs = list(self.responses)
        for entry in self.entries:
            outputs += entry.outputs
        if self.model:
            outputs += self.model.output_names()
        return outputs

    @property
    def events(self) -> list[EventName]:
        """Everything that has a probability, in the order in which a system may name them."""
        return [
            *(EventName("limit_states", name) for name in self.limit_states),
            *(EventName(entry.kind, entry.name) for entry in self.entries if entry.section.is_event),
            *(EventName("systems", name) for name in self.systems),
        ]

    def key_of(self, event: str) -> str:
        """That of the one event with this name."""
        keys = [each.key for each in self.events if each.name == event]
        if len(keys) == 1:
            return keys[0]
        hint = suggestion(event, [each.name for each in self.events])
        if keys:
            raise InputError(f"'{event}' is ambiguous; rename one. {hint}")
        raise InputError(f"'{event}' is not a limit state, a weakest link or a system. {hint}")

    @property
    def is_in_millimetres(self) -> bool:
        """It is, unless its `units` say otherwise."""
        return self.units is None or self.units.startswith("mm")

    @property
    def has_evidence(self) -> bool:
        """A proof test is evidence too."""
        return bool(self.evidence) or any(entry.section.is_tested for entry in self.entries)

    @property
    def refines_mesh(self) -> bool:
        """Whether the mesh is refined until its error is known, and the answers are corrected for it."""
        if not (self.mesh and self.model and self.model.can_refine):
            return False
        if self.mesh.estimate_error is None:
            return bool(self.events)
        return self.mesh.estimate_error

    def basis_of_fit(self, name: str) -> list[object]:
        """What a fit depends on besides its own keys: the porous specimen that it names, and the seed of its pores."""
        specimen = self.fits[name].specimen_name
        if specimen is None:
            return []
        if specimen not in self.specimens:
            raise InputError(
                f"fits: there is no specimen '{specimen}'. {suggestion(specimen, self.specimens, 'specimens')}"
            )
        return [self.specimens[specimen], self.seed]

"""The weakest_link section."""

from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, Literal, Self

from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.probability.marginals import Marginal
from mechrel.study.language.fields import Fixed, Input, OneOrMore, Quantity, RegionKey, chosen_by
from mechrel.study.outputs.base import FieldNeeds, FieldOutputSection, StudyNames
from mechrel.study.outputs.laws import follows_temperature, law_builder, section_for
from mechrel.study.sections.distributions import Distribution
from mechrel.weakest_link.histories import LawAt
from mechrel.weakest_link.laws import LAWS, HazardLaw


class LinkSection(FieldOutputSection):
    """The keys that every weakest link has. `section_for` adds those of its law."""

    law: str
    region: RegionKey | None = None
    flaws: Literal["volume", "surface"] = "volume"
    proof_factor: Input | None = None
    proof_keeps: Annotated[list[str], OneOrMore] | None = None
    target_pf: Fixed | None = None

    is_event: ClassVar[bool] = True

    @property
    def law_class(self) -> type[HazardLaw]:
        """The dataclass of its law."""
        return LAWS[self.law]

    @property
    def needs(self) -> FieldNeeds:
        return FieldNeeds(
            stresses=True,
            history=bool(self.law_class.time_parameter),
            every_instant=follows_temperature(self),  # such a law may be at its worst away from the peak of stress
            cycle=self.law_class.is_cyclic,
            size=True,
        )

    @property
    def is_tested(self) -> bool:
        return self.proof_factor is not None

    @property
    def target(self) -> Quantity | None:
        return self.target_pf

    def exposure(self, values: Values) -> float | None:
        """The duration or the number of cycles, for a law that has one."""
        key = self.law_class.time_parameter
        if not key:
            return None
        return float(getattr(self, key)(values))

    def law_at(self, values: Values, marginal: Callable[[Distribution], Marginal]) -> LawAt:
        """The law with these values of its parameters, as a function of the local temperature."""
        return law_builder(self.law_class, self, values, marginal)

    def kept_in_proof(self, names: StudyNames) -> list[str]:
        """The model's variables that belong to the part, and so have the same value in a proof test as in service."""
        if self.proof_keeps is None:
            return names.part_variables
        return names.of_kind("variable", self.proof_keeps)

    def without_target(self) -> Self:
        return self.model_copy(update={"target_pf": None})

    def check(self, key: str, names: StudyNames) -> None:
        if self.proof_keeps is None:
            return
        if not self.proof_factor:
            raise InputError(f"{key}.proof_keeps: there is no proof test. Add `proof_factor`.")
        for kept in self.proof_keeps:
            if kept not in names.model_variables:
                raise InputError(
                    f"{key}.proof_keeps: the model reads no variable '{kept}'. "
                    f"{suggestion(kept, names.model_variables, 'variables')}"
                )

    def with_varied(self, varied: Sequence[str], names: StudyNames) -> Self:
        if not self.proof_factor:
            return self.without_target()
        kept = [*self.kept_in_proof(names), *varied]
        return self.without_target().model_copy(update={"proof_keeps": kept})

    def check_can_vary(self, key: str, varied: Sequence[str], names: StudyNames) -> None:
        if not self.proof_factor:
            return
        kept = self.kept_in_proof(names)
        loads = [name for name in names.model_variables if name not in kept]
        for load in loads:
            if read := names.behind_distribution(load).intersection(varied):
                raise InputError(
                    f"{key}.proof_factor: the test is made at the mean of '{load}', which varies with "
                    f"'{min(read)}'. Write the load as '{min(read)}' times a random factor."
                )


Link = Annotated[LinkSection, chosen_by("law", "laws", LAWS, lambda name: section_for(LAWS[name], LinkSection))]

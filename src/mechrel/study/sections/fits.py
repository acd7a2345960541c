"""The fits section: the keys of each law that can be fitted to test data."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mechrel.errors import InputError
from mechrel.study.language.fields import File, Fixed, OneOrMore, Quantity, Section, chosen_by, quantity
from mechrel.study.sections.distributions import Distribution
from mechrel.study.sections.tables import TableKeys

OUTCOME_ROLES = ("outcome", "failed", "runout")
VALUE_ROLES = ("size", "strength", "cycles", "value")
"""What the one column of a normal, lognormal, Gumbel or exponential fit may be called."""
_PARAMETERS_OF_SIZE_LAWS = {
    "normal": ("mean", "std"),
    "lognormal": ("median", "log_std"),
    "exponential": ("rate",),
    "gumbel": ("location", "scale"),
}


class FitSection(TableKeys):
    """The keys that every fit has. `required` and `optional` are the roles of its table's columns."""

    law: str
    unit: str | None = None
    ignore: Annotated[list[str], OneOrMore] | None = None  # columns that mark no outcome and count nothing
    uncertainty: bool | None = None  # left out, it is on wherever it can be found

    parameters: ClassVar[tuple[str, ...]] = ()
    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ("count", *OUTCOME_ROLES)
    is_statistical: ClassVar[bool] = True  # false for a measurement, which has no scatter to be uncertain about

    @model_validator(mode="after")
    def _has_its_data(self) -> Self:
        if self.reads_a_table:
            self.check_columns(self.required, self.optional)
        outcome_roles = [role for role in OUTCOME_ROLES if role in self.columns]
        if len(outcome_roles) > 1:
            raise InputError(f"give one of the columns {', '.join(OUTCOME_ROLES)}.")
        return self

    @property
    def counts_uncertainty(self) -> bool:
        """Whether its uncertainty belongs in the intervals."""
        if self.uncertainty is None:
            return self.is_statistical
        return self.uncertainty

    @property
    def reads_a_table(self) -> bool:
        """False where the data are pictures."""
        return True

    @property
    def specimen_name(self) -> str | None:
        """The porous specimen that the tests were made on, if any."""
        return None

    def parameter_names(self) -> tuple[str, ...]:
        """Those that expressions may read, as `FIT.parameter`."""
        return self.parameters

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        """A family, and which fitted parameter each of its own is."""
        raise InputError(f"a {self.law} fit is not a distribution. Use its parameters in an expression.")


class WeibullFit(FitSection):
    """Weibull's law of strength, for specimens of one `size` or of several."""

    size: Fixed | None = None

    parameters = ("modulus", "scale")
    required = ("strength",)
    optional = ("size", "upper", "count", *OUTCOME_ROLES)

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        if self.size or "size" in self.columns:
            raise InputError(
                "this fit's strength depends on size. Write {distribution: weibull, shape: NAME.modulus, "
                "scale: NAME.scale / SIZE**(1 / NAME.modulus)}."
            )
        return "weibull", {"shape": "modulus", "scale": "scale"}


class ThresholdFit(FitSection):
    """Weibull's law with a strength below which nothing fails."""

    parameters = ("modulus", "scale", "threshold")
    required = ("strength",)

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        return "weibull", {"shape": "modulus", "scale": "scale", "location": "threshold"}


class Micrographs(Section):
    """Pictures in which pores are found and measured."""

    files: Annotated[list[File], OneOrMore, Field(min_length=1)]
    pixel_size: Annotated[Quantity, quantity("fixed", "mm")]
    measure: Literal["feret", "major_axis", "minor_axis", "equivalent_diameter", "sqrt_area", "area"] = "feret"
    threshold: Annotated[float, Field(ge=0, le=255)] | None = None
    crop: tuple[int, int, int, int] | None = None
    min_pixels: Annotated[int, Field(ge=1)] = 4
    max_aspect: Annotated[float, Field(gt=1)] | None = None
    bright_pores: bool = False


class SizeFit(FitSection):
    """A normal, lognormal, Gumbel or exponential law, from a table or from micrographs."""

    micrographs: Micrographs | None = None
    smallest: Fixed | None = None

    required = ("size",)
    optional = (*VALUE_ROLES, "upper", "count", *OUTCOME_ROLES)

    @property
    def reads_a_table(self) -> bool:
        return self.micrographs is None

    def parameter_names(self) -> tuple[str, ...]:
        return _PARAMETERS_OF_SIZE_LAWS[self.law]

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        return self.law, {name: name for name in self.parameter_names()}


class HysteresisFit(FitSection):
    """What is measured on one closed loop of stress and strain."""

    parameters = ("dissipated_energy", "peak_hydrostatic")
    required = ("stress", "strain")
    optional = ()
    is_statistical = False


class LifeFit(FitSection):
    """The keys that every fit to the lives of specimens has."""

    runout_cycles: Fixed | None = None

    required: ClassVar[tuple[str, ...]] = ("stress", "cycles")


class BasquinFit(LifeFit):
    """A straight S-N line on logarithmic axes."""

    parameters = ("intercept", "slope", "scatter")
    optional = ("upper", "count", *OUTCOME_ROLES)


class StrainLifeFit(LifeFit):
    """The strain-life curve, from tests under strain control."""

    young: Annotated[Quantity, quantity("fixed", "MPa")]

    parameters = (
        "strength",
        "exponent",
        "ductility",
        "ductility_exponent",
        "cyclic_strength",
        "cyclic_exponent",
        "young",
        "scatter",
    )
    required = ("strain", "stress", "cycles")
    optional = ("upper", "count", *OUTCOME_ROLES)


class DynamicFatigueFit(FitSection):
    """Slow crack growth, from strengths at several stress rates."""

    rate_unit: str | None = None

    parameters = ("exponent", "dynamic_strength", "modulus")
    required = ("rate", "strength")


class DefectLifeFit(LifeFit):
    """The lives that follow from a distribution of pore sizes."""

    pore_size: Distribution
    final_size: Fixed = 1  # type: ignore[assignment]
    method: Literal["likelihood", "mode_locus"] = "likelihood"

    parameters = ("k", "m")
    required = ("phi", "cycles")


class MicroInclusionFit(LifeFit):
    """The micro-inclusion law, on a porous `specimen` or on a sound one of this `volume`."""

    specimen: str | None = None
    volume: Annotated[Quantity, quantity("fixed", "mm^3")] | None = None
    weights: Literal["by_level", "equal"] = "by_level"
    likelihood: Literal["marginal", "mean_of_logs"] = "marginal"

    parameters = ("modulus", "intensity_scale", "life_scale")

    @model_validator(mode="after")
    def _has_a_specimen(self) -> Self:
        self.exactly_one("specimen", "volume")
        return self

    @property
    def specimen_name(self) -> str | None:
        return self.specimen


FITS: dict[str, type[FitSection]] = {
    "weibull": WeibullFit,
    "weibull3": ThresholdFit,
    "normal": SizeFit,
    "lognormal": SizeFit,
    "exponential": SizeFit,
    "gumbel": SizeFit,
    "hysteresis": HysteresisFit,
    "basquin": BasquinFit,
    "strain_life": StrainLifeFit,
    "dynamic_fatigue": DynamicFatigueFit,
    "defect_life": DefectLifeFit,
    "micro_inclusion": MicroInclusionFit,
}
FitChoice = Annotated[FitSection, chosen_by("law", "laws", FITS, FITS.__getitem__)]

"""The fits section: for each law its keys, and how they lead to a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mechrel.arrays import Array, Values
from mechrel.calibration.fitted import Fitted, Plot
from mechrel.errors import InputError, located, suggestion
from mechrel.probability.marginals import Marginal
from mechrel.study.distributions import Distribution
from mechrel.study.fields import File, Fixed, OneOrMore, Quantity, Section, chosen_by, quantity
from mechrel.study.tables import TableKeys
from mechrel.study.units import conversion

if TYPE_CHECKING:
    from mechrel.calibration.fatigue_tests import Tests
    from mechrel.calibration.two_scale import Specimens
    from mechrel.tables.read import Table

_OUTCOMES = ("outcome", "failed", "runout")


@dataclass(frozen=True)
class Resources:
    """What a fit may draw on from the rest of the study."""

    fixed: Values
    marginal: Callable[[Distribution], Marginal]
    specimens: Callable[[str], "Specimens"]


class FitSection(TableKeys):
    law: str
    unit: str | None = None
    uncertainty: bool = False

    parameters: ClassVar[tuple[str, ...]] = ()
    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = _OUTCOMES

    @model_validator(mode="after")
    def _has_its_data(self) -> Self:
        if not getattr(self, "micrographs", None):
            self.check_columns(self.required, self.optional)
        if sum(key in self.columns for key in _OUTCOMES) > 1:
            raise InputError(f"give one of the columns {', '.join(_OUTCOMES)}.")
        return self

    def parameter_names(self) -> tuple[str, ...]:
        return self.parameters

    def rests_on(self, study: Any) -> list[Any]:
        """Other sections that the fit depends on."""
        return []

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        """A family, and which fitted parameter each of its own is."""
        raise InputError(f"a {self.law} fit is not a distribution. Use its parameters in an expression.")

    def run(self, resources: Resources) -> Fitted:
        raise NotImplementedError

    def _read(self) -> "Table":
        """A column that marks run-outs, or that is titled `size`, is never passed over."""
        from mechrel.tables.outcomes import unused_outcomes
        from mechrel.tables.read import plain_name

        columns: dict[str, str | int] = {key: key for key in self.required}
        table = self.table(columns := columns | self.columns)
        if "size" in self.optional and "size" not in columns:
            for title, cells in table.unused.values():
                if plain_name(title) == "size" and len(cells) > 1:
                    raise InputError(f"the specimens differ in '{title}'. Name that column as `size` under columns.")
        if self.optional and not set(_OUTCOMES) & set(columns) and (number := unused_outcomes(table)):
            return self.table(columns | {"outcome": number})
        return table

    def _scaled(self, table: "Table", key: str, like: str | None = None, positive: bool = True) -> Array:
        return table.numbers(key, positive) * (conversion(self.unit, like)[0] if self.unit else 1.0)

    def _broke(self, table: "Table") -> Array | None:
        from mechrel.tables.outcomes import broke

        return next((broke(table, key) for key in _OUTCOMES if key in table.cells), None)


class WeibullFit(FitSection):
    size: Fixed | None = None

    parameters = ("modulus", "scale")
    required = ("strength",)
    optional = ("size", *_OUTCOMES)

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        if self.size or "size" in self.columns:
            raise InputError(
                "this fit's strength depends on size. Write {distribution: weibull, shape: NAME.modulus, "
                "scale: NAME.scale / SIZE**(1 / NAME.modulus)}."
            )
        return "weibull", {"shape": "modulus", "scale": "scale"}

    def run(self, resources: Resources) -> Fitted:
        from mechrel.calibration.strength import fit_weibull

        table = self._read()
        strength, broke = self._scaled(table, "strength", "MPa"), self._broke(table)
        size = table.numbers("size", positive=True) if "size" in self.columns else np.ones(len(strength))
        if not (factor := float(self.size(resources.fixed)) if self.size else 1.0) > 0:
            raise InputError("size must be positive.")
        fitted = fit_weibull(strength, size * factor, np.ones(len(strength), dtype=bool) if broke is None else broke)
        fitted.details["tests"] = len(strength)
        return fitted


class Micrographs(Section):
    files: Annotated[list[File], OneOrMore, Field(min_length=1)]
    pixel_size: Annotated[Quantity, quantity("fixed", "mm")]
    measure: Literal["feret", "major_axis", "minor_axis", "equivalent_diameter", "sqrt_area", "area"] = "feret"
    threshold: Annotated[float, Field(ge=0, le=255)] | None = None
    crop: tuple[int, int, int, int] | None = None
    min_pixels: Annotated[int, Field(ge=1)] = 4
    max_aspect: Annotated[float, Field(gt=1)] | None = None
    bright_pores: bool = False


class SizeFit(FitSection):
    micrographs: Micrographs | None = None
    smallest: Fixed | None = None

    required = ("size",)
    optional = ()

    def parameter_names(self) -> tuple[str, ...]:
        return {"lognormal": ("median", "log_std"), "exponential": ("rate",), "gumbel": ("location", "scale")}[self.law]

    def as_distribution(self) -> tuple[str, dict[str, str]]:
        return self.law, {name: name for name in self.parameter_names()}

    def run(self, resources: Resources) -> Fitted:
        from mechrel.calibration.sizes import fit_sizes

        self.exactly_one("file", "micrographs")
        smallest = float(self.smallest(resources.fixed)) if self.smallest else 0.0
        images = self._measure(resources) if self.micrographs else {}
        if self.micrographs:
            sizes = np.concatenate([pores.measures[self.micrographs.measure] for pores in images.values()])
        else:
            sizes = self._scaled(self._read(), "size", positive=not smallest)
        if smallest and np.sum(sizes >= smallest) < 3:
            raise InputError(
                f"smallest is {smallest:g}, and the largest size {sizes.max():g}. `unit` does not apply to it."
            )
        fitted = fit_sizes(self.law, sizes[sizes >= smallest], smallest)
        fitted.details.update(sizes=int(np.sum(sizes >= smallest)), below_smallest=int(np.sum(sizes < smallest)))
        for name, pores in images.items():
            facts = {
                key: getattr(pores, key) for key in ("threshold", "dark_fraction", "porosity", "dropped", "measures")
            }
            fitted.details.setdefault("micrographs", {})[name] = facts
            dropped = ", ".join(f"{count} {why.replace('_', ' the ')}" for why, count in pores.dropped.items() if count)
            caption = f"{name}: {len(pores.measures['area'])} pores in red, {pores.porosity:.2%} of the area"
            fitted.plots.append(
                Plot(caption + (f"; dropped, in blue: {dropped}" if dropped else ""), pixels=pores.overlay)
            )
        return fitted

    def _measure(self, resources: Resources) -> dict[str, Any]:
        from mechrel.calibration.micrographs import Segmentation, find_pores, read_image

        given = self.micrographs
        assert given is not None
        if not (pixel_size := float(given.pixel_size(resources.fixed))) > 0:
            raise InputError("micrographs.pixel_size must be positive.")
        settings = Segmentation(
            pixel_size, given.threshold, given.crop, given.min_pixels, given.max_aspect, given.bright_pores
        )
        images = {}
        for number, file in enumerate(given.files, start=1):
            with located(file.path.name):
                images[file.path.name + f" ({number})" * (file.path.name in images)] = find_pores(
                    read_image(file.path), settings
                )
        return images


class HysteresisFit(FitSection):
    parameters = ("dissipated_energy", "peak_hydrostatic")
    required = ("stress", "strain")
    optional = ()

    def run(self, resources: Resources) -> Fitted:
        from mechrel.calibration.hysteresis import measure_loop

        table = self._read()
        return measure_loop(table.numbers("stress"), self._scaled(table, "strain", "", positive=False))


class LifeFit(FitSection):
    runout_cycles: Fixed | None = None

    required = ("stress", "cycles")

    def run(self, resources: Resources) -> Fitted:
        from mechrel.calibration.fatigue_tests import Tests
        from mechrel.tables.outcomes import likely_limit

        table = self._read()
        cycles, broke = table.numbers("cycles", positive=True), self._broke(table)
        guessed = likely_limit(cycles) if broke is None and self.runout_cycles is None else None
        limit = float(self.runout_cycles(resources.fixed)) if self.runout_cycles else guessed or np.inf
        broke = (cycles < limit) & (True if broke is None else broke)
        fitted = self._fit(Tests(self._scaled(table, self.required[0], "MPa"), cycles, broke), resources)
        if guessed:
            fitted.warnings.append(
                f"{np.sum(~broke)} tests end at exactly {guessed:g} cycles and are taken as run-outs. "
                "Set runout_cycles to confirm that, or to .inf if they broke."
            )
        return fitted

    def _fit(self, tests: "Tests", resources: Resources) -> Fitted:
        raise NotImplementedError


class BasquinFit(LifeFit):
    parameters = ("intercept", "slope", "scatter")

    def _fit(self, tests: "Tests", resources: Resources) -> Fitted:
        from mechrel.calibration.fatigue_tests import fit_basquin

        return fit_basquin(tests)


class DefectLifeFit(LifeFit):
    pore_size: Distribution
    final_size: Fixed = 1  # type: ignore[assignment]
    method: Literal["likelihood", "mode_locus"] = "likelihood"

    parameters = ("k", "m")
    required = ("phi", "cycles")

    def _fit(self, tests: "Tests", resources: Resources) -> Fitted:
        from mechrel.calibration.pore_life import fit_pore_life

        sizes, final_size = resources.marginal(self.pore_size), float(self.final_size(resources.fixed))
        if not 0 < sizes.to_physical(np.zeros(1))[0] < final_size:
            raise InputError("the median pore must lie between 0 and final_size. Check their units.")
        return fit_pore_life(tests, sizes, final_size, self.method == "likelihood")


class MicroInclusionFit(LifeFit):
    specimen: str | None = None
    volume: Annotated[Quantity, quantity("fixed", "mm^3")] | None = None
    weights: Literal["by_level", "equal"] = "by_level"
    likelihood: Literal["marginal", "mean_of_logs"] = "marginal"

    parameters = ("modulus", "intensity_scale", "life_scale")

    @model_validator(mode="after")
    def _has_a_specimen(self) -> Self:
        self.exactly_one("specimen", "volume")
        return self

    def rests_on(self, study: Any) -> list[Any]:
        if self.specimen is not None and self.specimen not in study.specimens:
            raise InputError(
                f"fits: there is no specimen '{self.specimen}'. "
                f"{suggestion(self.specimen, study.specimens, 'specimens')}"
            )
        return [study.specimens[self.specimen], study.seed] if self.specimen else []

    def _fit(self, tests: "Tests", resources: Resources) -> Fitted:
        from mechrel.calibration.two_scale import Specimens, fit_micro_inclusion

        specimens = (
            Specimens.sound(float(self.volume(resources.fixed)))
            if self.volume
            else resources.specimens(str(self.specimen))
        )
        return fit_micro_inclusion(tests, specimens, self.weights == "by_level", self.likelihood == "marginal")


FITS: dict[str, type[FitSection]] = {
    "weibull": WeibullFit,
    "lognormal": SizeFit,
    "exponential": SizeFit,
    "gumbel": SizeFit,
    "hysteresis": HysteresisFit,
    "basquin": BasquinFit,
    "defect_life": DefectLifeFit,
    "micro_inclusion": MicroInclusionFit,
}
FitChoice = Annotated[FitSection, chosen_by("law", "laws", FITS, FITS.__getitem__)]

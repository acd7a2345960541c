"""Runs each fit of a study once: from its keys and its data to the fitted parameters."""

from dataclasses import replace

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.pools import specimens_of
from mechrel.analysis.fits.specimen_table import SpecimenTable
from mechrel.arrays import Array
from mechrel.calibration.dynamic_fatigue import fit_dynamic_fatigue
from mechrel.calibration.fatigue_tests import Tests, fit_basquin
from mechrel.calibration.fitted import Fitted, Plot
from mechrel.calibration.hysteresis import measure_loop
from mechrel.calibration.micrographs import Pores, Segmentation, find_pores, read_image
from mechrel.calibration.observations import Observations
from mechrel.calibration.pore_life import fit_pore_life
from mechrel.calibration.sizes import fit_sizes
from mechrel.calibration.strain_life import fit_strain_life
from mechrel.calibration.strength import fit_weibull
from mechrel.calibration.threshold import fit_weibull_with_threshold
from mechrel.calibration.two_scale import Specimens, fit_micro_inclusion
from mechrel.errors import InputError, located
from mechrel.notices import Concern, Notice
from mechrel.storage import cached
from mechrel.study.language.fields import positive_value
from mechrel.study.sections.fits import (
    DefectLifeFit,
    DynamicFatigueFit,
    FitSection,
    HysteresisFit,
    LifeFit,
    Micrographs,
    MicroInclusionFit,
    SizeFit,
    StrainLifeFit,
    ThresholdFit,
    WeibullFit,
)
from mechrel.tables.outcomes import likely_limit

# Tests that end at the very same value were probably stopped there, if they are at least three and one in five.
_FEWEST_TIES = 3
_TESTS_FOR_EACH_TIE = 5
_FEWEST_SIZES = 3  # one more than a distribution has parameters


def fitted(context: Context, name: str) -> Fitted:
    """The fit of this name. The context must hold the fits that it reads."""
    keys = context.study.fits[name]
    place = f"fits.{name}"
    if keys.file:
        place += f": {keys.file.path.name}"

    def run() -> Fitted:
        with located(place):
            return _fit(keys, context)

    return cached(context.work / context.folders.fit(name) / "fitted.npz", Fitted, run)


def _fit(keys: FitSection, context: Context) -> Fitted:
    match keys:
        case WeibullFit() | ThresholdFit():
            return _strengths(keys, context)
        case SizeFit():
            return _sizes(keys, context)
        case HysteresisFit():
            return _hysteresis(keys)
        case DynamicFatigueFit():
            return _dynamic_fatigue(keys)
        case LifeFit():
            return _lives(keys, context)
    raise AssertionError(f"nothing runs a {type(keys).__name__}")


def _strengths(keys: WeibullFit | ThresholdFit, context: Context) -> Fitted:
    data = SpecimenTable.read(keys)
    tests = data.observations("MPa", keys.unit)
    if isinstance(keys, ThresholdFit):
        return _accounted(data, fit_weibull_with_threshold(tests.lower, tests.broke), tests)
    sizes = np.ones(len(data.rows))
    if "size" in keys.columns:
        sizes = data.table.numbers("size", positive=True)[data.rows]
    factor = 1.0
    if keys.size:
        factor = float(keys.size(context.fixed))
    if not factor > 0:
        raise InputError("size must be positive.")
    return _accounted(data, fit_weibull(tests, sizes * factor), tests)


def _hysteresis(keys: HysteresisFit) -> Fitted:
    data = SpecimenTable.read(keys)
    stress = data.column("stress", "MPa", positive=False)
    strain = data.column("strain", "", keys.unit, positive=False)
    return data.account(measure_loop(stress, strain), None)


def _dynamic_fatigue(keys: DynamicFatigueFit) -> Fitted:
    data = SpecimenTable.read(keys)
    tests = data.observations("MPa", keys.unit)
    rates = data.column("rate", "MPa/s", keys.rate_unit)
    return _accounted(data, fit_dynamic_fatigue(rates, tests), tests)


def _accounted(data: SpecimenTable, fit: Fitted, tests: Observations) -> Fitted:
    """The fit with the account of its table, and a warning if that seems to hold run-outs which it does not mark."""
    if not data.has_outcomes:
        fit = replace(fit, warnings=[*fit.warnings, *_unmarked_runouts(tests.lower)])
    return data.account(fit, tests.broke)


def _unmarked_runouts(values: Array) -> list[Notice]:
    limit = likely_limit(values, max(_FEWEST_TIES, len(values) // _TESTS_FOR_EACH_TIE))
    if not limit:
        return []
    _, ties = np.unique(values, return_counts=True)
    if len(ties) > 1 and ties[-1] <= ties[-2]:  # the values are only grouped, and their classes thin out
        return []
    text = (
        f"{np.sum(values == limit)} tests end at exactly {limit:g}, and are taken as failures. "
        "Add a column `outcome` that says failure or runout."
    )
    return [Notice(Concern.FIT, text)]


def _sizes(keys: SizeFit, context: Context) -> Fitted:
    keys.exactly_one("file", "micrographs")
    smallest = 0.0
    if keys.smallest:
        smallest = float(keys.smallest(context.fixed))
    if keys.micrographs:
        return _sizes_in_micrographs(keys, keys.micrographs, smallest, context)
    data = SpecimenTable.read(keys)
    sizes = data.observations(None, keys.unit, positive=not smallest and keys.law != "normal")
    seen = _at_least(sizes, smallest)
    fit = _accounted(data, fit_sizes(keys.law, seen, smallest), seen)
    return _with_counts(fit, sizes, seen)


def _sizes_in_micrographs(keys: SizeFit, micrographs: Micrographs, smallest: float, context: Context) -> Fitted:
    images = _measure(micrographs, context)
    sizes = Observations.of(np.concatenate([pores.measures[micrographs.measure] for pores in images.values()]))
    seen = _at_least(sizes, smallest)
    fit = _with_counts(fit_sizes(keys.law, seen, smallest), sizes, seen)
    facts = {}
    plots = list(fit.plots)
    for name, pores in images.items():
        facts[name] = {fact: value for fact, value in vars(pores).items() if fact != "overlay"}
        plots.append(_overlay(name, pores))
    return replace(fit, details=fit.details | {"micrographs": facts}, plots=plots)


def _at_least(sizes: Observations, smallest: float) -> Observations:
    if not smallest:
        return sizes
    seen = sizes.take(sizes.lower >= smallest)
    if len(seen.lower) < _FEWEST_SIZES:
        raise InputError(
            f"smallest is {smallest:g}, and the largest size {sizes.lower.max():g}. `unit` does not apply to it."
        )
    return seen


def _with_counts(fit: Fitted, sizes: Observations, seen: Observations) -> Fitted:
    counts = {"sizes": len(seen.lower), "below_smallest": len(sizes.lower) - len(seen.lower)}
    return replace(fit, details=fit.details | counts)


def _measure(keys: Micrographs, context: Context) -> dict[str, Pores]:
    """The pores in each image, by the name of its file."""
    pixel_size = float(keys.pixel_size(context.fixed))
    if not pixel_size > 0:
        raise InputError("micrographs.pixel_size must be positive.")
    settings = Segmentation(pixel_size, keys.threshold, keys.crop, keys.min_pixels, keys.max_aspect, keys.bright_pores)
    images: dict[str, Pores] = {}
    for number, file in enumerate(keys.files, start=1):
        name = file.path.name
        if name in images:
            name += f" ({number})"
        with located(file.path.name):
            images[name] = find_pores(read_image(file.path), settings)
    return images


def _overlay(name: str, pores: Pores) -> Plot:
    caption = f"{name}: {len(pores.measures['area'])} pores in red, {pores.porosity:.2%} of the area"
    dropped = [f"{count} {why.replace('_', ' the ')}" for why, count in pores.dropped.items() if count]
    if dropped:
        caption += f"; dropped, in blue: {', '.join(dropped)}"
    return Plot(caption, pixels=pores.overlay)


def _lives(keys: LifeFit, context: Context) -> Fitted:
    data = SpecimenTable.read(keys)
    lives = data.observations("", None)
    limit = np.inf
    guessed_limit = None
    if keys.runout_cycles:
        limit = float(keys.runout_cycles(context.fixed))
    elif not data.has_outcomes:
        guessed_limit = likely_limit(lives.lower)
        limit = guessed_limit or np.inf
    lives = Observations(lives.lower, np.where(lives.lower < limit, lives.upper, np.inf))
    is_broken = lives.broke
    load_unit = "" if isinstance(keys, StrainLifeFit) else "MPa"
    load = data.column(keys.required[0], load_unit, keys.unit)
    tests = Tests(load, lives.typical, is_broken, lives)
    fit = data.account(_life_law(keys, tests, data, context), is_broken)
    if not guessed_limit:
        return fit
    text = (
        f"{np.sum(~is_broken)} tests end at exactly {guessed_limit:g} cycles and are taken as run-outs. "
        "Set runout_cycles to confirm that, or to .inf if they broke."
    )
    return replace(fit, warnings=[*fit.warnings, Notice(Concern.FIT, text)])


def _life_law(keys: LifeFit, tests: Tests, data: SpecimenTable, context: Context) -> Fitted:
    if isinstance(keys, StrainLifeFit):
        stress = data.column("stress", "MPa")
        young = positive_value("young", keys.young, context.fixed) or 0.0
        return fit_strain_life(tests, stress, young)
    if isinstance(keys, DefectLifeFit):
        sizes = context.marginal(keys.pore_size)
        final_size = float(keys.final_size(context.fixed))
        median = sizes.to_physical(np.zeros(1))[0]
        if not 0 < median < final_size:
            raise InputError("the median pore must lie between 0 and final_size. Check their units.")
        return fit_pore_life(tests, sizes, final_size, keys.method == "likelihood")
    if isinstance(keys, MicroInclusionFit):
        if keys.volume:
            bars = Specimens.sound(float(keys.volume(context.fixed)))
        else:
            bars = specimens_of(context, str(keys.specimen))
        return fit_micro_inclusion(tests, bars, keys.weights == "by_level", keys.likelihood == "marginal")
    return fit_basquin(tests)

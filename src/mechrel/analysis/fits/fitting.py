"""Runs each fit of a study once: from its keys and its data to the fitted parameters."""

from dataclasses import replace

import numpy as np

from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.pools import specimens_of
from mechrel.analysis.fits.specimen_table import SpecimenTable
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


def fitted(context: Context, name: str) -> Fitted:
    """The fit of this name. The context must hold the fits that it reads."""
    keys = context.study.fits[name]

    def run() -> Fitted:
        with located(f"fits.{name}" + (f": {keys.file.path.name}" if keys.file else "")):
            match keys:
                case WeibullFit() | ThresholdFit():
                    return _strengths(keys, context)
                case SizeFit():
                    return _sizes(keys, context)
                case HysteresisFit():
                    data = SpecimenTable.read(keys)
                    stress, strain = (
                        data.column("stress", "MPa", None, False),
                        data.column("strain", "", keys.unit, False),
                    )
                    return data.account(measure_loop(stress, strain), None)
                case DynamicFatigueFit():
                    data = SpecimenTable.read(keys)
                    tests = data.observations("MPa", keys.unit)
                    return _accounted(
                        data, fit_dynamic_fatigue(data.column("rate", "MPa/s", keys.rate_unit), tests), tests
                    )
                case LifeFit():
                    return _lives(keys, context)
        raise AssertionError(f"nothing runs a {keys.law} fit")

    return cached(context.work / context.folders.fit(name) / "fitted.npz", Fitted, run)


def _strengths(keys: WeibullFit | ThresholdFit, context: Context) -> Fitted:
    data = SpecimenTable.read(keys)
    tests = data.observations("MPa", keys.unit)
    if isinstance(keys, ThresholdFit):
        return _accounted(data, fit_weibull_with_threshold(tests.lower, tests.broke), tests)
    size = data.table.numbers("size", positive=True)[data.rows] if "size" in keys.columns else np.ones(len(data.rows))
    if not (factor := float(keys.size(context.fixed)) if keys.size else 1.0) > 0:
        raise InputError("size must be positive.")
    return _accounted(data, fit_weibull(tests, size * factor), tests)


def _accounted(data: SpecimenTable, fit: Fitted, tests: Observations) -> Fitted:
    limit = None if data.has_outcomes else likely_limit(tests.lower, max(3, len(tests.lower) // 5))
    ties = np.unique(tests.lower, return_counts=True)[1]
    if limit and ties[-1] > ties[-2:-1].sum():  # else the values are only grouped, and their classes thin out
        text = (
            f"{np.sum(tests.lower == limit)} tests end at exactly {limit:g}, and are taken as failures. "
            "Add a column `outcome` that says failure or runout."
        )
        fit.warnings.append(Notice(Concern.FIT, text))
    return data.account(fit, tests.broke)


def _sizes(keys: SizeFit, context: Context) -> Fitted:
    keys.exactly_one("file", "micrographs")
    smallest = float(keys.smallest(context.fixed)) if keys.smallest else 0.0
    images, data = (_measure(keys.micrographs, context), None) if keys.micrographs else ({}, SpecimenTable.read(keys))
    if data:
        sizes = data.observations(None, keys.unit, positive=not smallest and keys.law != "normal")
    else:
        assert keys.micrographs is not None
        sizes = Observations.of(np.concatenate([pores.measures[keys.micrographs.measure] for pores in images.values()]))
    seen = sizes.take(sizes.lower >= smallest) if smallest else sizes
    if smallest and len(seen.lower) < 3:
        raise InputError(
            f"smallest is {smallest:g}, and the largest size {sizes.lower.max():g}. `unit` does not apply to it."
        )
    fit = fit_sizes(keys.law, seen, smallest)
    fit = _accounted(data, fit, seen) if data else fit
    details = fit.details | {"sizes": len(seen.lower), "below_smallest": len(sizes.lower) - len(seen.lower)}
    if images:
        details["micrographs"] = {
            name: {fact: value for fact, value in vars(pores).items() if fact != "overlay"}
            for name, pores in images.items()
        }
    return replace(fit, details=details, plots=[*fit.plots, *(_overlay(name, pores) for name, pores in images.items())])


def _measure(keys: Micrographs, context: Context) -> dict[str, Pores]:
    if not (pixel_size := float(keys.pixel_size(context.fixed))) > 0:
        raise InputError("micrographs.pixel_size must be positive.")
    settings = Segmentation(pixel_size, keys.threshold, keys.crop, keys.min_pixels, keys.max_aspect, keys.bright_pores)
    images: dict[str, Pores] = {}
    for number, file in enumerate(keys.files, start=1):
        name = f"{file.path.name} ({number})" if file.path.name in images else file.path.name
        with located(file.path.name):
            images[name] = find_pores(read_image(file.path), settings)
    return images


def _overlay(name: str, pores: Pores) -> Plot:
    dropped = ", ".join(f"{count} {why.replace('_', ' the ')}" for why, count in pores.dropped.items() if count)
    caption = f"{name}: {len(pores.measures['area'])} pores in red, {pores.porosity:.2%} of the area"
    return Plot(caption + (f"; dropped, in blue: {dropped}" if dropped else ""), pixels=pores.overlay)


def _lives(keys: LifeFit, context: Context) -> Fitted:
    data = SpecimenTable.read(keys)
    lives = data.observations("", None)
    guessed_limit = None if data.has_outcomes or keys.runout_cycles else likely_limit(lives.lower)
    limit = float(keys.runout_cycles(context.fixed)) if keys.runout_cycles else guessed_limit or np.inf
    lives = Observations(lives.lower, np.where(lives.lower < limit, lives.upper, np.inf))
    is_broken, load = (
        lives.broke,
        data.column(keys.required[0], "" if isinstance(keys, StrainLifeFit) else "MPa", keys.unit),
    )
    fit = data.account(_life_law(keys, Tests(load, lives.typical, is_broken, lives), data, context), is_broken)
    if not guessed_limit:
        return fit
    text = (
        f"{np.sum(~is_broken)} tests end at exactly {guessed_limit:g} cycles and are taken as run-outs. "
        "Set runout_cycles to confirm that, or to .inf if they broke."
    )
    return replace(fit, warnings=[*fit.warnings, Notice(Concern.FIT, text)])


def _life_law(keys: LifeFit, tests: Tests, data: SpecimenTable, context: Context) -> Fitted:
    if isinstance(keys, StrainLifeFit):
        return fit_strain_life(
            tests, data.column("stress", "MPa"), positive_value("young", keys.young, context.fixed) or 0.0
        )
    if isinstance(keys, DefectLifeFit):
        sizes, final_size = context.marginal(keys.pore_size), float(keys.final_size(context.fixed))
        if not 0 < sizes.to_physical(np.zeros(1))[0] < final_size:
            raise InputError("the median pore must lie between 0 and final_size. Check their units.")
        return fit_pore_life(tests, sizes, final_size, keys.method == "likelihood")
    if isinstance(keys, MicroInclusionFit):
        bars = (
            Specimens.sound(float(keys.volume(context.fixed)))
            if keys.volume
            else specimens_of(context, str(keys.specimen))
        )
        return fit_micro_inclusion(tests, bars, keys.weights == "by_level", keys.likelihood == "marginal")
    return fit_basquin(tests)

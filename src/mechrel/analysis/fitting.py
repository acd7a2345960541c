"""Runs each fit of a study once: from its keys and its data to the fitted parameters."""

from dataclasses import replace

import numpy as np

from mechrel.analysis.context import Context
from mechrel.analysis.pools import specimens_of
from mechrel.arrays import Array
from mechrel.calibration.fatigue_tests import Tests, fit_basquin
from mechrel.calibration.fitted import Fitted, Plot
from mechrel.calibration.hysteresis import measure_loop
from mechrel.calibration.micrographs import Pores, Segmentation, find_pores, read_image
from mechrel.calibration.pore_life import fit_pore_life
from mechrel.calibration.sizes import fit_sizes
from mechrel.calibration.strength import fit_weibull
from mechrel.calibration.two_scale import Specimens, fit_micro_inclusion
from mechrel.errors import InputError, located
from mechrel.storage import cached
from mechrel.study.fits import (
    OUTCOME_ROLES,
    DefectLifeFit,
    FitSection,
    HysteresisFit,
    LifeFit,
    Micrographs,
    MicroInclusionFit,
    SizeFit,
    WeibullFit,
)
from mechrel.study.units import conversion
from mechrel.tables.outcomes import broke, likely_limit, unused_outcomes
from mechrel.tables.read import Table, plain_name


def fitted(context: Context, name: str) -> Fitted:
    """The fit of this name. The context must hold the fits that it reads."""
    keys = context.study.fits[name]

    def run() -> Fitted:
        with located(f"fits.{name}" + (f": {keys.file.path.name}" if keys.file else "")):
            match keys:
                case WeibullFit():
                    return _strengths(keys, context)
                case SizeFit():
                    return _sizes(keys, context)
                case HysteresisFit():
                    table = _read(keys)
                    return measure_loop(table.numbers("stress"), _scaled(keys, table, "strain", "", positive=False))
                case LifeFit():
                    return _lives(keys, context)
        raise AssertionError(f"nothing runs a {keys.law} fit")

    return cached(context.work / context.folders.fit(name) / "fitted.npz", Fitted, run)


def _read(keys: FitSection) -> Table:
    """A column that marks run-outs, or that is titled `size`, is never passed over."""
    columns: dict[str, str | int] = {key: key for key in keys.required}
    table = keys.table(columns := columns | keys.columns)
    if "size" in keys.optional and "size" not in columns:
        for title, cells in table.unused.values():
            if plain_name(title) == "size" and len(cells) > 1:
                raise InputError(f"the specimens differ in '{title}'. Name that column as `size` under columns.")
    if keys.optional and not set(OUTCOME_ROLES) & set(columns) and (number := unused_outcomes(table)):
        return keys.table(columns | {"outcome": number})
    return table


def _scaled(keys: FitSection, table: Table, role: str, like: str | None = None, positive: bool = True) -> Array:
    return table.numbers(role, positive) * (conversion(keys.unit, like)[0] if keys.unit else 1.0)


def _marked_as_broken(table: Table) -> Array | None:
    return next((broke(table, role) for role in OUTCOME_ROLES if role in table.cells), None)


def _strengths(keys: WeibullFit, context: Context) -> Fitted:
    table = _read(keys)
    strength, is_broken = _scaled(keys, table, "strength", "MPa"), _marked_as_broken(table)
    size = table.numbers("size", positive=True) if "size" in keys.columns else np.ones(len(strength))
    if not (factor := float(keys.size(context.fixed)) if keys.size else 1.0) > 0:
        raise InputError("size must be positive.")
    fit = fit_weibull(strength, size * factor, np.ones(len(strength), dtype=bool) if is_broken is None else is_broken)
    return replace(fit, details=fit.details | {"tests": len(strength)})


def _sizes(keys: SizeFit, context: Context) -> Fitted:
    keys.exactly_one("file", "micrographs")
    smallest = float(keys.smallest(context.fixed)) if keys.smallest else 0.0
    images = _measure(keys.micrographs, context) if keys.micrographs else {}
    if keys.micrographs:
        sizes = np.concatenate([pores.measures[keys.micrographs.measure] for pores in images.values()])
    else:
        sizes = _scaled(keys, _read(keys), "size", positive=not smallest)
    seen = sizes[sizes >= smallest]
    if smallest and len(seen) < 3:
        raise InputError(
            f"smallest is {smallest:g}, and the largest size {sizes.max():g}. `unit` does not apply to it."
        )
    fit = fit_sizes(keys.law, seen, smallest)
    details = fit.details | {"sizes": len(seen), "below_smallest": len(sizes) - len(seen)}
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
    table = _read(keys)
    cycles, marked = table.numbers("cycles", positive=True), _marked_as_broken(table)
    guessed_limit = likely_limit(cycles) if marked is None and keys.runout_cycles is None else None
    limit = float(keys.runout_cycles(context.fixed)) if keys.runout_cycles else guessed_limit or np.inf
    is_broken = (cycles < limit) & (True if marked is None else marked)
    fit = _life_law(keys, Tests(_scaled(keys, table, keys.required[0], "MPa"), cycles, is_broken), context)
    if not guessed_limit:
        return fit
    warning = (
        f"{np.sum(~is_broken)} tests end at exactly {guessed_limit:g} cycles and are taken as run-outs. "
        "Set runout_cycles to confirm that, or to .inf if they broke."
    )
    return replace(fit, warnings=[*fit.warnings, warning])


def _life_law(keys: LifeFit, tests: Tests, context: Context) -> Fitted:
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

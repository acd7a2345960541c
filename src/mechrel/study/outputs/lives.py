"""Writes out what a study's fatigue entries stand for: their constants, their scatter, and the formula of each life."""

from mechrel.errors import InputError, located, suggestion
from mechrel.study.language.fields import Quantity
from mechrel.study.language.properties import Property
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.outputs.fatigue import SEVERITY_ROOT, FatigueSection
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution

_REQUIRED = {
    "stress_life": ("strength", "exponent"),
    "strain_life": ("strength", "exponent", "ductility", "ductility_exponent", "young"),
}
_STANDARD_NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
_STRAIN_CONSTANTS = (*_REQUIRED["strain_life"], "cyclic_strength", "cyclic_exponent")


def with_lives(study: Study) -> Study:
    """A study that has been through this once comes out as it is."""
    entries, variables, derived = {}, dict(study.variables), dict(study.derived)
    for name, entry in study.fatigue.items():
        key, curve = entry.curve
        with located(f"fatigue.{name}.{key}"):
            entries[name] = entry.model_copy(update={key: curve.model_copy(update=_constants(study, entry))})
        life = f"where({name}.severity <= 0, 1e999, {name}.severity ** -{SEVERITY_ROOT})"
        if curve.fit:  # one draw for the whole part, as for one specimen
            family = (
                {"distribution": "gumbel_min", "location": 0, "scale": 1} if entry.stress_life else _STANDARD_NORMAL
            )
            variables[f"{name}.scatter"] = Distribution.model_validate(family)
            life += f" * exp({curve.fit}.scatter * {name}.scatter)"
        life = f"where({name}.utilisation >= 1, {life}, 1e999)" if len(entry.outputs(name)) > 1 else life
        if name in {*study.constants, *study.variables, *study.responses} or (
            name in derived and derived[name].source != life
        ):
            raise InputError(f"fatigue.{name}: '{name}' already names another quantity. Rename one of them.")
        with located(f"fatigue.{name}"):
            derived[name] = Quantity(life, "result")
    return study.model_copy(update={"fatigue": entries, "variables": variables, "derived": derived})


def _constants(study: Study, entry: FatigueSection) -> dict[str, Property]:
    key, curve = entry.curve
    given = {name: value for name, value in curve if value is not None and name != "fit"}
    if curve.fit:
        law = "basquin" if entry.stress_life else "strain_life"
        fits = [name for name, fit in study.fits.items() if fit.law == law]
        if curve.fit not in fits:
            raise InputError(f"there is no {law} fit '{curve.fit}'. {suggestion(curve.fit, fits, f'{law} fits')}")
        fitted = {name: f"{curve.fit}.{name}" for name in _STRAIN_CONSTANTS}
        if entry.stress_life:
            fitted = {
                "strength": f"exp(({curve.fit}.intercept + log(2)) / {curve.fit}.slope)",
                "exponent": f"-1 / {curve.fit}.slope",
            }
        if clash := [
            name for name, source in fitted.items() if name in given and getattr(given[name], "source", "") != source
        ]:
            raise InputError(f"the fit sets `{clash[0]}`. Remove it.")
        given |= {name: Quantity(source, "property") for name, source in fitted.items()}
    if entry.strain_life and "young" not in given and isinstance(study.model, ThermoelasticSection):
        materials = list(study.model.keyed_materials.values())
        own = [
            each.young
            for each in materials
            if each.young and (len(materials) == 1 or each.region == entry.region is not None)
        ]
        given |= {"young": own[0]} if own else {}
    if missing := [name for name in _REQUIRED[key] if name not in given]:
        raise InputError(f"give `{missing[0]}`" + ("." if missing[0] == "young" else ", or a `fit`."))
    return given

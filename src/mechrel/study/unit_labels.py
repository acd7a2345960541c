"""The units in which a study's numbers are shown. One that does not follow from the study is left unknown."""

from mechrel.arrays import Tree
from mechrel.errors import InputError, suggestion
from mechrel.study.language.fields import Quantity, Section, children, walk
from mechrel.study.language.units import is_alike
from mechrel.study.names import Names
from mechrel.study.schema import CONVERTED_UNITS, Study
from mechrel.study.sections.distributions import Distribution

# Each dimension goes by the unit that its keys ask for. Its labels follow in mm and N, in m and N, and in inches.
_DIMENSIONS = {
    "mm": ("length", "mm", "m", "in"),
    "mm^2": ("area", "mm²", "m²", "in²"),
    "mm^3": ("volume", "mm³", "m³", "in³"),
    "N": ("force", "N", "N", "lbf"),
    "MPa": ("stress", "MPa", "Pa", "psi"),
    "s": ("time", "s", "s", "s"),
    "W": ("power", "mW", "W", "in·lbf/s"),
    "1/K": ("expansion", "1/K", "1/K", "1/°F"),
    "W/m/K": ("conductivity", "W/m/K", "W/m/K", "lbf/s/°F"),
    "W/m^2/K": ("film", "kW/m²/K", "W/m²/K", "lbf/s/in/°F"),
    "W/m^2": ("flux", "kW/m²", "W/m²", "lbf/s/in"),
    "W/m^3": ("source", "MW/m³", "W/m³", "psi/s"),
    "kg/m^3": ("density", "t/mm³", "kg/m³", "lbf·s²/in⁴"),
    "J/kg/K": ("specific heat", "mJ/t/K", "J/kg/K", "in²/s²/°F"),
    "m/s^2": ("acceleration", "mm/s²", "m/s²", "in/s²"),
    "rad/s": ("spin", "rad/s", "rad/s", "rad/s"),
}
_TEMPERATURES = {"C": "°C", "K": "K", "F": "°F"}
_FORMING_LENGTHS = ("draw_in", "draw_in_side", "draw_in_diagonal", "draw_in_across", "wrinkle_height", "springback")


def dimension_labels(system: str | None) -> dict[str, str]:
    """Such as 'MPa' for 'stress'; none for a study that has no known system."""
    if system is None:
        return {}
    length, *_, temperature = system.split("-")
    column = ("mm", "m", "in").index(length) + 1
    return {row[0]: row[column] for row in _DIMENSIONS.values()} | {"temperature": _TEMPERATURES[temperature]}


def units_entry(study: Study) -> Tree:
    """For summary.json."""
    return {"system": study.units, "dimensions": dimension_labels(study.units), "names": study.unit_labels or {}}


def dimension_like(unit: str | None) -> str | None:
    """That of a key which asks for a unit like this."""
    if unit == "K":
        return "temperature"
    if unit in _DIMENSIONS:
        return _DIMENSIONS[unit][0]
    return None


def dimension_of_field(field: str) -> str:
    """That of a response's `field`, or of one in a picture."""
    if field.startswith("temperature"):
        return "temperature"
    if field.startswith(("displacement", "contact_gap", "contact_slip", "thickness")):
        return "length"
    return "stress"


def with_unit_labels(study: Study) -> Study:
    """With its system of units, if its conversions imply one, and a label for each name whose unit follows."""
    names = Names(study)
    given = study.unit_labels or {}
    for name in given:
        if name not in names.kinds:
            raise InputError(f"unit_labels.{name}: '{name}' is not defined. {suggestion(name, names.kinds)}")
    system = _system_of(study)
    by_dimension = dimension_labels(system)
    labels = {}
    if study.model and study.model.type in ("forming", "strains"):  # their other outputs are strains and ratios
        labels = dict.fromkeys(study.model.output_names(), "")
    for name, dimension in _dimensions(study, names).items():
        if dimension in by_dimension:
            labels[name] = by_dimension[dimension]
    for entry in study.entries:
        if entry.section.unit_label:
            labels[entry.name] = entry.section.unit_label
    for name, response in study.responses.items():
        if response.is_buckling_factor:
            labels[name] = ""
    labels |= given
    return study.model_copy(update={"units": system, "unit_labels": labels or None})


def _system_of(study: Study) -> str | None:
    converted = _first_conversion(study)
    if converted and study.units not in (None, CONVERTED_UNITS):
        raise InputError(
            f"{converted}: a unit converts a number into {CONVERTED_UNITS}, but the study's `units` are {study.units}. "
            "Give it as a bare number in those."
        )
    is_forming = study.model and study.model.type == "forming"
    if is_forming and not study.is_in_millimetres:
        raise InputError(f"units: the defaults of a forming model are in {CONVERTED_UNITS}. Write the study in those.")
    if converted or is_forming:
        return CONVERTED_UNITS
    return study.units


def _first_conversion(node: object, path: str = "") -> str | None:
    """The key of a number that is converted from a unit with a dimension."""
    if isinstance(node, Section | Quantity):
        for key in ("unit", "length_unit", "stress_unit"):
            unit = getattr(node, key, None)
            if unit and _has_dimension(unit) and not is_alike(unit, "s"):  # all systems count time in seconds
                return path.lstrip(".")
    for step, child in children(node):
        if found := _first_conversion(child, path + step):
            return found
    return None


def _has_dimension(unit: str) -> bool:
    return is_alike(unit, unit)


def _dimension_of_unit(unit: str) -> str | None:
    for like in ("K", *_DIMENSIONS):
        if is_alike(unit, like):
            return dimension_like(like)
    return None


def _dimensions(study: Study, names: Names) -> dict[str, str | None]:
    """A name has that of its own unit, of its field, or of a key that it stands for alone."""
    found: dict[str, str | None] = {}
    for _, formula in walk(study, Quantity):
        name = str(formula.source).strip(" +-")
        if name in names.kinds and dimension_like(formula.like):
            found.setdefault(name, dimension_like(formula.like))
    definitions: dict[str, Quantity | Distribution] = {**names.formulas, **study.variables}
    for name, definition in definitions.items():
        if definition.unit and _has_dimension(definition.unit):
            found[name] = _dimension_of_unit(definition.unit)
    found |= {name: dimension_of_field(response.field) for name, response in study.responses.items()}
    if study.model and study.model.type == "forming":
        found |= dict.fromkeys(_FORMING_LENGTHS, "length") | {"punch_force": "force"}
    for name, variable in study.variables.items():
        centre = variable.mean or variable.median
        if centre and not variable.unit and centre.source in study.constants:
            found.setdefault(str(centre.source), found.get(name))
    return found

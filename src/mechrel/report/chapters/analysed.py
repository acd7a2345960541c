"""What was analysed: the failure criteria, the model and the inputs, as mechrel has understood them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.arrays import Values
from mechrel.report.page import Chapter, PageTable
from mechrel.report.understood import understood_tables
from mechrel.report.units import Units
from mechrel.report.words import number
from mechrel.study.language.fields import Quantity, Section
from mechrel.study.language.files import DataFile
from mechrel.study.language.properties import PropertyTable
from mechrel.study.unit_labels import dimension_like

_PROPERTIES = {
    "young": "stress",
    "expansion": "expansion",
    "conductivity": "conductivity",
    "density": "density",
    "specific_heat": "specific heat",
}
_LISTED = {
    "material": "Material",
    "materials": "Materials",
    "supports": "Supports",
    "loads": "Loads",
    "contacts": "Contacts",
}
_MOST_ITEMS = 12  # of a list; of a longer one, the rest are only counted


@dataclass(frozen=True)
class _Wording:
    """Writes the keys of a study as text, with their units and their values at the means."""

    units: Units
    nominal: Values

    def of(self, node: object, key: str = "") -> str:
        """Any value of a key."""
        if isinstance(node, Quantity):
            return self._quantity(node)
        if isinstance(node, DataFile):
            return node.path.name
        if isinstance(node, PropertyTable):
            return self._table(node, key)
        if isinstance(node, Section | Mapping):
            return f"({self.keys(node)})"
        if isinstance(node, list | tuple):
            return self._list(node)
        if isinstance(node, bool):
            return "yes" if node else "no"
        return number(node)

    def keys(self, section: Section | Mapping[str, object], without: tuple[str, ...] = ()) -> str:
        """Those that have a value."""
        texts = []
        for key, value in dict(section).items():
            is_idle = value in (None, [], {}) or (key == "skip" and value == 0)
            if not is_idle and key not in without:
                texts.append(f"{key.replace('_', ' ')}: {self.of(value, key)}")
        return "; ".join(texts)

    def _list(self, items: Sequence[object]) -> str:
        texts = [self.of(item) for item in items[:_MOST_ITEMS]]
        if len(items) > _MOST_ITEMS:
            texts.append(f"{len(items)} in all")
        return ", ".join(texts)

    def _table(self, given: PropertyTable, key: str) -> str:
        text = ", ".join(f"{self.of(value)} at {self.of(temperature)}" for temperature, value in given.table)
        own_unit = self.units.dimensions.get(_PROPERTIES.get(key, ""))
        temperature_unit = self.units.dimensions.get("temperature")
        if own_unit and temperature_unit:
            text += f" ({own_unit} at {temperature_unit})"
        if given.factor.source != 1:
            text += f", times {self.of(given.factor)}"
        return text

    def _quantity(self, formula: Quantity) -> str:
        dimension = dimension_like(formula.like)
        if not formula.names:
            return self.units.amount(float(formula({})), dimension)
        source = str(formula.source)
        if formula.reach == "result":
            return source
        value = self._at_means(formula)
        if value is not None:
            text = f"{source} = {self.units.amount(value, dimension)}"
            if not dimension:
                text += self.units.after(source)
            return text
        unit = self.units.dimensions.get(dimension or "")
        if unit:
            return f"{source}, in {unit}"
        return source

    def _at_means(self, formula: Quantity) -> float | None:
        """None unless the means of the inputs make it one number."""
        if not formula.names <= self.nominal.keys():
            return None
        value = formula(self.nominal)
        if np.ndim(value) != 0:
            return None
        return float(value)


def chapter(findings: Findings) -> Chapter:
    """Enough for a checker to repeat the analysis."""
    study = findings.context.study
    wording = _Wording(Units.of(findings.summary), findings.context.nominal)
    tables = [
        *_criteria(findings, wording),
        *_model(findings, wording),
        *(PageTable(table.caption, table.header, table.rows) for table in understood_tables(findings.summary)),
        *_inputs(findings, wording),
        _provenance(findings),
    ]
    system = "The study does not name its units; set `units` to show them."
    if study.units:
        system = f"The units are {study.units}."
    notes = [f"{system} Where a key holds a formula, its value is that at the means of the inputs."]
    return Chapter("What was analysed", [], tables, notes)


def _criteria(findings: Findings, wording: _Wording) -> Iterator[PageTable]:
    study = findings.context.study
    rows = [[name, f"{formula.source} ≤ 0"] for name, formula in study.limit_states.items()]
    rows += [[name, f"a flaw breaks, by {wording.keys(link)}"] for name, link in study.weakest_link.items()]
    for name, system in study.systems.items():
        how_many = "any" if system.series else "each"
        rows.append([name, f"{how_many} of {', '.join(system.members)} occurs"])
    yield PageTable("What counts as failure", ["event", "it occurs when"], rows)
    derived = []
    for name, formula in study.derived.items():
        if name not in study.fatigue:
            title = wording.units.named(name) if name in wording.units.names else name
            derived.append([title, str(formula.source)])
    yield PageTable("Derived quantities", ["name", "formula"], derived)
    sections: dict[str, Mapping[str, Section]] = {
        "Responses": study.responses,
        "Fatigue lives": study.fatigue,
        "Signals": study.signals,
        "Evidence": study.evidence or {},
        "Fits": study.fits,
        "Specimens": study.specimens,
    }
    for caption, entries in sections.items():
        yield PageTable(caption, ["name", "definition"], [[name, wording.keys(each)] for name, each in entries.items()])


def _model(findings: Findings, wording: _Wording) -> Iterator[PageTable]:
    study = findings.context.study
    keys = dict(study.model or {})
    heat = keys.get("heat")
    rows = []
    if study.mesh:
        rows.append(["mesh", wording.keys(study.mesh, without=("max_nodes", "remesh"))])
    if study.model:
        rows.append(["model", wording.keys(study.model, without=(*_LISTED, "heat"))])
    heat_keys = wording.keys(heat or {}, without=("conditions",))
    if heat_keys:
        rows.append(["heat", heat_keys])
    yield PageTable("The model", ["section", "keys"], rows)
    for key, caption in _LISTED.items():
        yield _entries_table(caption, keys.get(key), wording)
    yield _entries_table("Heat conditions", heat.conditions if heat else None, wording)


def _entries_table(caption: str, entries: Section | Sequence[Section] | None, wording: _Wording) -> PageTable:
    """Materials, supports, loads, contacts or heat conditions, of whatever kind: each by its place and its keys."""
    if isinstance(entries, Section):
        entries = [entries]
    rows = []
    for entry in entries or ():
        keys = dict(entry)
        place = keys.get("region") or keys.get("between") or "the whole part"
        rows.append([wording.of(place), wording.keys(entry, without=("region", "between"))])
    return PageTable(caption, ["where", "what"], rows)


def _inputs(findings: Findings, wording: _Wording) -> Iterator[PageTable]:
    context = findings.context
    units = wording.units
    variables = []
    for name, section in context.study.variables.items():
        marginal = context.joint.marginals[name]
        mean = number(float(marginal.mean)) + units.after(name)
        std = number(float(marginal.std)) + units.after(name)
        in_other_columns: tuple[str, ...] = ("distribution",)
        if not section.unit:  # with one, the columns hold the converted values
            in_other_columns += ("mean", "std", "unit")
        variables.append([name, section.distribution or "fitted", mean, std, wording.keys(section, in_other_columns)])
    yield PageTable("Variables", ["name", "distribution", "mean", "std", "as given"], variables)
    pairs = [[first, second, wording.of(value)] for first, second, value in context.study.correlations]
    yield PageTable("Correlations", ["variable", "with", "coefficient"], pairs)
    constants = [[name, number(float(context.fixed[name]), 6) + units.after(name)] for name in context.study.constants]
    yield PageTable("Constants", ["name", "value"], constants)


def _provenance(findings: Findings) -> PageTable:
    provenance = findings.summary["provenance"]
    files = dict.fromkeys((file["name"], file["sha256"]) for file in provenance["inputs"].values())
    facts = [
        ["seed", str(provenance["seed"])],
        ["versions", ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())],
        *([name, f"sha256 {digest[:16]}"] for name, digest in files),
    ]
    return PageTable("Provenance", ["what", "value"], facts)

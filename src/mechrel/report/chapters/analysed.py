"""What was analysed: the failure criteria, the model and the inputs, as mechrel has understood them."""

from collections.abc import Iterator, Mapping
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
_MOST_ITEMS = 12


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
            rows = (f"{self.of(value)} at {self.of(temperature)}" for temperature, value in node.table)
            labels = [self.units.dimensions.get(each) for each in (_PROPERTIES.get(key, ""), "temperature")]
            factor = "" if node.factor.source == 1 else f", times {self.of(node.factor)}"
            return ", ".join(rows) + (f" ({labels[0]} at {labels[1]})" if all(labels) else "") + factor
        if isinstance(node, Section | Mapping):
            return f"({self.keys(node)})"
        if isinstance(node, list | tuple):
            texts = [self.of(each) for each in node[:_MOST_ITEMS]] + [f"{len(node)} in all"] * (len(node) > _MOST_ITEMS)
            return ", ".join(texts)
        return ("yes" if node else "no") if isinstance(node, bool) else number(node)

    def keys(self, section: Section | Mapping[str, object], without: tuple[str, ...] = ()) -> str:
        """Those that have a value."""
        given = {
            key: value for key, value in dict(section).items() if value not in (None, [], {}) and key not in without
        }
        given = {key: value for key, value in given.items() if (key, value) != ("skip", 0)}
        return "; ".join(f"{key.replace('_', ' ')}: {self.of(value, key)}" for key, value in given.items())

    def _quantity(self, formula: Quantity) -> str:
        dimension = dimension_like(formula.like)
        if not formula.names:
            return self.units.amount(float(formula({})), dimension)
        if formula.reach == "result":
            return str(formula.source)
        if formula.names <= self.nominal.keys() and np.ndim(value := formula(self.nominal)) == 0:
            unit = "" if dimension else self.units.after(str(formula.source))
            return f"{formula.source} = {self.units.amount(float(value), dimension)}{unit}"
        return f"{formula.source}" + (f", in {label}" if (label := self.units.dimensions.get(dimension or "")) else "")


def chapter(findings: Findings) -> Chapter:
    """Enough for a checker to repeat the analysis."""
    study, units = findings.context.study, Units.of(findings.summary)
    wording = _Wording(units, findings.context.nominal)
    tables = [*_criteria(findings, wording), *_model(findings, wording)]
    tables += [PageTable(*table) for table in understood_tables(findings.summary)]
    system = (
        f"The units are {study.units}."
        if study.units
        else "The study does not name its units; set `units` to show them."
    )
    notes = [f"{system} Where a key holds a formula, its value is that at the means of the inputs."]
    return Chapter("What was analysed", [], [*tables, *_inputs(findings, wording), _provenance(findings)], notes)


def _criteria(findings: Findings, wording: _Wording) -> Iterator[PageTable]:
    study = findings.context.study
    rows = [[name, f"{formula.source} ≤ 0"] for name, formula in study.limit_states.items()]
    rows += [[name, f"a flaw breaks, by {wording.keys(link)}"] for name, link in study.weakest_link.items()]
    rows += [
        [name, f"{'any' if system.series else 'each'} of {', '.join(system.members)} occurs"]
        for name, system in study.systems.items()
    ]
    yield PageTable("What counts as failure", ["event", "it occurs when"], rows)
    derived = [
        [wording.units.named(name) if name in wording.units.names else name, str(formula.source)]
        for name, formula in study.derived.items()
        if name not in study.fatigue
    ]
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
    rows = [["mesh", wording.keys(study.mesh, ("max_nodes", "remesh"))]] if study.mesh else []
    rows += [["model", wording.keys(study.model, (*_LISTED, "heat"))]] if study.model else []
    rows += [["heat", text]] if (heat := keys.get("heat")) and (text := wording.keys(heat, ("conditions",))) else []
    yield PageTable("The model", ["section", "keys"], rows)
    entries = {caption: keys.get(key) for key, caption in _LISTED.items()} | {
        "Heat conditions": heat and heat.conditions
    }
    for caption, given in entries.items():
        sections = [given] if isinstance(given, Section) else given or []
        places = [dict(each).get("region") or dict(each).get("between") or "the whole part" for each in sections]
        rows = [
            [wording.of(at), wording.keys(each, ("region", "between"))]
            for at, each in zip(places, sections, strict=True)
        ]
        yield PageTable(caption, ["where", "what"], rows)


def _inputs(findings: Findings, wording: _Wording) -> Iterator[PageTable]:
    context, units = findings.context, wording.units
    variables = []
    for name, section in context.study.variables.items():
        marginal, unit = context.joint.marginals[name], units.after(name)
        given = wording.keys(
            section, ("distribution", "mean", "std", "unit") if not section.unit else ("distribution",)
        )
        variables.append(
            [
                name,
                section.distribution or "fitted",
                number(float(marginal.mean)) + unit,
                number(float(marginal.std)) + unit,
                given,
            ]
        )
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

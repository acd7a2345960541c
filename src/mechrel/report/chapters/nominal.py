"""The part with its fields, and the inputs and values at the means."""

from collections.abc import Mapping

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.weakest_link import LinksResult
from mechrel.arrays import Array
from mechrel.report import words
from mechrel.report.contacts import contact_pictures
from mechrel.report.forming import forming_charts
from mechrel.report.page import Chapter, PageTable
from mechrel.report.part import field_pictures, region_figure
from mechrel.report.style import BLUE, Image, canvas, embed
from mechrel.report.understood import understood_tables
from mechrel.report.words import number

_MOST_HISTORIES = 4


def part_chapter(findings: Findings) -> Chapter:
    """The fields of the nominal solve, the risk maps, and the mesh."""
    picture, part, images = findings.nominal.picture, findings.context.part, []
    if picture:
        links = findings.results.get(LinksResult)
        maps = {name: link.maps for name, link in links.links.items() if link.maps} if links else {}
        images = [*field_pictures(picture, maps), *contact_pictures(picture), *_history_charts(picture.series)]
        images += forming_charts(picture.series) if "strains" in picture.series else []
    if part:
        images.append(embed(region_figure(part.mesh), "The mesh and its regions."))
    return Chapter("The part", images, [PageTable(*table) for table in understood_tables(findings.summary)])


def _history_charts(series: Mapping[str, Array]) -> list[Image]:
    images = []
    for key, values in series.items():
        if key.startswith("history:"):
            figure, axes = canvas("time", height=2.8)
            axes.plot(*values, color=BLUE, linewidth=1.5 if values.shape[1] < 500 else 0.4)
            images.append(embed(figure, f"The field of {key.partition(':')[2]} over time, at that response's place."))
    return images[:_MOST_HISTORIES]


def values_chapter(findings: Findings) -> Chapter:
    """What went in, and what came out at the means."""
    context, nominal, provenance = findings.context, findings.nominal, findings.summary["provenance"]
    places = nominal.picture.places if nominal.picture else {}
    values = [
        [name, number(value, 5), words.place(places[name]) if name in places else ""]
        for name, value in nominal.values.items()
    ]
    variables = [
        [name, section.distribution or f"fit {section.fit}", number(float(marginal.mean)), number(float(marginal.std))]
        for (name, section), marginal in zip(
            context.study.variables.items(), context.joint.marginals.values(), strict=True
        )
    ]
    constants = [[name, number(float(context.fixed[name]), 6)] for name in context.study.constants]
    facts = [
        ["seed", str(provenance["seed"])],
        ["versions", ", ".join(f"{name} {version}" for name, version in provenance["versions"].items())],
        *([file["name"], f"sha256 {file['sha256'][:16]}"] for file in provenance["inputs"].values()),
    ]
    tables = [
        PageTable("At the means of the inputs", ["quantity", "value", "where"], values),
        PageTable("Variables", ["name", "distribution", "mean", "std"], variables),
        PageTable("Constants", ["name", "value"], constants),
        PageTable("Provenance", ["what", "value"], facts),
    ]
    return Chapter("Inputs and nominal values", [], tables)

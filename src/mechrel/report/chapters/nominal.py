"""The part with its fields, and the values at the means."""

from collections.abc import Mapping

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.weakest_link import LinksResult
from mechrel.arrays import Array
from mechrel.models.protocol import Picture
from mechrel.report import words
from mechrel.report.drawing.contacts import contact_pictures
from mechrel.report.drawing.forming import forming_charts
from mechrel.report.drawing.hot_spot import hot_spot_pictures
from mechrel.report.drawing.part import FIELDS, field_pictures, region_figure
from mechrel.report.drawing.style import BLUE, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.summary import Summary
from mechrel.report.units import Units
from mechrel.report.words import number

_MOST_HISTORIES = 4
PART = "The part"


def part_chapter(findings: Findings) -> Chapter:
    """The fields of the nominal solve, the risk maps, and the mesh."""
    summary = Summary.of(findings.summary)
    units = summary.units
    picture = findings.nominal.picture
    part = findings.context.part
    images = []
    if picture:
        links = findings.results.get(LinksResult)
        maps = {name: link.maps for name, link in links.links.items() if link.maps} if links else {}
        images = [*field_pictures(picture, maps, units), *_hot_spot(findings, picture, summary)]
        images += [*contact_pictures(picture, units), *_history_charts(picture.series, units)]
        images += forming_charts(picture.series) if "strains" in picture.series else []
    if part:
        images.append(embed(region_figure(part.mesh, units), "The mesh and its regions."))
    notes = []
    if summary.refinement:
        notes.append("The pictures show the mesh of the samples, without the correction for its error.")
    return Chapter(PART, images, notes=notes)


def _hot_spot(findings: Findings, picture: Picture, summary: Summary) -> list[Image]:
    """At the most stressed of the critical places; or without any, where the stress is highest."""
    fields = [response.field for response in findings.context.study.responses.values()]
    is_ductile = (
        any(field.endswith(("von_mises", "tresca")) for field in fields) and not findings.context.study.weakest_link
    )
    wanted = ("von_mises", "von_mises_range") if is_ductile else ("max_principal", "max_principal_peak")
    if picture.mesh is None or not (name := next((each for each in wanted if each in picture.nodal), None)):
        return []
    points, stresses = picture.mesh.points, picture.nodal[name]
    # The likeliest event will not do: the critical place of a deflection may carry little stress.
    places = [each.at for each in summary.critical_places.values()]
    nearest = np.array([np.linalg.norm(points - place, axis=1).argmin() for place in places], dtype=int)
    at = points[nearest[stresses[nearest].argmax()] if places else stresses.argmax()]
    return hot_spot_pictures(picture.mesh, stresses, at, FIELDS[name][0], summary.units)


def _history_charts(series: Mapping[str, Array], units: Units) -> list[Image]:
    images, drawn = [], set()
    for key, values in series.items():
        if key.startswith("history:") and values.tobytes() not in drawn:
            name = key.partition(":")[2]
            figure, axes = canvas(units.titled("time", "time"), units.named(name), 2.8)
            axes.plot(*values, color=BLUE, linewidth=1.5 if values.shape[1] < 500 else 0.4)
            images.append(embed(figure, f"The field of {name} over time, at that response's place."))
            drawn.add(values.tobytes())
    return images[:_MOST_HISTORIES]


def values_chapter(findings: Findings) -> Chapter:
    """The responses and the derived quantities."""
    nominal, units = findings.nominal, Units.of(findings.summary)
    places = nominal.picture.places if nominal.picture else {}
    values = [
        [
            name,
            number(value, 5) + units.after(name),
            units.amount(words.place(places[name]), "length") if name in places else "",
        ]
        for name, value in nominal.values.items()
    ]
    return Chapter(
        "Nominal values", [], [PageTable("At the means of the inputs", ["quantity", "value", "where"], values)]
    )

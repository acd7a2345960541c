"""Chooses the fields and the marks that the viewer shows of a study."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.fatigue import ENDLESS, FatigueResult
from mechrel.analysis.steps.weakest_link import LinksResult
from mechrel.arrays import Array, Tree
from mechrel.mesh.mesh import Mesh
from mechrel.models.protocol import Picture
from mechrel.report.drawing.part import FIELDS
from mechrel.report.drawing.scene import Mark, SceneField, scene_of, spread_out
from mechrel.report.summary import Summary
from mechrel.report.units import UNKNOWN, Units
from mechrel.study.applied.kinds import Symbols
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.unit_labels import dimension_of_field
from mechrel.thermoelastic.balance import region_label

_DECADES = 6
_ARROW = 0.07  # of the part's size


def part_scene(findings: Findings) -> Tree | None:
    """Of the nominal solve; or of the bare mesh, in a study that solves nothing."""
    picture, units, part = findings.nominal.picture or Picture(None), Units.of(findings.summary), findings.context.part
    if (mesh := picture.mesh or (part.mesh if part else None)) is None:
        return None
    places = Summary.of(findings.summary).critical_places
    marks = [
        Mark(f"critical for {key.partition('.')[2]}", "place", np.array([each.at])) for key, each in places.items()
    ]
    marks += [] if places else [Mark(name, "place", np.array([at])) for name, at in picture.places.items()]
    marks += _loads_and_supports(findings, mesh, picture)
    fields, length = list(_fields(findings, mesh, picture, units)), units.dimensions.get("length", UNKNOWN)
    return scene_of(mesh, fields, marks, picture.nodal.get("displacement"), length)


def _fields(findings: Findings, mesh: Mesh, picture: Picture, units: Units) -> Iterator[SceneField]:
    for name, (title, _) in reversed(FIELDS.items()):
        if name in picture.nodal or name in picture.by_element:
            values = (
                picture.nodal[name] if name in picture.nodal else _greatest_at_nodes(mesh, picture.by_element[name])
            )
            yield SceneField(units.titled(title, dimension_of_field(name)), values)
    if "displacement" in picture.nodal:
        yield SceneField(units.titled("Displacement", "length"), np.linalg.norm(picture.nodal["displacement"], axis=1))
    for result in findings.results.every(LinksResult):
        for name, risk in ((name, link.maps["averaged"]) for name, link in result.links.items() if link.maps):
            if risk.max() > 1e-290:
                levels = np.log10(_greatest_at_nodes(mesh, risk).clip(risk.max() / 10**_DECADES))
                yield SceneField(f"Each element's pf in {name}", levels, is_logarithm=True)
    for lives in findings.results.every(FatigueResult):
        for name, own in ((name, own) for name, own in lives.lives.items() if 0 < own.life < ENDLESS):
            levels = np.log10(np.nan_to_num(own.by_node, nan=np.inf).clip(None, own.life * 10**_DECADES))
            yield SceneField(f"{name}, in passes", levels, is_logarithm=True, is_reversed=True)
    if "contact_pressure" in picture.nodal:
        yield SceneField(units.titled("Contact pressure", "stress"), np.nan_to_num(picture.nodal["contact_pressure"]))


def _greatest_at_nodes(mesh: Mesh, by_element: Array) -> Array:
    nodal = np.full(len(mesh.points), by_element.min())
    for cells in mesh.cells:
        np.maximum.at(nodal, cells.nodes, by_element[cells.elements][:, None])
    return nodal


def _loads_and_supports(findings: Findings, mesh: Mesh, picture: Picture) -> Iterator[Mark]:
    model = findings.context.study.model
    if not (isinstance(model, ThermoelasticSection) and picture.balance):
        return
    for support in (entry.kind for entry in model.supports):
        yield _mark_of(
            f"{region_label(support.region)} {support.description()}", "support", support.symbols(mesh), mesh
        )
    for entry, total in zip(model.loads, picture.balance.loads, strict=False):
        load = entry.kind
        symbols = load.symbols(mesh, np.array(total.force))
        yield _mark_of(f"{load.name()} on {region_label(load.region)}", "load", symbols, mesh)


def _mark_of(name: str, kind: Literal["load", "support"], symbols: Symbols, mesh: Mesh) -> Mark:
    """With a few of the symbols, about evenly apart."""
    chosen = spread_out(symbols.points)
    points = symbols.points[chosen]
    if symbols.directions is None:
        return Mark(name, kind, points)
    return Mark(name, kind, points, tails=points - _ARROW * mesh.size * symbols.directions[chosen])

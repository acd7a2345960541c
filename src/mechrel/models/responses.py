"""Reads a study's responses, and the fields worth a picture, off a solution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located, suggestion
from mechrel.mesh.geometry import Idealisation, locate, nodal_shares
from mechrel.mesh.mesh import Mesh, Region
from mechrel.models.protocol import Outcome, Picture
from mechrel.notices import Concern, Notice
from mechrel.stress.field import StressField
from mechrel.stress.history import StressHistory
from mechrel.stress.quantities import INVARIANTS, over_cycle, stress_over_cycle, stress_quantities
from mechrel.study.models.base import ModelSetting
from mechrel.study.sections.responses import Response
from mechrel.thermoelastic.problem import CONTACT_FIELDS, Solution

_OFF_THE_FACE = 0.15
# The instants that a long history keeps come within about a thousandth of each peak. The nodes that decide a response
# are read again at all of them, unless the history is a long record, whose peaks are sharp and so are among those kept.
_MOST_REREAD_NODES = 12
_MOST_REREAD_INSTANTS = 1500


def _displacement_names(idealisation: Idealisation, dim: int) -> list[str]:
    axes = "rz" if idealisation.analysis == "axisymmetric" else "xyz"[:dim]
    return [f"displacement_{axis}" for axis in axes]


def field_names(
    idealisation: Idealisation, dim: int, has_stress: bool, has_temperature: bool, has_displacement: bool
) -> list[str]:
    """The fields that a response may read from such a solution."""
    names: list[str] = []
    if has_stress:
        names += stress_quantities(idealisation.analysis)
    if has_temperature:
        names.append("temperature")
    if has_displacement:
        names += ["displacement", *_displacement_names(idealisation, dim)]
    return names


def _canonical(field: str) -> str:
    return field.removeprefix("stress_") if field.removeprefix("stress_") in INVARIANTS else field


def check_responses(
    responses: Mapping[str, Response], mesh: Mesh, fields: list[str], duration: float | None, values: Values
) -> None:
    """Refuses a response whose field, place or time the model does not have."""
    for name, response in responses.items():
        with located(f"responses.{name}"):
            if _canonical(response.field) not in fields:
                raise InputError(
                    f"this model has no field '{response.field}'. {suggestion(response.field, fields, 'fields')}"
                )
            if response.field in CONTACT_FIELDS:
                _check_contact_response(response, mesh)
            elif not response.is_buckling_factor:
                _place(response, mesh, values)
    check_times(responses, duration, values)


def _check_contact_response(response: Response, mesh: Mesh) -> None:
    region = mesh.region(response.region)
    if response.reduce == "mean" and region.dim == mesh.dim:
        raise InputError(f"a mean of {response.field} is taken over faces. Name those of one side as its `region`.")


def check_times(responses: Mapping[str, Response], duration: float | None, values: Values) -> None:
    """Refuses a `time` or a `cycle` that does not fit the model's duration."""
    for name, response in responses.items():
        with located(f"responses.{name}"):
            if duration is None and (response.time or response.cycle):
                raise InputError(
                    "the model has no time. Remove `time` and `cycle`, or give heat.transient or model.duration."
                )
            if duration is not None and response.time and not 0 <= (time := response.time(values)) <= duration:
                raise InputError(f"the time {time:g} lies outside the duration, 0 to {duration:g}.")


def end_of_time_notes(responses: Mapping[str, Response]) -> list[Notice]:
    """For a model with a time: a warning for each response that does not say when it is read."""
    notes = []
    for name, response in responses.items():
        if not (response.time or response.cycle):
            text = f"The response '{name}' is read at the end of the duration. Give `time` or `cycle: peak`."
            notes.append(Notice(Concern.TIME_HISTORY, text))
    return notes


def _place(response: Response, mesh: Mesh, values: Values) -> tuple[Array, Array | None]:
    """The nodes that it reads, and for a point the weights that interpolate between them."""
    region = mesh.region(response.region)
    if response.at is None:
        if response.reduce is None and len(region.nodes) > 1:
            raise InputError("say where: give `at` for a point, or `reduce` (max, min, mean or max_abs) for a region.")
        return region.touched_nodes if response.reduce == "mean" else region.nodes, None
    point = np.array([float(coordinate(values)) for coordinate in response.at])
    if len(point) < mesh.dim or point[mesh.dim :].any():
        raise InputError(f"`at` needs {mesh.dim} coordinates on this mesh.")
    if region.dim != mesh.dim:
        raise InputError("with `at`, a region only says which material to read, so it must be one of elements.")
    return locate(mesh, point[: mesh.dim], region if response.region else None)


def _place_in(solution: Solution, response: Response, values: Values) -> tuple[Array, Array | None]:
    """As `_place`, among the nodes at which the response's field has a value."""
    if response.field not in solution.contact:
        return _place(response, solution.mesh, values)
    is_known, mesh = np.isfinite(solution.contact[response.field][0]), solution.mesh
    if response.at is not None and response.region and mesh.region(response.region).dim < mesh.dim:
        elements = mesh.region(response.region).elements
        behind = tuple(cells.take(np.isin(cells.elements, elements)) for cells in mesh.cells)
        mesh = replace(mesh, regions={"behind": Region(behind)})
        response = response.model_copy(update={"region": "behind"})
    nodes, weights = _place(response, mesh, values)
    if not is_known[nodes].any() or (weights is not None and abs(weights[is_known[nodes]].sum() - 1) > _OFF_THE_FACE):
        raise InputError(
            f"there is no {response.field} there. Read it on a face of a contact, where the other lies opposite."
        )
    kept = is_known[nodes]
    if weights is None:
        return nodes[kept], None
    return nodes[kept], weights[kept] / weights[kept].sum()


def _scalar(
    field: str, solution: Solution, nodes: Array, weights: Array | None, cycle: str | None, rows: slice
) -> Array:
    """As (instant, point), or with `cycle` as (point,)."""

    def picked(history: Array | None) -> Array:
        assert history is not None
        values = history[rows][:, nodes]
        return values if weights is None else np.tensordot(values, weights, axes=(1, 0))[:, None]

    quantities, displacements = (
        stress_quantities(solution.idealisation.analysis),
        _displacement_names(solution.idealisation, solution.mesh.dim),
    )
    if field in quantities:
        positions = solution.mesh.points[nodes] if weights is None else (weights @ solution.mesh.points[nodes])[None]
        if cycle:
            return stress_over_cycle(field, quantities[field], picked(solution.stress), positions, cycle)  # type: ignore[arg-type]
        return quantities[field](picked(solution.stress), positions)
    if field in solution.contact:
        history = picked(solution.contact[field])
    elif field == "temperature":
        history = picked(solution.temperature)
    elif field == "displacement":
        history = np.linalg.norm(picked(solution.displacement), axis=-1)
    else:
        history = picked(solution.displacement)[..., displacements.index(field)]
    return over_cycle(history, cycle) if cycle else history  # type: ignore[arg-type]


@dataclass(frozen=True)
class Reading:
    """A response's `value`, and the `scalars` at the `nodes` that it was taken from."""

    value: float
    nodes: Array
    scalars: Array
    extreme_node: int | None = None


def read_response(response: Response, solution: Solution, values: Values) -> Reading:
    """At a point, or reduced over a region."""
    nodes, weights = _place_in(solution, response, values)
    rows = slice(None)
    if response.cycle is None:
        time = solution.times[-1] if response.time is None else float(response.time(values))
        rows = slice(instant := int(np.abs(solution.times - time).argmin()), instant + 1)
    scalars = _scalar(_canonical(response.field), solution, nodes, weights, response.cycle, rows).ravel()
    scalars = _reread(response, solution, nodes, weights, scalars)
    if weights is not None:
        return Reading(float(scalars[0]), nodes, np.full(len(nodes), scalars[0]))
    if response.reduce == "mean":
        shares = nodal_shares(solution.mesh, solution.mesh.region(response.region), solution.idealisation)
        mean = shares[nodes] @ scalars
        if response.field in solution.contact:  # which has values on only a part of the region
            mean /= shares[nodes].sum()
        return Reading(float(mean), nodes, scalars)
    if response.reduce == "max_abs":
        scalars = np.abs(scalars)
    extreme = scalars.argmin() if response.reduce == "min" else scalars.argmax()
    return Reading(float(scalars[extreme]), nodes, scalars, int(nodes[extreme]))


def _reread(response: Response, solution: Solution, nodes: Array, weights: Array | None, scalars: Array) -> Array:
    """The `scalars` of a stress over a cycle, with those that decide the response taken from every instant."""
    field = _canonical(response.field)
    history = solution.history
    if history is None or len(history.times) > _MOST_REREAD_INSTANTS or not response.cycle:
        return scalars
    if response.reduce == "mean" or field not in stress_quantities(solution.idealisation.analysis):
        return scalars
    if weights is not None:
        whole = _at_every_instant(solution, nodes)
        return _scalar(field, whole, np.arange(len(nodes)), weights, response.cycle, slice(None)).ravel()
    ranks = {"min": scalars, "max_abs": -np.abs(scalars)}.get(response.reduce or "", -scalars)
    rows = np.argsort(ranks, kind="stable")[:_MOST_REREAD_NODES]
    whole = _at_every_instant(solution, nodes[rows])
    scalars = scalars.copy()
    scalars[rows] = _scalar(field, whole, np.arange(len(rows)), None, response.cycle, slice(None)).ravel()
    return scalars


def _at_every_instant(solution: Solution, nodes: Array) -> Solution:
    """The stresses of just these nodes, from the solution's long history."""
    history = solution.history
    assert history is not None
    local = Mesh(solution.mesh.points[nodes], (), {})
    return replace(solution, mesh=local, stress=history.combined(history.patterns[:, nodes]))


def read_responses(responses: Mapping[str, Response], solution: Solution, values: Values, detailed: bool) -> Outcome:
    """All that a study reads off a solution, but for the stresses of its weakest links."""
    readings = {}
    for name, response in responses.items():
        with located(f"responses.{name}"):
            readings[name] = read_response(response, solution, values)
    return Outcome(
        {name: reading.value for name, reading in readings.items()},
        picture=picture(solution, responses, values) if detailed else None,
        profiles={name: each.scalars for name, each in readings.items() if responses[name].is_extreme},
    )


def stress_field(solution: Solution, study: ModelSetting) -> StressField:
    """What the study's laws need of a solution's stresses."""
    assert solution.stress is not None
    needs = study.field_needs
    heat = solution.temperature
    thin = not needs.every_instant
    field = StressField.of_history(solution.stress, solution.mesh, solution.idealisation, heat, thin)
    if not needs.history or len(solution.times) == 1:
        return field
    if heat is not None and not np.ptp(heat, axis=0).any():
        heat = heat[:1]
    return replace(field, history=solution.history or StressHistory(solution.times, solution.stress, None, heat))


def _series(response: Response, solution: Solution, nodes: Array, weights: Array | None) -> Array:
    """Its field at one place over time, as (time and value, instant)."""
    field, history = _canonical(response.field), solution.history
    if history is None or field not in stress_quantities(solution.idealisation.analysis):
        return np.array([solution.times, _scalar(field, solution, nodes, weights, None, slice(None))[:, 0]])
    whole = _at_every_instant(solution, nodes)
    return np.array([history.times, _scalar(field, whole, np.arange(len(nodes)), weights, None, slice(None))[:, 0]])


def picture(solution: Solution, responses: Mapping[str, Response], values: Values) -> Picture:
    """The fields, places and histories that the report draws of one solve."""
    everywhere, always = np.arange(len(solution.mesh.points)), slice(None)
    nodal, places = {}, {}
    series: dict[str, Array] = {}
    in_time = len(solution.times) > 1
    shown = []
    if solution.temperature is not None:
        shown.append("temperature")
    if solution.stress is not None:
        shown += ["von_mises", "max_principal"]
    for field in shown:
        if in_time:
            for cycle in ("peak", "range", "amplitude", "mean"):
                nodal[f"{field}_{cycle}"] = _scalar(field, solution, everywhere, None, cycle, always)
        else:
            nodal[field] = _scalar(field, solution, everywhere, None, "peak", always)
    if solution.stress is not None:
        worst = int(_scalar("max_principal", solution, everywhere, None, None, always).max(axis=1).argmax())
        nodal["stress"] = solution.stress[worst]
        if solution.displacement is not None:
            nodal["displacement"] = solution.displacement[worst]
    nodal |= {name: np.max(history, axis=0) for name, history in solution.contact.items()}
    for name, response in responses.items():
        node = read_response(response, solution, values).extreme_node
        if node is not None:
            places[name] = solution.mesh.points[node].tolist()
        if in_time and response.reduce != "mean":
            place = (np.array([node]), None) if node is not None else _place_in(solution, response, values)
            series[f"history:{name}"] = _series(response, solution, *place)
    return Picture(solution.mesh, nodal, {}, places, series)

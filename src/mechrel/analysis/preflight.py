"""Everything that can be found wrong before the first solve."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mechrel.analysis.answers.targets import targets_of
from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.preparation import with_fits
from mechrel.analysis.parts.mesh_facts import MeshFacts
from mechrel.analysis.parts.meshing import with_part
from mechrel.analysis.solving.hypercube import first_rows, hypercube_size
from mechrel.arrays import Row, Tree
from mechrel.errors import InputError, located
from mechrel.mesh.pick import check_region
from mechrel.models.protocol import Model
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.notices import prefixed
from mechrel.study.language.fields import Quantity, walk
from mechrel.study.outputs.links import follows_temperature
from mechrel.study.schema import Study
from mechrel.study.unit_labels import units_entry


def check_without_solving(study: Study, work: Path) -> Tree:
    """Make the fits and the mesh in `work`, and check the study against them.

    Returns what was understood, under the keys that summary.json has for it.
    """
    context = Context(study, work)
    if study.specimens:  # their fits would need solves, so only a mesh that reads no fit can be checked
        reads_fits = context.names.fits_read(study.mesh, study.variables, study.correlations)
        part = None if reads_fits else with_part(context).part
        return {"warnings": list(part.notes if part else ())}
    context = with_fits(context, study.fits)
    check_numbers(context)
    check_model(context := with_part(context))
    part, model = context.part, context.model if study.model else Model()
    understood: Tree = {"units": units_entry(study), "fits": {name: fit.details for name, fit in context.fits.items()}}
    if mesh := part.mesh if part else model.own_mesh:
        understood["mesh"] = MeshFacts.of(mesh, context, context.copies).summary()
    notes = list(model.reading_notes)
    if isinstance(model, ThermoelasticModel):
        balance, notes = model.understood(context.nominal)
        understood |= balance.summary()
    of_fits = [warning for name, fit in context.fits.items() for warning in prefixed(f"{name}: ", fit.warnings)]
    return understood | {"warnings": [*of_fits, *(part.notes if part else ()), *notes]}


def check_numbers(context: Context) -> None:
    """Evaluate every formula and law at the means of the variables. This needs no mesh."""
    study = context.study
    values = context.nominal
    # Arrays stand in for what only a solve can tell, so that fixed arguments are judged and these are not.
    unknown = {name: np.ones(1) for name, kind in context.names.kinds.items() if kind in ("response", "statistic")}
    everything = context.names.evaluated({**values, **unknown}, context.names.order)
    for name, formula in study.limit_states.items():
        with located(f"limit_states.{name}"):
            formula(everything)
    for key, formula in walk(study.evidence, Quantity, "evidence"):
        with located(key):
            formula(everything)
    if study.optimise:
        study.optimise.bounds_at(context.fixed)
        study.optimise.targets_at(context.fixed)
    targets_of(context)
    for name, link in study.weakest_link.items():
        with located(f"weakest_link.{name}"):
            law_at = link.law_at(values, context.marginal)
            reads_temperature = follows_temperature({name: link}) and "T" not in values
            if not (reads_temperature and study.model and study.model.may_have_temperature):
                law_at(None)
            if link.flaws == "surface" and link.region is None:
                raise InputError("surface flaws need a `region`: the free surfaces, without the planes of symmetry.")
            if link.proof_factor and link.law_class.is_cyclic:
                raise InputError("a proof test does not weed out the sites of a fatigue law. Remove proof_factor.")
    for name, entry in study.fatigue.items():
        with located(f"fatigue.{name}"):
            if not (
                follows_temperature({name: entry})
                and "T" not in values
                and study.model
                and study.model.may_have_temperature
            ):
                entry.table(values, None)
    for name, curve in study.curves.items():
        with located(f"curves.{name}"):
            curve.values_at(context.fixed)
    if study.model and study.model.solves_anywhere:
        hypercube_size(context)


def check_model(context: Context, rows: Sequence[Row] | None = None) -> None:
    """Build the model, and check the regions against its mesh, and the dimensions of these rows or of the hypercube."""
    study, part = context.study, context.part
    if study.model is None:
        return
    model = context.model
    if mesh := part.mesh if part else model.own_mesh:
        for name, entry in study.fatigue.items():
            with located(f"fatigue.{name}"):
                mesh.region(entry.region)
        for name, link in study.weakest_link.items():
            with located(f"weakest_link.{name}"):
                is_plate = study.model.part_analysis == "plane_stress" and mesh.region(link.region).dim == 2
                on_faces = link.flaws == "surface" and not is_plate
                check_region(mesh, link.region, int(on_faces), f"a law of {link.flaws} flaws", has_outside=on_faces)
    if (
        part
        and study.mesh
        and context.names.variables_read(study.mesh.parameters, study.mesh.offsets)
        and not study.mesh.remesh
    ):
        for row in (rows or first_rows(context))[:500]:
            part.shaped(study.mesh.dimensions_at(context.values_at(row)))

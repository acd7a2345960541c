"""Everything that can be found wrong before the first solve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mechrel.analysis.answers.targets import targets_of
from mechrel.analysis.engine.context import Context
from mechrel.analysis.fits.preparation import with_fits
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.parts.mesh_facts import MeshFacts
from mechrel.analysis.parts.meshing import with_part
from mechrel.analysis.solving.hypercube import first_rows, hypercube_size
from mechrel.arrays import Row, Tree
from mechrel.calibration.fitted import Fitted
from mechrel.errors import located
from mechrel.mesh.mesh import Mesh
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.notices import Notice, prefixed
from mechrel.study.language.fields import Quantity, walk
from mechrel.study.schema import Study
from mechrel.study.unit_labels import units_entry
from mechrel.thermoelastic.balance import Balance

_MOST_SHAPES = 500  # of the samples, whose meshes are tried before any solve


@dataclass(frozen=True)
class Understood:
    """What was made of a study, as far as that is known without a solve."""

    study: Study
    warnings: tuple[Notice, ...]
    fits: dict[str, Fitted] = field(default_factory=dict)
    mesh: MeshFacts | None = None
    balance: Balance | None = None

    def summary(self) -> Tree:
        """Under the keys that summary.json has for it."""
        summary = {"units": units_entry(self.study), "fits": {name: fit.details for name, fit in self.fits.items()}}
        if self.mesh:
            summary["mesh"] = self.mesh.summary()
        if self.balance:
            summary |= self.balance.summary()
        return summary


def check_without_solving(study: Study, work: Path) -> Understood:
    """Make the fits and the mesh in `work`, and check the study against them."""
    context = Context(study, work)
    if study.specimens:  # their fits would need solves, so only a mesh that reads no fit can be checked
        if not context.names.fits_read(study.mesh, study.variables, study.correlations):
            context = with_part(context)
        return Understood(study, _notes_of_part(context))
    context = with_fits(context, study.fits)
    check_numbers(context)
    context = with_part(context)
    check_model(context)
    warnings: list[Notice] = []
    for name, fit in context.fits.items():
        warnings += prefixed(f"{name}: ", fit.warnings)
    warnings += _notes_of_part(context)
    facts = None
    if mesh := _mesh_of(context):
        facts = MeshFacts.of(mesh, context, context.copies)
    balance = None
    if study.model and isinstance(context.model, ThermoelasticModel):
        balance, notes = context.model.understood(context.nominal)
        warnings += notes
    elif study.model:
        warnings += context.model.reading_notes
    return Understood(study, tuple(warnings), dict(context.fits), facts, balance)


def _notes_of_part(context: Context) -> tuple[Notice, ...]:
    if context.part is None:
        return ()
    return context.part.notes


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
    for output in field_outputs(context):
        with located(output.entry.key):
            output.check_numbers()
    for name, curve in study.curves.items():
        with located(f"curves.{name}"):
            curve.values_at(context.fixed)
    if study.model and study.model.solves_anywhere:
        hypercube_size(context)


def check_model(context: Context, rows: Sequence[Row] | None = None) -> None:
    """Build the model, and check the regions against its mesh, and the dimensions of these rows or of the hypercube."""
    study = context.study
    if study.model is None:
        return
    if mesh := _mesh_of(context):
        for output in field_outputs(context):
            with located(output.entry.key):
                output.check_mesh(mesh)
    if context.part is None or study.mesh is None or study.mesh.remesh:
        return
    if context.names.variables_read(study.mesh.parameters, study.mesh.offsets):
        for row in (rows or first_rows(context))[:_MOST_SHAPES]:
            context.part.shaped(study.mesh.dimensions_at(context.values_at(row)))


def _mesh_of(context: Context) -> Mesh | None:
    """The part's, or the one that the model brings. The model is built in either case, which checks it."""
    own_mesh = None
    if context.study.model:
        own_mesh = context.model.own_mesh
    if context.part:
        return context.part.mesh
    return own_mesh

"""Everything that can be found wrong before the first solve."""

import numpy as np

from mechrel.analysis.case import Case
from mechrel.analysis.curves import curve_values
from mechrel.analysis.samples import first_rows, hypercube_size
from mechrel.errors import InputError, located
from mechrel.study.links import follows_temperature
from mechrel.weakest_link.laws import law_class


def check_numbers(case: Case) -> None:
    """Needs no mesh."""
    study = case.study
    values = case.values_at(case.joint.means)
    # Arrays stand in for what only a solve can tell, so that fixed arguments are judged and these are not.
    unknown = {name: np.ones(1) for name, kind in case.names.kinds.items() if kind in ("response", "statistic")}
    everything = case.names.evaluated(values | unknown, case.names.order)
    for name, formula in study.limit_states.items():
        with located(f"limit_states.{name}"):
            formula(everything)
    for name, link in study.weakest_link.items():
        with located(f"weakest_link.{name}"):
            law_at = link.law_at(values, case.marginal)
            if not (follows_temperature({name: link}) and "T" not in values and getattr(study.model, "heat", True)):
                law_at(None)
            if link.flaws == "surface" and link.region is None:
                raise InputError("surface flaws need a `region`: the free surfaces, without the planes of symmetry.")
            if link.proof_factor and law_class(link.law).is_cyclic:
                raise InputError("a proof test does not weed out the sites of a fatigue law. Remove proof_factor.")
    for name, curve in study.curves.items():
        with located(f"curves.{name}"):
            curve_values(curve, case.fixed)
    if study.model and study.model.solves_anywhere:
        hypercube_size(case)


def check_model(case: Case) -> None:
    from mechrel.mesh.pick import check_region

    study, part = case.study, case.part
    if study.model is None:
        return
    model = case.model
    if mesh := part.mesh if part else getattr(model, "mesh", None):
        for name, link in study.weakest_link.items():
            with located(f"weakest_link.{name}"):
                is_plate = (
                    getattr(study.model, "analysis", None) == "plane_stress" and mesh.region(link.region).dim == 2
                )
                on_faces = link.flaws == "surface" and not is_plate
                check_region(mesh, link.region, int(on_faces), f"a law of {link.flaws} flaws", has_outside=on_faces)
    if part and study.mesh and case.names.variables_read(study.mesh.parameters) and not study.mesh.remesh:
        for row in first_rows(case)[:500]:
            part.shaped(study.mesh.parameters_at(case.values_at(row)))

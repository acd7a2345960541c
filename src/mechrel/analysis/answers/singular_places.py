"""The outputs of an event that are singular by their place, in a study whose mesh is not refined."""

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.outputs.base import AnchorField
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.solving.solves import SolveStore
from mechrel.errors import MechrelError
from mechrel.mesh.pick import Place, place_at
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.study.models.thermoelastic import ThermoelasticSection


def singular_on_given_mesh(events: Events, key: str) -> dict[str, Place]:
    """Those that are made at such a place at the design point, or that a finer mesh would soon make there."""
    context = events.context
    outputs = [name for name in events.outputs_of(key) if _may_be_singular(events, name)]
    if not outputs or not isinstance(context.study.model, ThermoelasticSection):
        return {}
    solves = SolveStore(context)
    model = solves.ready_model()
    assert isinstance(model, ThermoelasticModel)
    row = DesignPoints(events, key).first_row
    try:
        outcome, maps, mapper = model.solve_with_errors(context.model_values(row))
        for output in field_outputs(context):
            assert outcome.field is not None
            mapped = output.mapped(AnchorField(row, outcome.field, mapper, solves.field))
            maps |= {name: each.errors for name, each in mapped.items()}
    except MechrelError:  # the check solve has warned of that
        return {}
    places = {}
    for name in outputs:
        spot = maps[name].singular if name in maps else None
        if spot:
            places[name] = place_at(mapper.mesh, spot.at)
    return places


def _may_be_singular(events: Events, output: str) -> bool:
    response = events.context.study.responses.get(output)
    return events.measures[output].follows_stress and (response is None or response.is_extreme)

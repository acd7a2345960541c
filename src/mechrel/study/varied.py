"""The study that one set of response surfaces covers for all designs: its varied constants count as variables."""

from collections.abc import Mapping

from mechrel.study.language.fields import Quantity
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution


def varied_study(study: Study, spans: Mapping[str, Distribution]) -> Study:
    """`spans` has a distribution that covers all designs for each varied constant, and any variable that moves too."""
    assert study.optimise is not None
    names = Names(study)
    varied = list(study.optimise.vary)
    constants = {}
    following = {}
    for name, formula in study.constants.items():
        if name in varied:
            continue
        if names.closure(formula.names).isdisjoint(varied):
            constants[name] = formula
        else:
            following[name] = Quantity(formula.source, "result")
    sections = {entry.key: entry.section.with_varied(varied, names) for entry in study.entries}
    changes = {
        "constants": constants,
        "variables": study.variables | dict(spans),
        "derived": following | study.derived,
        "curves": {},
        "targets": None,
        "distributions": [],
    }
    return study.with_entries(sections).model_copy(update=changes)

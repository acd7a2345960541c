"""The study that one set of response surfaces covers for all designs: its varied constants count as variables."""

from collections.abc import Mapping

from mechrel.study.language.fields import Quantity
from mechrel.study.names import Names
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution


def varied_study(study: Study, spans: Mapping[str, Distribution]) -> Study:
    """`spans` has a distribution that covers all designs for each varied constant, and any variable that moves too."""
    assert study.optimise is not None
    names, varied = Names(study), list(study.optimise.vary)
    following = {
        name: Quantity(formula.source, "result")
        for name, formula in study.constants.items()
        if name not in varied and not names.closure(formula.names).isdisjoint(varied)
    }
    constants = {name: each for name, each in study.constants.items() if name not in (*varied, *following)}
    links = {}
    for name, link in study.weakest_link.items():
        keeps = [*names.kept_in_proof(name), *varied] if link.proof_factor else None
        links[name] = link.model_copy(update={"target_pf": None, "proof_keeps": keeps})
    changes = {
        "constants": constants,
        "variables": study.variables | dict(spans),
        "derived": following | study.derived,
        "weakest_link": links,
        "curves": {},
        "targets": None,
        "distributions": [],
    }
    return study.model_copy(update=changes)

"""Finds every probability, and checks each with a real solve at its design point."""

from dataclasses import asdict
from pathlib import Path

from mechrel.analysis.answers import answer_for, checked
from mechrel.analysis.distributions import distribution_of
from mechrel.analysis.events import Events
from mechrel.analysis.nominal import nominal_values, sobol_table
from mechrel.analysis.preflight import check_numbers
from mechrel.analysis.solves import Solves
from mechrel.analysis.variants import Variants
from mechrel.progress import counted
from mechrel.stages.folder import final_learning, open_case
from mechrel.storage import write_tree


def run(folder: Path) -> None:
    case = open_case(folder)
    check_numbers(case)
    learning, solves = final_learning(case), Solves(case)
    events = Events(case, learning.samples, learning.surfaces)
    answers, checks = {}, []
    for key in counted(list(events.all), "probabilities"):
        answers[key], sample = checked(solves, events, key, answer_for(events, key, case.study.methods))
        checks += [asdict(sample)] if sample else []
    variants = Variants(case, learning)
    if any(fit.uncertainty for fit in case.study.fits.values()):
        from mechrel.analysis.fits import with_fit_uncertainty

        answers = with_fit_uncertainty(variants, answers)
    result = {
        "answers": {key: asdict(answer) for key, answer in answers.items()},
        "checks": checks,
        "nominal": nominal_values(events),
        "distributions": {name: distribution_of(events, name) for name in case.study.distributions},
        "sobol": sobol_table(events),
        "extra_solves": variants.extra_solves,
    }
    write_tree(folder / "reliability.npz", result)

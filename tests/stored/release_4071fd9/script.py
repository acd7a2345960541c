"""A program written against release 4071fd9. It uses what that release added to `mechrel.__all__` and its results.

Its argument is the folder of the stored studies.
"""

import json
import sys
from pathlib import Path

from scipy import stats

import mechrel

VARIABLES = {
    "strength": {"distribution": "lognormal", "median": "bars.scale", "log_std": 0.06},
    "load": {"distribution": "gumbel", "location": 90, "scale": 7},
}


def described(answer):
    return {
        "pf": answer.pf,
        "beta": answer.beta,
        "interval": answer.interval,
        "errors": answer.errors,
        "importance": answer.importance,
        "prior_pf": answer.prior_pf,
        "status": answer.status,
        "method": answer.method,
        "methods": list(answer.methods),
        "largest_error": answer.largest_error,
        "left_out": answer.left_out,
        "verified": answer.verified,
        "solves": answer.solves,
        "warnings": answer.warnings,
    }


def margin(strength, load, concentration):
    return strength - concentration * load


plate = {
    "constants": {"factor": 2.2},
    "fits": {"bars": {"law": "weibull", "file": str(Path(sys.argv[1]) / "strengths.csv"), "uncertainty": False}},
    "variables": VARIABLES,
    "derived": {"peak": "factor * load"},
    "limit_states": {"yielding": "strength - peak", "overload": "135 - load"},
}
whole = mechrel.run_study(
    mechrel.load_study(
        plate
        | {"systems": {"either": {"series": ["yielding", "overload"]}}, "evidence": {"seen": {"holds": "load > 85"}}}
    ),
    progress=False,
)
sweep = mechrel.run_study(plate | {"sweep": {"grid": {"constants.factor": [2.0, 2.4]}}}, out=None, progress=False)
search = {
    "vary": {"factor": {"lower": 1.5, "upper": 3}},
    "minimise": "-factor",
    "subject_to": {"yielding": {"pf": 1e-3}},
}
best = mechrel.run_study(plate | {"optimise": search}, progress=False).optimum

variables = {
    "strength": stats.lognorm(0.06, scale=450),
    "load": mechrel.distribution("gumbel", location=90, scale=7),
    "concentration": 3,
}
direct = mechrel.failure_probability(margin, variables)
made = mechrel.Answer(0.1, (0.05, 0.2), "estimated", "monte_carlo", warnings=("Mine.",))
made = made.with_error("mine", 0.08, 0.3).with_error("other", 0.01, 0.2).without("other").warned("Mine too.")
try:
    mechrel.load_study(plate | {"limit_states": {"yielding": "strenght - peak"}})
except mechrel.MechrelError as error:
    refusal = str(error)

printed = {
    "is_a_result": isinstance(whole, mechrel.StudyResult),
    "yielding": described(whole.limit_states["yielding"]),
    "either": described(whole.systems["either"]),
    "weakest_link": whole.weakest_link,
    "nominal": whole.nominal,
    "fits": whole.fits,
    "warnings": whole.warnings,
    "solves": whole.solves,
    "folder": whole.folder,
    "summary_pf": whole.summary["limit_states"]["yielding"]["pf"],
    "columns": list(sweep.samples.columns),
    "cases": {name: case.limit_states["yielding"].pf for name, case in sweep.cases.items()},
    "optimum": [best.values, best.objective, best.meets_targets, best.limit_states["yielding"].pf, best.systems],
    "direct": described(direct),
    "made": described(made),
    "made_warnings": " ".join(made.warnings),
    "refusal": refusal,
}
print(json.dumps(printed, indent=1))

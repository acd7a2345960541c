"""A program written against release 3d66604. It uses every name of that release's `mechrel.__all__`."""

import json
import sys

import numpy as np

import mechrel
from mechrel import Answer, FlawGrowth, Growth, MechrelError, distribution, failure_probability, read_summary

variables = {"r": distribution("lognormal", mean=300, cov=0.1), "s": distribution("gumbel", mean=150, std=25)}
direct = failure_probability(
    lambda r, s: r - s, variables, correlations=[("r", "s", 0.2)], methods=["form", "sorm", "subset"], seed=1, cov=0.05
)
expensive = failure_probability(margin=lambda r, s: r - s, variables=variables, budget=40)
flaws = FlawGrowth(distribution("lognormal", median=0.01, log_std=0.5), 1.0, 1.5, 100.0, Growth(1e-16, 6), 1000.0, 40.0)
made = Answer(0.1, (0.05, 0.2), "estimated", "monte_carlo").with_error("mine", 0.08, 0.3).reaching("other", 0.4)
try:
    distribution("normal", mean=1)
except MechrelError as error:
    refusal = type(error).__name__

numbers = {
    "pf": direct.pf,
    "beta": direct.beta,
    "upper": direct.interval[1],
    "sampling": direct.errors["sampling"][0],
    "sorm": direct.methods["sorm"]["pf"],
    "importance": direct.methods["form"]["importance"]["s"],
    "design_point": json.loads(json.dumps(direct.methods))["form"]["design_point"]["r"],
    "expensive": expensive.pf,
    "made": made.interval[1],
    "mean": variables["s"].mean,
    "flow_stress": mechrel.hansel_spittel(455, 3.3, 2, 265, m1=-0.00458, m2=-0.127, m3=0.12, m4=-0.016),
    "paris": mechrel.paris_life(600, 3e-5, 83.6, 3.13e-10, 2.85, peak_stress=700),
    "pore": mechrel.defect_life(0.03, 0.311, 0.956, 2.785),
    "damage": mechrel.chaboche_damage(200, 600, 2.94, alpha=0),
    "amplitude": mechrel.plastic_amplitude(350, 75500, 170, 127499, 1334, saturation=20),
    "energy": mechrel.dissipated_energy(350, 75500, 170, 127499, 1334, poisson=0.3),
    "flaw": flaws.critical_size(200.0),
    "element": flaws.element_probability(np.array([[200.0, 200, 0]]))[0],
    "stored": read_summary(sys.argv[1])["limit_states"]["burst"]["pf"],
}
words = [direct.status, direct.method, refusal, list(direct.warnings), 0 < expensive.solves <= 40]
print(json.dumps({"numbers": {name: float(value) for name, value in numbers.items()}, "words": words}, indent=1))

"""The solves that `optimise` needs on five public problems, beside one plain study and a nested loop.

    python benchmarks/optimise.py [SEEDS]

Each formula is treated as an expensive model. The nested loop is SciPy's SLSQP over the design, with FORM by SLSQP
inside it, and finite differences in both; it is charged once for each distinct point. Every design that is found is
then judged by sampling the formulas themselves.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from scipy.optimize import minimize

import mechrel
from mechrel.analysis.engine.context import Context
from mechrel.study.checks import validate
from mechrel.study.language.expressions import Expression


def variable(family, mean, std):
    return {"distribution": family, "mean": mean, "std": std}


def problem(design, variables, outputs, limit_states, minimise, beta, **sections):
    """`design` holds the lower bound, the starting value and the upper bound of each constant."""
    return {
        "constants": {name: start for name, (_, start, _) in design.items()},
        "variables": variables,
        "model": {"type": "expression", "outputs": outputs},
        "limit_states": limit_states,
        "optimise": {
            "vary": {name: {"lower": lower, "upper": upper} for name, (lower, _, upper) in design.items()},
            "minimise": minimise,
            "subject_to": {name: {"beta": beta} for name in limit_states},
        },
    } | sections


PROBLEMS = {
    "three margins (Youn and Choi)": problem(
        {"d1": (1, 5, 9), "d2": (1, 5, 9)},
        {"a": variable("normal", "d1", 0.3), "b": variable("normal", "d2", 0.3)},
        {"y1": "a**2 * b / 20", "y2": "(a + b - 5)**2 / 30 + (a - b - 12)**2 / 120", "y3": "a**2 + 8 * b + 5"},
        {"g1": "y1 - 1", "g2": "y2 - 1", "g3": "80 - y3"},
        "d1 + d2",
        3,
    ),
    "cantilever (Wu et al.)": problem(
        {"w": (1, 2.5, 4), "h": (1, 3.8, 4)},
        {
            "R": variable("normal", 40e3, 2e3),
            "E": variable("normal", 29e6, 1.45e6),
            "X": variable("normal", 500, 100),
            "Y": variable("normal", 1000, 100),
        },
        {
            "stress": "600 * Y / (w * h**2) + 600 * X / (w**2 * h)",
            "tip": "4e6 / (E * w * h) * sqrt((Y / h**2)**2 + (X / w**2)**2)",
        },
        {"yields": "R - stress", "bends": "2.2535 - tip"},
        "w * h",
        3,
    ),
    "short column (Kuschel and Rackwitz)": problem(
        {"b": (5, 10, 15), "h": (15, 22, 25)},
        {"P": variable("normal", 500, 100), "M": variable("normal", 2000, 400), "Y": variable("lognormal", 5, 0.5)},
        {"used": "4 * M / (b * h**2 * Y) + (P / (b * h * Y))**2"},
        {"g": "1 - used"},
        "b * h",
        2.5,
        correlations=[["P", "M", 0.5]],
    ),
    "wavy margin (Lee and Jung)": problem(
        {"d1": (0, 2.5, 3.7), "d2": (0, 2.5, 4)},
        {"a": variable("normal", "d1", 0.1), "b": variable("normal", "d2", 0.1)},
        {"wave": "a * sin(4 * a) + 1.1 * b * sin(2 * b)", "total": "a + b"},
        {"g1": "-wave", "g2": "total - 3"},
        "(d1 - 3.7)**2 + (d2 - 4)**2",
        2,
    ),
    "steel column (Kuschel and Rackwitz)": problem(
        {"b": (200, 250, 400), "d": (10, 18, 30), "h": (100, 200, 500)},
        {
            "Fs": variable("lognormal", 400, 35),
            "P1": variable("normal", 5e5, 5e4),
            "P2": variable("gumbel", 6e5, 9e4),
            "P3": variable("gumbel", 6e5, 9e4),
            "B": variable("lognormal", "b", 3),
            "D": variable("lognormal", "d", 2),
            "H": variable("lognormal", "h", 5),
            "F0": variable("normal", 30, 10),
            "E": variable("weibull", 210e3, 4200),
        },
        {
            "direct": "P / (2 * B * D)",
            "bending": "P * F0 / (B * D * H)",
            "euler": "pi**2 * E * B * D * H**2 / 2 / 7500**2",
        },
        {"g": "min(Fs - direct - bending * euler / max(euler - P, 1), (euler - P) / 1e4)"},
        "b * d + 5 * h",
        3,
        derived={"P": "P1 + P2 + P3"},
    ),
}


def as_formulas(study, values=None):
    """Without its model. With `values` it is a plain study of that design."""
    direct = {key: section for key, section in study.items() if key != "model"}
    direct["derived"] = study.get("derived", {}) | study["model"]["outputs"]
    return direct if values is None else direct | {"constants": values, "optimise": None}


def judged(study, values):
    """The objective of a design, and how far its worst event lies above its target."""
    answers = mechrel.run_study(as_formulas(study, values), progress=False).limit_states
    excess = min(answer.beta - study["optimise"]["subject_to"][name]["beta"] for name, answer in answers.items())
    return float(Expression(study["optimise"]["minimise"])(values)), excess


def nested_loop(study):
    """Its design, and the points at which it needed the model."""
    section, points = study["optimise"], set()
    lower, upper = np.array([[each["lower"], each["upper"]] for each in section["vary"].values()], dtype=float).T
    last = {}

    def design(x):
        return dict(zip(section["vary"], map(float, lower + x * (upper - lower)), strict=True))

    def beta(x, name):
        context = Context(validate(as_formulas(study, design(x)), Path.cwd()), Path.cwd())

        def margin(u):
            values = {key: column[0] for key, column in context.joint.to_physical(u[None]).items()}
            points.add((*x, *u))
            return float(context.study.limit_states[name](context.values_at(values)))

        at_origin = margin(origin := np.zeros(context.joint.dim))
        constraint = {"type": "eq", "fun": lambda u: margin(u) / abs(at_origin)}
        start, options = last.get(name, origin), {"ftol": 1e-8, "maxiter": 30}
        last[name] = minimize(
            lambda u: (u @ u / 2, u), start, jac=True, constraints=constraint, options=options
        ).x.clip(-20, 20)
        return np.sign(at_origin) * np.linalg.norm(last[name])

    objective = Expression(section["minimise"])
    constraints = [
        {"type": "ineq", "fun": lambda x, name=name, target=target: beta(x, name) - target["beta"]}
        for name, target in section["subject_to"].items()
    ]
    found = minimize(
        lambda x: objective(design(x)) / objective(study["constants"]),
        (np.array(list(study["constants"].values())) - lower) / (upper - lower),
        method="SLSQP",
        bounds=[(0, 1)] * len(lower),
        constraints=constraints,
        options={"eps": 1e-3, "ftol": 1e-4},
    )
    return design(found.x), len(points)


def measure(task):
    name, seed = task
    study = PROBLEMS[name] | {"seed": seed}
    plain = mechrel.run_study(study | {"optimise": None}, progress=False)
    result = mechrel.run_study(study, progress=False)
    doubts = [warning for warning in result.warnings if warning not in plain.warnings]
    return plain.solves, result.solves, *judged(study, result.optimum.values), doubts


def references(name):
    study = PROBLEMS[name]
    values, solves = nested_loop(study)
    best = mechrel.run_study(as_formulas(study), progress=False).optimum
    return f"the best objective is {best.objective:.5g}; a nested loop takes {solves:,} solves, for ", judged(
        study, values
    )


def main(seeds="3"):
    with ProcessPoolExecutor() as pool:
        runs = {name: pool.map(measure, [(name, seed) for seed in range(int(seeds))]) for name in PROBLEMS}
        for name, (words, (objective, excess)) in zip(PROBLEMS, pool.map(references, PROBLEMS), strict=True):
            print(f"{name}: {words}{objective:.5g} at {excess:+.2f} from the target beta")
            for plain, solves, objective, excess, doubts in runs[name]:
                print(
                    f"  {solves} solves, {solves / plain:.1f} times {plain}, for {objective:.5g} at {excess:+.2f}",
                    *doubts,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])

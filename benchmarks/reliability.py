"""mechrel's probabilities on a set of benchmark problems, beside OpenTURNS and pystra.

    python benchmarks/reliability.py PROBLEMS.json [SEEDS]

The file lists problems, each with a `name`, `variables` as in a study, a limit state `g`, perhaps `correlation`,
and a reference `pf`. No setting depends on the problem.
"""

import contextlib
import io
import json
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from mechrel import distribution, failure_probability
from mechrel.probability.joint import Joint
from mechrel.study.language.expressions import Expression

DOUBTS = ("budget", "response surface", "did not converge: its")


def variables_of(problem):
    return {
        name: distribution(given["distribution"], **{k: v for k, v in given.items() if k != "distribution"})
        for name, given in problem["variables"].items()
    }


def ours(task):
    problem, budget, seed = task
    margin = Expression(problem["g"])
    answer = failure_probability(
        lambda **x: margin(x),
        variables_of(problem),
        correlations=problem.get("correlation", ()),
        budget=budget,
        seed=seed,
    )
    warned = any(doubt in warning for warning in answer.warnings for doubt in DOUBTS)
    return answer.pf / problem["pf"], answer.interval[0] <= problem["pf"] <= answer.interval[1], answer.solves, warned


def openturns_inputs(problem):
    import openturns as ot

    families = {
        "normal": lambda m: ot.Normal(m.mean, m.std),
        "lognormal": lambda m: ot.LogNormal(m.log_mean, m.log_std),
        "uniform": lambda m: ot.Uniform(m.lower, m.upper),
        "gumbel": lambda m: ot.Gumbel(m.scale, m.location),
        "weibull": lambda m: ot.WeibullMin(m.scale, m.shape, m.location),
        "exponential": lambda m: ot.Exponential(1 / m.scale, m.location),
    }
    joint = Joint(variables_of(problem), problem.get("correlation", ()))
    marginals = [families[given["distribution"]](joint.marginals[name]) for name, given in problem["variables"].items()]
    if not joint.correlations:
        return ot.JointDistribution(marginals)
    matrix = joint.cholesky @ joint.cholesky.T
    np.fill_diagonal(matrix, 1)
    return ot.JointDistribution(marginals, ot.NormalCopula(ot.CorrelationMatrix(matrix)))


def openturns_event(problem):
    import openturns as ot

    margin, names = Expression(problem["g"]), list(problem["variables"])
    function = ot.PythonFunction(
        len(names), 1, func_sample=lambda x: margin(dict(zip(names, np.asarray(x).T, strict=True)))[:, None]
    )
    inputs = openturns_inputs(problem)
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(inputs)), ot.LessOrEqual(), 0.0), inputs


def openturns_form(problem):
    import openturns as ot

    event, inputs = openturns_event(problem)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    form = ot.FORM(solver, event)
    form.run()
    return form.getResult().getEventProbability()


def openturns_subset(problem):
    import openturns as ot

    ot.RandomGenerator.SetSeed(0)
    subset = ot.SubsetSampling(openturns_event(problem)[0])
    subset.setBlockSize(1000)
    subset.setMaximumOuterSampling(10)
    subset.run()
    return subset.getResult().getProbabilityEstimate()


def pystra_form(problem):
    import pystra

    families = {
        "normal": pystra.Normal,
        "lognormal": pystra.Lognormal,
        "uniform": pystra.Uniform,
        "gumbel": pystra.Gumbel,
        "weibull": pystra.Weibull,
        "exponential": pystra.ShiftedExponential,
    }
    model, margin, names = pystra.StochasticModel(), Expression(problem["g"]), list(problem["variables"])
    for name, marginal in variables_of(problem).items():
        model.addVariable(families[problem["variables"][name]["distribution"]](name, marginal.mean, marginal.std))
    matrix = np.eye(len(names))
    for first, second, value in problem.get("correlation", ()):
        matrix[names.index(first), names.index(second)] = matrix[names.index(second), names.index(first)] = value
    model.setCorrelation(pystra.CorrelationMatrix(matrix))
    form = pystra.Form(stochastic_model=model, limit_state=pystra.LimitState(lambda **x: margin(x)))
    form.run()
    return float(np.ravel(form.getFailure())[0])


PEERS = {"OpenTURNS FORM": openturns_form, "OpenTURNS subset": openturns_subset, "pystra FORM": pystra_form}


def peers(problem):
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ratios = []
    for method in PEERS.values():
        try:
            with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
                ratios.append(method(problem) / problem["pf"])
        except (RuntimeError, ValueError, np.linalg.LinAlgError):
            ratios.append(np.nan)
    return ratios


def main(path, seeds="20"):
    problems, seeds = json.loads(Path(path).read_text()), range(int(seeds))
    small = [problem for problem in problems if len(problem["variables"]) <= 10]
    with ProcessPoolExecutor(2) as pool:
        theirs = np.array(list(pool.map(peers, problems)))
        direct, expensive = (
            np.array(list(pool.map(ours, product(chosen, [budget], seeds)))).reshape(len(chosen), len(seeds), 4)
            for chosen, budget in ((problems, None), (small, 200))
        )
    print(f"{'pf over the reference':26}direct: worst, held   expensive: worst, held, solves   " + "  ".join(PEERS))
    for problem, runs, ratios in zip(problems, direct, theirs, strict=True):
        line = f"{problem['name']:26}"
        for each in [runs] + ([expensive[small.index(problem)]] if problem in small else []):
            line += f"{each[np.abs(each[:, 0] - 1).argmax(), 0]:12.3f}{each[:, 1].mean():6.0%}"
        line += f"{np.median(expensive[small.index(problem), :, 2]):8.0f}" if problem in small else ""
        print(f"{line:76}" + "".join(f"{ratio:14.3g}" for ratio in ratios))
    missed = np.abs(expensive[..., 0] - 1) > 0.1
    print(
        f"direct: worst error {np.abs(direct[..., 0] - 1).max():.1%} (target 10 %); "
        f"the interval holds in {direct[..., 1].mean():.1%} (90 %)"
    )
    print(
        f"expensive: within 10 % in {1 - missed.mean():.1%} of runs, "
        f"and in every run on {np.mean(~missed.any(axis=1)):.0%} of problems (85 %)"
    )
    print(
        f"  median {np.median(expensive[..., 2]):.0f} solves (45); "
        f"the interval holds in {expensive[..., 1].mean():.1%} (90 %)"
    )
    print(f"  {missed.sum()} misses, {(missed & (expensive[..., 3] == 0)).sum()} without a warning (0)")
    for name, ratios in zip(PEERS, theirs.T, strict=True):
        print(
            f"{name}: within 10 % on {np.sum(np.abs(ratios - 1) <= 0.1)} of {len(problems)}; "
            f"no answer on {np.isnan(ratios).sum()}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

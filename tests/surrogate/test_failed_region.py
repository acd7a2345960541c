"""The region of failed solves, against boundaries whose probabilities are known."""

import numpy as np
import pytest
from scipy import integrate, stats

from mechrel.probability.designs import latin_hypercube
from mechrel.probability.joint import Joint
from mechrel.probability.marginals import Normal
from mechrel.surrogate.event import Event
from mechrel.surrogate.failed_region import fit_region
from mechrel.surrogate.probes import probe_points
from mechrel.surrogate.region_doubt import boundary_rows, measure_region_doubt
from mechrel.surrogate.samples import Sample, rows_of
from mechrel.surrogate.wall import fit_wall

sf = stats.norm.sf
BOWL_PF = integrate.quad(lambda x: stats.norm.pdf(x) * sf(3.3 - 0.12 * x**2), -9, 9)[0]


def normals(dim):
    return Joint({f"x{index}": Normal(0.0, 1.0) for index in range(dim)})


def sampled(rows, gives_way):
    samples = []
    for row in rows:
        failure = "it gives way." if gives_way(np.array(list(row.values()))) else None
        samples.append(Sample(dict(row), {}, "design", failure=failure))
    return samples


def region_of(inputs, samples):
    solved = [sample for sample in samples if not sample.failure]
    return fit_region(inputs, solved, [sample for sample in samples if sample.failure])


def searched(dim, gives_way):
    inputs = normals(dim)
    random = np.random.default_rng(0)
    remote = Event(inputs, (), lambda values: 6 + values["x0"])
    probes = inputs.to_physical(probe_points(dim, 5.5, random))
    rows = [inputs.means, *rows_of(latin_hypercube(inputs, 2 * dim + 7, 0)), *rows_of(probes)]
    samples = []
    while rows and len(samples) < 250:
        samples += sampled(rows, gives_way)
        doubt = measure_region_doubt(remote, {}, region_of(inputs, samples), True, random)
        rows = boundary_rows([doubt], inputs, 0.1, 6)
    return doubt, len(samples)


@pytest.mark.parametrize(
    ("dim", "gives_way", "pf", "most_solves"),
    [
        (2, lambda u: u @ [0.6, 0.8] > 3, sf(3), 70),
        (8, lambda u: u.sum() > 3 * np.sqrt(8), sf(3), 140),
        (3, lambda u: u[0] + 0.12 * u[1] ** 2 > 3.3, BOWL_PF, 100),
        (2, lambda u: not -3.2 < u @ [0.6, 0.8] < 3, sf(3) + sf(3.2), 120),
    ],
    ids=["flat", "flat in eight", "curved", "two sides"],
)
def test_the_search_finds_the_probability_of_the_region(dim, gives_way, pf, most_solves):
    doubt, solves = searched(dim, gives_way)
    assert solves <= most_solves
    assert doubt.pf == pytest.approx(pf, rel=0.12)
    assert doubt.lower < 1.03 * pf < 1.06 * doubt.upper  # its own sampling is good to a few per cent


def test_the_evidence_of_a_wall_is_the_chance_of_its_signs():
    solved = np.array([[1.0, 0.5], [-1.0, 2.0]])
    failed = np.array([[3.0, 0.0]])
    wall = fit_wall(solved, failed)
    points = np.vstack([solved, failed])
    covariance = wall.prior.covariance(points, points)
    levels = np.random.default_rng(0).multivariate_normal(np.full(3, wall.prior.height), covariance, 400_000)
    agreeing = levels[(np.sign(levels) == [1, 1, -1]).all(axis=1)]
    chance = np.exp(wall.log_evidence + wall.prior.roughness.handicap)
    assert chance == pytest.approx(len(agreeing) / len(levels), rel=0.05)
    assert wall.level(points) == pytest.approx(agreeing.mean(axis=0), abs=0.1)


def test_a_row_near_the_boundary_is_moved_to_where_it_solves():
    inputs = normals(2)
    rows = rows_of(inputs.to_physical(2 * np.random.default_rng(0).standard_normal((150, 2))))
    region = region_of(inputs, sampled([inputs.means, *rows], lambda u: u[0] > 2))
    assert 1.3 < region.solvable({"x0": 2.05, "x1": 0.0})["x0"] < 1.9
    assert region.solvable({"x0": -3.0, "x1": 1.0}) == {"x0": -3.0, "x1": 1.0}


def test_failures_that_strike_at_random_leave_a_wide_doubt():
    inputs = normals(2)
    random = np.random.default_rng(1)
    rows = rows_of(inputs.to_physical(random.standard_normal((150, 2))))
    samples = sampled(rows, lambda u: random.random() < 0.1)
    remote = Event(inputs, (), lambda values: 6 + values["x0"])
    doubt = measure_region_doubt(remote, {}, region_of(inputs, samples), True, random)
    assert doubt.lower < 0.1 < doubt.upper

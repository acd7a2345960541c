"""Local refinement of ready meshes, and the limit of a sequence."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import block

from mechrel.mesh.adapt.bisect import bisected
from mechrel.mesh.adapt.convergence import limit_of
from mechrel.mesh.geometry import Idealisation, patch, volume
from mechrel.mesh.mesh import boundary
from mechrel.mesh.pick import pick
from mechrel.mesh.surfaces.kinks import kink_near

KINDS = ["triangle", "triangle6", "quad", "quad8", "quad9", "tetra", "tetra10", "hexahedron", "hexahedron20"]


def box(kind):
    dim = 2 if kind.startswith(("tri", "quad")) else 3
    return block(kind, (3.0, 2.0, 1.0)[:dim], (3, 2, 2)[:dim], jitter=0.2)


def measure(mesh, cells):
    return sum(patch(mesh.points, each, Idealisation()).weights.sum() for each in cells)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000))
def test_bisection_keeps_the_body_its_regions_and_every_face_matched(kind, seed):
    mesh, random = (coarse := box(kind)), np.random.default_rng(seed)
    mesh.regions["left"] = pick(mesh, mesh.points[:, 0] < 1.3, "elements")
    for _ in range(2):
        shrink = random.choice([0.5, 0.75, 1.0], mesh.element_count, p=[0.1, 0.1, 0.8])
        shrink[0] = 0.5
        finer, blend = bisected(mesh, shrink)
        assert finer.element_count > mesh.element_count and finer.points == pytest.approx(blend @ mesh.points)
        mesh = finer
    assert volume(mesh, Idealisation()) == pytest.approx(6)
    # A face that its neighbour did not match would count as boundary.
    assert measure(mesh, boundary(mesh.cells)) == pytest.approx(measure(coarse, boundary(coarse.cells)))
    for name, region in coarse.regions.items():
        assert measure(mesh, mesh.regions[name].cells) == pytest.approx(measure(coarse, region.cells), rel=5e-3)


def test_a_set_of_nodes_takes_in_new_nodes_unless_it_carries_a_force():
    mesh = box("triangle6")
    mesh.regions["held"] = mesh.regions["pulled"] = pick(mesh, mesh.points[:, 0] < 1e-9, "nodes")
    finer, _ = bisected(mesh, np.full(mesh.element_count, 0.5), lone_points=["pulled"])
    assert set(finer.regions["held"].nodes) == set(finer.regions["x0"].nodes)
    assert len(finer.regions["pulled"].nodes) == 5 < len(finer.regions["held"].nodes)


def bent(kind, across=1.0):
    """A quarter of a ring of radii 1 and 2, in two elements, stretched `across`."""
    mesh = box(kind)
    radius, angle = 1 + mesh.points[:, 0] / 3, mesh.points[:, 1] * np.pi / 4
    return mesh.moved(np.column_stack([across * radius * np.cos(angle), radius * np.sin(angle), mesh.points[:, 2:]]))


@pytest.mark.parametrize(("kind", "error"), [("quad8", 1e-6), ("hexahedron20", 2e-5)])
def test_new_nodes_lie_on_the_circle_and_not_on_the_parabola(kind, error):
    mesh = bent(kind)
    finer, blend = bisected(mesh, np.full(mesh.element_count, 0.5))
    bore = finer.regions["x0"].nodes
    assert np.abs(np.hypot(*(blend @ mesh.points)[bore, :2].T) - 1).max() > 5e-4
    assert np.hypot(*finer.points[bore, :2].T) == pytest.approx(1, abs=error)


def test_a_circle_has_no_kinks_and_a_coarse_ellipse_or_a_polygon_has():
    place = np.array([1.0, 0.0])
    assert kink_near(bent("quad8"), place, 1.0, has_facets=False) < 1e-5
    assert kink_near(bent("quad8", across=1.5), place, 1.0, has_facets=False) > 0.02
    polygon = block("quad", (1.0, np.pi / 2), (1, 9), origin=(1.0, 0.0))
    radius, angle = polygon.points.T
    polygon = polygon.moved(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))
    assert kink_near(polygon, place, 0.5, has_facets=True) == pytest.approx(np.radians(10))


@settings(max_examples=60, derandomize=True)
@given(order=st.floats(0.5, 4), ratio=st.floats(0.5, 0.75), error=st.floats(-5, 5), count=st.integers(3, 6))
def test_the_limit_of_a_power_law_lies_within_its_error(order, ratio, error, count):
    sizes = ratio ** np.arange(count)
    limit = limit_of(list(100 + error * sizes**order), list(sizes))
    assert abs(limit.value - 100) <= limit.error + 1e-9
    assert abs(error) < 1e-6 or order < 0.75 or not limit.is_growing


def test_second_order_is_extrapolated_exactly_and_two_meshes_get_the_larger_factor():
    three, two = limit_of([84, 96, 99], [1, 0.5, 0.25]), limit_of([96, 99], [1, 0.5])
    assert (three.value, three.error) == pytest.approx((100, 1.25)) and (two.value, two.error) == pytest.approx(
        (100, 3)
    )


@pytest.mark.parametrize("values", [[1, 2, 3], [1, 1.4, 2, 2.8], [1, 2, 3.4, 3.9, 5.2, 6.1]])
def test_changes_that_do_not_shrink_are_growth_unless_the_field_is_smooth(values):
    sizes = list(0.5 ** np.arange(len(values)))
    assert limit_of(values, sizes).is_growing and not limit_of(values, sizes, is_smooth=True).is_growing

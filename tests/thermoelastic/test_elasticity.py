from dataclasses import replace

import numpy as np
import pytest
import skfem
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from skfem.models import laplace, linear_elasticity
from support import ROOT, block

from mechrel import MechrelError
from mechrel.mesh.build import build_mesh
from mechrel.mesh.geometry import Idealisation, locate
from mechrel.mesh.mesh import Cells
from mechrel.mesh.pick import pick
from mechrel.mesh.read import read_mesh
from mechrel.stress.quantities import INVARIANTS, stress_over_cycle
from mechrel.stress.tensors import von_mises
from mechrel.thermoelastic.applied.heat import Film
from mechrel.thermoelastic.applied.loads import Gravity, Pressure, Spin, Traction
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.applied.values import Varying
from mechrel.thermoelastic.fem.materials import TabulatedProperty
from mechrel.thermoelastic.fem.space import Connectivity, Space
from mechrel.thermoelastic.heat.conduction import HeatEquation
from mechrel.thermoelastic.law.hooke import stiffness
from mechrel.thermoelastic.problem import Conduction, Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

PLANE, SOLID = (
    ["triangle", "triangle6", "quad", "quad8", "quad9"],
    ["tetra", "tetra10", "hexahedron", "hexahedron20", "hexahedron27"],
)
STEEL = Material(None, 2e5, 0.3, 1e-5, conductivity=30.0, density=8e-9)
ROLLERS = tuple(Support(f"{axis}0", {index: 0.0}) for index, axis in enumerate("xyz"))


def solve(mesh, *arguments, **options):
    problem = Problem(*arguments, **options)
    return ThermoelasticSolver(mesh, problem).solve(problem)


@pytest.mark.parametrize("kind", PLANE + SOLID)
def test_patch_test_on_distorted_elements(kind):
    dim = 2 if kind in PLANE else 3
    mesh = block(kind, (3, 2, 1)[:dim], (2,) * dim, jitter=0.2)
    idealisation = Idealisation("plane_stress" if dim == 2 else "solid")
    solution = solve(mesh, idealisation, (STEEL,), 120.0, 20.0, ROLLERS[:dim], (Pressure("x1", -50.0),))
    assert np.abs(solution.stress[0] - [50, 0, 0, 0, 0, 0]).max() < 1e-7
    assert solution.displacement[0] == pytest.approx(
        mesh.points * (1e-3 + 2.5e-4 * np.array([1, -0.3, -0.3])[:dim]), abs=1e-11
    )


@pytest.mark.parametrize(
    ("kind", "mesh_type", "element"),
    [
        ("triangle6", skfem.MeshTri, skfem.ElementTriP2),
        ("quad8", skfem.MeshQuad, skfem.ElementQuadS2),
        ("tetra10", skfem.MeshTet, skfem.ElementTetP2),
    ],
)
def test_tuned_assembly_equals_scikit_fems_stock_forms(kind, mesh_type, element):
    dim = 2 if kind in PLANE else 3
    mesh = block(kind, (3, 2, 1)[:dim], (2,) * dim, jitter=0.2)
    space = Space(Connectivity(mesh), mesh, Idealisation("plane_strain" if dim == 2 else "solid"))
    corners = space.connectivity.corners
    cells = np.searchsorted(corners, mesh.cells[0].nodes[:, : mesh.cells[0].kind.corner_count])
    stock = mesh_type(np.ascontiguousarray(mesh.points[corners].T), np.ascontiguousarray(cells.T))
    scalar, vector = (
        skfem.Basis(stock, element(), intorder=4),
        skfem.Basis(stock, skfem.ElementVector(element()), intorder=4),
    )
    ours = KDTree(mesh.points).query(scalar.doflocs.T)[1]
    dofs = (dim * ours[:, None] + np.arange(dim)).ravel()
    tuned = stiffness(space, [3.0], [2.0]).to_scipy().toarray()[np.ix_(dofs, dofs)]
    assert np.abs(tuned - linear_elasticity(3.0, 2.0).assemble(vector).toarray()).max() < 1e-11
    heat = HeatEquation(space, Problem(Idealisation(), (STEEL,)), np.zeros(mesh.element_count), ())
    tuned = heat.matrix(heat.conduction(np.zeros(len(ours)))).to_scipy().toarray()[np.ix_(ours, ours)]
    assert np.abs(tuned - 30 * laplace.assemble(scalar).toarray()).max() < 1e-10


def test_plane_strain_keeps_its_out_of_plane_stress():
    solution = solve(
        block("quad8", (1, 1), (1, 1)),
        Idealisation("plane_strain"),
        (STEEL,),
        120.0,
        20.0,
        ROLLERS[:2],
        (Traction("x1", (50.0, 0.0)),),
    )
    assert solution.stress[0, :, 2] == pytest.approx(0.3 * 50 - 200)


def test_gravity_spin_and_force_on_a_bar():
    mesh, material = block("hexahedron20", (100, 1, 1), (25, 1, 1)), (replace(STEEL, poisson=0.0),)
    for load, root in (
        (Gravity(None, (9810.0, 0, 0)), 8e-9 * 9810 * 100),
        (Spin(None, 300.0), 8e-9 * 300**2 * 100**2 / 2),
        (Traction("x1", (7.0, 0, 0), True), 7),
    ):
        stress = solve(mesh, Idealisation(), material, supports=ROLLERS, loads=(load,)).stress[0]
        assert stress[mesh.region("x0").nodes, 0] == pytest.approx(root, rel=1e-3)


def test_two_materials_keep_the_jump_of_stress_between_them():
    mesh = block("triangle6", (4, 2), (2, 2))
    mesh.regions["upper"] = pick(mesh, mesh.points[:, 1] > 0.99, "elements")
    materials = (Material("upper", 7e4, 0.3), STEEL)
    solution = solve(mesh, Idealisation("plane_stress"), materials, supports=(*ROLLERS[:2], Support("x1", {0: 0.004})))
    assert set(solution.stress[0, :, 0].round(6)) == {70, 200}
    assert solution.stress[0, solution.mesh.region("upper").nodes, 0] == pytest.approx(70)


@pytest.mark.parametrize(("kind", "strain"), [("instantaneous", 1.25e-5 * 300), ("secant", 1.4e-5 * 380 - 1.1e-5 * 80)])
def test_properties_of_temperature_in_a_clamped_bar(kind, strain):
    expansion = TabulatedProperty("expansion", np.array([0, 500]), np.array([1e-5, 1.5e-5]))
    material = Material(None, lambda hot: 2e5 - 100 * hot, 0.3, expansion, kind, 20.0)
    solution = solve(
        block("quad8", (2, 1), (1, 1)),
        Idealisation("plane_stress"),
        (material,),
        400.0,
        100.0,
        (*ROLLERS[:2], Support("x1", {0: 0.0})),
    )
    assert solution.stress[0, :, 0] == pytest.approx(-1.6e5 * strain, rel=1e-6)
    with pytest.raises(MechrelError, match=r"reaches (600|599\.\d+), but the table covers 0 to 500"):
        solve(block("quad8", (2, 1), (1, 1)), Idealisation("plane_stress"), (material,), 600.0, 100.0, ROLLERS[:2])


def test_sliding_on_inclined_planes():
    mesh = block("tetra10", (3, 2, 1), (7, 5, 4))
    turned = mesh.moved(mesh.points @ Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix())
    solution = solve(
        turned,
        Idealisation(),
        (STEEL,),
        supports=(Support(("x0", "y0", "z0"), {"normal": 0.0}), Support("x1", {"normal": 0.003})),
    )
    assert von_mises(solution.stress[0]) == pytest.approx(200, rel=1e-4)


def test_sliding_in_a_cylinder_lets_the_part_turn():
    mesh = block("hexahedron20", (1, 1.2, 1), (4, 8, 1), origin=(1, 0, 0))
    radius, angle, height = mesh.points.T
    ring = mesh.moved(np.stack([radius * np.cos(angle), radius * np.sin(angle), height], axis=1))
    held = (Support("x1", {"normal": 0.0}), Support(("z0", "z1"), {2: 0.0}))
    with pytest.raises(MechrelError, match="turning about z"):
        solve(ring, Idealisation(), (STEEL,), supports=held)
    stress = solve(
        ring,
        Idealisation(),
        (STEEL,),
        supports=(*held, Support(("y0", "y1"), {"normal": 0.0})),
        loads=(Pressure("x0", 100.0),),
    ).stress[0]
    # Lamé with u = A (r - 4 / r): the radial stress is in the ratio 1 + 4 (1 - 2 nu) / r^2.
    assert stress[np.isclose(radius, 2) & (angle == 0), 0] == pytest.approx(-100 * 1.4 / 2.6, rel=0.01)


def test_a_part_that_is_free_to_move_is_refused():
    with pytest.raises(MechrelError, match="sliding along z"):
        solve(block("tetra", (1, 1, 1), (1, 1, 1)), Idealisation(), (STEEL,), supports=ROLLERS[:2])
    square = block("quad", (1, 1), (1, 1)).cells[0].kind
    points = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 1], [2, 2], [1, 2]], dtype=float)
    hinged, _ = build_mesh(
        points,
        [Cells(square, np.array([[0, 1, 2, 3], [2, 4, 5, 6]]))],
        {"wall": [Cells(*square.faces, np.array([[0, 3]]))]},
    )
    with pytest.raises(MechrelError, match="one of the mesh's 2 bodies"):
        solve(hinged, Idealisation("plane_stress"), (STEEL,), supports=(Support("wall", {0: 0.0, 1: 0.0}),))


@pytest.mark.parametrize("trouble", ["incompressible", "thin", "contrast"])
def test_hard_systems_reach_the_direct_solution(trouble):
    mesh = block(
        "tetra10",
        (100, 50, 0.2) if trouble == "thin" else (4, 2, 2),
        (16, 8, 1) if trouble == "thin" else (8, 4, 4),
        jitter=0.2 * (trouble == "incompressible"),
    )
    mesh.regions["layers"] = (
        pick(mesh, (mesh.points[:, 0] + 1e-9) % 1 < 0.51, "elements") if trouble == "contrast" else mesh.region(None)
    )
    material = replace(STEEL, region="layers", poisson=0.4999 if trouble == "incompressible" else 0.3)
    problem = Problem(
        Idealisation(),
        (material, Material(None, 200.0, 0.3)),
        supports=(Support("x0", dict.fromkeys(range(3), 0.0)),),
        loads=(Pressure("z1", 1e-3),),
    )
    iterative, direct = ThermoelasticSolver(mesh, problem), ThermoelasticSolver(mesh, problem)
    direct.elasticity.solver.solver.effort = 1
    found, exact = iterative.solve(problem).stress, direct.solve(problem).stress
    assert (
        direct.elasticity.solver.solver.preconditioner.is_direct and iterative.elasticity.solver.solver.iterations > 5
    )
    assert np.abs(found - exact).max() < 1e-3 * np.abs(exact).max()


def test_reduced_samples_match_full_solves_in_any_order():
    mesh, random = read_mesh(ROOT / "meshes" / "small_die.msh"), np.random.default_rng(0)

    def sample():
        young, poisson, film, billet, pressure = random.uniform(0.8, 1.2, 5) * [2e5, 0.3, 11, 480, 200]
        heat = Conduction((Film("face", film, billet), Film("rim", 0.5, 400.0)))
        return Problem(
            Idealisation(),
            (replace(STEEL, young=young, poisson=poisson),),
            heat,
            20.0,
            (*ROLLERS[:2], Support("back", {2: 0.0})),
            (Pressure("face", pressure),),
        )

    trainer, problems = ThermoelasticSolver(mesh, sample()), [sample() for _ in range(6)]
    for _ in range(30):
        trainer.solve(sample())
    results = []
    for order in (problems, problems[::-1]):
        solver = ThermoelasticSolver(mesh, problems[0])
        solver.restore(trainer.shared_state(), frozen=True)
        results.append([solver.solve(problem).stress for problem in order])
        assert solver.elasticity.solver.reduced_solves >= 4
    assert np.array_equal(results[0], results[1][::-1])
    for problem, reduced in zip(problems, results[0], strict=True):
        full = ThermoelasticSolver(mesh, problem).solve(problem).stress
        assert np.abs(reduced - full).max() < 1e-3 * von_mises(full).max()


def test_a_reversed_load_has_twice_the_range_of_its_peak():
    pull = Varying(lambda _, time: 80 * np.sin(2 * np.pi * time), in_space=False)
    solution = solve(
        block("quad8", (1, 1), (1, 1)),
        Idealisation("plane_stress"),
        (STEEL,),
        supports=ROLLERS[:2],
        loads=(Pressure("x1", pull),),
        duration=1.0,
    )
    found = {
        (name, cycle): stress_over_cycle(name, INVARIANTS[name], solution.stress, None, cycle)[0]
        for name, cycle in (
            ("von_mises", "peak"),
            ("von_mises", "range"),
            ("von_mises", "mean"),
            ("max_principal", "amplitude"),
            ("opening", "range"),
        )
    }
    assert list(found.values()) == pytest.approx([80, 160, 0, 80, 80], abs=5e-3)


def test_turning_principal_axes_have_a_range():
    turning = np.array([[[100.0, 0, 0, 0, 0, 0]], [[0, 100, 0, 0, 0, 0]]])
    assert stress_over_cycle("von_mises", INVARIANTS["von_mises"], turning, None, "range") == pytest.approx(
        100 * np.sqrt(3)
    )


def test_a_probe_outside_the_part_is_refused():
    with pytest.raises(MechrelError, match="outside the part"):
        locate(block("tetra10", (1, 1, 1), (2, 2, 2)), np.array([1.1, 0.5, 0.5]))

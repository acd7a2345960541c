from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize
from support import block, run_study

from mechrel import MechrelError, resources
from mechrel.errors import PartFailedError
from mechrel.forming.criteria import Domain, keeler_curve
from mechrel.forming.drawing import Process, draw, press
from mechrel.forming.material import SheetMaterial
from mechrel.forming.sheet import Sheet
from mechrel.forming.tools import Tools
from mechrel.mesh.cad.generate import Geometry, generate

STEEL = SheetMaterial(211e3, 0.3, 513, 0.223, 91.3)
BOX = Process(Tools(100, 102.5, 10, 10, 10, (0.25, 0.125, 0.0)), 0.82, 36, 22870, 6000, springback=False)


def flow(plastic):
    return 513 * (STEEL.prestrain + plastic) ** 0.223


def sheet_of(mesh, thickness, material, mirrors, points=None):
    return Sheet(
        np.insert(mesh.points, 2, 0, axis=1) if points is None else points,
        mesh.cells[0].nodes,
        thickness,
        material,
        mirrors,
    )


def stretched(axes, anisotropy):
    mesh = block("triangle", (1, 1), (2, 2), jitter=0.2)
    sheet = sheet_of(mesh, 0.1, replace(STEEL, anisotropy=anisotropy), ((0, 0.0), (1, 0.0)))
    for axis in axes:
        sheet.mobility[:, axis], sheet.v[:, axis] = 0, 0.2 * mesh.points[:, axis] / (20_000 * sheet.step)
    sheet.advance(20_000, damping=0.01)
    mean, difference, shear = sheet.resultants[:3]
    return sheet, mean + np.hypot(difference, shear)


@pytest.mark.parametrize("anisotropy", [1.0, 1.8])
def test_uniaxial_hardening_and_lankfords_ratio(anisotropy):
    sheet, stress = stretched([0], anisotropy)
    plastic = np.log(1.2) - stress / 211e3
    assert stress == pytest.approx(flow(plastic), rel=2e-3)
    assert sheet.principal_strains[:, 1] + 0.3 * stress / 211e3 == pytest.approx(
        -plastic * anisotropy / (1 + anisotropy), rel=2e-3
    )


@pytest.mark.parametrize("anisotropy", [1.0, 1.8])
def test_equibiaxial_hardening_and_constant_volume(anisotropy):
    sheet, stress = stretched([0, 1], anisotropy)
    factor = np.sqrt((1 + anisotropy) / 2)
    assert stress == pytest.approx(factor * flow(2 * factor * (np.log(1.2) - 0.7 * stress / 211e3)), rel=2e-3)
    assert sheet.thickness == pytest.approx(0.1 / 1.44 * (1 + 0.8 * stress / 211e3), rel=1e-4)


@pytest.mark.parametrize(("degrees", "ratio"), [(0, 1.8), (45, 1.2), (90, 2.3)])
def test_hills_law_gives_each_r_value_and_its_yield_stress(degrees, ratio):
    mesh = block("triangle", (1, 1), (2, 2), jitter=0.2)
    sheet = sheet_of(mesh, 0.1, replace(STEEL, r0=1.8, r45=1.2, r90=2.3), ((0, 0.0), (1, 0.0)))
    cosine, sine = np.cos(np.radians(2 * degrees)), np.sin(np.radians(2 * degrees))
    sheet.rolling[:] = np.array([[cosine, -sine], [sine, cosine]]) @ sheet.rolling
    sheet.mobility[:, 1], sheet.mobility[0, 1] = 1, 0  # off its axes, the sheet shears as it stretches
    ends = np.isin(mesh.points[:, 0], (0, 1))
    sheet.mobility[:, 0], sheet.v[:, 0] = ~ends, 0.2 * mesh.points[:, 0] / (20_000 * sheet.step)
    sheet.advance(20_000, damping=0.01)
    mean, difference, shear = sheet.resultants[:3]
    stress = mean + np.hypot(difference, shear)
    f, g, h = 1.8 / 2.3 / 2.8, 1 / 2.8, 1.8 / 2.8
    harder = {0: 1.0, 45: 2 / np.sqrt((f + g) * (2 + 2 * 1.2)), 90: 1 / np.sqrt(f + h)}[degrees]
    stress, thinning = stress.mean(), np.log(sheet.thickness / 0.1).mean() + 0.3 * stress.mean() / 211e3
    assert -(np.log(1.2) - stress / 211e3) / thinning - 1 == pytest.approx(ratio, rel=0.01)
    assert stress == pytest.approx(harder * flow(harder * (np.log(1.2) - stress / 211e3)), rel=0.01)


@pytest.mark.parametrize(("r45", "sign"), [(1.0, 1), (3.0, -1)])
def test_a_round_cup_has_four_ears_where_r_is_highest(r45, sign):
    mesh = generate(Geometry(resources.geometries()["round_blank"], {"diameter": 170, "size": 5}, order=1))
    process = replace(BOX, tools=replace(BOX.tools, corner_radius=None), depth=30)
    cup = draw(mesh.points, mesh.cells[0].nodes, replace(STEEL, r0=1.8, r45=r45, r90=1.8), process)
    assert cup.draw_in_side == pytest.approx(cup.draw_in_across, rel=0.02)
    assert sign * (cup.draw_in_diagonal - cup.draw_in_side) > 0.1 * cup.draw_in_side


def test_capstan_law_over_the_dies_radius():
    mesh = block("triangle", (40, 1), (40, 1))
    along, thickness, radius = mesh.points[:, 0] - 16, 0.02, 10.01
    angle = np.clip(along / radius, 0, np.pi / 2)
    points = np.stack(
        [
            510 - radius * np.sin(angle) - np.minimum(along, 0),
            mesh.points[:, 1],
            radius * np.cos(angle) - 10 - np.maximum(along - radius * np.pi / 2, 0),
        ],
        axis=1,
    )
    sheet = sheet_of(mesh, thickness, replace(STEEL, yield_stress=500, strength=900), ((1, 0.0), (1, 1.0)), points)
    tools, sticking, load = (
        Tools(100, 1000, 10, 10, 10, (0, 0.2, 0)),
        np.zeros((len(points), 3, 3)),
        np.zeros(points.shape),
    )
    tail, head = mesh.region("x0").nodes, mesh.region("x1").nodes
    sheet.mobility[head], pulls = 0, []
    for chunk in range(600):
        load[tail, 0], sheet.v[head, 2] = min(chunk / 50, 1), -400 * np.clip(chunk / 50 - 1, 0, 1)
        press(sheet, tools, sticking, (1e3, 0.0), np.array([1e3, 0.0]), 0.0, 100, load)
        sheet.v[:, :2] *= 0.98
        pulls.append(sheet.forces[head, 2].sum())
    assert np.mean(pulls[200:]) / 2 == pytest.approx(np.exp(0.2 * np.pi / 2), rel=0.02)


@pytest.mark.slow
def test_radial_stress_in_a_drawn_flange():
    mesh = block("triangle", (20, np.pi / 2), (16, 40), origin=(30, 0))
    radius, angle = mesh.points.T
    outward = np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=1)
    ideal = SheetMaterial(211e3, 0.3, 210, 0.01, 200)
    sheet, inner = sheet_of(mesh, 1.0, ideal, ((0, 0.0), (1, 0.0)), radius[:, None] * outward), mesh.region("x0").nodes
    sheet.mobility[:, 2] = sheet.mobility[inner] = 0
    sheet.v[inner] = -0.5 * outward[inner] / (12_000 * sheet.step)
    sheet.advance(12_000, damping=1e-4)

    # Equilibrium with von Mises' ellipse: r ds/dr = hoop - s, from s = 0 at the rim.
    def slope(r, s):
        return (-s / 2 - np.sqrt(1 - 0.75 * s**2)) / r

    pull = -np.einsum("ij,ij->", sheet.forces[inner], -outward[inner]) / (np.pi / 2 * 29.5)
    assert pull / sheet.layers[:, 3].mean() == pytest.approx(
        integrate.solve_ivp(slope, (49.7, 29.5), [0], rtol=1e-8).y[0, -1], rel=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True], ids=["narrow and elastic", "wide and plastic"])
def test_bending_of_a_strip(wide):
    mesh = block("triangle", (20, 2), (10, 1)) if wide else block("triangle", (40, 3), (40, 3))
    along = mesh.points[:, 0]
    if not wide:
        sheet, load = sheet_of(mesh, 1.0, STEEL, ((0, 0.0),)), np.zeros((len(along), 3))
        sheet.mobility[along == 0], load[along == 40, 2] = 0, 0.05
        sheet.advance(120_000, load, damping=2.5 * 3300 * sheet.step)
        assert sheet.x[along == 40, 2] == pytest.approx(0.2 * 40**3 / (3 * 211e3 * 3 / 12), rel=0.05)
        return
    material = replace(STEEL, poisson=0.499)  # so that plane strain has a closed form
    sheet = sheet_of(mesh, 1.0, material, ((0, 0.0), (1, 0.0), (1, 2.0)))
    mobility, sheet.mobility = sheet.mobility, np.zeros(sheet.x.shape)
    for curvature in np.linspace(0, 0.04, 201)[1:]:
        turn = 2 * np.arcsin(curvature) * along / 2  # chords of 2, so that the middle surface keeps its length
        sheet.v[:, 0], sheet.v[:, 2] = (
            np.sin(turn) / curvature - sheet.x[:, 0],
            (1 - np.cos(turn)) / curvature - sheet.x[:, 2],
        ) / np.float64(20 * sheet.step)
        sheet.advance(20)
    middle = np.abs(mesh.points[sheet.triangles, 0].mean(axis=1) - 10) < 5
    surfaces = np.sort([sheet.strains_at(height)[middle].sum(axis=1) for height in (-0.5, 0.5)], axis=0)
    assert surfaces == pytest.approx(np.log([[0.98], [1.02]]) * np.ones(middle.sum()), rel=2e-3)
    sheet.mobility = mobility
    sheet.release()

    def stress(depth):
        strain = 2 / np.sqrt(3) * 0.04 * depth
        return (
            2
            / np.sqrt(3)
            * min(211e3 * strain, optimize.brentq(lambda s: s - flow(max(strain - s / 211e3, 0)), 0, 1e3))
        )

    recovered = 24 * integrate.quad(lambda depth: stress(depth) * depth, 0, 0.5, limit=200)[0] / material.plate_modulus
    first, second, third = (sheet.x[np.isclose(along, at) & (mesh.points[:, 1] == 0)][0] for at in (4, 8, 12))
    sides = [np.linalg.norm(side) for side in (second - first, third - second, third - first)]
    remaining = 2 * np.linalg.norm(np.cross(second - first, third - first)) / np.prod(sides)
    assert 0.04 - remaining == pytest.approx(recovered, rel=0.04)


@pytest.fixture(scope="module")
def blank():
    mesh = generate(Geometry(resources.geometries()["square_blank"], {"size": 6}, order=1))
    return mesh.points, mesh.cells[0].nodes


@pytest.mark.slow
def test_a_box_keeps_its_volume_and_responds_to_both_frictions(blank):
    def drawn(punch, die):
        return draw(*blank, STEEL, replace(BOX, tools=replace(BOX.tools, friction=(punch, die, 0.0))))

    base = drawn(0.25, 0.125)
    corners = base.points[blank[1]]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    assert areas @ base.thickness == pytest.approx(100 * 100 * 0.82, rel=1e-3)
    assert base.draw_in_diagonal < base.draw_in_side == pytest.approx(base.draw_in, rel=0.05)
    assert base.wrinkle_height < 0.05 < 0.5 < draw(*blank, STEEL, replace(BOX, holder_force=500)).wrinkle_height
    assert drawn(0.25, 0.175).punch_force.max() > 1.05 * base.punch_force.max()
    assert drawn(0.05, 0.125).thickness.min() < 0.99 * base.thickness.min()


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"thickness": 1.3}, MechrelError, "clearance"),
        ({"tools": replace(BOX.tools, punch=210, die=213)}, MechrelError, "smaller than the die"),
        ({"tools": replace(BOX.tools, die_corner_radius=13)}, MechrelError, "clearance between punch and die is 0.525"),
        ({"punch_speed": 3e4}, MechrelError, "kinetic energy"),
        ({"max_penetration": 1e-4}, MechrelError, "sank into a tool"),
        ({"holder_force": 2e6, "tools": replace(BOX.tools, friction=(0.2, 0.3, 0.3))}, PartFailedError, "tears"),
    ],
)
def test_failures_are_reported_by_cause(blank, change, error, words):
    with pytest.raises(error, match=words):
        draw(*blank, STEEL, replace(BOX, **change))


def test_negative_friction_is_refused():
    with pytest.raises(MechrelError, match="friction on the die"):
        replace(BOX.tools, friction=(0.1, -0.1, 0))


def test_criteria_by_hand():
    found = Domain(keeler_curve(1.0, 0.21)).judge(
        np.array([[0.3, 0.0], [0.1, -0.3], [0.01, 0.0]]), np.array([1.0, 2, 1])
    )
    assert [found[f"{name}_sum"] for name in ("rupture", "wrinkling", "flat")] == pytest.approx(
        [0.005, 0.02, 0.02266**2]
    )
    assert (found["wrinkling_weighted"], found["thinning"]) == pytest.approx((0.01, 1 - np.exp(-0.3)))
    assert found["limit_margin"] == pytest.approx(np.log(1.3743) - 0.3)


def test_strains_from_a_table(tmp_path):
    (tmp_path / "strains.csv").write_text("major,minor\n0.2,0\n0.1,-0.05\n")
    model = {
        "type": "strains",
        "file": "strains.csv",
        "limit_curve": [[-0.2, 0.5], [0, 0.3], [0.3, 0.4]],
        "factor": "f",
    }
    study = {
        "variables": {"f": {"distribution": "normal", "mean": 1, "std": 0.25}},
        "model": model,
        "limit_states": {"necking": "limit_margin"},
    }
    assert run_study(tmp_path, study)["limit_states"]["necking"]["beta"] == pytest.approx(2, abs=0.02)


def test_a_sum_that_never_varies_is_not_above_its_mean(tmp_path):
    study = {
        "variables": {"a": {"distribution": "normal", "mean": 1, "std": 0.1}},
        "derived": {"none": "max(a - 9, 0)", "some": "0.3 + 0 * a"},
        "limit_states": {name: f"mean({name}) + 2 * std({name}) - {name}" for name in ("none", "some")},
        "methods": ["monte_carlo"],
    }
    assert [answer["pf"] for answer in run_study(tmp_path, study)["limit_states"].values()] == [0, 0]

"""A new kind of load is one file and its entry in a list, as docs/architecture.md shows."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
import yaml
from pydantic import ValidationError
from support import CASES, ROOT, block, write_study

from mechrel import MechrelError, read_summary
from mechrel.compute.definitions import PACKAGE
from mechrel.mesh.geometry import Idealisation
from mechrel.study.applied.entries import keys_of
from mechrel.study.applied.kinds import LoadKind
from mechrel.study.applied.loads import SpinKeys
from mechrel.study.applied.sections import Condition, LoadSection, SupportSection
from mechrel.study.language.fields import Length
from mechrel.thermoelastic.applied.loads import Load
from mechrel.thermoelastic.applied.supports import Support
from mechrel.thermoelastic.applied.values import Value, Varying, value_at
from mechrel.thermoelastic.problem import Material, Problem
from mechrel.thermoelastic.solver import ThermoelasticSolver

RUN = """
import sys
from pathlib import Path

import mechrel
from mechrel.study.json_schema import schema_text

folder = Path(sys.argv[1])
assert folder in Path(mechrel.__file__).parents
mechrel.run_study(folder / "study.yaml", folder / "out", progress=False)
(folder / "schema.json").write_text(schema_text())
"""


def insert_after(path, anchor, lines):
    text = path.read_text(encoding="utf-8")
    assert text.count(anchor) == 1
    path.write_text(text.replace(anchor, anchor + lines), encoding="utf-8")


def test_the_load_of_the_architecture_page(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("## Adding a load\n")[1].split("\n## ")[0]
    module, listing, key_help, usage = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    importing, _, opening, entry, *_ = listing.splitlines(keepends=True)
    heading, *sentences = key_help.splitlines(keepends=True)

    package = shutil.copytree(PACKAGE, tmp_path / "mechrel")  # with its compiled kernels
    (package / "study/applied/hydrostatic.py").write_text(module, encoding="utf-8")
    insert_after(package / "study/applied/sections.py", "import model_validator\n", importing)
    insert_after(package / "study/applied/sections.py", opening, entry)
    insert_after(package / "study/key_help.yaml", heading, "".join(sentences))

    # The liquid presses on one end of a strip from y = -5 to 5, so the stress along it is minus the pressure.
    model = {
        "type": "thermoelastic",
        "analysis": "plane_stress",
        "thickness": 3,
        "material": {"young": 2e5, "poisson": 0.3},
        "supports": [{"region": "left", "fix": "x"}, {"region": "pin", "fix": "y"}],
    }
    study = {
        "mesh": {"file": str(CASES / "strip.geo"), "regions": {"wall": ["right"]}, "estimate_error": False},
        "model": model | yaml.safe_load(usage),
        "responses": {"low": {"field": "stress_xx", "at": [20, -5]}, "high": {"field": "stress_xx", "at": [20, 5]}},
    }
    write_study(tmp_path, study)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    subprocess.run([sys.executable, "-c", RUN, tmp_path], env=environment, check=True)

    summary = read_summary(tmp_path / "out")
    weight = 9.81e-6
    assert summary["nominal"]["low"] == pytest.approx(-weight * 2005, rel=1e-5)
    assert summary["nominal"]["high"] == pytest.approx(-weight * 1995, rel=1e-5)
    total = weight * 2000 * 10 * 3
    assert summary["loads"][0]["force"] == pytest.approx([-total, 0])
    assert summary["reactions"][0]["force"] == pytest.approx([total, 0], rel=1e-5)
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "hydrostatic on wall" in report
    assert "level: 2,000" in report
    keys = json.loads((tmp_path / "schema.json").read_text())["definitions"]["LoadSection"]["properties"]
    assert keys["level"]["description"] == "The height of the liquid's surface."


@dataclass(frozen=True)
class _Cubic(Load):
    value: Value

    def intensity(self, part, site):
        return value_at(self.value, part.positions, site.time) ** 3 * part.normals


def test_a_load_that_promises_no_power_is_not_superposed():
    wave = Varying(lambda _, time: 2 + np.sin(time), in_space=False)
    problem = Problem(
        Idealisation("plane_stress"),
        (Material(None, 2e5, 0.3),),
        supports=(Support("x0", {0: 0.0}), Support("y0", {1: 0.0})),
        loads=(_Cubic("x1", wave),),
        duration=40.0,
    )
    solver = ThermoelasticSolver(block("quad8", (2, 1), (1, 1)), problem)
    solution = solver.solve(problem)
    assert len(solution.times) > 100
    assert solution.history is None
    assert solution.stress[:, 0, 0] == pytest.approx((2 + np.sin(solution.times)) ** 3, rel=1e-3)
    assert solver.load_totals(problem)[0].force == pytest.approx([27, 0], rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(
    ("section", "entry", "message"),
    [
        (LoadSection, {"region": "a"}, "give exactly one of pressure, traction, force, gravity, spin"),
        (LoadSection, {"region": "a", "torque": 1}, "there is no key 'torque'"),
        (LoadSection, {"pressure": 1}, "a pressure needs a `region`"),
        (LoadSection, {"gravity": [0, 1], "axis": [0, 0, 1]}, "`axis` and `centre` belong to a `spin`"),
        (Condition, {"region": "a", "film": 1}, "`film` and `ambient` go together"),
        (Condition, {"region": "a", "flux": 1, "ambient": 1}, "`film` and `ambient` go together"),
        (SupportSection, {"region": "a", "fix": "x", "friction": 0.1}, "Add `one_sided: true`"),
    ],
)
def test_an_entry_that_is_not_of_one_known_kind_is_refused(section, entry, message):
    with pytest.raises(ValidationError, match=message):
        section.model_validate(entry)


def test_an_entry_that_escaped_its_checks_is_of_no_kind():
    with pytest.raises(MechrelError, match="give exactly one of"):
        _ = LoadSection.model_construct(region="a").kind


def test_two_kinds_cannot_read_one_key_differently():
    @dataclass(frozen=True)
    class Clashing(LoadKind):
        twist: Length
        axis: Length

    with pytest.raises(TypeError, match="shares the key 'axis'"):
        keys_of([SpinKeys, Clashing])

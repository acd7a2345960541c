"""A new kind of field output is one file and one key, as docs/architecture.md shows."""

import math
import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from scipy.stats import norm
from support import CASES, ROOT, write_study

from mechrel import read_summary
from mechrel.compute.definitions import PACKAGE

RUN = """
import sys
from pathlib import Path

import mechrel

folder = Path(sys.argv[1])
assert folder in Path(mechrel.__file__).parents
mechrel.run_study(folder / "study.yaml", folder / "out", progress=False)
"""


@pytest.mark.slow
def test_the_output_of_the_architecture_page(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("## Adding an output\n")[1].split("\n## ")[0]
    module, listing, usage = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    importing, *_, key = listing.splitlines(keepends=True)

    package = shutil.copytree(PACKAGE, tmp_path / "mechrel")  # with its compiled kernels
    (package / "study/outputs/mohr.py").write_text(module, encoding="utf-8")
    setting = package / "study/models/base.py"
    text = setting.read_text(encoding="utf-8")
    text = text.replace("from mechrel import limits\n", f"from mechrel import limits\n{importing}")
    setting.write_text(text.replace("    design: Design", f"{key}    design: Design"), encoding="utf-8")

    # A strip under uniform compression has a usage of load / (4 strength), which is lognormal.
    study = {
        "variables": {
            "load": {"distribution": "lognormal", "median": 400, "log_std": 0.12},
            "strength": {"distribution": "lognormal", "median": 150, "log_std": 0.09},
        },
        "mesh": {"file": str(CASES / "strip.geo")},
        "model": {
            "type": "thermoelastic",
            "analysis": "plane_strain",
            "material": {"young": 2e8, "poisson": 0.2},
            "supports": [{"region": "left", "fix": "x"}, {"region": "pin", "fix": "y"}],
            "loads": [{"region": "right", "pressure": "load"}],
        },
    }
    write_study(tmp_path, study | yaml.safe_load(usage))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    subprocess.run([sys.executable, "-c", RUN, tmp_path], env=environment, check=True)

    summary = read_summary(tmp_path / "out")
    low, high = summary["limit_states"]["breaks"]["interval"]
    assert low < norm.cdf(-math.log(600 / 400) / 0.15) < high < 1.3 * low
    assert summary["nominal"]["usage"] == pytest.approx(400 / 600 * math.exp((0.12**2 - 0.09**2) / 2), rel=1e-4)
    assert "usage" in summary["mesh"]["error"]["convergence"]
    assert "limit_states.breaks" in summary["critical_places"]

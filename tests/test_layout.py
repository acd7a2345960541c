"""Imports point one way: the command line, the stages, the report, the analysis, the study, the numerical packages."""

import re

from support import ROOT

import mechrel

PACKAGE = ROOT / "src" / "mechrel"
LAYERS = {"cli": 5, "__main__": 5, "stages": 4, "report": 3, "analysis": 2, "study": 1, "models": 1}


def test_no_package_imports_from_a_layer_above_it():
    upward = [
        (path.relative_to(PACKAGE).as_posix(), target)
        for path in PACKAGE.rglob("*.py")
        for target in re.findall(r"^\s*from mechrel\.(\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        if LAYERS.get(target, 0) > LAYERS.get(path.relative_to(PACKAGE).parts[0].removesuffix(".py"), 0)
    ]
    assert upward == []


def test_every_public_name_resolves():
    assert all(callable(getattr(mechrel, name)) for name in mechrel.__all__)

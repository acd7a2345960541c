"""What other code made is never served, and an edit that cannot matter costs nothing."""

import os
import shutil
import subprocess
import sys

import pytest
from support import CASES

from mechrel.analysis.engine.versions import FIELD_OUTPUTS
from mechrel.analysis.fits.preparation import whole_context
from mechrel.analysis.solving.solves import SolveStore
from mechrel.compute.definitions import PACKAGE, Definition, reached_from
from mechrel.study.load import load

KERNEL = """
from mechrel.compute.compiling import compiled
from mechrel.trial_helper import scaled

@compiled
def kernel(x):
    return scaled(x) + 1
"""
HELPER = '''
from mechrel.compute.compiling import inlined
from mechrel.trial_constant import FACTOR

@inlined
def scaled(x):
    """Words."""
    return FACTOR * x
'''


class Copy:
    """A copy of the source, which a test may edit."""

    def __init__(self, folder):
        self.package = folder / "mechrel"
        shutil.copytree(PACKAGE, self.package, ignore=shutil.ignore_patterns("__pycache__"))

    def edit(self, name, old, new):
        text = (self.package / name).read_text()
        assert old in text
        (self.package / name).write_text(text.replace(old, new, 1))

    def prints(self, code):
        environment = os.environ | {"PYTHONPATH": str(self.package.parent), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_code_that_it_calls_changes_and_only_then(tmp_path):
    copy = Copy(tmp_path)
    for name, text in {"trial_kernel": KERNEL, "trial_helper": HELPER, "trial_constant": "FACTOR = 2\n"}.items():
        (copy.package / f"{name}.py").write_text(text)
    value_and_hits = "from mechrel.trial_kernel import kernel; print(kernel(10), len(kernel.stats.cache_hits))"
    assert copy.prints(value_and_hits) == "21 0"
    copy.edit("trial_helper.py", "Words.", "Other words.")
    assert copy.prints(value_and_hits) == "21 1"
    copy.edit("trial_helper.py", "FACTOR * x", "FACTOR + x")
    assert copy.prints(value_and_hits) == "13 0"
    copy.edit("trial_constant.py", "2", "3")
    assert copy.prints(value_and_hits) == "14 0"


@pytest.mark.slow
def test_the_digest_of_a_solve_changes_only_with_what_a_solve_runs(tmp_path):
    copy = Copy(tmp_path)
    digest = "from mechrel.analysis.engine.versions import solve_digest; print(solve_digest())"
    before = copy.prints(digest)
    copy.edit("linear/solver.py", '"""', '"""Another docstring. ')
    copy.edit("linear/blocks.py", "\ndef ", "\n# A comment.\ndef ")
    for unrelated in (
        "reliability/estimate.py",
        "reliability/form.py",
        "surrogate/fitting/surface.py",
        "life/miner.py",
    ):
        copy.edit(unrelated, "\ndef ", "\ndef never_called():\n    return 1\n\n\ndef ")
    for unrelated in ("reliability/form.py", "life/miner.py", "life/critical_plane.py", "weakest_link/weibull.py"):
        copy.edit(unrelated, "    return ", "    return 1 + ")
    assert copy.prints(digest) == before
    copy.edit("linear/blocks.py", " += ", " -= ")
    assert copy.prints(digest) != before


@pytest.mark.parametrize("case", ["nafems_t3", "assemblies/shrink_fit"])
def test_every_function_that_a_solve_runs_is_in_its_digest(tmp_path, case):
    (study,) = load(CASES / f"{case}.yaml").studies.values()
    context = whole_context(study, tmp_path)
    ran = set()

    def note(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        outermost = frame.f_code.co_qualname.partition(".")[0]
        if event == "call" and module.startswith("mechrel.") and not outermost.startswith("<"):
            ran.add(Definition(module.removeprefix("mechrel."), outermost))

    sys.setprofile(note)
    try:
        record = SolveStore(context).record(context.inputs.means, "nominal")
    finally:
        sys.setprofile(None)
    ran = {each for each in ran if not each.name.startswith("__")}  # what `dataclass` has written
    assert record.failure is None and len(ran) > 100
    ran = {each for each in ran if not each.module.startswith(FIELD_OUTPUTS)}
    assert ran - reached_from(Definition("analysis.solving.solves"), FIELD_OUTPUTS) == set()

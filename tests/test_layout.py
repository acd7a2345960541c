"""The shape of the source: imports run one way, stand at the top, and public names are explained."""

import ast
import dataclasses
import inspect
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT

import mechrel
from mechrel.analysis.pipeline import STEPS

SOURCE = ROOT / "src"
FILES = {".".join(path.relative_to(SOURCE).with_suffix("").parts): path for path in (SOURCE / "mechrel").rglob("*.py")}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", PAGE.split("## Packages")[1].split("\n## ")[0], re.MULTILINE)
PACKAGES = ["__init__", "__main__", *(package for package, _ in ROWS)]
FOLDERS = {package: re.findall(r"\w+", folders) for package, folders in ROWS}
# The two ways in. They put their imports off, so that `mechrel --help` need not wait for SciPy and numba.
ENTRANCES = {"mechrel.cli", "mechrel.__init__"}
SLOW_OR_OPTIONAL = {"PIL", "fcntl", "gmsh", "h5py", "meshio", "netCDF4", "numba", "openpyxl", "pandas", "pint"}
SLOW_OR_OPTIONAL |= {"ansys", "pyDOE2", "pyDOE3", "pyamg", "scipy", "skfem", "skimage", "sklearn"}


def imported(node):
    """The modules that one statement imports."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    submodules = [f"{node.module}.{alias.name}" for alias in node.names]
    return [name for name in submodules if name in FILES] or [node.module]


def graph_of(trees):
    """Every import counts, wherever it stands: in a function, or under TYPE_CHECKING."""
    return {
        module: {name for node in ast.walk(tree) for name in imported(node) if name in trees}
        for module, tree in trees.items()
    }


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def package_of(module):
    return module.split(".")[1]


def test_no_modules_import_each_other_in_a_circle():
    assert cycle_in(graph_of(TREES)) is None


def test_no_packages_import_each_other_in_a_circle():
    packages = {}
    for module, targets in graph_of(TREES).items():
        packages.setdefault(package_of(module), set()).update({*map(package_of, targets)} - {package_of(module)})
    assert cycle_in(packages) is None


@pytest.mark.parametrize("hidden", ["def late():\n    from a import x", "if TYPE_CHECKING:\n    import a"])
def test_a_hidden_circle_is_found(hidden):
    assert set(cycle_in(graph_of({"a": ast.parse("from b import y"), "b": ast.parse(hidden)}))) == {"a", "b"}


def rank(name, order):
    """What the order does not list lies below all that it does."""
    return order.index(name) if name in order else len(order)


def test_imports_point_down_the_table_of_the_architecture_page():
    imports = [(module, target) for module, targets in graph_of(TREES).items() for target in targets]
    upward = [pair for pair in imports if rank(package_of(pair[1]), PACKAGES) < rank(package_of(pair[0]), PACKAGES)]
    assert upward == []


def test_that_table_lists_every_package_and_folder():
    packages = [path.parent for path in (SOURCE / "mechrel").glob("*/__init__.py")]
    found = {each.name: {path.parent.name for path in each.glob("*/__init__.py")} for each in packages}
    assert found == {name: set(folders) for name, folders in FOLDERS.items() if name not in ("cli", "examples")}


def test_imports_between_the_folders_of_a_package_point_to_the_right():
    leftward = []
    for module, targets in graph_of(TREES).items():
        _, package, *inside = module.split(".")
        for target in targets:
            _, other, *there = target.split(".")
            is_between_folders = other == package and len(inside) > 1 and len(there) > 1
            if is_between_folders and FOLDERS[package].index(there[0]) < FOLDERS[package].index(inside[0]):
                leftward.append((module, target))
    assert leftward == []


def test_only_their_own_files_know_the_field_outputs_by_name():
    """The others are the lists that they stand in, their own steps, and the formats of releases."""
    allowed = ("study.outputs.", "analysis.outputs.", "analysis.links.", "analysis.steps.fatigue")
    allowed += ("analysis.steps.weakest_link", "study.models.base", "analysis.solving.first_release")
    own_modules = {"mechrel.study.outputs.fatigue", "mechrel.study.outputs.links"}
    own_modules |= {"mechrel.analysis.outputs.hazards", "mechrel.analysis.outputs.hazard_event"}
    knowing = []
    for module, targets in graph_of(TREES).items():
        name = module.removeprefix("mechrel.")
        if name.startswith(("analysis.", "study.", "models.")) and not name.startswith(allowed):
            reads = {node.attr for node in ast.walk(TREES[module]) if isinstance(node, ast.Attribute)}
            if reads & {"fatigue", "weakest_link"} or targets & own_modules:
                knowing.append(name)
    assert knowing == []


def test_a_late_import_is_for_a_slow_library_alone():
    late = [
        (module, name)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        for name in imported(node)
        if node not in tree.body and module not in ENTRANCES and name.split(".")[0] not in SLOW_OR_OPTIONAL
    ]
    assert late == []


def test_no_import_could_escape_the_digest_of_the_code():
    for module in FILES.keys() - ENTRANCES:
        text = FILES[module].read_text(encoding="utf-8")
        assert not re.search(r"^\s*(import mechrel|from \.)|import_module\(|__import__\(", text, re.MULTILINE), module


def test_no_two_classes_share_a_name():
    names = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_step_needs_steps_and_is_in_the_architecture_page():
    assert re.findall(r"^\| `(\w+)` \|", PAGE.split("## The steps")[1].split("\n## ")[0], re.MULTILINE) == list(STEPS)
    assert all(need in STEPS for step in STEPS.values() for need in step.needs)


@pytest.mark.parametrize("name", mechrel.__all__)
def test_a_public_name_explains_each_of_its_parameters(name):
    public = getattr(mechrel, name)
    text = inspect.getdoc(public)
    has_parameters = inspect.isfunction(public) or dataclasses.is_dataclass(public)
    headings = {
        word for line in text.splitlines() if re.fullmatch(r"[*\w, ]+", line) for word in re.findall(r"\w+", line)
    }
    assert len(text) > 60 and set(inspect.signature(public).parameters if has_parameters else ()) <= headings

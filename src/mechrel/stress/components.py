"""Which column of an imported field is which component of the stress."""

import re
from collections.abc import Sequence

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
_OF_REVOLUTION = {"rr": "xx", "radial": "xx", "axial": "yy", "rz": "xy", "zr": "xy"}
_OF_REVOLUTION |= dict.fromkeys(("hoop", "tt", "theta", "\u03b8\u03b8"), "zz")
_ORDERS = (
    "[xx, yy, zz, xy, yz, xz] (VTK, CalculiX, ANSYS), [xx, yy, zz, xy, xz, yz] (Abaqus, Code_Aster) "
    "or [xx, xy, xz, yy, yz, zz] (XDMF's Tensor6)"
)


def components_of(labels: Sequence[str], is_revolved: bool) -> list[str | None]:
    """From SXX, SIXY, S12, zx and the like, or rr, hoop and rz if `is_revolved`. None for any other."""
    words = [label.lower() for label in labels]
    found: list[str | None] = []
    for word in words:
        polar = next((own for name, own in _OF_REVOLUTION.items() if word.endswith(name)), None)
        axes = re.search(r"([xyz123])([xyz123])$", word)
        plain = axes and "".join(sorted("xyz"["xyz123".index(axis) % 3] for axis in axes.groups()))
        if is_revolved and word.endswith("zz") and any(other.endswith(("rr", "rz", "zr")) for other in words):
            plain = "yy"  # beside r, z is the axis
        found.append(plain or (polar if is_revolved else None))
    return found


def tensors_of(values: Array, name: str, own: Sequence[str], given: Sequence[str] | None, analysis: str) -> Array:
    """The field `name` in the order of COMPONENTS. Its columns are named by the file's `own` labels, or as `given`."""
    width, is_revolved = values.shape[1], analysis == "axisymmetric"
    labels, in_file = components_of(given or own, is_revolved), components_of(own, is_revolved)
    if given and (
        len(given) != width or any(theirs and theirs != ours for theirs, ours in zip(in_file, labels, strict=False))
    ):
        raise InputError(f"`components` must match the {width} of '{name}'" + (f": {', '.join(own)}." if own else "."))
    if not any(labels) and width == 9 and _is_symmetric(values.reshape(-1, 3, 3)):
        labels = components_of([first + second for first in "xyz" for second in "xyz"], False)
    unknown = [label for label, known in zip(given or own, labels, strict=False) if known is None]
    needed = COMPONENTS if analysis == "solid" else COMPONENTS[:4]
    absent = [each for each in needed if each not in labels]
    if absent and unknown and any(labels):
        raise InputError(
            f"'{unknown[0]}' is no known component of '{name}', and its {absent[0]} is missing. "
            f"Use {', '.join(COMPONENTS)}."
        )
    if absent == ["zz"] and analysis in ("axisymmetric", "plane_strain"):
        raise InputError(
            f"'{name}' has no stress zz out of the plane, which is not zero in this analysis. Export it too."
        )
    if (absent and absent != ["zz"]) or (absent and analysis == "solid"):
        raise InputError(
            f"the file does not say which of the {width} components of '{name}' is {min(absent)}. "
            f"Give their order as `components`, such as {_ORDERS}."
        )
    if width != 9 and (twice := [each for each in COMPONENTS if labels.count(each) > 1]):
        raise InputError(f"two components of '{name}' both stand for {twice[0]}. Name each one once.")
    columns = [values[:, labels.index(each)] if each in labels else np.zeros(len(values)) for each in COMPONENTS]
    return np.stack(columns, axis=1).astype(float)


def _is_symmetric(matrices: Array) -> bool:
    return np.allclose(matrices, matrices.swapaxes(1, 2), atol=1e-5 * np.nanmax(np.abs(matrices)), equal_nan=True)

"""The terms of Charkaluk's loading parameter from one measured uniaxial loop."""

import numpy as np

from mechrel.arrays import Array
from mechrel.calibration.fitted import Fitted, Plot, Series
from mechrel.errors import InputError

_LARGEST_STRAIN = 0.1


def measure_loop(stress: Array, strain: Array) -> Fitted:
    """The area of one closed loop and its peak hydrostatic stress, from a uniaxial test."""
    if len(strain) < 8 or not np.ptp(strain) > 0:
        raise InputError("a loop needs eight or more points, with a strain that varies.")
    if np.ptp(strain) > _LARGEST_STRAIN:
        raise InputError(f"the strain spans {np.ptp(strain):g}, which looks like per cent. Add `unit: percent`.")
    level = (strain - strain.min()) / np.ptp(strain)
    sides = level[(level < 0.25) | (level > 0.75)] > 0.5
    cycles = np.count_nonzero(sides != np.roll(sides, 1)) // 2
    if cycles != 1 or abs(level[-1] - level[0]) > max(0.15, 2 * np.abs(np.diff(level)).max()):
        held = f"{cycles} cycles" if cycles > 1 else "less than a cycle"
        raise InputError(f"the table holds {held}. Give one closed, stabilised cycle; `where` can pick it.")
    area = abs(float(np.sum((stress + np.roll(stress, -1)) * (np.roll(strain, -1) - strain)))) / 2
    plot = Plot(
        f"The loop, of area {area:.4g}",
        ("strain", "stress"),
        series=[Series(np.append(strain, strain[0]), np.append(stress, stress[0]), "line")],
    )
    return Fitted({"dissipated_energy": area, "peak_hydrostatic": float(stress.max()) / 3}, plots=[plot])

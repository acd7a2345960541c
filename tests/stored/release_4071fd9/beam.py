"""A cantilever's root stress and deflection. Each call is counted in the file that CALLS names."""

import os
from pathlib import Path


def bend(load, depth):
    calls = os.open(os.environ["CALLS"], os.O_WRONLY | os.O_APPEND)
    os.write(calls, b"x")
    os.close(calls)
    width = float(Path("width.txt").read_text())
    return {"stress": 6000 * load / (width * depth**2), "deflection": 19000 * load / (width * depth**3)}

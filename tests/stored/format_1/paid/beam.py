"""A cantilever's root stress. Each call is counted in the file that CALLS names."""

import os
from pathlib import Path

from section.sizes import modulus


def stress(load, depth):
    with Path(os.environ["CALLS"]).open("a") as calls:
        calls.write("x")
    return 1000 * load / modulus(depth)

"""Limits on input, far above real use, past which it is refused before it can fill the memory."""

from pathlib import Path

from mechrel.errors import InputError

STUDY_BYTES = 2_000_000
YAML_DEPTH = 40
YAML_NODES = 200_000  # with aliases written out
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 100
VARIABLES = 500
SOLVES = 100_000
SAMPLES = 10**10
SWEEP_CASES = 1_000
MESH_BYTES = 2_000_000_000
MESH_NODES = 1_000_000  # the default of mesh.max_nodes
MESH_ELEMENTS = 20_000_000
TABLE_BYTES = 200_000_000
IMAGE_PIXELS = 100_000_000


def refuse_large(path: Path, limit: int) -> None:
    """Refuses a file of more than `limit` bytes."""
    if (size := path.stat().st_size) > limit:
        raise InputError(
            f"the file has {size / 1e6:,.1f} MB, above the limit of {limit / 1e6:,.0f} MB. Is it the right file?"
        )

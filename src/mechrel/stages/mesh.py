"""Makes or reads the mesh."""

from pathlib import Path

from mechrel.progress import log
from mechrel.stages.folder import open_case
from mechrel.storage import write_json


def run(folder: Path) -> None:
    part = open_case(folder).part
    assert part is not None
    log.info(f"mesh: {len(part.mesh.points):,} nodes, {part.mesh.element_count:,} elements")
    write_json(folder / "mesh.json", {"nodes": len(part.mesh.points), "dim": part.mesh.dim})

"""What a finer mesh changes."""

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.mesh_error import MeshErrorResult
from mechrel.report.page import Chapter, PageTable
from mechrel.report.words import number


def chapter(findings: Findings) -> Chapter | None:
    """The outputs and the probabilities on the finer mesh."""
    if (result := findings.results.get(MeshErrorResult)) is None:
        return None
    outputs = result.responses | {f"hazard of {name}": each for name, each in result.hazards.items()}
    shifts = [
        [name, number(each.coarse), number(each.fine), f"{each.shift:+.2%}", "singular" if each.is_singular else ""]
        for name, each in outputs.items()
    ]
    moved = [[key.partition(".")[2], number(each.pf, 3), number(each.shift, 2)] for key, each in result.beta.items()]
    tables = [
        PageTable(
            f"The nominal point on {result.nodes:,} nodes", ["quantity", "this mesh", "finer", "shift", ""], shifts
        ),
        PageTable("On the finer mesh, which the interval does not hold", ["event", "pf", "shift of beta"], moved),
    ]
    return Chapter("Mesh error", [], tables)

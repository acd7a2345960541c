"""How the outputs converge as the mesh is refined."""

import numpy as np

from mechrel.analysis.answers.mesh_comparison import MeshComparison
from mechrel.analysis.findings import Findings
from mechrel.analysis.outputs.hazard_event import HAZARD_PREFIX
from mechrel.analysis.steps.finer_mesh import FinerMeshResult
from mechrel.analysis.steps.refine import Convergence, RefinedResult
from mechrel.report import words
from mechrel.report.drawing.style import BLUE, GREY, ORANGE, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number

_MOST_CHARTS = 6


def chapter(findings: Findings) -> Chapter | None:
    """The sequence of meshes; or, for a model that cannot refine its mesh, what one finer mesh changes."""
    units = Units.of(findings.summary)
    if finer := findings.results.get(FinerMeshResult):
        return Chapter(
            "Mesh error", [], _comparison_tables(finer.comparison, "which the interval does not hold", units)
        )
    if (result := findings.results.get(RefinedResult)) is None:
        return None
    images = [_chart(result, name, each, units) for name, each in list(result.convergence.items())[:_MOST_CHARTS]]
    rows = [[_label(name, units), *_limit_cells(result, name, each)] for name, each in result.convergence.items()]
    header = ["quantity", "given mesh", "finest mesh", "limit", "error of the limit"]
    table = PageTable("Each output at the inputs where it matters most", header, rows)
    tables = [table, *_comparison_tables(result.comparison, "with which pf is corrected", units)]
    return Chapter("Mesh error", images if len(result.meshes) > 1 else [], tables)


def _label(output: str, units: Units | None = None) -> str:
    is_pure = output.startswith(HAZARD_PREFIX) or output.endswith((".severity", ".utilisation"))
    return output.replace(HAZARD_PREFIX, "hazard of ") if is_pure or units is None else units.named(output)


def _limit_cells(result: RefinedResult, output: str, each: Convergence) -> list[str]:
    ends = [number(each.values[0], 5), number(each.values[-1], 5)]
    if output in result.correction.singular:
        return [*ends, f"none: singular at {words.place(result.correction.singular[output].at)}", ""]
    return [*ends, number(each.limit, 5), number(each.error, 2)]


def _chart(result: RefinedResult, output: str, each: Convergence, units: Units) -> Image:
    figure, axes = canvas("nodes", _label(output, units))
    axes.plot(result.meshes, each.values, "o-", color=BLUE, markersize=4)
    sampled = result.meshes.index(result.sampling_nodes)
    axes.plot(result.meshes[sampled], each.values[sampled], "D", color=ORANGE, label="the mesh of the samples")
    if each.limit is not None and each.error is not None:
        axes.axhline(each.limit, color=GREY, linewidth=1, label="the limit, with its error")
        axes.axhspan(each.limit - each.error, each.limit + each.error, color=GREY, alpha=0.2, linewidth=0)
        if np.ptp(each.values) < 1e-3 * abs(each.limit):  # rounding would else fill the chart
            axes.set_ylim(sorted([0.999 * each.limit, 1.001 * each.limit]))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xscale("log" if result.meshes[-1] > 10 * result.meshes[0] else "linear")
    axes.legend()
    return embed(figure, f"Convergence of the {_label(output)} as the mesh is refined.")


def _comparison_tables(comparison: MeshComparison, remark: str, units: Units) -> list[PageTable]:
    outputs = comparison.responses | {f"hazard of {name}": each for name, each in comparison.of_events.items()}
    shifts = [
        [
            name,
            number(each.coarse) + units.after(name),
            number(each.fine) + units.after(name),
            f"{each.shift:+.2%}",
            "singular" if each.is_singular else "",
        ]
        for name, each in outputs.items()
    ]
    moved = [[key.partition(".")[2], number(b.pf, 3), number(b.shift, 2)] for key, b in comparison.beta.items()]
    header = ["quantity", "given mesh", f"{comparison.nodes:,} nodes", "shift", ""]
    return [
        PageTable("At the means of the inputs", header, shifts),
        PageTable(f"The effect of the finer mesh, {remark}", ["event", "pf", "shift of beta"], moved),
    ]

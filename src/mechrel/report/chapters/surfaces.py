"""How well the response surfaces fit, and how enrichment went."""

from itertools import cycle

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.outputs.hazard_event import HAZARD_PREFIX
from mechrel.analysis.steps.surfaces import SurfacesResult
from mechrel.report.drawing.style import BLUE, COLOURS, GREY, ORANGE, Image, canvas, embed
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number
from mechrel.surrogate.fitting.steep import encode
from mechrel.surrogate.learning import Learning
from mechrel.surrogate.samples import columns_of

_MOST_CHARTS = 12


def chapter(findings: Findings) -> Chapter | None:
    """The history of enrichment, and each surface against its solves."""
    if (result := findings.results.get(SurfacesResult)) is None:
        return None
    history = _enrichment_chart(result.learning) if result.learning.rounds else None
    units = Units.of(findings.summary)
    rows = [
        [
            name,
            quality.type.replace("_", " "),
            number(quality.leave_one_out_error, 2) + units.after(name),
            f"{quality.q2:.5f}",
            str(quality.hot_spots),
        ]
        for name, quality in result.qualities.items()
    ]
    table = PageTable(
        "Each surface against the solves", ["output", "type", "leave-one-out error", "Q2", "hot spots"], rows
    )
    return Chapter("Response surfaces", [*filter(None, [history]), *_surface_charts(result.learning, units)], [table])


def _surface_charts(learning: Learning, units: Units) -> list[Image]:
    columns, images = columns_of(learning.samples), []
    origins = [sample.origin for sample in learning.samples if not sample.failure]
    added = np.isin(origins, ("enrichment", "probe", "boundary"))
    for name, surface in list(learning.surfaces.items())[:_MOST_CHARTS]:
        is_hazard = name.startswith(HAZARD_PREFIX)
        solved = encode(columns[name], surface.root) if is_hazard else columns[name]
        label = (
            f"{'ln' if surface.root is None else 'root of the'} hazard of {name.partition(':')[2]}"
            if is_hazard
            else name
        )
        predicted, unit = surface.left_out, "" if is_hazard else units.named(name).removeprefix(name)
        figure, axes = canvas(f"solved{unit}", f"predicted without that solve{unit}")
        axes.axline((solved[0], solved[0]), slope=1, color=GREY, linewidth=1)
        for chosen, colour, origin in ((~added, BLUE, "hypercube"), (added, ORANGE, "enrichment")):
            if chosen.any():
                axes.plot(solved[chosen], predicted[chosen], "o", color=colour, markersize=4, alpha=0.8, label=origin)
        axes.legend()
        images.append(
            embed(figure, f"{label}: the {surface.kind.replace('_', ' ').replace('gau', 'Gau')} against the solves.")
        )
    return images


def _enrichment_chart(learning: Learning) -> Image | None:
    rounds = learning.rounds
    solves = [each.solves for each in rounds]
    figure, axes = canvas("solves", "pf on the surface")
    for key, colour in zip(rounds[0].estimates, cycle(COLOURS)):
        pf, lower, upper = np.array([each.estimates[key] for each in rounds]).T
        if pf[-1] > 0:
            axes.plot(
                solves,
                np.where(pf > 0, pf, np.nan),
                "o-",
                color=colour,
                markersize=3,
                label=f" {key.partition('.')[2]}",
            )
            axes.fill_between(
                solves,
                np.maximum(lower, pf[-1] / 30),
                np.minimum(upper, pf[-1] * 30),
                color=colour,
                alpha=0.2,
                linewidth=0,
            )
    if not axes.lines:
        return None
    axes.set_yscale("log")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
    return embed(figure, f"Enrichment, with the surrogate's 95 % band. It stopped on its {rounds[-1].stop}.")

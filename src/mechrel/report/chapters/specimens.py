"""The porous specimens and their predicted S-N curves."""

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.specimens import SpecimensResult
from mechrel.report.drawing.part import cut_picture
from mechrel.report.drawing.plots import draw
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number


def chapter(findings: Findings) -> Chapter | None:
    """The curves, one sub-volume of each specimen, and the pools' totals."""
    if (result := findings.results.get(SpecimensResult)) is None:
        return None
    units = Units.of(findings.summary)
    images = [draw(result.curves, "", units)] if result.curves else []
    for name, shown in result.shown.items():
        assert shown.mesh is not None and shown.von_mises is not None
        caption = f"{name}: the first sub-volume, cut at its highest stress. Von Mises stress over the nominal."
        images.append(cut_picture(shown.mesh, shown.von_mises, caption, units))
    lives = [
        [name, number(stress), f"{broken:.1%}", f"{never:.1%}", number(life, 3) if np.isfinite(life) else "infinite"]
        for name, each in result.predictions.items()
        for stress, broken, never, life in zip(
            each.stresses, each.broken_by_runout, each.never_breaks, each.median_life, strict=True
        )
    ]
    pools = [[name, *map(number, vars(pool).values())] for name, pool in result.pools.items()]
    tables = [
        PageTable(
            "Predictions",
            ["specimen", units.titled("stress", "stress"), "broken by run-out", "never breaks", "median life"],
            lives,
        ),
        PageTable(
            "Pools",
            ["specimen", "sub-volumes solved", "pores", "breaking the surface", "placed again", "elements"],
            pools,
        ),
    ]
    return Chapter("Porous specimens", images, tables)

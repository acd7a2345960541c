"""The laws that were fitted to test data."""

import numpy as np

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.fits import FitResult
from mechrel.report.drawing.plots import draw
from mechrel.report.page import Chapter, PageTable
from mechrel.report.units import Units
from mechrel.report.words import number

_MOST_PLOTS = 8


def chapter(findings: Findings) -> Chapter:
    """Each fit's pictures, and one table of all parameters."""
    images, rows, data = [], [], []
    for result in findings.results.every(FitResult):
        fit = result.fit
        images += [draw(plot, result.name, Units.of(findings.summary)) for plot in fit.plots[:_MOST_PLOTS]]
        use = fit.table_use
        if use:
            counts = [number(count) for count in (use.rows, use.tests, use.runouts)]
            data.append([result.name, *counts, ", ".join(use.unused_columns) or "none"])
        for key, value in fit.parameters.items():
            ends = [number(end) if np.isfinite(end) else "no bound" for end in fit.intervals.get(key, ())]
            rows.append(
                [f"{result.name}.{key}", result.law, number(value, 5), " to ".join(ends), number(fit.log_likelihood, 6)]
            )
    table = PageTable("Fitted parameters", ["parameter", "law", "value", "95 % interval", "log-likelihood"], rows)
    return Chapter(
        "Fits to test data",
        images,
        [table, PageTable("What was read", ["fit", "rows", "tests", "run-outs", "unused columns"], data)],
    )

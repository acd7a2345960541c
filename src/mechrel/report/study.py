"""The report of one study: a chapter for each step that has something to show."""

from mechrel.analysis.findings import Findings
from mechrel.report.chapters import (
    curves,
    distributions,
    evidence,
    fatigue,
    fits,
    mesh_error,
    nominal,
    optimum,
    reliability,
    specimens,
    surfaces,
    weakest_link,
)
from mechrel.report.page import render

CHAPTERS = (
    optimum.chapter,
    evidence.chapter,
    nominal.part_chapter,
    curves.chapter,
    fatigue.chapter,
    weakest_link.chapter,
    distributions.chapter,
    reliability.importance_chapter,
    reliability.trust_chapter,
    mesh_error.chapter,
    surfaces.chapter,
    fits.chapter,
    specimens.chapter,
    nominal.values_chapter,
)


def study_page(findings: Findings, heading: str) -> str:
    """The whole of report.html."""
    chapters = [chapter for write in CHAPTERS if (chapter := write(findings))]
    return render(heading, findings.summary, chapters, findings.context.study.description)

"""The report of one study: a chapter for each step that has something to show."""

from dataclasses import replace

from mechrel.analysis.findings import Findings
from mechrel.report.chapters import (
    analysed,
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
from mechrel.report.drawing.part_scene import part_scene
from mechrel.report.page import render
from mechrel.report.summary import Summary

CHAPTERS = (
    optimum.chapter,
    evidence.chapter,
    nominal.part_chapter,
    analysed.chapter,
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


def study_page(findings: Findings, heading: str, study_text: str, has_viewer: bool) -> str:
    """The whole of report.html."""
    chapters = [chapter for write in CHAPTERS if (chapter := write(findings))]
    if has_viewer:
        chapters = [
            replace(each, scene=part_scene(findings)) if each.title == nominal.PART else each for each in chapters
        ]
    return render(heading, Summary.of(findings.summary), chapters, study_text)

"""Writes what the user sees: summary.json, samples.csv, the fields and report.html, for a study or for a sweep.

Snakemake runs it as `python -m mechrel.stages.publish LOG SUMMARY`, apart from the steps, which draw nothing.
"""

import re
import sys
from pathlib import Path

from mechrel.analysis.findings import Findings
from mechrel.analysis.steps.fatigue import FatigueResult
from mechrel.analysis.steps.weakest_link import LinksResult
from mechrel.analysis.sweep_summary import SweepSummary
from mechrel.mesh.vtu import write_vtu
from mechrel.report.study import study_page
from mechrel.report.summary import Summary
from mechrel.report.sweep import sweep_csv, sweep_page
from mechrel.report.tables import to_csv
from mechrel.stages.folder import WORK, own_file
from mechrel.stages.logged import run_logged
from mechrel.stages.plan import Plan
from mechrel.storage import write_json, write_text

_MOST_VIEWERS = 20  # cases of a sweep; each viewer adds 5 MB to its page


def publish(plan: Plan, out: Path) -> None:
    """Write the results of a plan whose jobs are done."""
    sweep = SweepSummary()
    for planned in plan.cases:
        findings = plan.findings(planned, out / WORK)
        heading = f"{findings.title}: {planned.case.name}" if plan.is_sweep else findings.title
        page = study_page(findings, heading, plan.text, has_viewer=len(plan.cases) <= _MOST_VIEWERS)
        _publish_case(findings, page, out, f"{planned.results_folder}/" if plan.is_sweep else "")
        sweep.add(planned.case, planned.results_folder, findings)
    if plan.is_sweep:
        content = sweep.content()
        summary = Summary.of(content)
        write_text(own_file(out, "sweep.csv"), sweep_csv(summary))
        write_text(own_file(out, "report.html"), sweep_page(summary, plan.text))
        write_json(own_file(out, "summary.json"), content)


def _publish_case(findings: Findings, page: str, out: Path, prefix: str) -> None:
    write_text(own_file(out, prefix + "samples.csv"), to_csv(*findings.sample_table()))
    if (picture := findings.nominal.picture) and picture.mesh:
        write_vtu(own_file(out, prefix + "nominal.vtu"), picture.mesh, picture.nodal, picture.by_element)
        maps = {
            re.sub(r"\W", "_", f"{name}_pf_{kind}", flags=re.ASCII): values
            for result in findings.results.every(LinksResult)
            for name, link in result.links.items()
            for kind, values in link.maps.items()
        }
        if maps:
            write_vtu(own_file(out, prefix + "risk.vtu"), picture.mesh, {}, maps)
        if lives := findings.results.get(FatigueResult):
            write_vtu(
                own_file(out, prefix + "life.vtu"),
                picture.mesh,
                {name: own.by_node for name, own in lives.lives.items()},
                {},
            )
    write_text(own_file(out, prefix + "report.html"), page)
    write_json(own_file(out, prefix + "summary.json"), findings.summary)


if __name__ == "__main__":
    log_file, results_folder = sys.argv[1], Path(sys.argv[2]).absolute().parent
    sys.exit(run_logged("report", log_file, lambda: publish(Plan.read(results_folder / WORK), results_folder)))

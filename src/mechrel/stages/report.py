"""Writes what the user sees: summary.json, samples.csv, the fields and report.html, for a study or for a sweep."""

import re
from pathlib import Path
from typing import Any

from mechrel.analysis.results import Findings, gather
from mechrel.errors import InputError
from mechrel.report.page import study_page
from mechrel.report.tables import samples_csv
from mechrel.stages.folder import final_learning, open_case
from mechrel.stages.plan import WORK, WRITTEN
from mechrel.storage import read_json, strict, write_json, write_text


def run(out: Path) -> None:
    publication = read_json(out / WORK / "publication.json")
    listing = out / WORK / WRITTEN
    written = read_json(listing) if listing.exists() else ["summary.json", "report.html"]

    def claim(path: Path) -> Path:
        """Listed before it is written, so that no file of ours is ever unaccounted for."""
        if (name := path.relative_to(out).as_posix()) not in written:
            if path.exists():
                raise InputError(f"the results folder holds '{name}', which mechrel did not write. Move it.")
            written.append(name)
        write_json(listing, written)
        return path

    distinct: set[tuple[str, str, bool]] = set()
    cases, repeated = [], 0
    for number, entry in enumerate(publication["cases"], start=1):
        case = open_case(out / WORK / entry["folder"])
        findings = gather(case, final_learning(case))
        own = {(case.keys.model, sample.key, sample.origin == "finer mesh") for sample in findings.samples}
        distinct, repeated = distinct | own, repeated + len(own & distinct)
        findings.summary["title"] = title = case.study.title or publication["title"]
        folder = out / "cases" / f"{number:03}" if publication["is_sweep"] else out
        write_text(claim(folder / "samples.csv"), samples_csv(findings))
        _write_fields(findings, folder, claim)
        write_text(
            claim(folder / "report.html"), study_page(findings, f"{title}: {entry['name']}" if entry["name"] else title)
        )
        write_json(claim(folder / "summary.json"), findings.summary)
        cases.append({**entry, "folder": folder.relative_to(out).as_posix(), "summary": strict(findings.summary)})
    if publication["is_sweep"]:
        from mechrel.report.sweep import sweep_csv, sweep_page, sweep_summary

        summary = sweep_summary(cases, sum(case["summary"]["solves"] for case in cases) - repeated)
        write_text(claim(out / "sweep.csv"), sweep_csv(summary))
        write_text(out / "report.html", sweep_page(summary))
        write_json(out / "summary.json", summary)


def _write_fields(findings: Findings, folder: Path, claim: Any) -> None:
    from mechrel.mesh.vtu import write_vtu

    if (picture := findings.picture) and picture.mesh:
        write_vtu(claim(folder / "nominal.vtu"), picture.mesh, picture.nodal, picture.by_element)
        maps = {
            re.sub(r"\W", "_", f"{link}_pf_{kind}", flags=re.ASCII): values
            for link, kinds in findings.maps.items()
            for kind, values in kinds.items()
        }
        if maps:
            write_vtu(claim(folder / "risk.vtu"), picture.mesh, {}, maps)

"""The report of one study: a single page that needs no network."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from mechrel.analysis.results import Findings
from mechrel.report import charts, words
from mechrel.report.style import Image, embed
from mechrel.report.words import number, span
from mechrel.storage import strict

_MOST_CHARTS = 8


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    links: list[str] = field(default_factory=list)  # of each row's first cell


@dataclass(frozen=True)
class Chapter:
    title: str
    images: list[Image] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def render(title: str, summary: dict[str, Any], chapters: list[Chapter], description: str | None = None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    chapters = [Chapter(c.title, c.images, [table for table in c.tables if table.rows]) for c in chapters]
    return environment.get_template("page.html").render(
        title=title,
        description=description,
        summary=summary,
        words=words,
        chapters=[c for c in chapters if c.images or c.tables],
    )


def study_page(findings: Findings, title: str) -> str:
    summary = strict(findings.summary)
    chapters = [
        _part(findings),
        _curves(summary),
        _importance(summary),
        _trust(findings, summary),
        _fits(findings, summary),
        _values(findings, summary),
    ]
    return render(title, summary, chapters, findings.case.study.description)


def _part(findings: Findings) -> Chapter:
    picture, part, images = findings.picture, findings.case.part, []
    if picture or part:
        from mechrel.report.part import field_pictures, region_figure

        if picture:
            images = [*field_pictures(picture, findings.maps), *charts.history_charts(picture.series)]
        if picture and "strains" in picture.series:
            from mechrel.report.forming import forming_charts

            images += forming_charts(picture.series)
        if part:
            images.append(embed(region_figure(part.mesh), "The mesh and its regions."))
    return Chapter("The part", images)


def _curves(summary: dict[str, Any]) -> Chapter:
    images = [charts.curve_chart(constant, curve) for constant, curve in summary["curves"].items()]
    rows = []
    for name, link in summary["weakest_link"].items():
        images += charts.load_charts(name, link["load_curves"]) if "load_curves" in link else []
        if link.get("size_effect", {}).get("reference_size", 1) != 1 and link["nominal_hazard"]:
            images.append(charts.size_effect_chart(name, link))
        size = " ".join(
            f"{number(link[key])} ({key[10:]})" for key in ("effective_volume", "effective_area") if key in link
        )
        where = words.place(link["riskiest_place"]) if "riskiest_place" in link else ""
        rejects = number(link["proof_rejects"], 3) if "proof_rejects" in link else ""
        rows.append(
            [name, link["law"], number(link["nominal_pf"], 3), size, where, f"{link['integration_error']:.2%}", rejects]
        )
    header = [
        "link",
        "law",
        "nominal pf",
        "effective size",
        "riskiest element",
        "integration error",
        "broken in proof test",
    ]
    shown = len(header) - (not any(row[-1] for row in rows))
    tables = [Table("Weakest links at the means of the inputs", header[:shown], [row[:shown] for row in rows])]
    for name, entry in summary["distributions"].items():
        images.append(charts.distribution_chart(name, entry))
        shares = [f"{100 * float(share):g} %" for share in entry["quantiles"]]
        tables.append(Table(f"Quantiles of {name}", shares, [[number(value) for value in entry["quantiles"].values()]]))
    return Chapter("Curves and distributions", images, tables)


def _importance(summary: dict[str, Any]) -> Chapter:
    images, tables = [], []
    for _, name, answer in list(words.answers(summary))[:_MOST_CHARTS]:
        form = answer["methods"].get("form", {})
        if len(form.get("importance", ())) > 1:
            images.append(charts.importance_chart(name, form["importance"]))
        rows = [
            [words.variable(key), number(value), f"{form['importance'][key]:.1%}", *_slopes(key, form)]
            + [number(other["design_point"][key]) for other in form["competing"][:3]]
            for key, value in form.get("design_point", {}).items()
        ]
        others = [f"competing point, beta {words.beta(other['beta'])}" for other in form.get("competing", [])[:3]]
        tables.append(
            Table(
                f"Design point of {name}",
                ["variable", "value", "importance", "d beta / d mean", "d beta / d std", *others],
                rows,
            )
        )
    groups = list(dict.fromkeys(group for indices in summary["sobol"].values() for group in indices))
    rows = [
        [
            group,
            *(
                f"{i[group]['first']:.2f} / {i[group]['total']:.2f}" if group in i else ""
                for i in summary["sobol"].values()
            ),
        ]
        for group in groups
    ]
    return Chapter(
        "Which inputs matter",
        images,
        [*tables, Table("Sobol indices: first order / total", ["variable", *summary["sobol"]], rows)],
    )


def _slopes(variable: str, form: dict[str, Any]) -> list[str]:
    return [
        "" if variable.startswith("flaws:") else number(slope, 3) for slope in form["derivatives"][variable].values()
    ]


def _trust(findings: Findings, summary: dict[str, Any]) -> Chapter:
    images = charts.surrogate_charts(findings.learning)
    if "enrichment" in summary and (history := charts.enrichment_chart(summary["enrichment"])):
        images.insert(0, history)
    errors, methods = [], []
    finer = (summary["mesh"] or {}).get("error", {})
    for section, name, answer in words.answers(summary):
        errors += [[name, source.replace("_", " "), span(interval)] for source, interval in answer["errors"].items()]
        errors += [[name, "all of these", span(answer["interval"])]] * (len(answer["errors"]) > 1)
        if moved := finer.get("beta", {}).get(f"{section}.{name}"):
            errors.append(
                [
                    name,
                    "a finer mesh (not in the interval)",
                    f"{number(moved['pf'], 3)}; beta moves by {number(moved['shift'], 2)}",
                ]
            )
        for method, result in answer["methods"].items():
            remark = f"{result['samples']:,} samples" if "samples" in result else ""
            remark += f" of {result['chosen'].replace('_', ' ')}" if "chosen" in result else ""
            remark += (
                f"a real solve moves beta by {number(result['check']['beta_shift'], 2)}" if "check" in result else ""
            )
            converged = "yes" if result["converged"] else "no"
            methods.append(
                [name, method.replace("_", " "), number(result["pf"], 3), words.beta(result["beta"]), converged, remark]
            )
    shifts = [
        [
            label + name,
            number(entry["coarse"]),
            number(entry["fine"]),
            "n/a" if entry["shift"] is None else f"{entry['shift']:+.2%}",
            "singular" if entry.get("singular") else "",
        ]
        for label, kind in (("", "responses"), ("hazard of ", "hazards"))
        for name, entry in finer.get(kind, {}).items()
    ]
    surfaces = [
        [name, each["type"].replace("_", " "), number(each["leave_one_out_error"], 2), f"{each['q2']:.5f}"]
        for name, each in summary["surrogates"].items()
    ]
    tables = [
        Table("The error of each probability, by source", ["event", "source", "pf"], errors),
        Table("Methods", ["event", "method", "pf", "beta", "converged", ""], methods),
        Table(
            f"Mesh error: the nominal point on {finer.get('nodes', 0):,} nodes",
            ["quantity", "this mesh", "finer", "shift", ""],
            shifts,
        ),
        Table("Response surfaces", ["output", "type", "leave-one-out error", "Q2"], surfaces),
    ]
    return Chapter("How far to trust it", images, tables)


def _fits(findings: Findings, summary: dict[str, Any]) -> Chapter:
    study = findings.case.study
    if not (study.fits or study.specimens):
        return Chapter("")
    from mechrel.report.fits import fit_chapter

    return fit_chapter(findings, summary)


def _values(findings: Findings, summary: dict[str, Any]) -> Chapter:
    case, origin = findings.case, summary["provenance"]
    variables = [
        [
            name,
            case.study.variables[name].distribution or f"fit {case.study.variables[name].fit}",
            number(float(m.mean)),
            number(float(m.std)),
        ]
        for name, m in case.joint.marginals.items()
    ]
    nominal = [
        [name, number(value, 5), words.place(summary["places"][name]) if name in summary["places"] else ""]
        for name, value in summary["nominal"].items()
    ]
    facts = [
        ["seed", str(origin["seed"])],
        ["versions", ", ".join(f"{name} {version}" for name, version in origin["versions"].items())],
    ]
    facts += [[each["name"], f"sha256 {each['sha256'][:16]}"] for each in origin["inputs"].values()]
    tables = [
        Table("At the means of the inputs", ["quantity", "value", "where"], nominal),
        Table("Variables", ["name", "distribution", "mean", "std"], variables),
        Table(
            "Constants",
            ["name", "value"],
            [[name, number(float(case.fixed[name]), 6)] for name in case.study.constants],
        ),
        Table("Provenance", ["what", "value"], facts),
    ]
    return Chapter("Inputs and nominal values", [], tables)

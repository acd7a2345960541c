"""A single page that needs no network, and the chapters and tables that it is made of."""

from dataclasses import dataclass, field, replace
from datetime import date
from importlib import metadata
from pathlib import Path

import jinja2

from mechrel.arrays import Tree
from mechrel.report import phrases, words
from mechrel.report.drawing.style import Image
from mechrel.report.front import Front
from mechrel.report.summary import Summary


@dataclass(frozen=True)
class PageTable:
    """Rows of text. A table without rows is left out."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    links: list[str] = field(default_factory=list)  # of each row's first cell


@dataclass(frozen=True)
class Chapter:
    """Sentences, pictures and then tables, under one heading. One without pictures or tables is left out."""

    title: str
    images: list[Image] = field(default_factory=list)
    tables: list[PageTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    scene: Tree | None = None  # for the viewer; a page has one at most


def render(title: str, summary: Summary, chapters: list[Chapter], study_text: str) -> str:
    """The page: the first screen from the `summary`, the chapters, and the study's own file."""
    shown: set[str] = set()
    kept = []
    for chapter in chapters:
        images = list({image.source: image for image in chapter.images if image.source not in shown}.values())
        shown.update(image.source for image in images)
        kept.append(replace(chapter, images=images, tables=[table for table in chapter.tables if table.rows]))
    return _page(
        "page.html",
        title=title,
        study=summary.study,
        date=date.today().isoformat(),
        summary=summary,
        front=Front.of(summary),
        chapters=[chapter for chapter in kept if chapter.images or chapter.tables],
        study_text=study_text,
    )


def render_viewer(title: str, scene: Tree) -> str:
    """A page that holds only the viewer."""
    return _page("inspection.html", title=title, scene=scene)


def _page(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(template).render(words=words, phrases=phrases, plotly=_plotly, **values)


def _plotly() -> str:
    """plotly.js, as its Python package ships it. Finding that package is quicker than importing it."""
    script = Path(metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))  # type: ignore[arg-type]
    return script.read_text(encoding="utf-8").replace("</script", r"<\/script")

"""A single page that needs no network, and the chapters and tables that it is made of."""

from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from mechrel.arrays import Tree
from mechrel.report import words
from mechrel.report.headlines import headlines
from mechrel.report.style import Image


@dataclass(frozen=True)
class PageTable:
    """Rows of text. A table without rows is left out."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    links: list[str] = field(default_factory=list)  # of each row's first cell


@dataclass(frozen=True)
class Chapter:
    """Pictures and then tables, under one heading. An empty chapter is left out."""

    title: str
    images: list[Image] = field(default_factory=list)
    tables: list[PageTable] = field(default_factory=list)


def render(title: str, summary: Tree, chapters: list[Chapter], description: str | None = None) -> str:
    """The page: the headlines, answers and warnings of the `summary`, and then the chapters."""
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
        headlines=headlines(summary),
        chapters=[c for c in chapters if c.images or c.tables],
    )

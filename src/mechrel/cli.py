"""The `mechrel` command. Each command imports its own code, so that `--help` need not wait for SciPy and numba."""

import io
import os
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from mechrel.errors import MechrelError

app = typer.Typer(
    help="How likely a part is to fail, where, after how many cycles, and how far that number can be trusted.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.")]


@app.command()
def run(
    study: StudyPath,
    out: Annotated[
        Path | None, typer.Option(help="The results folder. [default: results/ and the study's name]")
    ] = None,
    cores: Annotated[int | None, typer.Option(min=1, help="Jobs at a time. [default: all cores]")] = None,
    profile: Annotated[str | None, typer.Option(help="A Snakemake profile: a folder, a name, or `slurm`.")] = None,
) -> None:
    """Run a study. The same command resumes it, and redoes only what has changed."""
    from mechrel.stages.launch import launch

    folder = out or Path("results", study.stem)
    launch(study, folder, cores, profile)
    show(folder)


@app.command()
def check(study: StudyPath) -> None:
    """Check a study, its files and its mesh without solving, and show what was understood."""
    from mechrel.analysis.preflight import check_without_solving
    from mechrel.report.terminal import print_understood
    from mechrel.study.load import load

    loaded = load(study)
    with tempfile.TemporaryDirectory() as work:
        for case, content in loaded.studies.items():
            with loaded.source.naming(case):
                understood = check_without_solving(content, Path(work))
            print_understood(case.name, understood, loaded.warnings)
    typer.echo(f"{study}: no faults found.")


@app.command()
def init(
    example: Annotated[str | None, typer.Argument(help="Its name. Leave it out to list them.")] = None,
    out: Annotated[Path, typer.Option(help="The folder to write into.")] = Path(),
) -> None:
    """Write a commented study to start from, with the files that it needs."""
    from mechrel.examples import describe_examples, write_example

    if example is None:
        typer.echo(describe_examples())
    else:
        path = write_example(example, out)
        typer.echo(f"Wrote {path}. Next: mechrel run {path}")


@app.command()
def schema(
    out: Annotated[Path | None, typer.Option(help="The file to write. [default: print it]")] = None,
) -> None:
    """Write the JSON Schema of a study, with which an editor completes and checks its keys."""
    from mechrel.storage import write_text
    from mechrel.study.json_schema import schema_text

    if out is None:
        typer.echo(schema_text(), nl=False)
    else:
        write_text(out, schema_text())


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A mesh, a geometry or a result file.")],
    picture: Annotated[
        Path | None, typer.Option(help="Where to draw it. [default: its name with -regions.png, here]")
    ] = None,
) -> None:
    """List a mesh's regions, element types, size and quality, and draw them."""
    from mechrel.report.inspection import inspect_mesh

    inspect_mesh(file, picture)


@app.command()
def show(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]) -> None:
    """Print the answers of a stored results folder."""
    from mechrel.report.terminal import print_summary
    from mechrel.results import read_summary

    print_summary(read_summary(folder), folder)


def main() -> None:
    """Shows an error that the user can mend as one line, without a traceback."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an ASCII terminal must still get the message
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except (MechrelError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)

"""The format of summary.json, and how to open that of a stored results folder."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from mechrel.arrays import Tree
from mechrel.errors import InputError
from mechrel.notices import Notice
from mechrel.storage import read_json

FORMAT = 1


def warning_entries(warnings: Sequence[Notice]) -> Tree:
    """The two parallel lists that summary.json has for its warnings."""
    return {
        "warnings": [warning.text for warning in warnings],
        "warning_kinds": [warning.kind.value for warning in warnings],
    }


def read_summary(folder: str | PathLike[str]) -> Tree:
    """Open the summary.json of a results folder, whichever release of mechrel wrote it.

    Parameters
    ----------
    folder
        The folder that `mechrel run --out` or `run_study(out=...)` wrote.

    Returns
    -------
    dict
        The summary in today's format. Its numbers are in the study's units; what is infinite or undefined is None.
    """
    path = Path(folder) / "summary.json"
    try:
        summary = read_json(path)
        version = int(summary["format"])
    except FileNotFoundError:
        raise InputError(
            f"{folder}: it holds no summary.json. Give the folder that `mechrel run --out` wrote."
        ) from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: this is not a summary that mechrel wrote. Run the study again.") from None
    if version > FORMAT:
        raise InputError(f"{path}: it has format {version}, and this mechrel reads up to {FORMAT}. Upgrade it.")
    return dict(summary)

"""Opens a stored results folder."""

from os import PathLike
from pathlib import Path
from typing import Any

from mechrel.errors import InputError
from mechrel.storage import read_json

FORMAT = 1


def read_summary(folder: str | PathLike[str]) -> dict[str, Any]:
    """The summary.json of a results folder, in today's format."""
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

"""Opens a stored results folder."""

from os import PathLike
from pathlib import Path

from mechrel.arrays import Tree
from mechrel.errors import InputError
from mechrel.storage import read_json

FORMAT = 1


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

"""Plans a study for a plain `snakemake` command, from its --configfile and --config."""

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mechrel import resources
from mechrel.errors import MechrelError
from mechrel.stages.plan import planned
from mechrel.study.load import load

_PLANNED = "MECHREL_PLANNED"
_UNTIL_SNAKEMAKE_ENDS = ExitStack()


def plan_for(workflow: Any) -> str:
    """Returns the results folder, as a prefix for the rules' paths."""
    settings = workflow.config_settings
    overrides, files = dict(settings.config), list(settings.configfiles)
    study = Path(files[-1]) if files else resources.examples()["die"]
    out = Path(str(overrides.pop("out", Path("results", study.stem if files else "die"))))
    # A job on a cluster reads the Snakefile again, and must find the plan, not make it.
    if not workflow.remote_exec and os.environ.get(_PLANNED) != str(out):
        try:
            if len(files) > 1 or {"{", "}"} & set(str(out)):
                raise MechrelError("give one study as --configfile, and a results folder without braces in its name.")
            cores = workflow.resource_settings.cores or 1
            _UNTIL_SNAKEMAKE_ENDS.enter_context(planned(load(study, overrides), out, cores))
        except MechrelError as error:
            print(f"error: {error}", file=sys.stderr, flush=True)
            os._exit(1)  # Snakemake would dress an exception in a traceback
        os.environ[_PLANNED] = str(out)
    return f"{out}/"

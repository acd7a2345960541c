"""What the Snakemake rules need to know of a study: which files each job reads, and how much it may use."""

import json
import os
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_SOLVING = ("sample", "prepare", "solve", "fit", "enrich", "reliability", "mesh_error", "curves")
_PLANNED = "MECHREL_PLANNED"


@dataclass(frozen=True)
class Wiring:
    prefix: str
    folders: dict[str, Any]
    cases: list[str]

    @classmethod
    def of(cls, workflow: Any, config: dict[str, Any]) -> "Wiring":
        """`mechrel run` has planned already and starts Snakemake in the results folder; plain Snakemake has not."""
        prefix = "" if config.get("planned") else _plan(workflow)
        return cls(prefix, **json.loads(Path(prefix + "work/plan.json").read_text(encoding="utf-8")))

    @staticmethod
    def command(arguments: str) -> str:
        python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
        return f"{python} -P -m mechrel.stages {arguments}"

    def out(self, name: str) -> str:
        return self.prefix + name

    def work(self, name: str) -> str:
        return self.out(f"work/{name}")

    def log(self, name: str) -> str:
        return self.out(f"logs/{name}")

    def _file(self, folder: str | None, name: str) -> list[str]:
        return [self.work(f"{folder}/{name}")] if folder else []

    def mesh(self, wildcards: Any) -> list[str]:
        return self._file(self.folders[wildcards.folder]["mesh"], "mesh.json")

    def fits(self, wildcards: Any) -> list[str]:
        return [name for fit in self.folders[wildcards.folder]["fits"] for name in self._file(fit, "fitted.json")]

    def pieces(self, wildcards: Any) -> list[str]:
        pools = self.folders[wildcards.folder]["pools"]
        return [self._file(pool, f"piece-{index}.json")[0] for pool, size in pools.items() for index in range(size)]

    def first_design(self, wildcards: Any) -> list[str]:
        """A model is trained once; a later design uses it as it is."""
        is_trained = Path(self._file(wildcards.folder, "prepared.json")[0]).exists()
        return [] if is_trained else self._file(self.folders[wildcards.folder]["design"], "design.json")

    def prepared(self, wildcards: Any) -> list[str]:
        return self._file(self.folders[wildcards.folder]["model"], "prepared.json")

    def batches(self, surfaces: str) -> list[str]:
        design = self.folders[surfaces]["design"]
        return [self._file(design, f"batch-{job}.json")[0] for job in range(self.folders[design]["batches"])]

    def results(self, _: Any) -> list[str]:
        stages = [(case, stage) for case in self.cases for stage in ("reliability", *self.folders[case]["stages"])]
        return [self._file(case, f"{stage}.npz")[0] for case, stage in dict.fromkeys(stages)]

    @staticmethod
    def jobs(decision: str) -> int:
        return int(json.loads(Path(decision).read_text(encoding="utf-8"))["jobs"])

    def _unknowns(self, folder: str) -> int:
        for name in self._file(self.folders[folder].get("mesh"), "mesh.json"):
            if Path(name).exists():
                mesh = json.loads(Path(name).read_text(encoding="utf-8"))
                return int(mesh["nodes"] * mesh["dim"])
        return 0

    def memory(self, stage: str) -> Callable[..., int]:
        """Megabytes: 6 kB an unknown, five times that for the finer mesh, and twice as much on each retry."""
        per_unknown = 0.03 if stage == "mesh_error" else 0.006
        return lambda wildcards, attempt: int(
            (1200 + per_unknown * self._unknowns(wildcards.folder)) * 2 ** (attempt - 1)
        )

    def minutes(self, stage: str) -> Callable[..., int]:
        """A job that runs out of time keeps its solves, and the retry has twice as long."""
        per_unknown = 4e-4 if stage in _SOLVING else 4e-5
        return lambda wildcards, attempt: int(
            (30 + per_unknown * self._unknowns(wildcards.folder)) * 2 ** (attempt - 1)
        )


def _plan(workflow: Any) -> str:
    from mechrel import resources
    from mechrel.errors import MechrelError
    from mechrel.stages.plan import plan_for_snakemake

    settings = workflow.config_settings
    overrides, files = dict(settings.config), list(settings.configfiles)
    study = Path(files[-1]) if files else resources.examples()["die"]
    out = Path(str(overrides.pop("out", Path("results", study.stem if files else "die"))))
    # A job on a cluster reads the Snakefile again, and must find the plan, not make it.
    if not workflow.remote_exec and os.environ.get(_PLANNED) != str(out):
        try:
            if len(files) > 1 or {"{", "}"} & set(str(out)):
                raise MechrelError("give one study as --configfile, and a results folder without braces in its name.")
            plan_for_snakemake(study, out, overrides, workflow.resource_settings.cores or 1)
        except MechrelError as error:
            print(f"error: {error}", file=sys.stderr, flush=True)
            os._exit(1)  # Snakemake would dress an exception in a traceback
        os.environ[_PLANNED] = str(out)
    return f"{out}/"

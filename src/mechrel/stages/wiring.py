"""What the Snakemake rules read off the plan: the stages, the files that each job needs, and how much it may use.

Snakemake imports this for every job on a cluster, so it loads none of the numerical code.
"""

import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechrel.storage import read_json, read_tree

PLAN = "plan.json"
SURFACES_RESULT = "surfaces.0.npz"


@dataclass(frozen=True)
class Stage:
    """A step of the pipeline, as far as its rule needs to know it."""

    name: str
    purpose: str
    is_local: bool
    threads: int
    megabytes: int
    megabytes_per_unknown: float
    minutes_per_unknown: float

    @property
    def output(self) -> str:
        """The pattern of its jobs' outputs under work/, as `pipeline.jobs_of` names them."""
        return f"{{folder}}/{self.name}.{{task}}.npz"

    @property
    def log(self) -> str:
        """The pattern of its jobs' logs."""
        return f"{self.name}/{{folder}}-{{task}}.log"


class Wiring:
    """`prefix` leads from Snakemake's own folder to the results folder."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        plan = read_json(Path(self.work(PLAN)))
        self.stages = {stage["name"]: Stage(**stage) for stage in plan["stages"]}
        self._needs: dict[str, list[str]] = {output: job["needs"] for output, job in plan["jobs"].items()}
        self.reported = list(dict.fromkeys(output for case in plan["cases"] for output in case["outputs"]))

    @staticmethod
    def command(arguments: str) -> str:
        """Runs a module in the Python that runs Snakemake."""
        python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
        return f"{python} -P -m {arguments}"

    def out(self, name: str) -> str:
        """A path in the results folder."""
        return self.prefix + name

    def work(self, name: str) -> str:
        """A path under work/."""
        return self.out(f"work/{name}")

    def log(self, name: str) -> str:
        """A path under logs/."""
        return self.out(f"logs/{name}")

    def needs(self, stage: str, wildcards: Any) -> list[str]:
        """The outputs, under work/, of the jobs that this one needs."""
        return self._needs[f"{wildcards.folder}/{stage}.{wildcards.get('task', 0)}.npz"]

    @staticmethod
    def jobs(decision: str) -> int:
        """How many jobs a round of enrichment has asked for."""
        return int(read_json(Path(decision))["jobs"])

    def _unknowns(self, stage: str, wildcards: Any) -> int:
        for need in self.needs(stage, wildcards):
            if Path(need).name.startswith("mesh.") and Path(self.work(need)).exists():
                mesh = read_tree(Path(self.work(need)))["facts"]
                return int(mesh["nodes"] * mesh["dim"])
        return 0

    def memory(self, stage: str) -> Callable[..., int]:
        """Megabytes, from the size of the mesh; twice as many on each retry."""
        least, rate = self.stages[stage].megabytes, self.stages[stage].megabytes_per_unknown
        return lambda wildcards, attempt: int((least + rate * self._unknowns(stage, wildcards)) * 2 ** (attempt - 1))

    def minutes(self, stage: str) -> Callable[..., int]:
        """A job that runs out of time keeps its solves, and the retry has twice as long."""
        rate = self.stages[stage].minutes_per_unknown
        return lambda wildcards, attempt: int((30 + rate * self._unknowns(stage, wildcards)) * 2 ** (attempt - 1))

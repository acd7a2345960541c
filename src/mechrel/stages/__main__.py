"""`python -m mechrel.stages STAGE THREADS LOG OUTPUT [ROUND [JOB]]`: what Snakemake runs for each step."""

import sys
from pathlib import Path

from mechrel.analysis.pipeline import context_of, run_job
from mechrel.stages.logged import run_logged
from mechrel.stages.plan import Plan
from mechrel.stages.rounds import run_round, solve_share
from mechrel.stages.wiring import SURFACES_RESULT
from mechrel.study.load import in_case


def run_stage(stage: str, output: Path, numbers: list[int]) -> None:
    """Make `output`, which lies in one of the folders under work/."""
    folder, work = output.parent, output.parents[1]
    plan = Plan.read(work)
    job = plan.jobs[f"{folder.name}/{SURFACES_RESULT if numbers else output.name}"]
    planned = plan.case_of(job.output)
    study = planned.study(work)
    with in_case(planned.case):
        if stage == "surfaces":
            run_round(context_of(job, study, work), work / job.output, *numbers)
        elif stage == "enrich":
            solve_share(context_of(job, study, work), folder, *numbers)
        else:
            run_job(job, study, work)


if __name__ == "__main__":
    stage, threads, log_file, output, *numbers = sys.argv[1:]
    sys.exit(
        run_logged(
            stage, log_file, lambda: run_stage(stage, Path(output).absolute(), list(map(int, numbers))), int(threads)
        )
    )

"""Does a plan's jobs one after another in the calling process."""

from pathlib import Path

from mechrel.analysis.pipeline import run_job
from mechrel.stages.plan import Plan
from mechrel.study.load import Source


def run_plan(plan: Plan, work: Path, source: Source) -> None:
    """Like Snakemake, it does a job only if its output is missing and wanted. Errors name their place in `source`."""

    def make(output: str) -> None:
        if (work / output).exists():
            return
        job, planned = plan.jobs[output], plan.case_of(output)
        for need in job.needs:
            make(need)
        with source.naming(planned.case):
            run_job(job, planned.study(work), work)

    for case in plan.cases:
        for output in case.outputs:
            make(output)

"""Spreads enrichment over Snakemake's jobs, where solves are slow enough for that to pay.

A round goes on with the loop until it pauses, and writes how many jobs are to share the proposed solves. The round
that ends the loop asks for none, and stores the result of the step `surfaces`. No answer depends on the pauses.
"""

from pathlib import Path
from statistics import median

from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.engine.context import Context
from mechrel.analysis.steps.surfaces import result_of
from mechrel.storage import read_json, store, stored, write_json
from mechrel.surrogate.learning import Learning, learn

SECONDS_WORTH_A_JOB = 5.0  # for one solve


def job_count(context: Context, state: Learning) -> int:
    """How many jobs share the proposals; 0 where a job would cost more than it saves."""
    parallel = context.study.design.parallel
    if parallel:
        return min(parallel, len(state.proposals)) if parallel > 1 else 0
    if median(sample.seconds for sample in state.samples) < SECONDS_WORTH_A_JOB:
        return 0
    return len(state.proposals)


def run_round(context: Context, result: Path, number: int) -> None:
    """Do round `number` of the job whose `result` this is."""
    folder, jobs = result.parent, 0
    if not result.exists():
        before = stored(folder / f"state-{number - 1}.npz", Learning) if number else None
        state = learn(StudyExperiment(context), before, pause=lambda state: job_count(context, state) > 0)
        if state.proposals:
            store(folder / f"state-{number}.npz", state)
            jobs = job_count(context, state)
        else:
            store(result, result_of(context, state))
    write_json(folder / f"round-{number}.json", {"jobs": jobs})


def solve_share(context: Context, folder: Path, number: int, job: int) -> None:
    """Solve one job's share of what round `number` proposed."""
    jobs = read_json(folder / f"round-{number}.json")["jobs"]
    state = stored(folder / f"state-{number}.npz", Learning)
    rows = state.proposals[job::jobs]
    StudyExperiment(context).solve(rows, state.next_origin)
    write_json(folder / f"enrich-{number}-{job}.json", {"solves": len(rows)})

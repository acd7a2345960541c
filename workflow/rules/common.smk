from mechrel.stages.wiring import Wiring

wiring = Wiring.of(workflow, config)


wildcard_constraints:
    folder=r"[a-z]+-[0-9a-f]{16}",
    number=r"\d+",
    job=r"\d+",


def jobs_of_round(folder, number):
    return wiring.jobs(checkpoints.fit.get(folder=folder, number=number).output[0])


def solves_before_round(wildcards):
    folder, number = wildcards.folder, int(wildcards.number)
    if number == 0:
        return wiring.batches(folder)
    jobs = range(jobs_of_round(folder, number - 1))
    return [wiring.work(f"{folder}/enrich-{number - 1}-{job}.json") for job in jobs]


def last_round(wildcards):
    folder, number = wiring.folders[wildcards.folder]["surfaces"], 0
    if folder is None:
        return []
    while jobs_of_round(folder, number):
        number += 1
    return [wiring.work(f"{folder}/round-{number}.json")]

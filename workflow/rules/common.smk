from mechrel.stages.wiring import SURFACES_RESULT, Wiring

# `mechrel run` has planned already, and starts Snakemake in the results folder. Plain Snakemake has not.
if config.get("planned"):
    wiring = Wiring("")
else:
    from mechrel.stages.configure import plan_for

    wiring = Wiring(plan_for(workflow))


wildcard_constraints:
    folder=r"[a-z]+-[0-9a-f]{16}",
    task=r"\d+(-of-\d+)?",
    number=r"\d+",
    job=r"\d+",


def jobs_of_round(folder, number):
    return wiring.jobs(checkpoints.surfaces.get(folder=folder, number=number).output[0])


def last_round(folder):
    number = 0
    while jobs_of_round(folder, number):
        number += 1
    return f"{folder}/round-{number}.json"


def files_for(outputs):
    """A file's name says all that it depends on, so its date means nothing: each is `ancient`."""
    folders_and_names = [output.split("/") for output in outputs]
    return [
        ancient(wiring.work(last_round(folder) if name == SURFACES_RESULT else f"{folder}/{name}"))
        for folder, name in folders_and_names
    ]


def needs_of(stage):
    return lambda wildcards: files_for(wiring.needs(stage, wildcards))


def needs_of_round(wildcards):
    folder, before = wildcards.folder, int(wildcards.number) - 1
    if before < 0:
        return needs_of("surfaces")(wildcards)
    return files_for(f"{folder}/enrich-{before}-{job}.json" for job in range(jobs_of_round(folder, before)))


def needs_of_report(wildcards):
    return files_for(wiring.reported)

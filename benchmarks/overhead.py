"""What the workflow costs beside the work, on two cores.

python benchmarks/overhead.py
"""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

import yaml
from calculix import measured

from mechrel import resources
from mechrel.study.language.yaml_reader import read_yaml
from mechrel.study.sweep import merge

IMPORTS = "import mechrel.cli, mechrel.stages.launch, mechrel.stages.publish"


def example(name, **changes):
    return merge(read_yaml(resources.examples()[name])[0], changes)


def run(folder, name, study, cores=2):
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return measured(
        [sys.executable, "-m", "mechrel", "run", "study.yaml", "--out", name, "--cores", str(cores)], folder
    )


def busy_seconds(out):
    """The time in which some stage was past its imports and at work, from the logs."""
    spans = []
    for log in (out / "logs").rglob("*.log"):
        marks = [line for line in log.read_text().splitlines() if line.endswith((" starts", " ends"))]
        if len(marks) == 2:
            spans.append([datetime.fromisoformat(line[:23].replace(",", ".")).timestamp() for line in marks])
    total, reached = 0.0, 0.0
    for start, end in sorted(spans):
        total, reached = total + max(end - max(start, reached), 0), max(reached, end)
    return total


def main(folder):
    (folder / "Snakefile").write_text('rule all:\n    output: touch("done")\n')
    floor = (
        measured([sys.executable, "-m", "snakemake", "--cores", "1"], folder)[0]
        + measured([sys.executable, "-c", IMPORTS], folder)[0]
    )
    seconds, _ = run(folder, "formula", example("die_life", curves=None, methods=None))
    print(
        f"a study without a mesh: {seconds:.1f} s, "
        f"{seconds / floor:.2f} times an empty workflow plus our imports (target 2)",
        flush=True,
    )

    seconds, megabytes = run(folder, "die", example("die"))
    print(
        f"the die: {seconds:.0f} s and {megabytes:.0f} MB; "
        f"orchestration and imports take {1 - busy_seconds(folder / 'die') / seconds:.0%} (25 %)",
        flush=True,
    )

    small = example("ci", mesh={"file": str(resources.ROOT / "meshes" / "small_die.msh")})
    few, many = (run(folder, str(count), merge(small, {"design": {"samples": count}})) for count in (200, 2000))
    print(
        f"2,000 samples against 200: {many[0] / few[0]:.1f} times the time (10), "
        f"{many[1] / few[1]:.2f} times the memory",
        flush=True,
    )

    box = example(
        "square_box", mesh={"parameters": {"size": 4}}, design={"samples": 23}, limit_states=None, distributions=None
    )
    one, two = (run(folder, f"box{cores}", box, cores)[0] for cores in (1, 2))
    print(f"24 drawing solves: two cores are {one / two:.2f} times faster than one (1.7)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

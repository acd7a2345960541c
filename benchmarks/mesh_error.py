"""Whether the interval holds the truth on whole studies with exact answers, with default settings.

python benchmarks/mesh_error.py                                 200 generated studies
python benchmarks/mesh_error.py --numbers 17 --folder studies   one of them, kept as studies/17/study.yaml
python benchmarks/mesh_error.py --fixed                         the problems of exact_problems.py
"""

import argparse
import os
from itertools import count, islice
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from generated import catalogue
from generated.report import HEADER, line_of, tally
from generated.workers import outcomes_of

GENERATED_COUNT = 200


def command_line() -> argparse.ArgumentParser:
    """The options."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, help=f"how many studies; {GENERATED_COUNT}, or each fixed problem once")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives other studies")
    parser.add_argument("--family", default="", help="only the families whose name holds this")
    parser.add_argument("--numbers", type=int, nargs="+", help="only the studies with these numbers")
    parser.add_argument("--processes", type=int, default=2, help="how many studies run at once")
    parser.add_argument("--seconds", type=float, default=120, help="processor time after which a study is stopped")
    parser.add_argument("--folder", type=Path, help="keep each study here, in a folder with its number")
    parser.add_argument("--fixed", action="store_true", help="the fixed problems, in place of generated studies")
    return parser


def chosen_numbers(options: argparse.Namespace) -> list[int]:
    """The numbers of the studies to run. There are none if no family has the name."""
    if options.numbers:
        return options.numbers
    if options.fixed:
        names = [name for name, _ in catalogue.fixed_problems()]
    else:
        names = [family.__name__ for family in catalogue.TURNS]
    matches = sum(options.family in name for name in names)
    if not matches:
        return []
    default_count = matches if options.fixed else GENERATED_COUNT
    numbers = (number for number in count() if options.family in names[number % len(names)])
    return list(islice(numbers, options.count or default_count))


def main() -> None:
    """Prints a line for each study as it ends, and then the tally."""
    parser = command_line()
    options = parser.parse_args()
    numbers = chosen_numbers(options)
    if not numbers:
        parser.error(f"no family has '{options.family}' in its name")
    make = catalogue.fixed if options.fixed else catalogue.generate
    studies = [make(options.seed, number) for number in numbers]
    print(HEADER, flush=True)
    outcomes = []
    for outcome in outcomes_of(studies, options.processes, options.seconds, options.folder):
        print(line_of(outcome), flush=True)
        outcomes.append(outcome)
    print()
    print(tally(outcomes))


if __name__ == "__main__":
    main()

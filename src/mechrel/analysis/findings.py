"""Everything that the steps have found for one study, and the summary that they make together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mechrel.analysis.engine.context import Context
from mechrel.analysis.engine.step import Results
from mechrel.analysis.engine.versions import versions
from mechrel.analysis.fits.preparation import whole_context
from mechrel.analysis.pipeline import read_results
from mechrel.analysis.steps.nominal import NominalResult
from mechrel.arrays import Tree
from mechrel.notices import Notice
from mechrel.results import FORMAT, warning_entries
from mechrel.storage import strict
from mechrel.study.language.fields import plain, walk
from mechrel.study.language.files import DataFile, digest_of, files_read_by
from mechrel.study.schema import Study
from mechrel.study.sweep import merge
from mechrel.study.unit_labels import units_entry
from mechrel.surrogate.samples import Sample

# Programs that read summary.json find these keys even where no step has filled them.
_ALWAYS_THERE = (
    "nominal",
    "limit_states",
    "weakest_link",
    "systems",
    "fits",
    "surrogates",
    "sobol",
    "curves",
    "distributions",
)


@dataclass(frozen=True)
class Findings:
    """A study with the results of its steps."""

    context: Context
    title: str
    results: Results
    file_warnings: Sequence[Notice] = ()

    @classmethod
    def read(
        cls, study: Study, work: Path, outputs: Iterable[str], name: str, file_warnings: Sequence[Notice]
    ) -> "Findings":
        """From the `outputs` of the study's jobs. `name` is its title if it gives none."""
        context = whole_context(study, work)
        results = read_results(outputs, work)
        return cls(context, study.title or name, results, file_warnings)

    @property
    def nominal(self) -> NominalResult:
        """The result of the one step that every study has."""
        return self.results.every(NominalResult)[0]

    @cached_property
    def samples(self) -> list[Sample]:
        """Of all steps."""
        return [sample for result in self.results.all for sample in result.samples]

    @property
    def solve_names(self) -> set[str]:
        """The solves behind the samples. One that several samples share counts once."""
        return {sample.solve_name for sample in self.samples}

    @property
    def other_solves(self) -> int:
        """Those that are not behind any sample, such as a curve's."""
        return sum(result.other_solves for result in self.results.all)

    @property
    def warnings(self) -> list[Notice]:
        """Those about the study's file; then what the solves noted, each once; then the warnings of each step."""
        notes = [note for sample in self.samples for note in sample.notes]
        warnings = list(self.file_warnings)
        warnings.extend(dict.fromkeys(notes))
        for result in self.results.all:
            warnings.extend(result.warnings)
        return warnings

    def sample_table(self) -> tuple[list[str], list[list[object]]]:
        """The header and the rows of samples.csv. A study without a model has one row, at the means."""
        if not self.samples:
            at_means = self.context.joint.means | self.nominal.values
            return ["origin", *at_means], [["nominal", *at_means.values()]]

        all_values = [sample.inputs | sample.outputs for sample in self.samples]
        names = list(dict.fromkeys(name for values in all_values for name in values))
        rows: list[list[object]] = []
        for sample, values in zip(self.samples, all_values, strict=True):
            cells = [values.get(name) for name in names]  # a solve that failed has no outputs
            rows.append([sample.origin, *cells, sample.failure])
        return ["origin", *names, "failure"], rows

    @cached_property
    def summary(self) -> Tree:
        """The content of summary.json."""
        summary: Tree = {
            "format": FORMAT,
            "title": self.title,
            "solves": len(self.solve_names) + self.other_solves,
            "mesh": None,
            "units": units_entry(self.context.study),
        }
        for key in _ALWAYS_THERE:
            summary[key] = {}
        summary |= warning_entries(self.warnings)
        for result in self.results.all:
            summary = merge(summary, result.summary())
        summary["provenance"] = _provenance_entry(self.context.study)
        return dict(strict(summary))


def _provenance_entry(study: Study) -> Tree:
    """All that is needed to repeat the study, as summary.json has it."""
    files = {}
    for key, file in walk(study, DataFile):
        files[key] = {"name": file.path.name, "sha256": file.sha256}
        if not file.path.exists():
            continue
        companions = files_read_by(file.path)[1:]  # the first is the file itself
        for number, path in enumerate(companions, start=1):
            files[f"{key}, companion {number}"] = {"name": path.name, "sha256": digest_of([path])}
    return {"seed": study.seed, "versions": versions(), "inputs": files, "study": plain(study, with_paths=False)}

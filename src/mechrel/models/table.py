"""A table of samples and results that were solved elsewhere."""

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, located
from mechrel.models.protocol import DirectModel, Outcome
from mechrel.notices import Concern, Notice
from mechrel.study.models.table import TableSection
from mechrel.study.sections.tables import in_own_units

_NOTE = Notice(
    Concern.SURROGATE,
    "The model is a table, so nominal values come from the surface, and no solve checks the design point.",
)


class TableModel(DirectModel):
    """Looks a sample up among the table's rows."""

    def __init__(self, section: TableSection) -> None:
        assert section.file is not None
        results: dict[tuple[float, ...], dict[str, float]] = {}
        with located(f"model: {section.file.path.name}"):
            table = section.table(section.inputs | section.outputs)
            inputs, outputs = (
                np.stack(
                    [in_own_units(table, name, table.numbers(name), None, None, "") for name in names], axis=1
                ).tolist()
                for names in (section.inputs, section.outputs)
            )
            for line, row, result in zip(table.lines, map(tuple, inputs), outputs, strict=True):
                if results.setdefault(row, named := dict(zip(section.outputs, result, strict=True))) != named:
                    raise InputError(
                        f"line {line}: an earlier row has the same inputs and other results. "
                        "Is an input column missing?"
                    )
            for name, column in zip(section.inputs, np.transpose(inputs), strict=True):
                if np.ptp(column) == 0:
                    raise InputError(
                        f"'{name}' is the same in every row, so the table cannot tell its effect. Make it a constant."
                    )
        self.names, self.results, self.notes = list(section.inputs), results, (_NOTE, *table.warnings)

    def fixed_rows(self) -> list[dict[str, float]]:
        return [dict(zip(self.names, row, strict=True)) for row in self.results]

    def solve(self, values: Values, detailed: bool) -> Outcome:
        return Outcome(self.results[tuple(float(values[name]) for name in self.names)], notes=self.notes)

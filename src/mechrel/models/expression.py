"""A formula that stands in for an expensive model."""

from dataclasses import dataclass

from mechrel.arrays import Values
from mechrel.models.protocol import DirectModel, Outcome
from mechrel.study.models.expression import ExpressionSection


@dataclass(frozen=True)
class ExpressionModel(DirectModel):
    """Evaluates each output's formula."""

    section: ExpressionSection

    def solve(self, values: Values, detailed: bool) -> Outcome:
        return Outcome({name: float(formula(values)) for name, formula in self.section.outputs.items()})

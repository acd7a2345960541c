"""From rows of inputs to samples: the model's responses, and the outputs that are worked out from its fields."""

from collections.abc import Sequence

from mechrel.analysis.engine.context import Context
from mechrel.analysis.outputs.kinds import field_outputs
from mechrel.analysis.solving.solves import SolveStore, refusal_at_means
from mechrel.arrays import Row
from mechrel.errors import DistributionError, MechrelError
from mechrel.progress import counted
from mechrel.surrogate.samples import Origin, Sample


def evaluate(solves: SolveStore, row: Row, origin: Origin) -> Sample:
    """Never raises for a sample that fails; `evaluate_all` applies the study's policy."""
    context = solves.context
    inputs = {name: float(row[name]) for name in context.inputs.names}
    record = solves.record(inputs, origin)
    outputs = dict(record.responses)
    failure = record.failure
    if not failure:
        try:
            for output in field_outputs(context):
                outputs |= output.evaluate(solves, inputs)
            outputs |= _corrected(context, inputs, outputs)
        except MechrelError as error:
            outputs = {}
            failure = str(error)
    solve_name = solves.name_of(inputs)
    return Sample(inputs, outputs, origin, solve_name, record.seconds, record.notes, failure, record.part_failed)


def _corrected(context: Context, inputs: Row, outputs: dict[str, float]) -> dict[str, float]:
    """The outputs that have a correction for the mesh. A steep one has had it already, as a factor on the stresses."""
    if context.correction is None:
        return {}
    corrected = {}
    for name, correction in context.correction.outputs.items():
        is_steep = correction.exponents is not None
        if name in outputs and not is_steep:
            shift = correction.shift(context.scores(inputs))
            corrected[name] = float(shift(outputs[name]))
    return corrected


def evaluate_all(solves: SolveStore, rows: Sequence[Row], origin: Origin, label: str = "solves") -> list[Sample]:
    """One sample for each row. A failure stops the study, unless it `is_kept` or the solve was looking for one."""
    context = solves.context
    samples = []
    for row in counted(rows, label):
        if origin == "design" and dict(row) == context.inputs.means:
            sample = evaluate(solves, row, "nominal")
        else:
            sample = evaluate(solves, row, origin)
        if sample.failure:
            _refuse_unless_kept(context, sample, origin)
        samples.append(sample)
    return samples


def is_kept(context: Context, failed: Sample) -> bool:
    """Whether a failed sample is a result: the part itself gave way, or `design.on_failure` says to count it."""
    return failed.part_failed or context.study.design.keeps_failures


def _refuse_unless_kept(context: Context, failed: Sample, origin: Origin) -> None:
    if origin == "design" and failed.origin == "nominal":
        raise refusal_at_means(str(failed.failure), failed.part_failed)
    if is_kept(context, failed) or origin in ("probe", "boundary"):
        return
    at = ", ".join(f"{name} = {value:.5g}" for name, value in failed.inputs.items())
    raise DistributionError(
        f"{failed.failure} This happened at the sample {at}. If such inputs cannot occur, make their distributions "
        "lognormal or truncate them; else set design.on_failure to count_as_failure or bound."
    )

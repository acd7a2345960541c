"""From rows of inputs to samples: the model's responses, each fatigue entry's outputs, and each link's hazard."""

from collections.abc import Sequence

from mechrel.analysis.outputs.hazards import hazard_outputs
from mechrel.analysis.outputs.lives import life_outputs
from mechrel.analysis.solving.solves import SolveStore
from mechrel.arrays import Row
from mechrel.errors import DistributionError, MechrelError
from mechrel.progress import counted
from mechrel.surrogate.samples import Origin, Sample


def evaluate(solves: SolveStore, row: Row, origin: Origin) -> Sample:
    """Never raises for a sample that fails; `evaluate_all` applies the study's policy."""
    context = solves.context
    inputs = {name: float(row[name]) for name in context.inputs.names}
    record = solves.record(inputs, origin)
    outputs, failure = dict(record.responses), record.failure
    try:
        outputs |= {} if failure else life_outputs(solves, inputs)
        for name, correction in context.correction.outputs.items() if context.correction else ():
            if name in outputs:
                outputs[name] = float(correction.shift(context.scores(inputs))(outputs[name]))
        for link in () if failure else context.study.weakest_link:
            outputs |= hazard_outputs(solves, link, inputs)
    except MechrelError as error:
        outputs, failure = {}, str(error)
    return Sample(
        inputs, outputs, origin, solves.name_of(inputs), record.seconds, record.notes, failure, record.part_failed
    )


def evaluate_all(solves: SolveStore, rows: Sequence[Row], origin: Origin, label: str = "solves") -> list[Sample]:
    """One sample for each row. A failure stops the study unless `design.on_failure` keeps it, or it is a probe."""
    context, samples = solves.context, []
    for row in counted(rows, label):
        is_nominal = origin == "design" and dict(row) == context.inputs.means
        sample = evaluate(solves, row, "nominal" if is_nominal else origin)
        if sample.failure and is_nominal:
            raise MechrelError(sample.failure)
        if sample.failure and not (sample.part_failed or context.study.design.keeps_failures or origin == "probe"):
            at = ", ".join(f"{name} = {value:.5g}" for name, value in sample.inputs.items())
            raise DistributionError(
                f"{sample.failure} This happened at the sample {at}. If such inputs cannot occur, "
                "make their distributions "
                "lognormal or truncate them; else set design.on_failure to count_as_failure or bound."
            )
        samples.append(sample)
    return samples

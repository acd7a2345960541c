"""What shorter time steps would change. The meshes of a sequence share one tolerance in time, so none shows it."""

from dataclasses import dataclass, field, replace

from mechrel.analysis.engine.context import Context
from mechrel.analysis.refinement.levels import solve_anchors
from mechrel.analysis.refinement.sequence import Sequence
from mechrel.errors import SolveError
from mechrel.progress import log
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.surrogate.samples import Sample

# Times the tolerance. A peak that falls between two steps may be no nearer to one after a single halving.
_STRICTER = 16
_CHEAP_NODES = 10_000
_DOUBT_ON_OTHER_MESH = 0.75  # of the change, so that both none and all of it lie well inside
_LEAST_TOLERANCE = 1e-6  # that a study may ask for


@dataclass(frozen=True)
class StepChanges:
    """Each output with the study's own steps and with shorter ones, and the solves that showed it."""

    before: dict[str, float] = field(default_factory=dict)
    after: dict[str, float] = field(default_factory=dict)
    samples: tuple[Sample, ...] = ()
    is_on_finest: bool = True  # if not, the finest mesh chose steps of its own, whose error may be less

    def of(self, output: str) -> tuple[float, float]:
        """The change that the output's limit still lacks, in its unit, and the error of that."""
        change = self.after[output] - self.before[output]
        if self.is_on_finest:
            return change, abs(change) / 2  # this error is less regular than a mesh's
        return change / 2, _DOUBT_ON_OTHER_MESH * abs(change)


def step_changes(sequence: Sequence, level: int) -> StepChanges:
    """At the most important anchor, on the finest mesh if that is cheap and else on this `level`.

    There are none for a model without transient heat.
    """
    finest = len(sequence.levels) - 1
    if sequence.levels[finest].nodes <= _CHEAP_NODES:
        level = finest
    stricter = _with_shorter_steps(sequence.levels[level].context)
    if stricter is None:
        return StepChanges()
    try:
        (solve,) = solve_anchors(stricter, sequence.anchors[:1])
    except SolveError as error:  # the steps are so many already that their error is small
        log.debug(f"no solve with shorter time steps: {error}")
        return StepChanges()
    before = sequence.solve_of(0, level).sample.outputs
    return StepChanges(before, solve.sample.outputs, (solve.sample,), is_on_finest=level == finest)


def _with_shorter_steps(context: Context) -> Context | None:
    model = context.study.model
    assert isinstance(model, ThermoelasticSection)
    if model.heat is None or model.heat.transient is None:
        return None
    tolerance = model.heat.transient.tolerance / _STRICTER
    if tolerance < _LEAST_TOLERANCE:
        return None
    transient = model.heat.transient.model_copy(update={"tolerance": tolerance})
    heat = model.heat.model_copy(update={"transient": transient})
    study = context.study.model_copy(update={"model": model.model_copy(update={"heat": heat})})
    return replace(context, study=study)

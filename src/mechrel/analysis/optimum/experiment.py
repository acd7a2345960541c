"""The enrichment loop over designs and variables together. Its events are those of the best design so far."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mechrel.analysis.answers.design_points import DesignPoints
from mechrel.analysis.answers.events import Events
from mechrel.analysis.answers.learning import StudyExperiment
from mechrel.analysis.engine.context import Context
from mechrel.analysis.optimum.designs import Designs, described
from mechrel.analysis.solving.hypercube import first_rows, hypercube_size
from mechrel.arrays import Array, Row
from mechrel.errors import located
from mechrel.optimisation.local_model import LocalModel
from mechrel.optimisation.search import Found, best_design, descend, rough_optima
from mechrel.optimisation.window import profile, window
from mechrel.probability.designs import latin_hypercube, unit_hypercube
from mechrel.progress import log
from mechrel.reliability.estimate import beta_of
from mechrel.surrogate.enrichment import NEGLIGIBLE
from mechrel.surrogate.event import Event, Surfaces
from mechrel.surrogate.learning import Round
from mechrel.surrogate.samples import Sample, rows_of

_FIRST_REACH = 3.5  # standard deviations; the designs spread the samples further
_HOPE = 3.0  # standard errors
_MOST_COMPARISONS = 6
_ANOTHER_DESIGN = 0.03  # the least distance in the unit cube
_WORTH_FINDING = 0.01  # of the objective
_BETA_IN_DOUBT = 0.1
_OUTPUT_IN_DOUBT = 0.002


@dataclass
class SearchState:
    """What carries over from one round to the next, and from one mesh to the next."""

    known_rows: Sequence[Row] = ()  # of the study itself, where its solves serve the search too
    found: Found | None = None
    surfaces: Surfaces | None = None  # on which it was found
    wants_scan: bool = True
    rival: dict[str, float] | None = None  # a design that may be better, and that no solve was left to try


class SearchExperiment(StudyExperiment):
    """For the context of a varied study."""

    def __init__(self, designs: Designs, state: SearchState, context: Context) -> None:
        super().__init__(context)
        self.designs, self.state = designs, state
        self._samples: Sequence[Sample] = ()

    def first_rows(self) -> Sequence[Row]:
        self.solves.train(rows := self.hypercube())
        return rows

    def hypercube(self) -> Sequence[Row]:
        """Of designs, each with one point of a hypercube of its own variables."""
        context, designs, study = self.context, self.designs, self.context.study
        assert study.model is not None
        if not study.model.solves_anywhere:
            return first_rows(context)
        dim, names = len(designs.bounds), context.inputs.names
        size = hypercube_size(context) and hypercube_size(context) + 2 * dim
        rows: list[Row] = [context.inputs.means, *(() if context.refinement else self.state.known_rows)]
        for index, x in enumerate(unit_hypercube(dim, size, study.seed + 1) if size else ()):
            inputs = designs.joint_at(x).subset(names)
            points = latin_hypercube(inputs, size, study.seed, study.design.reach or _FIRST_REACH)
            rows.append(rows_of(points)[index] if inputs.dim else inputs.means)
        return [row for index, row in enumerate(rows) if row not in rows[:index]]

    def events(self, samples: Sequence[Sample], surfaces: Surfaces) -> Mapping[str, Event]:
        if not self.budget:
            return {}
        events = self.events_on(samples, surfaces)
        self.inputs = events.solve_inputs
        return {key: event for key, event in events.all.items() if event.outputs}

    def events_on(self, samples: Sequence[Sample], surfaces: Surfaces) -> Events:
        """Those of the best design on these surfaces."""
        state, self._samples = self.state, samples
        if state.found is None or state.surfaces is not surfaces:
            problem = self.designs.problem(self.context, samples, surfaces)
            with located("minimise"):
                if state.found and not state.wants_scan:
                    state.found = descend(problem, state.found.x, state.found.scale, reach=0.2)
                else:
                    state.found = best_design(problem, [state.found.x if state.found else self.designs.as_written])
            state.surfaces, state.wants_scan = surfaces, False
            log.info(f"optimise: {described(self.designs.choice_at(state.found.x).values)}")
        return self.events_at(state.found.x)

    def events_at(self, x: Array) -> Events:
        """Those of any design, on the latest surfaces."""
        assert self.state.surfaces is not None
        return Events(self.context, self._samples, self.state.surfaces, choice=self.designs.choice_at(x))

    def comparing_rows(self, rounds: Sequence[Round]) -> Sequence[Row]:
        """At a design that would be better if the surfaces are too harsh there, and at the ends of the windows."""
        found = self.state.found
        assert found is not None
        rows = [*self._nominal_rows(found.x)]
        self.state.rival, rival = None, self._rival(found)
        if rival is not None:
            self.state.wants_scan = True
            rows += (at_rival := [*self._doubtful_rows(rival), *self._nominal_rows(rival)])
            self.state.rival = self.designs.choice_at(rival).values if at_rival else None
        for axis in range(len(found.x)) if self.designs.targets and not (found.rank[0] or rival is not None) else ():
            ends = window(found, profile(found, axis, is_sampled=False), axis, is_sampled=False)
            rows += [row for end in ends if end.x is not found.x for row in self._doubtful_rows(end.x)]
        solved = [sample.inputs for sample in self._samples]
        is_spent = sum(each.purpose == "compare" for each in rounds) >= _MOST_COMPARISONS
        return [] if is_spent else [row for row in rows if row not in solved]

    def _rival(self, found: Found) -> Array | None:
        problem = found.model.problem
        own = descend(problem, found.x, found.scale, is_sampled=False, reach=0.1)
        hoped = rough_optima(replace(problem, hope=_HOPE), [own.x])[0]
        is_nearer = hoped.rank[0] < own.rank[0] - _BETA_IN_DOUBT
        is_better = not hoped.rank[0] and hoped.objective < own.objective - _WORTH_FINDING * abs(own.objective)
        return hoped.x if (is_nearer or is_better) and np.abs(hoped.x - own.x).max() > _ANOTHER_DESIGN else None

    def _doubtful_rows(self, x: Array) -> Iterator[Row]:
        """The design points of those events of a design whose surfaces could change the verdict on it."""
        assert self.state.found is not None
        problem, events = self.state.found.model.problem, self.events_at(x)
        model = LocalModel.at(problem, x)
        feared, hoped = (replace(model, problem=replace(problem, hope=hope)).betas(x) for hope in (-_HOPE, _HOPE))
        for key in problem.keys:
            matters = feared[key] < problem.targets.get(key, beta_of(NEGLIGIBLE)) + _BETA_IN_DOUBT
            if matters and hoped[key] - feared[key] > 2 * _BETA_IN_DOUBT:
                yield DesignPoints(events, key).first_row

    def _nominal_rows(self, x: Array) -> list[Row]:
        """The means of a design, if an output is in doubt there that its objective or a limit on the design reads."""
        events = self.events_at(x)
        means, surfaces = events.solve_inputs.means, events.surfaces
        certain = [
            name for key in self.designs.targets if not events.all[key].joint.dim for name in events.all[key].outputs
        ]
        for name in (name for name in (*self.designs.objective_outputs, *certain) if name in surfaces):
            low, high = (surfaces[name].belief(means)(errors)[0] for errors in (-1.0, 1.0))
            if high - low > _OUTPUT_IN_DOUBT * abs(high + low) / 2:
                return [means]
        return []

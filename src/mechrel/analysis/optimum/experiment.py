"""The enrichment loop over designs and variables together. Its events are those of the best design so far."""

from collections.abc import Mapping, Sequence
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
from mechrel.optimisation.problem import DesignProblem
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
_ROWS_PER_CONSTANT = 2  # added to the hypercube, which now spans the designs as well
_HOPE = 3.0  # standard errors, by which a surface could still be too harsh or too kind
_MOST_COMPARISONS = 6  # rounds; designs that are nearly as good as each other could be compared for ever
_ANOTHER_DESIGN = 0.03  # the least distance in the unit cube; anything nearer is the same optimum
_WORTH_FINDING = 0.01  # of the objective; a smaller gain is not worth a solve
_BETA_IN_DOUBT = 0.1  # a smaller difference in beta changes no verdict on a design
_OUTPUT_IN_DOUBT = 0.002  # of an output at the means; well below the gain that is worth finding
# How far a descent may first step in the unit cube. New surfaces move the optimum more than leaving out sampling does.
_REACH_ON_NEW_SURFACES = 0.2
_REACH_WITHOUT_SAMPLING = 0.1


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
        self.designs = designs
        self.state = state
        self._samples: Sequence[Sample] = ()

    def first_rows(self) -> Sequence[Row]:
        rows = self.hypercube()
        self.solves.train(rows)
        return rows

    def hypercube(self) -> Sequence[Row]:
        """Of designs, each with one point of a hypercube of its own variables."""
        context = self.context
        assert context.study.model is not None
        if not context.study.model.solves_anywhere:
            return first_rows(context)
        rows: list[Row] = [context.inputs.means]
        if not context.refinement:  # the known rows were solved on the given mesh
            rows.extend(self.state.known_rows)
        rows.extend(self._rows_over_designs())

        distinct: list[Row] = []
        for row in rows:
            if row not in distinct:
                distinct.append(row)
        return distinct

    def _rows_over_designs(self) -> list[Row]:
        study = self.context.study
        own_size = hypercube_size(self.context)
        if not own_size:
            return []
        dim = len(self.designs.bounds)
        size = own_size + _ROWS_PER_CONSTANT * dim
        reach = study.design.reach or _FIRST_REACH
        rows: list[Row] = []
        # Another seed than the variables have, so that the two hypercubes are not alike.
        for index, x in enumerate(unit_hypercube(dim, size, study.seed + 1)):
            inputs = self.designs.joint_at(x).subset(self.context.inputs.names)
            points = latin_hypercube(inputs, size, study.seed, reach)
            if inputs.dim:
                rows.append(rows_of(points)[index])
            else:
                rows.append(inputs.means)
        return rows

    def events(self, samples: Sequence[Sample], surfaces: Surfaces) -> Mapping[str, Event]:
        if not self.budget:
            return {}
        events = self.events_on(samples, surfaces)
        self.inputs = events.solve_inputs
        return {key: event for key, event in events.all.items() if event.outputs}

    def events_on(self, samples: Sequence[Sample], surfaces: Surfaces) -> Events:
        """Those of the best design on these surfaces."""
        self._samples = samples
        state = self.state
        if state.found is None or state.surfaces is not surfaces:
            state.found = self._searched(self.designs.problem(self.judging_context, samples, surfaces))
            state.surfaces = surfaces
            state.wants_scan = False
            log.info(f"optimise: {described(self.designs.choice_at(state.found.x).values)}")
        return self.events_at(state.found.x)

    def _searched(self, problem: DesignProblem) -> Found:
        """Over all designs if a scan is wanted, and otherwise near the last optimum."""
        last = self.state.found
        with located("minimise"):
            if last is None:
                return best_design(problem, [self.designs.as_written])
            if self.state.wants_scan:
                return best_design(problem, [last.x])
            return descend(problem, last.x, last.scale, reach=_REACH_ON_NEW_SURFACES)

    def events_at(self, x: Array) -> Events:
        """Those of any design, on the latest surfaces."""
        assert self.state.surfaces is not None
        return Events(self.judging_context, self._samples, self.state.surfaces, choice=self.designs.choice_at(x))

    def comparing_rows(self, rounds: Sequence[Round]) -> Sequence[Row]:
        """At a design that would be better if the surfaces are too harsh there, and at the ends of the windows."""
        found = self.state.found
        assert found is not None
        rows = self._nominal_rows(found.x)
        self.state.rival = None
        rival = self._rival(found)
        misses_targets = bool(found.rank[0])
        if rival is not None:
            self.state.wants_scan = True
            at_rival = self._doubtful_rows(rival) + self._nominal_rows(rival)
            if at_rival:
                self.state.rival = self.designs.choice_at(rival).values
            rows += at_rival
        elif self.designs.targets and not misses_targets:
            rows += self._window_rows(found)

        comparisons = sum(each.purpose == "compare" for each in rounds)
        if comparisons >= _MOST_COMPARISONS:
            return []
        solved = [sample.inputs for sample in self._samples]
        return [row for row in rows if row not in solved]

    def _rival(self, found: Found) -> Array | None:
        """Another design that would beat the one found, if the surfaces erred against it; None if there is none."""
        problem = found.model.problem
        own = descend(problem, found.x, found.scale, is_sampled=False, reach=_REACH_WITHOUT_SAMPLING)
        hoped = rough_optima(replace(problem, hope=_HOPE), [own.x])[0]
        # A rank starts with how far the design falls short of its targets.
        own_shortfall = own.rank[0]
        hoped_shortfall = hoped.rank[0]
        is_nearer = hoped_shortfall < own_shortfall - _BETA_IN_DOUBT
        to_beat = own.objective - _WORTH_FINDING * abs(own.objective)
        is_better = not hoped_shortfall and hoped.objective < to_beat
        is_another = np.abs(hoped.x - own.x).max() > _ANOTHER_DESIGN
        if is_another and (is_nearer or is_better):
            return hoped.x
        return None

    def _window_rows(self, found: Found) -> list[Row]:
        """The doubtful rows at the ends of each constant's window, other than at the optimum itself."""
        rows = []
        for axis in range(len(found.x)):
            along = profile(found, axis, is_sampled=False)
            for end in window(found, along, axis, is_sampled=False):
                if end.x is not found.x:
                    rows += self._doubtful_rows(end.x)
        return rows

    def _doubtful_rows(self, x: Array) -> list[Row]:
        """The design points of those events of a design whose surfaces could change the verdict on it."""
        assert self.state.found is not None
        problem = self.state.found.model.problem
        events = self.events_at(x)
        model = LocalModel.at(problem, x)
        feared = replace(model, problem=replace(problem, hope=-_HOPE)).betas(x)
        hoped = replace(model, problem=replace(problem, hope=_HOPE)).betas(x)
        rows: list[Row] = []
        for key in problem.keys:
            target = problem.targets.get(key, beta_of(NEGLIGIBLE))
            may_matter = feared[key] < target + _BETA_IN_DOUBT
            is_in_doubt = hoped[key] - feared[key] > 2 * _BETA_IN_DOUBT
            if may_matter and is_in_doubt:
                rows.append(DesignPoints(events, key).first_row)
        return rows

    def _nominal_rows(self, x: Array) -> list[Row]:
        """The means of a design, if an output is in doubt there that its objective or a limit on the design reads."""
        events = self.events_at(x)
        means = events.solve_inputs.means
        outputs = list(self.designs.objective_outputs)
        for key in self.designs.targets:
            event = events.all[key]
            if not event.joint.dim:
                outputs.extend(event.outputs)

        for name in outputs:
            if name not in events.surfaces:
                continue
            shifted_by = events.surfaces[name].belief(means)  # takes a number of standard errors
            low = shifted_by(-1.0)[0]
            high = shifted_by(1.0)[0]
            if high - low > _OUTPUT_IN_DOUBT * abs(high + low) / 2:
                return [means]
        return []

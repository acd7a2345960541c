"""Each folder under work/ is named by a digest of all that its content depends on.

An unchanged step therefore finds its result, a changed one cannot find a stale one, and the cases of a sweep
share whatever they have in common.
"""

import hashlib
from collections.abc import Sequence
from functools import cached_property

from mechrel.analysis.engine.versions import code_digest
from mechrel.arrays import Row
from mechrel.compute.sources import source_digest
from mechrel.study.names import Names
from mechrel.study.outputs.links import follows_temperature


def row_digest(row: Row, names: Sequence[str]) -> str:
    """Names the file of one solve: equal for rows in which these variables are exactly equal."""
    return hashlib.sha256(repr([(name, float(row[name])) for name in sorted(names)]).encode()).hexdigest()[:20]


class Folders:
    """The names of one study's folders. With a `refinement`, the mesh and the solves are those of that finer mesh."""

    def __init__(self, names: Names, refinement: str = "") -> None:
        self.names, self.study, self.refinement = names, names.study, refinement

    def distributions(self, variables: list[str]) -> list[object]:
        """The sections that define these variables and their correlations."""
        pairs = [pair for pair in self.study.correlations if pair[0] in variables and pair[1] in variables]
        return [{name: self.study.variables[name] for name in variables}, pairs]

    def fit(self, name: str) -> str:
        """For one fit to test data."""
        return "fit-" + self.names.fingerprint(name, self.names.fit_fingerprint(name), source_digest())

    def pool(self, name: str) -> str:
        """For a specimen's sub-volumes. A larger pool keeps those already solved, and so does other hardening."""
        specimen = self.study.specimens[name]
        shape = [specimen.diameter, specimen.volume, specimen.sub_volumes, specimen.pores, specimen.resolution]
        return "pool-" + self.names.fingerprint(
            shape, specimen.material.poisson, self.study.seed, source_digest(), code_digest("analysis.fits.pools")
        )

    @cached_property
    def mesh(self) -> str:
        """For the mesh, and its morph over the random dimensions."""
        model = self.study.model
        mesh = self.study.mesh and self.study.mesh.as_given
        settings = [model.mesh_order, model.part_analysis == "axisymmetric"] if model else [2, False]
        settings.append(self.study.is_in_millimetres)
        dimensions = self.distributions(self.names.variables_read(mesh))
        return "mesh-" + self.names.fingerprint(
            mesh, dimensions, self.refinement, settings, code_digest("analysis.parts.meshing")
        )

    @cached_property
    def part(self) -> str:
        """For the facts of the part, such as its volume, which depend on what the mesh stands for."""
        model = self.study.model
        analysis, thickness = (model.part_analysis, model.part_thickness) if model else ("solid", None)
        dimensions = self.distributions(self.names.variables_read(thickness))
        return "part-" + self.names.fingerprint(self.mesh, analysis, thickness, dimensions, source_digest())

    @cached_property
    def model(self) -> str:
        """For the solves. The runs of a user's own program lie apart, under a name that no upgrade changes."""
        study = self.study
        assert study.model is not None
        kept_fields = [study.keeps_stresses, study.keeps_history, follows_temperature(study.weakest_link)]
        code = [code_digest("analysis.solving.solves"), study.model.program_digest()]
        return "model-" + self.names.fingerprint(
            self.mesh, study.model, study.responses, kept_fields, code, reading=study.model.reads(study)
        )

    def link(self, name: str) -> str:
        """For a weakest link's hazard at each solve; it lies inside the model's folder."""
        link = self.study.weakest_link[name].model_copy(update={"target_pf": None})
        nominal = self.distributions(self.names.model_variables) if link.proof_factor else None
        return "link-" + self.names.fingerprint(link, nominal, code_digest("analysis.outputs.hazards"))

    def life(self, name: str) -> str:
        """For a fatigue entry's outputs at each solve; it lies inside the model's folder."""
        return "life-" + self.names.fingerprint(name, self.study.fatigue[name], code_digest("analysis.outputs.lives"))

    @cached_property
    def laws(self) -> list[object]:
        """Those of all that is worked out from the stored stresses."""
        return [{name: self.link(name) for name in self.study.weakest_link}, list(map(self.life, self.study.fatigue))]

    @cached_property
    def design(self) -> str:
        """For the hypercube, whose default size depends on how many events there are."""
        study = self.study
        inputs = self.distributions(self.names.model_variables + self.names.law_variables)
        settings = [study.design, study.surrogate, study.seed, len(study.events)]
        return "design-" + self.names.fingerprint(self.model, self.laws, inputs, settings, source_digest())

    @cached_property
    def surfaces(self) -> str:
        """For the response surfaces, and the rounds of enrichment."""
        study = self.study
        events = [
            study.limit_states,
            study.systems,
            self.distributions(list(study.variables)),
            study.derived,
            study.evidence,
        ]
        return "surfaces-" + self.names.fingerprint(self.design, events, study.mesh and study.mesh.estimate_error)

    @cached_property
    def refined(self) -> str:
        """For the refinement of the mesh, and the surfaces that it corrects."""
        return "refined-" + self.names.fingerprint(self.surfaces, self.study.mesh, self.study.sampling)

    @cached_property
    def case(self) -> str:
        """For every result that may depend on anything in the study."""
        solves = self.model if self.study.model else None
        return "case-" + self.names.fingerprint(self.study, solves, source_digest())

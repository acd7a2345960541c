"""Each folder under work/ is named by a digest of all that its content depends on.

An unchanged step therefore finds its result, a changed one cannot find a stale one, and the cases of a sweep
share whatever they have in common.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property

from mechrel.analysis.engine.versions import code_digest, mesh_digest, solve_digest
from mechrel.arrays import Row
from mechrel.compute.sources import source_digest
from mechrel.study.models.base import ModelSection
from mechrel.study.names import Names
from mechrel.study.outputs.base import Entry

_NO_MODEL = ModelSection(type="none")  # whose defaults say what a mesh without a model stands for


def row_digest(row: Row, names: Sequence[str]) -> str:
    """Names the file of one solve: equal for rows in which these variables are exactly equal."""
    pairs = [(name, float(row[name])) for name in sorted(names)]
    return hashlib.sha256(repr(pairs).encode()).hexdigest()[:20]


class Folders:
    """The names of one study's folders. With a `refinement`, the mesh and the solves are those of that finer mesh."""

    def __init__(self, names: Names, refinement: str = "") -> None:
        self.names = names
        self.study = names.study
        self.refinement = refinement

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
        model = self.study.model or _NO_MODEL
        mesh = self.study.mesh and self.study.mesh.as_given
        settings = [model.mesh_order, model.part_analysis == "axisymmetric", self.study.is_in_millimetres]
        dimensions = self.distributions(self.names.variables_read(mesh))
        return "mesh-" + self.names.fingerprint(mesh, dimensions, self.refinement, settings, mesh_digest())

    @cached_property
    def part(self) -> str:
        """For the facts of the part, such as its volume, which depend on what the mesh stands for."""
        model = self.study.model or _NO_MODEL
        dimensions = self.distributions(self.names.variables_read(model.part_thickness))
        return "part-" + self.names.fingerprint(
            self.mesh, model.part_analysis, model.part_thickness, dimensions, source_digest()
        )

    @cached_property
    def model(self) -> str:
        """For the solves. The runs of a user's own program lie apart, under a name that no upgrade changes."""
        study = self.study
        assert study.model is not None
        code = [solve_digest(), study.model.program_digest()]
        return "model-" + self.names.fingerprint(
            self.mesh, study.model, study.responses, asdict(study.field_needs), code, reading=study.model.reads(study)
        )

    def of_entry(self, entry: Entry) -> str:
        """For what a field output makes of each solve; it lies inside the model's folder."""
        means = None
        if entry.section.is_tested:  # the test is made under the mean loads
            means = self.distributions(self.names.model_variables)
        code = code_digest("analysis.outputs.kinds")
        return f"{entry.kind}-" + self.names.fingerprint(entry.name, entry.section.without_target(), means, code)

    @cached_property
    def entries(self) -> list[str]:
        """Those of all the field outputs."""
        return [self.of_entry(entry) for entry in self.study.entries]

    @cached_property
    def design(self) -> str:
        """For the hypercube, whose default size depends on how many events there are."""
        study = self.study
        inputs = self.distributions(self.names.model_variables + self.names.law_variables)
        settings = [study.design, study.surrogate, study.seed, len(study.events)]
        return "design-" + self.names.fingerprint(self.model, self.entries, inputs, settings, source_digest())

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
        solves = None
        if self.study.model:
            solves = self.model
        return "case-" + self.names.fingerprint(self.study, solves, source_digest())

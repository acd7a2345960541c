"""The folder of each stage is named by a digest of all that its result depends on.

An unchanged stage therefore finds its result, a changed one cannot find a stale one, and the cases of a sweep
share whatever they have in common.
"""

from functools import cached_property

from mechrel.analysis.versions import code_digest, version_of
from mechrel.study.links import follows_temperature
from mechrel.study.names import Names

_SOLVER_CODE = ("models", "thermoelastic", "linear", "stress", "forming", "life")


class Keys:
    def __init__(self, names: Names, refined: bool = False) -> None:
        self.names, self.study, self.refined = names, names.study, refined

    def _distributions(self, variables: list[str]) -> list[object]:
        pairs = [pair for pair in self.study.correlations if pair[0] in variables and pair[1] in variables]
        return [{name: self.study.variables[name] for name in variables}, pairs]

    @cached_property
    def model_variables(self) -> list[str]:
        return self.names.of_kind("variable", self.study.model.reads(self.study)) if self.study.model else []

    @cached_property
    def law_variables(self) -> list[str]:
        """Those that only the weakest links read."""
        return [name for name in self.names.variables_read(self.study.weakest_link) if name not in self.model_variables]

    def fit(self, name: str) -> str:
        return "fit-" + self.names.fingerprint(self.names.fit_fingerprint(name), code_digest(""))

    def pool(self, name: str) -> str:
        """A larger pool keeps the sub-volumes already solved, and so does other hardening."""
        specimen = self.study.specimens[name]
        parts = [
            specimen.diameter,
            specimen.volume,
            specimen.sub_volumes,
            specimen.pores,
            specimen.resolution,
            specimen.material.poisson,
        ]
        return "pool-" + self.names.fingerprint(parts, self.study.seed, code_digest(""), version_of("gmsh"))

    @cached_property
    def mesh(self) -> str:
        mesh = self.study.mesh and self.study.mesh.model_copy(update={"estimate_error": False})
        settings = [
            getattr(self.study.model, "mesh_order", 2),
            getattr(self.study.model, "analysis", "") == "axisymmetric",
        ]
        shapes = self._distributions(self.names.variables_read(mesh))
        return "mesh-" + self.names.fingerprint(
            mesh, shapes, self.refined, settings, code_digest("mesh"), version_of("gmsh")
        )

    @cached_property
    def model(self) -> str:
        study = self.study
        field = [bool(study.weakest_link), follows_temperature(study.weakest_link)]
        code = [code_digest(*_SOLVER_CODE), version_of("scikit-fem"), study.model and study.model.solver_version()]
        reading = study.model.reads(study) if study.model else ()
        return "model-" + self.names.fingerprint(self.mesh, study.model, study.responses, field, code, reading=reading)

    def link(self, name: str) -> str:
        link = self.study.weakest_link[name].model_copy(update={"target_pf": None})
        nominal = self._distributions(self.model_variables) if link.proof_factor else None
        return "link-" + self.names.fingerprint(link, nominal, code_digest("weakest_link", "probability", "study"))

    @cached_property
    def design(self) -> str:
        """Whether the study has events sets the default size of the hypercube."""
        study = self.study
        links = {name: self.link(name) for name in study.weakest_link}
        inputs = self._distributions(self.model_variables + self.law_variables)
        settings = [study.design, study.surrogate, study.seed, self.event_count]
        return "design-" + self.names.fingerprint(self.model, links, inputs, settings, code_digest(""))

    @property
    def event_count(self) -> int:
        return len(self.study.limit_states) + len(self.study.weakest_link) + len(self.study.systems)

    @cached_property
    def surfaces(self) -> str:
        study = self.study
        events = [study.limit_states, study.systems, self._distributions(list(study.variables)), study.derived]
        return "surfaces-" + self.names.fingerprint(self.design, events, study.mesh and study.mesh.estimate_error)

    @cached_property
    def case(self) -> str:
        return "case-" + self.names.fingerprint(self.study, code_digest(""))

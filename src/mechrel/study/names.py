"""What each name of a study stands for, what it depends on, and its value."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located, suggestion
from mechrel.study.language.expressions import Expression, is_name
from mechrel.study.language.fields import Quantity, Section, names_read, plain, walk
from mechrel.study.language.units import SPEED_OF_SPIN, conversion, is_rate
from mechrel.study.outputs.fatigue import fatigue_outputs
from mechrel.study.outputs.links import LinkSection
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution

COORDINATES = ("x", "y", "z", "r")
_LOCAL = {"timed": {"t"}, "field": {*COORDINATES, "t"}, "property": {"T"}}
_READABLE = {
    "fixed": {"constant", "fitted parameter"},
    **{reach: {"constant", "fitted parameter", "variable"} for reach in ("input", "property")},
    **{reach: {"constant", "fitted parameter", "variable", "signal"} for reach in ("timed", "field")},
    "result": {"constant", "fitted parameter", "variable", "response", "statistic"},
    "objective": {"constant", "fitted parameter", "variable", "response", "statistic", "probability"},
}


def coordinates(positions: Array, is_axisymmetric: bool) -> dict[str, Array]:
    """The names x, y, z and r that an expression of position may read."""
    x, y = positions[..., 0], positions[..., 1]
    if is_axisymmetric:
        return {"x": x, "y": y, "r": x, "z": y}
    return {"x": x, "y": y, "r": np.hypot(x, y), "z": positions[..., 2] if positions.shape[-1] == 3 else 0 * x}


class Names:
    """The constants, variables, derived quantities, responses and fitted parameters of one study."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.formulas: dict[str, Quantity] = {**study.constants, **study.derived}
        self.kinds: dict[str, str] = {}
        groups: dict[tuple[str, str], Iterable[str]] = {
            ("constants", "constant"): study.constants,
            ("variables", "variable"): study.variables,
            ("derived", "derived quantity"): study.derived,
            ("responses", "response"): study.responses,
            ("signals", "signal"): study.signals,
            ("fatigue", "response"): fatigue_outputs(study.fatigue),
            ("model.outputs", "response"): study.model.output_names() if study.model else (),
        }
        for (section, kind), members in groups.items():
            for name in members:
                with located(f"{section}.{name}"):
                    self._declare(name, kind)
        self.sources = {f"{name}.{each}": fit for name, fit in study.fits.items() for each in fit.parameter_names()}
        self.kinds |= {name: "fitted parameter" for name in self.sources if name not in study.constants}
        for _, formula in walk(study, Quantity):
            for name in sorted(name for name in formula.names if name.endswith(")")):
                self.kinds[name] = "probability" if name.startswith("pf(") else "statistic"
        self._reads = {name: sorted(formula.names) for name, formula in self.formulas.items()}
        self._reads |= {name: sorted(names_read(section)) for name, section in study.variables.items()}
        try:
            order = list(TopologicalSorter(self._reads).static_order())
            self.order = [name for name in order if name in self.formulas]
            self.variable_order = [name for name in order if name in study.variables]  # each after those that it reads
        except CycleError as error:
            circle = error.args[1]
            section = next(key for key in ("constants", "variables", "derived") if circle[0] in dict(study)[key])
            raise InputError(
                f"{section}.{circle[0]}: it is defined in a circle, {' -> '.join(circle)}. Break it."
            ) from None

        self._parents = {name: sorted(names_read(section)) for name, section in study.signals.items()}
        for name in self.variable_order:
            self._parents[name] = self.of_kind("variable", self._reads[name])

    def parents_of(self, variable: str) -> list[str]:
        """The variables that its distribution depends on."""
        return self._parents[variable]

    def _declare(self, name: str, kind: str) -> None:
        if name in self.kinds:
            raise InputError(f"'{name}' is already a {self.kinds[name]}. Rename one of them.")
        if name == "pi" or (self.study.mesh and name in _LOCAL["field"]):
            raise InputError(
                f"the name '{name}' is reserved{'' if name == 'pi' else ' in a study with a mesh'}. Rename it."
            )
        if (
            kind != "response"
            and not is_name(name)
            and name.split(".")[0] not in {*self.study.fits, *self.study.fatigue}
        ):
            raise InputError(f"'{name}' cannot be used in an expression. Use letters, digits and underscores.")
        self.kinds[name] = kind

    def check(self) -> None:
        """Refuse a name that is not defined, or that is read where its value cannot be known yet."""
        in_files = self.study.model.formulas_in_files() if self.study.model else []
        self._check_formulas([*walk(self.study, Quantity), *in_files])
        for key, section in walk(self.study, Distribution):
            if not key.startswith("variables.") and (read := self.variables_read(section)):
                raise InputError(
                    f"{key}: it depends on the variable '{read[0]}', but may use only constants and fitted parameters."
                )
        for index, name in enumerate(self.study.fits):
            if late := set(self.fits_before(name)) - set(list(self.study.fits)[:index]):
                raise InputError(f"fits.{name}: it uses the fit '{late.pop()}', which must be listed before it.")

    def _check_formulas(self, keyed: list[tuple[str, Quantity]]) -> None:
        for key, formula in keyed:
            with located(key):
                for name in sorted(formula.names - _LOCAL.get(formula.reach, set())):
                    self._check_known(name if self.kinds.get(name) == "probability" else subject(name))
                if formula.like is not None and (unit := self.unit_of(str(formula.source).strip(" +-"))):
                    conversion(unit, formula.like)
                for name in sorted(self.closure(formula.names)) if formula.like == SPEED_OF_SPIN else ():
                    if (unit := self.unit_of(name)) and is_rate(unit):
                        conversion(unit, SPEED_OF_SPIN)
        for key, formula in keyed:
            for name in sorted(self.closure(formula.names) - set(self.study.derived)):
                if self.kinds.get(name) == "signal" and (
                    name not in formula.names or "signal" not in _READABLE[formula.reach]
                ):
                    raise InputError(
                        f"{key}: it depends on the signal '{name}', which only a load or a condition may read, "
                        "by its own name."
                    )
                if self.kinds.get(name) == "probability" and not (
                    formula.reach == "objective" and name in formula.names
                ):
                    raise InputError(f"{key}: {name} may stand only in optimise.minimise itself. Write it out there.")
                if name in self.kinds and self.kinds[name] not in _READABLE[formula.reach]:
                    allowed = (
                        "constants and fitted parameters" if formula.reach == "fixed" else "constants and variables"
                    )
                    raise InputError(
                        f"{key}: it depends on the {self.kinds[name]} '{name}', but may use only {allowed}."
                    )
                if self.kinds.get(name) == "statistic" and self.of_kind("statistic", [subject(name)]):
                    raise InputError(f"{key}: '{name}' is a statistic of a statistic. Use a plain quantity.")

    def unit_of(self, name: str) -> str | None:
        """The unit that a name was given in, if any."""
        definition = self.formulas.get(name) or self.study.variables.get(name)
        return definition.unit if definition else None

    def _check_known(self, name: str) -> None:
        if name not in self.kinds:
            known = [name for name, kind in self.kinds.items() if kind not in ("statistic", "probability")]
            raise InputError(f"'{name}' is not defined. {suggestion(name, known)}")

    def closure(self, names: Iterable[str]) -> set[str]:
        """`names`, and all that they depend on."""
        found, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self.formulas[name].names if name in self.formulas else self._parents.get(name, ())
        return found

    def of_kind(self, kind: str, names: Iterable[str]) -> list[str]:
        """Those of that kind on which `names` depend, in the study's order."""
        needed = self.closure(names)
        return [name for name, its_kind in self.kinds.items() if its_kind == kind and name in needed]

    @cached_property
    def model_variables(self) -> list[str]:
        """The variables that a solve depends on."""
        return self.of_kind("variable", self.study.model.reads(self.study)) if self.study.model else []

    @cached_property
    def law_variables(self) -> list[str]:
        """The variables that the weakest links and the fatigue entries read, and the model does not."""
        return [
            name
            for name in self.variables_read(self.study.weakest_link, self.study.fatigue)
            if name not in self.model_variables
        ]

    def kept_in_proof(self, link: str) -> list[str]:
        """The model's variables that belong to the part, and so have the same value in a proof test as in service."""
        assert self.study.model is not None
        if (given := self.study.weakest_link[link].proof_keeps) is not None:
            return self.of_kind("variable", given)
        return self.variables_read(self.study.mesh, self.study.model.part_keys())

    def variables_read(self, *sections: Any) -> list[str]:
        """The variables that these sections depend on."""
        return self.of_kind("variable", names_read(sections))

    def fits_before(self, name: str) -> list[str]:
        """The other fits that a fit reads."""
        return self.fits_read(self.study.fits[name], self.study.basis_of_fit(name))

    def fits_behind(self, fits: Iterable[str]) -> list[str]:
        """`fits`, and those that they read, directly or not, in the study's order."""
        needed = set(fits)
        for name in reversed(self.study.fits):
            if name in needed:
                needed.update(self.fits_before(name))
        return [name for name in self.study.fits if name in needed]

    def fits_read(self, *sections: Any) -> list[str]:
        """The fits whose parameters or distribution these sections use."""
        used = {name.split(".")[0] for name in self.closure(names_read(sections)) if name in self.sources}
        used |= {each.fit for _, each in walk(sections, Distribution) if each.fit}
        return [name for name in self.study.fits if name in used]

    def read_by_event(self, key: str) -> set[str]:
        """All that the event with a key such as `limit_states.burst` depends on, through the model too."""
        study, (section, _, name) = self.study, key.partition(".")
        if section == "systems":
            keys = [event.key for event in study.events if event.name in study.systems[name].members]
            return set().union(*(self.read_by_event(member) for member in keys if member != key))
        return self.read_through_model(
            study.weakest_link[name] if section == "weakest_link" else study.limit_states[name]
        )

    def read_through_model(self, section: Section | Quantity) -> set[str]:
        """All that a limit state, a weakest link or a piece of evidence depends on."""
        study, read = self.study, self.closure(names_read(section))
        read |= self.closure(map(subject, read))
        read |= self.closure(
            names_read(
                [study.fatigue[entry] for output, entry in fatigue_outputs(study.fatigue).items() if output in read]
            )
        )
        if study.model and (isinstance(section, LinkSection) or self.of_kind("response", read)):
            read |= self.closure(study.model.reads(study))
        return read

    def fits_of_event(self, key: str, evidence: Iterable[Section] = ()) -> list[str]:
        """The fits that an event or the `evidence` that bears on it depends on, directly or through other fits."""
        study, read = self.study, self.read_by_event(key).union(*map(self.read_through_model, evidence))
        variables = self.of_kind("variable", read)
        pairs = [pair for pair in study.correlations if pair[0] in variables and pair[1] in variables]
        direct = {name.split(".")[0] for name in read if name in self.sources}
        sections = [study.variables[name] for name in variables]
        links = list(study.weakest_link.values()) if not key.startswith("limit_states") else []
        in_links = {each.fit for _, each in walk(links, Distribution) if each.fit}
        return self.fits_behind({*direct, *in_links, *self.fits_read(sections, pairs)})

    def formulas_for(self, names: Iterable[str]) -> list[str]:
        """The constants and derived quantities behind `names`, each after those that it reads."""
        needed = self.closure(names)
        return [name for name in self.order if name in needed]

    def evaluated(
        self, values: Values, formulas: Iterable[str], replaced: Mapping[str, Expression] | None = None
    ) -> Values:
        """`values` and the `formulas` that they do not hold yet. Those in `replaced` are found by that expression."""
        result, expressions = dict(values), {**self.formulas, **replaced} if replaced else self.formulas
        for name in formulas:
            if name not in result:
                with located(f"{'constants' if name in self.study.constants else 'derived'}.{name}"):
                    result[name] = expressions[name](result)
        return result

    def with_what_follows(self, values: Values) -> Values:
        """`values`, and every constant and derived quantity that reads nothing else."""
        for name in self.order:
            if name not in values and self.formulas[name].names <= values.keys():
                values = self.evaluated(values, [name])
        return values

    def fingerprint(self, *parts: Any, reading: Iterable[str] = ()) -> str:
        """Changes when any of `parts` does, or a definition that they rest on; not when a file merely moves."""
        fitted = {each.fit for _, each in walk(parts, Distribution) if each.fit}
        reading = {*reading, *names_read(parts), *(name for name in self.sources if name.split(".")[0] in fitted)}
        definitions = {
            name: self.formulas.get(name)
            or self.study.signals.get(name)
            or (self.fit_fingerprint(name.split(".")[0]) if name in self.sources else self.kinds.get(name))
            for name in sorted(self.closure(reading))
        }
        text = json.dumps(plain([parts, definitions], with_paths=False))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def fit_fingerprint(self, name: str) -> str:
        """Changes when the result of this fit could."""
        fit = self.study.fits[name]
        return self.fingerprint(fit.model_copy(update={"uncertainty": False}), self.study.basis_of_fit(name))


def subject(name: str) -> str:
    """`stress` for `mean(stress)`."""
    return name[name.index("(") + 1 : -1] if name.endswith(")") else name

"""What each name of a study stands for, what it depends on, and its value."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from mechrel.arrays import Array, Values
from mechrel.errors import InputError, located
from mechrel.study.language.expressions import Expression, is_name
from mechrel.study.language.fields import Quantity, Section, names_read, plain, walk
from mechrel.study.outputs.base import FieldOutputSection
from mechrel.study.schema import Study
from mechrel.study.sections.distributions import Distribution

COORDINATES = ("x", "y", "z", "r")


def coordinates(positions: Array, is_axisymmetric: bool) -> dict[str, Array]:
    """The names x, y, z and r that an expression of position may read."""
    x = positions[..., 0]
    y = positions[..., 1]
    if is_axisymmetric:
        return {"x": x, "y": y, "r": x, "z": y}
    z = 0 * x
    if positions.shape[-1] == 3:
        z = positions[..., 2]
    return {"x": x, "y": y, "r": np.hypot(x, y), "z": z}


class Names:
    """The constants, variables, derived quantities, responses and fitted parameters of one study."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.formulas: dict[str, Quantity] = {**study.constants, **study.derived}
        self.kinds: dict[str, str] = {}
        self._declare_all()
        self.sources = {f"{name}.{each}": fit for name, fit in study.fits.items() for each in fit.parameter_names()}
        self.kinds |= {name: "fitted parameter" for name in self.sources if name not in study.constants}
        self._declare_calls()

        reads = {name: sorted(formula.names) for name, formula in self.formulas.items()}
        reads |= {name: sorted(names_read(section)) for name, section in study.variables.items()}
        order = self._in_order(reads)
        self.order = [name for name in order if name in self.formulas]
        self.variable_order = [name for name in order if name in study.variables]

        self._parents = {name: sorted(names_read(section)) for name, section in study.signals.items()}
        for name in self.variable_order:
            self._parents[name] = self.of_kind("variable", reads[name])

    def _declare_all(self) -> None:
        study = self.study
        self._declare("constants", "constant", study.constants)
        self._declare("variables", "variable", study.variables)
        self._declare("derived", "derived quantity", study.derived)
        self._declare("responses", "response", study.responses)
        self._declare("signals", "signal", study.signals)
        for entry in study.entries:
            self._declare(entry.kind, "response", entry.outputs)
        if study.model:
            self._declare("model.outputs", "response", study.model.output_names())

    def _declare(self, section: str, kind: str, members: Iterable[str]) -> None:
        for name in members:
            with located(f"{section}.{name}"):
                self._check_is_free(name)
                if kind != "response" and not self._can_be_read(name):
                    raise InputError(f"'{name}' cannot be used in an expression. Use letters, digits and underscores.")
            self.kinds[name] = kind

    def _check_is_free(self, name: str) -> None:
        if name in self.kinds:
            raise InputError(f"'{name}' is already a {self.kinds[name]}. Rename one of them.")
        if name == "pi":
            raise InputError("the name 'pi' is reserved. Rename it.")
        if self.study.mesh and name in (*COORDINATES, "t"):
            raise InputError(f"the name '{name}' is reserved in a study with a mesh. Rename it.")

    def _can_be_read(self, name: str) -> bool:
        """A name with a dot belongs to a fit, or to an entry of a field output."""
        if is_name(name):
            return True
        owners = {*self.study.fits, *(entry.name for entry in self.study.entries if entry.outputs)}
        return _owner(name) in owners

    def _declare_calls(self) -> None:
        """Such as `mean(stress)` and `pf(burst)`, which an expression reads as names."""
        for _, formula in walk(self.study, Quantity):
            for name in sorted(formula.names):
                if name.startswith("pf("):
                    self.kinds[name] = "probability"
                elif name.endswith(")"):
                    self.kinds[name] = "statistic"

    def _in_order(self, reads: Mapping[str, list[str]]) -> list[str]:
        """Each name after those that it reads."""
        try:
            return list(TopologicalSorter(reads).static_order())
        except CycleError as error:
            circle = error.args[1]
        sections = dict(self.study)
        section = next(key for key in ("constants", "variables", "derived") if circle[0] in sections[key])
        raise InputError(f"{section}.{circle[0]}: it is defined in a circle, {' -> '.join(circle)}. Break it.")

    def parents_of(self, variable: str) -> list[str]:
        """The variables that its distribution depends on."""
        return self._parents[variable]

    def behind_distribution(self, variable: str) -> set[str]:
        """All the names on which the distribution of a variable depends."""
        return self.closure(names_read(self.study.variables[variable]))

    def unit_of(self, name: str) -> str | None:
        """The unit that a name was given in, if any."""
        definition = self.formulas.get(name) or self.study.variables.get(name)
        if definition is None:
            return None
        return definition.unit

    def closure(self, names: Iterable[str]) -> set[str]:
        """`names`, and all that they depend on."""
        found = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name in found:
                continue
            found.add(name)
            if name in self.formulas:
                pending += self.formulas[name].names
            else:
                pending += self._parents.get(name, ())
        return found

    def of_kind(self, kind: str, names: Iterable[str]) -> list[str]:
        """Those of that kind on which `names` depend, in the study's order."""
        needed = self.closure(names)
        return [name for name, its_kind in self.kinds.items() if its_kind == kind and name in needed]

    @cached_property
    def model_variables(self) -> list[str]:
        """The variables that a solve depends on."""
        if self.study.model is None:
            return []
        return self.of_kind("variable", self.study.model.reads(self.study))

    @cached_property
    def law_variables(self) -> list[str]:
        """The variables that the field outputs read, and the model does not."""
        read = self.variables_read([entry.section for entry in self.study.entries])
        return [name for name in read if name not in self.model_variables]

    @cached_property
    def part_variables(self) -> list[str]:
        """The variables that describe the part as it was made, and not what it meets in service."""
        assert self.study.model is not None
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
        used = self._fits_among(self.closure(names_read(sections))) | _fits_as_distributions(sections)
        return [name for name in self.study.fits if name in used]

    def _fits_among(self, names: Iterable[str]) -> set[str]:
        return {_owner(name) for name in names if name in self.sources}

    def read_by_event(self, key: str) -> set[str]:
        """All that the event with a key such as `limit_states.burst` depends on, through the model too."""
        section, _, name = key.partition(".")
        definition = getattr(self.study, section)[name]
        if section != "systems":
            return self.read_through_model(definition)
        read = set()
        for event in self.study.events:
            if event.name in definition.members and event.key != key:
                read |= self.read_by_event(event.key)
        return read

    def read_through_model(self, section: Section | Quantity) -> set[str]:
        """All that a limit state, an entry of a field output or a piece of evidence depends on."""
        study = self.study
        read = self.closure(names_read(section))
        read |= self.closure(map(subject, read))
        behind_outputs = [entry.section for entry in study.entries if read.intersection(entry.outputs)]
        read |= self.closure(names_read(behind_outputs))
        reads_a_solve = isinstance(section, FieldOutputSection) or self.of_kind("response", read)
        if study.model and reads_a_solve:
            read |= self.closure(study.model.reads(study))
        return read

    def fits_of_event(self, key: str, evidence: Iterable[Section] = ()) -> list[str]:
        """The fits that an event or the `evidence` that bears on it depends on, directly or through other fits."""
        study = self.study
        read = self.read_by_event(key)
        for section in evidence:
            read |= self.read_through_model(section)
        variables = self.of_kind("variable", read)
        distributions = [study.variables[name] for name in variables]
        pairs = [pair for pair in study.correlations if pair[0] in variables and pair[1] in variables]
        fits = self._fits_among(read).union(self.fits_read(distributions, pairs))
        if not key.startswith("limit_states"):
            fits |= _fits_as_distributions([entry.section for entry in study.entries if entry.section.is_event])
        return self.fits_behind(fits)

    def formulas_for(self, names: Iterable[str]) -> list[str]:
        """The constants and derived quantities behind `names`, each after those that it reads."""
        needed = self.closure(names)
        return [name for name in self.order if name in needed]

    def evaluated(
        self, values: Values, formulas: Iterable[str], replaced: Mapping[str, Expression] | None = None
    ) -> Values:
        """`values` and the `formulas` that they do not hold yet. Those in `replaced` are found by that expression."""
        result = dict(values)
        for name in formulas:
            if name in result:
                continue
            expression: Expression = self.formulas[name]
            if replaced:
                expression = replaced.get(name, expression)
            with located(self.key_of_formula(name)):
                result[name] = expression(result)
        return result

    def key_of_formula(self, name: str) -> str:
        """Where a constant or a derived quantity stands in the study."""
        if name in self.study.constants:
            return f"constants.{name}"
        return f"derived.{name}"

    def with_what_follows(self, values: Values) -> Values:
        """`values`, and every constant and derived quantity that reads nothing else."""
        for name in self.order:
            if name not in values and self.formulas[name].names <= values.keys():
                values = self.evaluated(values, [name])
        return values

    def fingerprint(self, *parts: Any, reading: Iterable[str] = ()) -> str:
        """Changes when any of `parts` does, or a definition that they rest on; not when a file merely moves."""
        fits = _fits_as_distributions(parts)
        read = {*reading, *names_read(parts)}
        read.update(name for name in self.sources if _owner(name) in fits)
        definitions = {name: self._definition(name) for name in sorted(self.closure(read))}
        text = json.dumps(plain([parts, definitions], with_paths=False))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def _definition(self, name: str) -> object:
        """A variable or a response has only its kind here, since a solve is stored under the values of those."""
        if name in self.formulas:
            return self.formulas[name]
        if name in self.study.signals:
            return self.study.signals[name]
        if name in self.sources:
            return self.fit_fingerprint(_owner(name))
        return self.kinds.get(name)

    def fit_fingerprint(self, name: str) -> str:
        """Changes when the result of this fit could."""
        fit = self.study.fits[name]
        return self.fingerprint(fit.model_copy(update={"uncertainty": False}), self.study.basis_of_fit(name))


def subject(name: str) -> str:
    """`stress` for `mean(stress)`."""
    if not name.endswith(")"):
        return name
    return name[name.index("(") + 1 : -1]


def _owner(name: str) -> str:
    """`strength` for `strength.modulus`."""
    return name.partition(".")[0]


def _fits_as_distributions(sections: object) -> set[str]:
    return {distribution.fit for _, distribution in walk(sections, Distribution) if distribution.fit}

"""A study while a family draws it.

The study's formulas read only names. Each name has one value here, in mm, N, MPa, s and °C, which the truth reads; it
is put into the study's own units only as it is written.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from generated.first_mesh import FIRST_MESHES, FirstMesh
from generated.metals import DIMENSIONS, METALS
from generated.placement import anywhere, at_origin
from generated.shapes import Shape
from generated.study import PartFile, Study, Truth
from generated.units import ALL_UNITS, INCH, LABELLED, LENGTH, TEMPERATURE, Dimension
from generated.variables import LOAD_LAWS, PROPERTY_LAWS, Variable

Option = TypeVar("Option")

PF_RANGE = (1e-8, 0.3)
STRAIN_RANGE = (1e-4, 8e-4)  # of the peak at the means; the rarest loads then leave a strong alloy elastic
LOAD_COVS = (0.04, 0.15)
WIDEST_NORMAL = 0.11  # a normal load of more scatter would change its sign within the quadrature's reach
PROPERTY_COVS = (0.01, 0.04)
ROOM_TEMPERATURE = 20.0
MOVED_SHARE = 0.7
EDGES_A_CIRCLE = 16  # the least that a user would accept in a mesh that they made themselves


class Draft:
    """The choices that all families share are made at once. A family may overrule them before it calls `place`."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.target_pf = self.between(*PF_RANGE)
        self.strain = self.between(*STRAIN_RANGE)
        self.metal = self.one_of(METALS)
        self.units = self.one_of(ALL_UNITS)
        self.choose_mesh(FIRST_MESHES)
        self.as_step = False
        self.features: list[str] = []
        self.sound = True
        self.apt_warnings: set[str] = set()
        self.constants: dict[str, float] = {}
        self.variables: dict[str, Variable] = {}
        self.content: dict = {"seed": int(random.integers(2**31)), "constants": {}, "variables": {}, "mesh": {}}

    def between(self, low: float, high: float) -> float:
        """A number that is as likely to lie in one decade as in another, to three digits."""
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.3g}")

    def one_of(self, options: Sequence[Option]) -> Option:
        """Any of them."""
        return options[self.random.integers(len(options))]

    def has(self, feature: str, share: float) -> bool:
        """Whether this study is among the `share` that have a feature, which is then noted."""
        chosen = self.random.random() < share
        if chosen:
            self.features.append(feature)
        return chosen

    def choose_mesh(self, meshes: Sequence[FirstMesh]) -> None:
        """Draws the first mesh from among these."""
        self.first_mesh = self.one_of([mesh for mesh in meshes for _ in range(mesh.share)])

    def doubt(self, *apt_warnings: str) -> None:
        """Notes that the study is not sound, and which warnings would say why."""
        self.sound = False
        self.apt_warnings.update(apt_warnings)

    @property
    def stress(self) -> float:
        """The peak stress that the loads should cause at their means."""
        return self.strain * self.metal.young

    def add(self, section: str, name: str, entry: object) -> None:
        """Puts an entry into a section of the study."""
        self.content.setdefault(section, {})[name] = entry

    def constant(self, name: str, value: float, dimension: Dimension) -> str:
        """Declares a constant, and returns its name."""
        self.constants[name] = value
        self.add("constants", name, self.units.written(value, dimension))
        return name

    def variable(self, name: str, variable: Variable) -> str:
        """Declares an input that the truth integrates over, in place of any constant, and returns its name."""
        self.constants.pop(name, None)
        self.content["constants"].pop(name, None)
        self.variables[name] = variable
        self.add("variables", name, variable.written(self.units))
        return name

    def any_load(self, mean: float, dimension: Dimension, covs: tuple[float, float] = LOAD_COVS) -> Variable:
        """A load of any distribution, which is not yet declared."""
        law = self.one_of(LOAD_LAWS)
        cov = self.between(*covs)
        if law == "normal":
            cov = min(cov, WIDEST_NORMAL)
        self.features.append(f"{law} load")
        return Variable(law, mean, cov, dimension)

    def load(self, name: str, mean: float, dimension: Dimension, covs: tuple[float, float] = LOAD_COVS) -> str:
        """Declares a load of any distribution, and returns its name."""
        return self.variable(name, self.any_load(mean, dimension, covs))

    def scattered(self, name: str, mean: float, dimension: Dimension) -> str:
        """Declares a dimension or a property with a little scatter, and returns its name."""
        return self.variable(name, Variable(self.one_of(PROPERTY_LAWS), mean, self.between(*PROPERTY_COVS), dimension))

    def material(self, *further: str) -> dict[str, str]:
        """The elastic constants of the study's metal, and these `further` properties."""
        keys = ("young", "poisson", *further)
        return {key: self.constant(key, getattr(self.metal, key), DIMENSIONS[key]) for key in keys}

    def room(self) -> str:
        """Declares the temperature at which the part is free of stress, and returns its name."""
        return self.constant("room", ROOM_TEMPERATURE, TEMPERATURE)

    def place(self, shape: Shape, analysis: str, square: bool = False) -> None:
        """Takes the shape, and puts it somewhere. With `square`, its edges stay along the axes."""
        self.shape = shape
        self.features.append(analysis)
        if self.has("moved", MOVED_SHARE):
            self.placement = anywhere(self.random, analysis, shape.span, square)
        else:
            self.placement = at_origin(analysis)

    def from_origin(self, axis: int) -> str:
        """The formula of one of the study's coordinates, measured from the shape's own origin."""
        coordinate = "xyz"[axis]
        origin = self.constant(f"origin_{coordinate}", self.placement.origin[axis], LENGTH)
        return f"({coordinate} - {origin})"

    def along(self, direction: np.ndarray) -> str:
        """The formula of the distance along one of the shape's own axes."""
        shares = self.placement.axes @ direction
        terms = [f"({shares[axis]}) * {self.from_origin(axis)}" for axis in np.flatnonzero(shares)]
        return f"({' + '.join(terms)})"

    def model(self, **keys: object) -> None:
        """Writes the model, with the analysis that the shape was placed for."""
        self.content["model"] = {"type": "thermoelastic", "analysis": self.placement.analysis} | keys

    def finished(self, number: int, family: str, truth: Truth) -> Study:
        """The study, with its part and its first mesh."""
        part = self._part_file()
        self.content["mesh"]["file"] = part.name
        content = {"units": self.units.system} | self.content
        features = (*self.features, self.first_mesh.name, self.units.name)
        return Study(number, family, features, content, part, truth, self.sound, frozenset(self.apt_warnings))

    def _part_file(self) -> PartFile:
        if self.as_step:
            self._write_sizes()
            return PartFile(self.placement.script(self.shape, 1.0), "part.step")
        unit = self.units.length
        if self.units == LABELLED and "parameters" not in self.content["mesh"]:
            unit = INCH
            self.add("mesh", "unit", "in")
        script = self.placement.script(self.shape, unit)
        if self.first_mesh.quadrilaterals:
            script += "Mesh.RecombineAll = 1;\n"
        if self.first_mesh.ready:
            return self._ready_mesh(script, unit)
        self._write_sizes()
        return PartFile(script)

    def _write_sizes(self) -> None:
        mesh = self.first_mesh
        if mesh.divisions:
            self.add("mesh", "size", self.units.written(self.shape.span / mesh.divisions, LENGTH))
        if mesh.size_factor != 1:
            self.add("mesh", "size_factor", mesh.size_factor)
        if mesh.order == 1:
            self.add("mesh", "order", 1)

    def _ready_mesh(self, script: str, unit: float) -> PartFile:
        mesh = self.first_mesh
        if mesh.order == 1 and self.shape.curved:
            self.doubt("mesh_error", "mesh_shape")
        options = {
            "ElementOrder": mesh.order,
            "SecondOrderIncomplete": int(self.random.integers(2)),
            "MeshSizeMax": min(self.shape.span / mesh.divisions, self.shape.longest_edge) / unit,
            "MinimumCircleNodes": EDGES_A_CIRCLE + 1,
        }
        return PartFile(script, "part.msh", options)

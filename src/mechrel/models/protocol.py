"""What the rest of mechrel asks of a model, once it is built."""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from mechrel.arrays import Array, Tree, Values
from mechrel.errors import SolveError
from mechrel.mesh.mesh import Mesh
from mechrel.notices import Notice
from mechrel.stress.field import StressField
from mechrel.thermoelastic.balance import Balance


@dataclass(frozen=True)
class Picture:
    """Fields of one solve, for the report and for ParaView."""

    mesh: Mesh | None
    nodal: dict[str, Array] = field(default_factory=dict)
    by_element: dict[str, Array] = field(default_factory=dict)
    places: dict[str, list[float]] = field(default_factory=dict)  # where each extreme response lies
    series: dict[str, Array] = field(default_factory=dict)  # histories, and other curves
    balance: Balance | None = None
    body: Mesh | None = None  # the mesh as another solver's file has it


@dataclass(frozen=True)
class Overstress:
    """A von Mises `stress` whose elastic strain no metal bears, with the constants of the material that has it."""

    stress: float
    young: float
    poisson: float
    at: list[float]
    is_local: bool  # it fills next to none of the material, but a response reads it


@dataclass(frozen=True)
class Outcome:
    """What one solve returns. `field` is there only if a weakest link needs it.

    `profiles` holds, for each response that is an extreme over a region, its field at the nodes of that region.
    """

    responses: dict[str, float]
    field: StressField | None = None
    picture: Picture | None = None
    notes: tuple[Notice, ...] = ()
    profiles: dict[str, Array] = dataclasses.field(default_factory=dict)
    overstresses: tuple[Overstress, ...] = ()

    def finite(self) -> "Outcome":
        """Itself; but a response that is NaN or infinite makes it a failed solve."""
        for name, value in self.responses.items():
            if not math.isfinite(value):
                raise SolveError(f"the model gives {value} for '{name}'.")
        return self


class Model:
    """A model is either a `DirectModel` or a `PaidModel`. Building one refuses whatever is wrong before any solve."""

    @property
    def own_mesh(self) -> Mesh | None:
        """The mesh of a model that brings one with it."""
        return None

    @property
    def reading_notes(self) -> tuple[Notice, ...]:
        """The warnings about its files that are known before any solve."""
        return ()

    def fixed_rows(self) -> list[dict[str, float]]:
        """The only inputs at which a model can answer, if its section says that it cannot solve anywhere."""
        return []


class DirectModel(Model, ABC):
    """A model that mechrel solves itself."""

    @abstractmethod
    def solve(self, values: Values, detailed: bool) -> Outcome:
        """`values` holds every name that the model reads. With `detailed`, the outcome has a picture.

        Raises a MechrelError for a sample that cannot be solved.
        """


class LearningModel(DirectModel):
    """A model whose first solves make the others cheap."""

    @property
    @abstractmethod
    def full_solves(self) -> int:
        """How many linear systems it has had to solve in full so far."""

    @abstractmethod
    def shared_state(self) -> Tree:
        """What it has learnt, for another process to start from."""

    @abstractmethod
    def restore(self, state: Tree, frozen: bool) -> None:
        """If `frozen`, every later solve starts from `state`, whichever solves came before it."""


class PaidModel(Model, ABC):
    """A model that runs the user's own program. Running is kept apart from reading, which is mechrel's work."""

    @abstractmethod
    def program(self) -> object:
        """JSON values that change when the user's program or files do, and with nothing else."""

    @abstractmethod
    def given(self, values: Values) -> object:
        """JSON values that hold exactly what the program is given for this sample."""

    @property
    def time_limit(self) -> float:
        """The seconds after which a run is stopped; 0 for never."""
        return 0.0

    @abstractmethod
    def run(self, values: Values, folder: Path) -> None:
        """Run the program, and leave all that it gives in the empty `folder`."""

    @abstractmethod
    def read(self, values: Values, folder: Path, detailed: bool) -> Outcome:
        """The outcome of a run that ended in `folder`."""

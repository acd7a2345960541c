"""A finished study with its truth, and the files that it is written to."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import gmsh
import yaml


@dataclass(frozen=True)
class Truth:
    """The real part's probability of one event. It lies between `low` and `high`, given the error of its own formulas.

    `section` and `name` say where the event stands in the study.
    """

    section: str
    name: str
    pf: float
    low: float
    high: float


@dataclass(frozen=True)
class PartFile:
    """A gmsh script, which the study gets as it is, as a STEP file, or meshed with gmsh's `options`."""

    script: str
    name: str = "part.geo"
    options: dict[str, float] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        """Writes the script, and the file that is made from it."""
        script = folder / "part.geo"
        script.write_text(self.script, encoding="utf-8")
        if self.name == script.name:
            return
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.parser.clear()
            gmsh.merge(str(script))
            for name, value in self.options.items():
                gmsh.option.setNumber(f"Mesh.{name}", value)
            if self.name.endswith(".msh"):
                gmsh.model.mesh.generate(gmsh.model.getDimension())
            gmsh.write(str(folder / self.name))
        finally:
            gmsh.finalize()


@dataclass(frozen=True)
class Study:
    """What is known of a study before it is run.

    Attributes
    ----------
    features
        What was drawn for it, in a few words each.
    content
        The study file.
    sound
        Whether the model stands for the real part, so that any warning is a false one.
    apt_warnings
        The kinds of warning that name what is wrong with the model. No other kind excuses a miss.
    """

    number: int
    family: str
    features: tuple[str, ...]
    content: dict
    part: PartFile
    truth: Truth
    sound: bool = True
    apt_warnings: frozenset[str] = frozenset()

    def write(self, folder: Path) -> Path:
        """Writes the study and its part into `folder`, and returns the path of the study."""
        folder.mkdir(parents=True, exist_ok=True)
        self.part.write(folder)
        truth = self.truth
        header = (
            f"# Study {self.number}, {self.family}: {', '.join(self.features)}\n"
            f"# The truth of {truth.section}.{truth.name} is {truth.pf:.5g} ({truth.low:.5g} to {truth.high:.5g}).\n"
            f"# Sound: {self.sound}. Apt warnings: {', '.join(sorted(self.apt_warnings)) or 'none'}.\n"
        )
        without_numpy = json.loads(json.dumps(self.content))
        path = folder / "study.yaml"
        path.write_text(header + yaml.safe_dump(without_numpy, sort_keys=False, default_flow_style=None), "utf-8")
        return path

"""What the first screen, the terminal and a sweep's page show of summary.json, as typed values.

Only this module knows those keys. It reads the summary of any release, and that of one case of a sweep, so a key that
is not in all of them has a default. As in the file, what is infinite or undefined is None.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from mechrel.arrays import Tree
from mechrel.report.units import Units

Interval = Sequence[float | None]
"""A lower and an upper end. None is an end that nothing bounds."""

EVENT_KINDS = {"limit_states": "limit state", "weakest_link": "weakest link", "systems": "system"}
"""What each section's events are called."""


@dataclass(frozen=True)
class TargetEntry:
    """The greatest pf that an event may have, and whether its answer keeps to that."""

    pf: float
    verdict: Literal["met", "missed", "undecided"]


@dataclass(frozen=True)
class AllowedLoadEntry:
    """The factors on all stresses, and on the loads alone, at which a weakest link has its `target_pf`."""

    target_pf: float
    on_stress: float | None
    on_loads: float | None  # 0 if even no load is too much


@dataclass(frozen=True)
class EventEntry:
    """The answer of one event. The fields that `Answer` has too are explained there."""

    section: str
    name: str
    pf: float
    interval: Sequence[float]
    status: str
    beta: float | None = None
    method: str = ""
    errors: dict[str, Sequence[float]] = field(default_factory=dict)
    largest_error: str | None = None
    left_out: Sequence[str] = ()
    verified: bool = True
    prior_pf: float | None = None
    importance: dict[str, float] = field(default_factory=dict)
    target: TargetEntry | None = None
    allowed_load: AllowedLoadEntry | None = None
    doubts: dict[str, str] = field(default_factory=dict)  # by their kinds: why its model may not be the part

    @property
    def key(self) -> str:
        """Such as `limit_states.burst`."""
        return f"{self.section}.{self.name}"


@dataclass(frozen=True)
class CrossingEntry:
    """A value of a constant at which an event meets the target of a curve."""

    value: float
    interval: Interval
    is_safe_below: bool


@dataclass(frozen=True)
class LineEntry:
    """One event along a curve."""

    event: str
    first_pf: float  # at the curve's least value
    crossings: list[CrossingEntry]  # in rising order
    has_all_crossings: bool  # the first release gave only the first


@dataclass(frozen=True)
class CurveEntry:
    """Beta against one constant."""

    constant: str
    target_beta: float | None
    lines: list[LineEntry]


@dataclass(frozen=True)
class ConstraintEntry:
    """An event's target at the optimum."""

    target_beta: float
    is_met: bool
    binds: bool


@dataclass(frozen=True)
class WindowEndEntry:
    """One end of a constant's safe window. It is `limited_by` an event, or with None by a bound."""

    value: float
    interval: Interval
    limited_by: str | None


@dataclass(frozen=True)
class OptimumEntry:
    """The best design, or the nearest if it does not meet the targets."""

    values: dict[str, float]
    objective: float
    objective_interval: Interval
    meets_targets: bool
    on_bounds: list[str]
    constraints: dict[str, ConstraintEntry]  # by the event's name
    windows: dict[str, tuple[WindowEndEntry, WindowEndEntry]]
    events: list[EventEntry]


@dataclass(frozen=True)
class RefinementEntry:
    """How far the mesh was refined."""

    mesh_count: int
    finest_nodes: int
    sampling_nodes: int
    node_limit: int
    stopped_on: str
    has_kinks: bool


@dataclass(frozen=True)
class MeshEntry:
    """The study's own mesh. `symmetry` copies of it make the part."""

    nodes: int
    elements: int
    symmetry: float
    has_error_estimate: bool
    refinement: RefinementEntry | None


@dataclass(frozen=True)
class PlaceEntry:
    """Where an event is most critical. `region` is empty where it has no name."""

    at: Sequence[float]
    region: str


@dataclass(frozen=True)
class JointEntry:
    """Two regions that are glued, bonded or in contact."""

    between: Sequence[str]
    kind: str


@dataclass(frozen=True)
class FitTableEntry:
    """What a fit has read of its table. Only fatigue tests have a number of `tests` and of `runouts`."""

    rows: int
    tests: int | None
    runouts: int | None
    unused_columns: Sequence[str]


@dataclass(frozen=True)
class FitEntry:
    """The parameters of one fit. Not every one has an interval."""

    parameters: dict[str, float | None]
    intervals: dict[str, Interval]


@dataclass(frozen=True)
class StudyEntry:
    """What the page takes from the study's own file."""

    author: str
    description: str
    parts: str  # what they are called, such as "dies"
    has_evidence: bool  # a proof test does not count


@dataclass(frozen=True)
class CaseEntry:
    """One case of a sweep. `settings` holds the values that it gives to keys of the study."""

    name: str
    folder: str
    settings: dict[str, object]
    summary: "Summary"


@dataclass(frozen=True)
class Summary:
    """Of a study, of a sweep, or of one of a sweep's cases. A sweep has `cases`, and no events or values of its own."""

    title: str
    study: StudyEntry
    units: Units
    solves: int
    enrichment_stop: str | None
    warnings: list[str]
    events: list[EventEntry]
    nominal: dict[str, float | None]
    curves: list[CurveEntry]
    optimum: OptimumEntry | None
    fits: dict[str, FitEntry]
    fit_tables: dict[str, FitTableEntry]
    mesh: MeshEntry | None
    joints: list[JointEntry]
    critical_places: dict[str, PlaceEntry]  # by the event's key
    cases: list[CaseEntry]

    @classmethod
    def of(cls, tree: Tree) -> "Summary":
        """From the content of summary.json."""
        fits = tree.get("fits", {})
        places = tree.get("critical_places", {})
        return cls(
            title=tree.get("title", ""),
            study=_study(tree.get("provenance", {}).get("study", {})),
            units=Units.of(tree),
            solves=tree["solves"],
            enrichment_stop=tree.get("enrichment", {}).get("stopped_on"),
            warnings=tree.get("warnings", []),
            events=_events(tree),
            nominal=tree.get("nominal", {}),
            curves=[_curve(constant, curve) for constant, curve in tree.get("curves", {}).items()],
            optimum=_optimum(tree.get("optimum")),
            fits={name: FitEntry(fit["parameters"], fit["intervals"]) for name, fit in fits.items()},
            fit_tables=fit_tables(fits),
            mesh=_mesh(tree.get("mesh")),
            joints=[JointEntry(joint["between"], joint["kind"]) for joint in tree.get("joints", [])],
            critical_places={key: PlaceEntry(place["at"], place["region"]) for key, place in places.items()},
            cases=[_case(case) for case in tree.get("sweep", [])],
        )

    @property
    def all_events(self) -> list[EventEntry]:
        """Its own, or for a sweep those of every case."""
        events = list(self.events)
        for case in self.cases:
            events += case.summary.events
        return events

    @property
    def refinement(self) -> RefinementEntry | None:
        """None unless its mesh went through the step `refine`."""
        if self.mesh is None:
            return None
        return self.mesh.refinement

    def event(self, key: str) -> EventEntry | None:
        """The one with this key; None if it has none, as one case of a sweep may not."""
        for event in self.events:
            if event.key == key:
                return event
        return None


def fit_tables(fits: Tree) -> dict[str, FitTableEntry]:
    """From the entry `fits`, by their names. A fit to pictures has no table."""
    tables = {}
    for name, fit in fits.items():
        if "rows" in fit:
            tables[name] = FitTableEntry(fit["rows"], fit.get("tests"), fit.get("runouts"), fit["unused_columns"])
    return tables


def _study(tree: Tree) -> StudyEntry:
    return StudyEntry(
        author=tree.get("author") or "",
        description=tree.get("description") or "",
        parts=tree.get("parts", "parts"),
        has_evidence=bool(tree.get("evidence")),
    )


def _case(tree: Tree) -> CaseEntry:
    return CaseEntry(tree["name"], tree["folder"], tree["settings"], Summary.of(tree))


def _events(tree: Tree) -> list[EventEntry]:
    events = []
    for section in EVENT_KINDS:
        for name, answer in tree.get(section, {}).items():
            events.append(_event(section, name, answer))
    return events


def _event(section: str, name: str, tree: Tree) -> EventEntry:
    target = None
    if "target" in tree:
        target = TargetEntry(tree["target"]["pf"], tree["target"]["verdict"])
    allowed_load = None
    if "load_curves" in tree:
        curves = tree["load_curves"]
        allowed_load = AllowedLoadEntry(
            curves["target_pf"], curves["allowed_load_factor"], curves.get("allowed_factor_on_loads")
        )
    return EventEntry(
        section,
        name,
        pf=tree["pf"],
        interval=tree["interval"],
        status=tree["status"],
        beta=tree["beta"],
        method=tree["method"],
        errors=tree.get("errors", {}),
        largest_error=tree.get("largest_error"),
        left_out=tree.get("left_out", ()),
        verified=tree.get("verified", True),
        prior_pf=tree.get("prior_pf"),
        importance=tree["methods"].get("form", {}).get("importance", {}),
        target=target,
        allowed_load=allowed_load,
        doubts=tree.get("doubts", {}),
    )


def _curve(constant: str, tree: Tree) -> CurveEntry:
    lines = [_line(key, line) for key, line in tree["lines"].items()]
    return CurveEntry(constant, tree.get("target_beta"), lines)


def _line(key: str, tree: Tree) -> LineEntry:
    has_all_crossings = "crossings" in tree
    if has_all_crossings:
        given = tree["crossings"]
    elif tree.get("target", {}).get("value") is not None:
        given = [tree["target"]]
    else:
        given = []
    crossings = [CrossingEntry(each["value"], each["interval"], each["safe_side"] == "below") for each in given]
    return LineEntry(key.partition(".")[2], tree["pf"][0], crossings, has_all_crossings)


def _optimum(tree: Tree | None) -> OptimumEntry | None:
    if tree is None:
        return None
    constraints = {}
    for name, constraint in tree["constraints"].items():
        constraints[name] = ConstraintEntry(constraint["target_beta"], constraint["is_met"], constraint["binds"])
    windows = {}
    for name, window in tree["windows"].items():
        windows[name] = (_window_end(window["lower"]), _window_end(window["upper"]))
    return OptimumEntry(
        values=tree["values"],
        objective=tree["objective"],
        objective_interval=tree["objective_interval"],
        meets_targets=tree["meets_targets"],
        on_bounds=tree["on_bounds"],
        constraints=constraints,
        windows=windows,
        events=_events(tree),
    )


def _window_end(tree: Tree) -> WindowEndEntry:
    return WindowEndEntry(tree["value"], tree["interval"], tree["limited_by"])


def _mesh(tree: Tree | None) -> MeshEntry | None:
    if not tree:
        return None
    error = tree.get("error", {})
    refinement = None
    if "meshes" in error:
        refinement = RefinementEntry(
            mesh_count=len(error["meshes"]),
            finest_nodes=error["nodes"],
            sampling_nodes=error["sampling_nodes"],
            node_limit=error["node_limit"],
            stopped_on=error["stopped_on"],
            has_kinks=bool(error.get("kinks")),
        )
    return MeshEntry(tree["nodes"], tree["elements"], tree.get("symmetry", 1), "error" in tree, refinement)

"""Tables of what was made of the mesh, the loads and the supports, for the page and for `mechrel check`."""

from collections.abc import Sequence
from typing import NamedTuple

from mechrel.arrays import Tree
from mechrel.report.units import Units
from mechrel.report.words import number
from mechrel.thermoelastic.balance import Balance, JointFacts, Total

_JOINTS = {"glued": "bonded, by shared nodes", "bonded": "bonded", "contact": "contact that can open"}
_ROUNDING = 1e-5  # of the largest force; a component below this is what the solver leaves of zero


class Titled(NamedTuple):
    """A table of text."""

    caption: str
    header: list[str]
    rows: list[list[str]]


def understood_tables(summary: Tree) -> list[Titled]:
    """From a summary, or from as much of one as is known before the solves. Some may have no rows."""
    units = Units.of(summary)
    balance = Balance.from_summary(summary)
    tables = []
    if summary.get("mesh"):
        tables.append(_mesh_table(summary["mesh"], units))
        tables.append(_regions_table(summary["mesh"]["region_sizes"], units))
    tables.append(_joints_table(balance.joints, units))
    tables += _force_tables(balance, units)
    if balance.flows:
        tables.append(_heat_table(balance, units))
    return tables


def _mesh_table(mesh: Tree, units: Units) -> Titled:
    """From the entry `mesh` of a summary."""
    header = ["nodes", "elements", "bodies", units.titled("volume", "volume"), "copies in the part"]
    elements = ", ".join(f"{count:,} {kind}" for kind, count in mesh["element_types"].items())
    facts = [f"{mesh['nodes']:,}", elements, str(mesh["bodies"]), number(mesh["volume"], 5), number(mesh["symmetry"])]
    return Titled("The mesh", header, [facts])


def _regions_table(sizes: dict[str, float], units: Units) -> Titled:
    title = "volume, area, length or points"
    length = units.dimensions.get("length")
    if length:
        title += f", in powers of {length}"
    return Titled("Its regions", ["region", title], [[name, number(size, 5)] for name, size in sizes.items()])


def _joints_table(joints: Sequence[JointFacts], units: Units) -> Titled:
    header = ["between", "joint", units.titled("area", "area")]
    rows = [[" and ".join(joint.between), _JOINTS[joint.kind], number(joint.area)] for joint in joints]
    if any(joint.force is not None for joint in joints):
        header.append(units.titled("pressing force", "force"))
        for row, joint in zip(rows, joints, strict=True):
            row.append("" if joint.force is None else number(joint.force))
    return Titled("How the bodies are joined", header, rows)


def _force_tables(balance: Balance, units: Units) -> list[Titled]:
    components = [abs(component) for total in (*balance.loads, *balance.reactions) for component in total.force]
    negligible = _ROUNDING * max(components, default=0.0)

    def table(plural: str, title: str, totals: Sequence[Total]) -> Titled:
        caption = f"The {plural}, on what is meshed, at the means of the inputs"
        rows = [[total.region, _force_text(total, negligible)] for total in totals]
        return Titled(caption, [title, units.titled("total force", "force")], rows)

    return [table("loads", "load on", balance.loads), table("reactions", "support on", balance.reactions)]


def _force_text(total: Total, negligible: float) -> str:
    components = [component if abs(component) > negligible else 0 for component in total.force]
    text = f"({', '.join(map(number, components))})"
    if total.time is not None:
        text += f" at t = {number(round(total.time, 6), 3)}"
    return text


def _heat_table(balance: Balance, units: Units) -> Titled:
    rows = [[flow.region, number(flow.inflow)] for flow in balance.flows]
    if balance.stored:
        rows.append(["stored in the part", number(balance.stored)])
    return Titled("The heat balance; over a transient, its mean", ["through", units.titled("heat in", "power")], rows)

"""Tables of what was made of the mesh, the loads and the supports, for the page and for `mechrel check`."""

from mechrel.arrays import Tree
from mechrel.report.units import Units
from mechrel.report.words import number

Titled = tuple[str, list[str], list[list[str]]]
"""A caption, a header and rows."""


_JOINTS = {"glued": "bonded, by shared nodes", "bonded": "bonded", "contact": "contact that can open"}


def understood_tables(summary: Tree) -> list[Titled]:
    """From a summary, or from as much of one as is known before the solves. Some may have no rows."""
    tables: list[Titled] = []
    units = Units.of(summary)
    length = units.dimensions.get("length")
    if mesh := summary.get("mesh"):
        elements = ", ".join(f"{count:,} {kind}" for kind, count in mesh["element_types"].items())
        facts = [
            f"{mesh['nodes']:,}",
            elements,
            str(mesh["bodies"]),
            number(mesh["volume"], 5),
            number(mesh["symmetry"]),
        ]
        tables.append(
            (
                "The mesh",
                ["nodes", "elements", "bodies", units.titled("volume", "volume"), "copies in the part"],
                [facts],
            )
        )
        sizes = [[name, number(size, 5)] for name, size in mesh["region_sizes"].items()]
        tables.append(
            (
                "Its regions",
                ["region", "volume, area, length or points" + (f", in powers of {length}" if length else "")],
                sizes,
            )
        )
    joints = [
        [
            " and ".join(each["between"]),
            _JOINTS[each["kind"]],
            number(each["area"]),
            "" if each["force"] is None else number(each["force"]),
        ]
        for each in summary.get("joints", [])
    ]
    width = 4 if any(row[3] for row in joints) else 3
    header = ["between", "joint", units.titled("area", "area"), units.titled("pressing force", "force")][:width]
    tables.append(("How the bodies are joined", header, [row[:width] for row in joints]))
    forces = (force for key in ("loads", "reactions") for total in summary.get(key, []) for force in total["force"])
    largest = max(map(abs, forces), default=0.0)
    for key, title in (("loads", "load on"), ("reactions", "support on")):
        totals = summary.get(key, [])
        rows = [[total["region"], _force(total, largest)] for total in totals]
        tables.append(
            (
                f"The {key}, on what is meshed, at the means of the inputs",
                [title, units.titled("total force", "force")],
                rows,
            )
        )
    if heat := summary.get("heat_balance"):
        rows = [[flow["region"], number(flow["inflow"])] for flow in heat["flows"]]
        rows += [["stored in the part", number(heat["stored"])]] if heat["stored"] else []
        tables.append(
            ("The heat balance; over a transient, its mean", ["through", units.titled("heat in", "power")], rows)
        )
    return tables


def _force(total: Tree, largest: float) -> str:
    parts = ", ".join(number(force if abs(force) > 1e-5 * largest else 0) for force in total["force"])
    return f"({parts})" + ("" if total["time"] is None else f" at t = {number(round(total['time'], 6), 3)}")

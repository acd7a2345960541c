"""The keyword cards of an Abaqus or CalculiX input file, with its includes followed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mechrel import limits
from mechrel.errors import InputError, located
from mechrel.text import decode

_MOST_INCLUDES = 1000
# Blanks do not count, and a keyword or a parameter may be cut to any length at which it is still unique.
_PARAMETERS = {
    "NODE": ("NSET", "INPUT", "SYSTEM"),
    "ELEMENT": ("TYPE", "ELSET", "INPUT"),
    "NSET": ("NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"),
    "ELSET": ("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"),
    "SURFACE": ("NAME", "TYPE", "INTERNAL", "TRIM", "REGIONTYPE", "PROPERTY", "FILLETRADIUS", "DEFINITION"),
    "PART": ("NAME",),
    "ASSEMBLY": ("NAME",),
    "INSTANCE": ("NAME", "PART"),
    "INCLUDE": ("INPUT",),
}


@dataclass
class Card:
    keyword: str
    options: dict[str, str]
    place: str
    lines: list[str] = field(default_factory=list)

    def words(self) -> list[str]:
        return [word for line in self.lines for word in split(line) if word]

    def required(self, option: str) -> str:
        if not self.options.get(option):
            raise InputError(f"*{self.keyword} needs {option}=. Add it.")
        return self.options[option]


def split(line: str) -> list[str]:
    """The entries of a line. A comma between quotes does not part them."""
    parts = re.findall(r'(?:"[^"]*"|[^,])+', line) if '"' in line else line.split(",")
    return [part.strip().replace('"', "") for part in parts]


def read_cards(path: Path) -> list[Card]:
    """Each keyword of a deck with its lines of data, and with includes followed."""
    cards: list[Card] = []
    continued = False
    for place, line in _lines(path, [], [0, 0]):
        if line.startswith("*") or (continued and "=" in line):
            if line.startswith("*"):
                cards.append(Card(_keyword(line), {}, place))
            with located(cards[-1].place):
                cards[-1].options |= _options(cards[-1].keyword, split(line)[line.startswith("*") :])
            continued = line.endswith(",")
        else:
            continued = False
            if cards:
                cards[-1].lines.append(line)
    return cards


def _keyword(line: str) -> str:
    word = "".join(line[1:].partition(",")[0].upper().split())
    whole = [name for name in (*_PARAMETERS, "ENDPART", "ENDINSTANCE", "ENDASSEMBLY") if name.startswith(word)]
    return whole[0] if len(whole) == 1 and len(word) > 3 else word


def _options(keyword: str, words: list[str]) -> dict[str, str]:
    options = {}
    for word in filter(None, words):
        name = "".join(word.partition("=")[0].upper().split())
        whole = [
            known
            for known in _PARAMETERS.get(keyword, ("ELSET", "POSITIONTOLERANCE", "CYCLICSYMMETRY"))
            if known.startswith(name)
        ]
        if len(whole) != 1 and keyword in _PARAMETERS:
            raise InputError(f"*{keyword} has the parameter {name[:30]}, which is not read. Write the card without it.")
        options[whole[0] if whole else name] = word.partition("=")[2].strip()
    return options


def _lines(path: Path, open_files: list[Path], spent: list[int]) -> Iterator[tuple[str, str]]:
    spent[0], spent[1] = spent[0] + 1, spent[1] + path.stat().st_size
    if path in open_files or len(open_files) > 20 or spent[0] > _MOST_INCLUDES or spent[1] > limits.MESH_BYTES:
        raise InputError(f"{path.name} is included in a circle, or too often. Remove the *INCLUDE that repeats.")
    for number, line in enumerate(decode(path.read_bytes()).split("\n"), start=1):
        if not (line := line.strip()) or line.startswith("**"):
            continue
        if line[0] != "*":
            yield "", line
            continue
        place = f"line {number}" + (f" of {path.name}" if open_files else "")
        keyword = _keyword(line)
        if keyword != "INCLUDE":
            yield place, line
        with located(place):
            name = (
                _options(keyword, split(line)[1:]).get("INPUT") if keyword in ("INCLUDE", "NODE", "ELEMENT") else None
            )
        if name:
            # The solvers look in the folder of the job, however deep the include lies.
            folders = [each.parent for each in (*open_files[:1], path)]
            tried = [(folder / name.replace("\\", "/")).resolve() for folder in folders]
            if (included := next(filter(Path.is_file, tried), None)) is None:
                raise InputError(f"{place}: the included file '{name}' is missing. Put it beside this one.")
            yield from _lines(included, [*open_files, path.resolve()], spent)

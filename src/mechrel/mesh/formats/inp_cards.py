"""The keyword cards of an Abaqus or CalculiX input file, with its includes followed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mechrel import limits
from mechrel.errors import InputError
from mechrel.text import decode

_MOST_INCLUDES = 1000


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
    parts = re.findall(r'(?:"[^"]*"|[^,])+', line) if '"' in line else line.split(",")
    return [part.strip().replace('"', "") for part in parts]


def read_cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    continued = False
    for place, line in _lines(path, [], [0, 0]):
        if line.startswith("*") or (continued and "=" in line):
            words = split(line.lstrip("*"))
            if line.startswith("*"):
                cards.append(Card(" ".join(words.pop(0).upper().split()) if words else "", {}, place))
            cards[-1].options |= _options(words)
            continued = line.endswith(",")
        else:
            continued = False
            if cards:
                cards[-1].lines.append(line)
    return cards


def _options(words: list[str]) -> dict[str, str]:
    return {word.partition("=")[0].strip().upper(): word.partition("=")[2].strip() for word in words if word}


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
        keyword = line[1:].partition(",")[0].strip().upper()
        if keyword != "INCLUDE":
            yield place, line
        if keyword in ("INCLUDE", "NODE", "ELEMENT") and (name := _options(split(line)).get("INPUT")):
            if not (included := (path.parent / name.replace("\\", "/")).resolve()).is_file():
                raise InputError(f"{place}: the included file '{name}' is missing. Put it beside this one.")
            yield from _lines(included, [*open_files, path.resolve()], spent)

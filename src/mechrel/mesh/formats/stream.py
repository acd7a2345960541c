"""Lines and numbers, one after another, from a file that may hold its numbers as text or as bytes."""

import re

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError
from mechrel.mesh.formats.raw import cut_short, refuse_many

_NOT_A_NUMBER = re.compile(rb"(?m)^[ \t]*(?!(?i:nan|inf)\b)[A-Za-z_$]")


class Stream:
    """Set `is_binary` once the file has said so."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at, self.is_binary = data, 0, False
        self._words: Array = np.empty(0)

    def line(self) -> str:
        """The next line that is not empty; empty at the end of the file."""
        self._words = np.empty(0)
        while self.at < len(self.data):
            if text := self.next_line().strip():
                return text
        return ""

    def next_line(self) -> str:
        """The rest of the present line, as it stands."""
        end = self.data.find(b"\n", self.at)
        start, self.at = self.at, len(self.data) if end < 0 else end + 1
        return self.data[start : self.at].decode(errors="replace").rstrip("\r\n")

    def numbers(self, count: int, kind: str) -> Array:
        """`kind` is their NumPy type in a binary file, such as `<i4`."""
        count, dtype = int(count), np.dtype(kind)
        refuse_many(count // 30)
        if count < 0:
            raise InputError("it declares a negative count, so it is damaged. Save it again.")
        if self.is_binary:
            if (end := self.at + count * dtype.itemsize) > len(self.data):
                raise cut_short()
            values, self.at = np.frombuffer(self.data, dtype, count, self.at), end
        else:
            if count > len(self._words):
                self._read_words(count)
            values, self._words = self._words[:count], self._words[count:]
        return values if dtype.names else values.astype(float if dtype.kind == "f" else np.int64)

    def rest(self) -> Array:
        """Of a text file, all the whole numbers up to the next keyword."""
        self._read_words(0)
        return self.numbers(len(self._words), "i8")

    def _read_words(self, least: int) -> None:
        found = _NOT_A_NUMBER.search(self.data, self.at)
        start, self.at = self.at, found.start() if found else len(self.data)
        if not found and not self.data[-1:].isspace():  # the last number may have lost its digits
            raise cut_short()
        self._words = np.append(self._words, np.array(self.data[start : self.at].split(), dtype=float))
        if len(self._words) < least:
            raise InputError("a section has fewer numbers than it declares. Save it again.") if found else cut_short()

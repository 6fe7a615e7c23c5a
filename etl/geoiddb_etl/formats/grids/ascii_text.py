"""Headers and numbers of text grids."""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats.grids.lattice import MAX_NODES

MAX_HEADER_LINES = 10_000
MAX_LINE = 10_000
_CHUNK = 1 << 20
_FORTRAN_EXPONENTS = str.maketrans("dD", "ee")
_END_OF_FILE_MARK = "\x1a"


def encoding_of(start: bytes) -> str:
    return "utf-16" if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"


class TextGrid:
    """A text file read from the top, which knows its line number."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as stream:
            encoding = encoding_of(stream.read(2))
        # Only titles and degree signs are ever outside ASCII, so the code page does not matter.
        self._stream = path.open(encoding=encoding, errors="replace")
        self.line = 0

    def __enter__(self) -> "TextGrid":
        return self

    def __exit__(self, *details: object) -> None:
        self._stream.close()

    def lines(self) -> Iterator[str]:
        """The remaining lines that are not blank."""
        while text := self._stream.readline(MAX_LINE):
            self.line += 1
            if len(text) == MAX_LINE:
                raise BadInput(f"line {self.line} is over the limit of {MAX_LINE:,} characters")
            if text.strip(" \t\n" + _END_OF_FILE_MARK):
                yield text

    def header(self) -> list[str]:
        """The lines above `end_of_head`, from `begin_of_head` if there is one."""
        header: list[str] = []
        for text in self.lines():
            if text.lstrip().lower().startswith("end_of_head"):
                return header
            if self.line > MAX_HEADER_LINES:
                break
            header.append(text.replace("\0", " ").strip())
            if header[-1].lower().startswith("begin_of_head"):
                header.clear()
        raise BadInput(f"there is no end_of_head in its first {self.line:,} lines")

    def ahead(self) -> str:
        """The next few words, which are left to be read."""
        place = self._stream.tell()
        text = self._stream.read(200)
        self._stream.seek(place)
        return text

    def words(self, count: int) -> list[str]:
        """The next `count` words, however they are spread over lines."""
        words: list[str] = []
        word = ""
        for _ in range(MAX_LINE):
            character = self._stream.read(1)
            self.line += character == "\n"
            if character and not character.isspace():
                word += character
            elif word:
                words, word = [*words, word], ""
                if len(words) == count:
                    return words
        raise BadInput(f"it does not start with a header of {count} fields")

    def numbers(self, *, decimal_commas: bool = False) -> Floats:
        """Every remaining word, as float32."""
        parts, count, rest, tail = [np.empty(0, np.float32)], 0, "", ""
        while True:
            chunk = self._stream.read(_CHUNK)
            chunk = chunk.replace(",", ".") if decimal_commas else chunk
            text, rest, tail = rest + chunk, "", (tail + chunk[-200:])[-200:]
            if chunk and not text[-1].isspace():
                rest = text[-100:].split()[-1]
                text = text[: -len(rest)]
            parts.append(self._parse(text.replace(_END_OF_FILE_MARK, " ")))
            count += len(parts[-1])
            if count > MAX_NODES:
                raise BadInput(f"it holds more values than the limit of {MAX_NODES:,}")
            if not chunk:
                if not tail[-1:].isspace():
                    check_last_number(tail.split()[-4:])
                return np.concatenate(parts)

    def _parse(self, text: str) -> Floats:
        try:
            values = np.array(text.translate(_FORTRAN_EXPONENTS).split(), dtype=float)
        except ValueError:
            for line, words in enumerate(text.split("\n"), start=self.line + 1):
                for word in words.split():
                    number(word, f"line {line}", finite=False)
            raise
        self.line += text.count("\n")
        return values.astype(np.float32)


def number(word: str, where: str, *, finite: bool = True) -> float:
    try:
        value = float(word.translate(_FORTRAN_EXPONENTS))
        if not finite or math.isfinite(value):
            return value
    except ValueError:
        pass
    raise BadInput(f"{where}: {word[:40]!r} is not a number")


def whole_number(word: str, where: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", word):
        raise BadInput(f"{where}: {word[:40]!r} is not a whole number")
    return int(word)


def check_last_number(last_words: list[str]) -> None:
    """For a file with no final line end: refuse a last value shorter than those before it."""
    decimals = [len(word.partition(".")[2]) for word in last_words]
    if len(decimals) > 2 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]:
        raise BadInput(
            f"it seems cut short inside its last value, {last_words[-1]!r}; "
            "if that value is whole, end the line"
        )


def as_rows(values: Floats, rows: int, columns: int) -> Floats:
    if values.size != rows * columns:
        cause = "is cut short" if values.size < rows * columns else "holds several grids or bands"
        raise BadInput(
            f"it {cause}, or its header is wrong: {rows:,} × {columns:,} nodes are announced "
            f"and {values.size:,} values follow"
        )
    return values.reshape(rows, columns)


def write_rows(stream: TextIO, values: Floats, marker: str, per_line: int | None = None) -> None:
    """Rows to 0.1 mm, each on one line, or on lines of `per_line` with a blank one after."""
    columns = values.shape[1]
    template = " ".join(["%10.4f"] * columns) + "\n"
    if per_line:
        counts = [min(per_line, columns - first) for first in range(0, columns, per_line)]
        template = "".join(" ".join(["%10.4f"] * count) + "\n" for count in counts) + "\n"
    for row in values:
        stream.write((template % tuple(row.tolist())).replace("nan".rjust(10), marker.rjust(10)))


def degrees(angle: float) -> str:
    """An angle for a header: six decimals, or as many more as keep it exact."""
    text = f"{angle + 0.0:.12f}"
    return text[:-6] + text[-6:].rstrip("0")

"""Text files cut into cells, at a separator or at spaces."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from geoiddb.errors import BadInput, GeoidError
from geoiddb_etl.formats.tables.cells import HEAD_ROWS, Block, Extent, Row, Sheet, is_empty, matches
from geoiddb_etl.formats.text import detect_encoding, open_text

MAX_LINE = 100_000
#: Characters read at a time.
CHUNK = 1 << 21
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_DECIMAL = re.compile(r"[0-9][.,][0-9]")
_GAP = re.compile(r"\s{2,}|\t")


def text_sheets(path: Path, encoding: str | None, is_heading: Callable[[str], bool]) -> list[Sheet]:
    """The file split in each way that it could be meant."""
    file = _TextFile(path, detect_encoding(path, encoding))
    with file.open() as text:
        top = list(islice(file.lines(text), 5 * HEAD_ROWS))
    sheets: list[Sheet] = [_Delimited(file, top, separator) for separator in ",;\t|"]
    return [*sheets, _Spaced(file, top, is_heading)]


class _TextFile:
    def __init__(self, path: Path, encoding: str) -> None:
        self.path, self.encoding = path, encoding

    def open(self, first_line: int = 1) -> TextIO:
        text = open_text(self.path, self.encoding)
        for _ in range(first_line - 1):
            text.readline()
        return text

    def lines(self, text: TextIO) -> Iterator[str]:
        while line := text.readline(MAX_LINE + 1):
            if len(line) > MAX_LINE:
                raise BadInput(f"{self.path}: a line is longer than {MAX_LINE:,} characters")
            yield line

    def chunks(self, text: TextIO) -> Iterator[str]:
        """Runs of whole lines, each with its line end."""
        while chunk := text.read(CHUNK):
            yield (
                chunk
                if chunk[-1] == "\n"
                else chunk + next(self.lines(text), "").rstrip("\n") + "\n"
            )


class _Delimited:
    """Arrow splits the chunks in which every line is one whole row, and `csv` the others."""

    name = ""

    def __init__(self, file: _TextFile, top: list[str], separator: str) -> None:
        self.file, self.separator, self.encoding = file, separator, file.encoding
        self.format = "tsv" if separator == "\t" else "csv"
        spaced_quotes = re.compile(f'[{separator}] +"[^"]+"([{separator}]|$)')
        self.space_before_quotes = any(' "' in line and spaced_quotes.search(line) for line in top)
        self.head: list[Row] = []
        try:
            rows = self._rows(top, 1, len(top), strict=False)
            self.head.extend(islice((row for row in rows if not is_empty(row.cells)), HEAD_ROWS))
        except GeoidError:
            pass  # `blocks` meets the same fault, if this is the separator that is chosen.

    def blocks(self, extent: Extent) -> Iterator[Block]:
        number = extent.first_row
        with self.file.open(number) as text:
            for chunk in self.file.chunks(text):
                count = chunk.count("\n")
                if (columns := self._regular_columns(chunk, count, extent.width)) is not None:
                    yield Block(number + np.arange(count), columns)
                    number += count
                    continue
                # A quoted cell may run on past the chunk's last line.
                lines = chain(io.StringIO(chunk), self.file.lines(text))
                rows = list(self._rows(lines, number, count, strict=True))
                self._refuse_swallowed_rows(rows, extent.width)
                yield Block.of_rows(rows, extent.width)
                number = rows[-1].number + 1 + "".join(rows[-1].cells).count("\n")

    def _regular_columns(self, chunk: str, count: int, width: int) -> list[pa.Array] | None:
        if chunk[0] == "\ufeff" or (self.space_before_quotes and f"{self.separator} " in chunk):
            return None
        if '"' in chunk:
            cell = rf'(?:[^"\n{self.separator}][^\n{self.separator}]*|"(?:[^"\n]|"")*"|)'
            if not matches(pa.array([chunk]), rf"\A(?:{cell}[\n{self.separator}])*\z")[0]:
                return None
        names = [str(index) for index in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(chunk.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
                pyarrow.csv.ParseOptions(delimiter=self.separator),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        return [c.combine_chunks() for c in table.columns] if len(table) == count else None

    def _rows(self, lines: Iterable[str], first: int, count: int, strict: bool) -> Iterator[Row]:
        """The rows that start within the first `count` lines."""
        reader = csv.reader(
            lines,
            delimiter=self.separator,
            skipinitialspace=self.space_before_quotes,
            strict=strict,
        )
        while reader.line_num < count:
            number = first + reader.line_num
            try:
                yield Row(number, next(reader))
            except csv.Error as error:
                cause = "a cell is too long, or " if "limit" in str(error) else ""
                raise self._open_quote(number, cause) from None

    def _refuse_swallowed_rows(self, rows: list[Row], width: int) -> None:
        """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
        for number, cells in rows:
            if "\n" in "".join(cells) and any(
                "\n" in cell and cell.count(self.separator) >= width - 1 for cell in cells
            ):
                raise self._open_quote(number)

    def _open_quote(self, number: int, other_cause: str = "") -> BadInput:
        return BadInput(
            f"{self.file.path}, row {number}: {other_cause}a quotation mark opens a cell and does "
            "not close it at its end"
        )


class _Spaced:
    """Cells between spaces. Wider gaps, or quotes, let a cell have single spaces within it."""

    format, name, separator = "text", "", " "

    def __init__(self, file: _TextFile, top: list[str], is_heading: Callable[[str], bool]) -> None:
        self.file, self.encoding = file, file.encoding
        rows = (Row(n, _head_cells(line, is_heading)) for n, line in enumerate(top, 1))
        self.head = list(islice((row for row in rows if not is_empty(row.cells)), HEAD_ROWS))

    def blocks(self, extent: Extent) -> Iterator[Block]:
        number = extent.first_row
        with self.file.open(number) as text:
            for chunk in self.file.chunks(text):
                lines = enumerate(chunk.split("\n")[:-1], number)
                rows = [Row(n, _cells(line, extent)) for n, line in lines if line[:2] != "# "]
                yield Block.of_rows(rows, extent.width)
                number += chunk.count("\n")


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _head_cells(line: str, is_heading: Callable[[str], bool]) -> list[str]:
    """The words of a line, with those that make up one heading put together again."""
    if _DECIMAL.search(line):
        return _words(line)
    cells: list[str] = []
    phrases = _GAP.split(line.lstrip("#% ").strip())
    for phrase in phrases:
        words = _words(phrase)
        if len(phrases) > 2 and '"' not in phrase and not any(map(is_heading, words)):
            words = [phrase]
        while words:
            counts = range(min(len(words), 8), 1, -1)
            count = next((n for n in counts if is_heading(" ".join(words[:n]))), 1)
            cell, words = " ".join(words[:count]), words[count:]
            if cells and cell.startswith(("(", "[")):
                cell = f"{cells.pop()} {cell}"
            cells.append(cell)
    return cells


def _cells(line: str, extent: Extent) -> list[str]:
    words = _words(line)
    if len(words) <= extent.width:
        return words
    if len(phrases := _GAP.split(line.strip())) == extent.width:
        return phrases
    if len(words) == extent.width + 2 * len(extent.angles):
        for index in extent.angles:
            words[index : index + 3] = [" ".join(words[index : index + 3])]
    return words

"""A table file to checked records."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geoiddb.errors import GeoidError
from geoiddb_etl.formats.kinds.spec import Kind
from geoiddb_etl.formats.records import ReadOptions, Records, Survey


def read_table(path: Path, kinds: Sequence[Kind], options: ReadOptions | None = None) -> Survey:
    """Read a table as whichever of `kinds` its columns show it to be."""
    with open(path, encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    fitting = [
        (len(set(headings) & {column.name for column in kind.columns}), len(signature), kind)
        for kind in kinds
        for signature in kind.signatures
        if set(signature) <= set(headings)
    ]
    if not fitting:
        raise GeoidError(f"{path}: the columns fit no kind of table")
    kind = max(fitting, key=lambda fit: fit[:2])[2]
    columns = {}
    for column in kind.columns:
        if column.name in headings:
            cells = [row[headings.index(column.name)] for row in rows]
            if column.type in ("text", "date"):
                columns[column.name] = np.array([cell or None for cell in cells], object)
            else:
                columns[column.name] = np.array([cell or "nan" for cell in cells], float)
    return Survey("csv", (Records(kind.name, columns, np.arange(len(rows)) + 2),))

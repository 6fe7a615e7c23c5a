"""The cells of one column, to values in our units."""

import functools
import re
import unicodedata
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from geoiddb.ceilings import LONGEST_NAME
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb_etl.formats.kinds import aliases
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import angles, units
from geoiddb_etl.formats.tables.cells import Block, flags, is_blank, matches, trimmed
from geoiddb_etl.formats.tables.dates import read_dates
from geoiddb_etl.formats.tables.headings import fold
from geoiddb_etl.formats.tables.matching import Field
from geoiddb_etl.formats.tables.numbers import Faults, Notation, read_number, read_numbers, tidy
from geoiddb_etl.formats.tables.problems import BadCell

ANGLE_TYPES = ("longitude", "latitude")
TEXT_TYPES = ("text", "date")


def field_cells(field: Field, block: Block) -> pa.Array:
    """The column's trimmed cells. The parts of an angle are joined, with ? for a missing one."""
    parts = [trimmed(block.columns[index]) for index in field.indexes]
    if len(parts) == 1:
        return parts[0]
    empty = np.all([is_blank(part) for part in parts], axis=0)
    marked = [pc.if_else(is_blank(part), "?", part) for part in parts]
    return pc.if_else(empty, "", pc.binary_join_element_wise(*marked, " "))


def read_values(
    field: Field,
    cells: pa.Array,
    notation: Notation,
    options: ReadOptions,
    sizes: Floats | None = None,
) -> tuple[NDArray[Any], Faults]:
    """`sizes` are the metres in each row's own unit, for a column whose heading gives none."""
    column = field.column
    if column.type == "text":
        is_name = column.name in ("name", "from", "to")
        return _choices(cells, column.choices) if column.choices else _texts(cells, is_name)
    if column.type == "date":
        return read_dates(cells, options.date_order)
    if column.type in ANGLE_TYPES:
        return _angles(field, cells, notation, is_packed(field, options))
    values, faults = read_numbers(
        cells, notation, functools.partial(_quantity, unit=unit_of(field))
    )
    if field.unit:
        with np.errstate(over="ignore"):
            values *= field.unit.size / (1000 if column.type == "kilometres" else 1)
        _refuse(values, np.isinf(values), faults, "is not a finite number")
    elif sizes is not None:
        values = values.clip(-1e300, 1e300) * sizes
    if column.type in ("sigma", "kilometres"):
        _refuse(values, values < 0, faults, "is negative")
    if column.limits:
        low, high = column.limits
        cause = f"is not between {low:g} and {high:g}: check its decimal point and its unit"
        _refuse(values, (values < low) | (values > high), faults, cause)
    return values, faults


def unit_of(field: Field) -> units.Unit | None:
    return field.unit or units.USUAL.get(field.column.type)


def _quantity(cell: str, notation: Notation, unit: units.Unit | None) -> float:
    """A number, perhaps followed by the unit of its column."""
    found = re.fullmatch(r"(.*[0-9])\s*([A-Za-z]+)", tidy(cell))
    if found and unit and (said := units.LENGTHS.get(found[2].lower())):
        if said != unit:
            raise BadCell(f"is not in {unit.name}: put the column's unit in its heading")
        cell = found[1]
    return read_number(cell, notation)


def is_packed(field: Field, options: ReadOptions) -> bool:
    declared = options.packed_angles and field.column.type in ANGLE_TYPES
    return field.unit == units.PACKED or (declared and len(field.indexes) < 3)


def _refuse(values: Floats, bad: NDArray[np.bool_], faults: Faults, cause: str) -> None:
    faults.update(dict.fromkeys(np.flatnonzero(bad).tolist(), cause))
    values[bad] = np.nan


def _angles(
    field: Field, cells: pa.Array, notation: Notation, packed: bool
) -> tuple[Floats, Faults]:
    read_other = functools.partial(angles.read_angle, axis=field.column.type, packed=packed)
    values, faults = read_numbers(cells, notation, read_other)
    if packed:
        values, bad = angles.unpack(values)
        _refuse(values, bad, faults, angles.NOT_SEXAGESIMAL)
    elif field.unit == units.SEXAGESIMAL:
        lone = matches(cells, r"^[-+]?[0-9]+[.,][0-9]+ ?[NSEW]?$")
        _refuse(values, lone, faults, "is one number: for DD.MMSS, give `packed_angles=True`")
    elif field.unit and field.unit.size < 0:
        _refuse(values, values < 0, faults, "is negative, under a heading that says west or south")
        values = -values
    elif field.unit:
        values = values.clip(-1e9, 1e9) * field.unit.size
    return values, faults


def _texts(cells: pa.Array, is_name: bool) -> tuple[Texts, Faults]:
    texts = cells.to_numpy(zero_copy_only=False)
    faults: Faults = {}
    for index in np.flatnonzero(~flags(pc.ascii_is_printable(cells))).tolist():
        texts[index] = text = unicodedata.normalize("NFC", texts[index]).replace("\xa0", " ")
        if not text.isprintable() and any(unicodedata.category(c) == "Cc" for c in text):
            faults[index] = "has a line break or another control character in it"
    if is_name:
        for index in np.flatnonzero(pc.binary_length(cells).to_numpy() > LONGEST_NAME).tolist():
            if len(texts[index]) > LONGEST_NAME:
                faults[index] = f"is longer than the {LONGEST_NAME} characters that a name may have"
    texts[is_blank(cells)] = None
    return texts, faults


def _choices(cells: pa.Array, choices: tuple[str, ...]) -> tuple[Texts, Faults]:
    known = {fold(word): c for c in choices for word in (c, *aliases.CHOICES.get(c, ()))}
    encoded = cells.dictionary_encode()
    meant = np.array([known.get(fold(text)) for text in encoded.dictionary.to_pylist()], object)
    which = encoded.indices.to_numpy()
    bad = np.flatnonzero(~meant.astype(bool)[which] & ~is_blank(cells))
    return meant[which], dict.fromkeys(bad.tolist(), f"is not one of {', '.join(choices)}")

"""Files from instruments and from processing software, told apart by their content."""

import codecs
from collections.abc import Callable
from pathlib import Path

from geoiddb.errors import BadInput
from geoiddb_etl.formats.instruments import bernese, dini, gama, gsi, psmsl, rtklib, sinex, starnet
from geoiddb_etl.formats.instruments.source import Source
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.records import Records, Survey
from geoiddb_etl.formats.text import open_binary

#: A format is recognised from this much of the start of a file.
HEAD_BYTES = 65_536

#: Each format's name, its test of a file's start, and its reader.
FORMATS: tuple[tuple[str, Callable[[str], bool], Callable[[Source], list[Records]]], ...] = (
    ("SINEX", sinex.recognises, sinex.read),
    ("GNU Gama XML", gama.recognises, gama.read),
    ("Trimble DiNi M5", dini.recognises, dini.read),
    ("Trimble DiNi REC 500", dini.recognises_rec500, dini.read_rec500),
    ("Leica GSI", gsi.recognises, gsi.read),
    ("RTKLIB", rtklib.recognises, rtklib.read),
    ("Bernese CRD", bernese.recognises, bernese.read),
    ("PSMSL", psmsl.recognises, psmsl.read),
    ("STAR*NET", starnet.recognises, starnet.read),
)


def read_instrument(path: Path, options: ReadOptions | None = None) -> Survey | None:
    """All that the file holds, or None if it is in none of these formats."""
    head = _head(path)
    for name, recognises, read in FORMATS:
        if recognises(head):
            source = Source(path, options or ReadOptions())
            records = tuple(found for found in read(source) if len(found))
            skipped = dict(+source.skipped)
            if not records:
                held = ", ".join(f"{kind} ({count})" for kind, count in skipped.items())
                raise BadInput(
                    f"{path}: this {name} file has nothing that can be loaded; "
                    f"it holds {'only ' + held if held else 'no records'}"
                )
            return Survey(name, records, skipped, source.understood)
    return None


def _head(path: Path) -> str:
    with open_binary(path) as file:
        start = file.read(HEAD_BYTES)
    encoding = "utf-8-sig"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif bytes(8) in (start[:16:2], start[1:16:2]):
        encoding = "utf-16-le" if start[0] else "utf-16-be"
    text = start.decode(encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")

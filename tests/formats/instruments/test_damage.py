"""Whatever is done to a file, it is read to sound values or refused with a message."""

import random
import re

import numpy as np
import pytest

from geoiddb.errors import GeoidError
from geoiddb_etl.formats.instruments import read_instrument
from tests.formats.instruments.specimens import EVERY_FORMAT, GAMA_LEVELLING, PSMSL, gama

pytestmark = pytest.mark.filterwarnings("error")
every_format = pytest.mark.parametrize("text", EVERY_FORMAT.values(), ids=EVERY_FORMAT)
ODD_WORDS = [
    b"",
    b"nan",
    b"inf",
    b"-1",
    b"0",
    b"1e999",
    b"1e-999",
    b"9" * 400,
    b"\x00",
    b"\xd9\xa3",
]


def damaged(content, dice):
    at = dice.randrange(len(content))
    lines = content.splitlines(True)
    row = dice.randrange(len(lines))
    word = dice.choice(list(re.finditer(rb"[\w.]+", content)))
    return dice.choice(
        [
            content[:at],
            content[:at] + dice.randbytes(1) + content[at + 1 :],
            content[:at] + content[at + dice.randrange(1, 40) :],
            content[: word.start()] + dice.choice(ODD_WORDS) + content[word.end() :],
            b"".join(lines[:row] + lines[row + 1 :]),
            b"".join([*lines[:row], dice.choice(lines), *lines[row:]]),
        ]
    )


def refusals(content, path, trials):
    dice, refused = random.Random(7), 0
    for _ in range(trials):
        path.write_bytes(damaged(content, dice))
        try:
            survey = read_instrument(path)
        except GeoidError as error:
            assert path.name in str(error)
            assert len(str(error)) < 4000
            refused += 1
            continue
        for records in survey.records if survey else ():
            assert len(records)
            for column in records.columns.values():
                assert len(column) == len(records)
                if column.dtype == object:
                    assert all(text is None or text.isprintable() for text in column)
                else:
                    assert not np.isinf(column).any()
    return refused


@every_format
def test_fuzz(tmp_path, text):
    assert refusals(text.encode(), tmp_path / "damaged", 250) > 25


def test_fuzz_of_real_files(shared, tmp_path):
    for sample in sorted((shared / "instruments").iterdir()):
        if sample.suffix != ".md":
            assert refusals(sample.read_bytes(), tmp_path / "damaged", 20) > 0


@every_format
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_line_ends_and_byte_order_marks(read, tmp_path, text, line_end, encoding):
    clean = read(text)
    (tmp_path / "site.txt").write_bytes(text.replace("\n", line_end).encode(encoding))
    found = read(tmp_path / "site.txt")
    for kind in clean.records:
        np.testing.assert_equal(found[kind], clean[kind])


@pytest.mark.parametrize(
    "text",
    [
        "",
        "name,lon,lat\nA,105,21\n",
        "from to height_difference\nA B 1.5\nB C -2\n",
        "name lon lat\nL 21-01-48 105-51-00\nE 21-01-48 105-51-00\nA 21-01-48 105-51-00\n",
        "time;level\n1990.0417;7.012\n",
        "<html><body></body></html>",
    ],
)
def test_other_files_are_left_to_the_table_reader(tmp_path, text):
    (tmp_path / "other").write_text(text)
    assert read_instrument(tmp_path / "other") is None


def test_an_entity_bomb_is_refused(read):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    with pytest.raises(GeoidError, match="declares entities"):
        read(f'<!DOCTYPE gama-local [<!ENTITY e0 "ha">{entities}]><gama-local>&e12;</gama-local>')


def test_an_external_entity_is_refused(read, tmp_path):
    (tmp_path / "body.xml").write_text(GAMA_LEVELLING, encoding="utf-8")
    entity = f'[<!ENTITY body SYSTEM "{(tmp_path / "body.xml").as_uri()}">]'
    with pytest.raises(GeoidError, match="declares entities"):
        read(gama("&body;").replace('SYSTEM "gama-local.dtd"', entity))


def test_a_header_of_endless_brackets_is_read_at_once(read, caplog):
    read(EVERY_FORMAT["rtklib"].replace("( 0.0000  0.0000  1.5000)", "(1" * 30_000))
    assert "no antenna height" in caplog.text


def test_deep_nesting_is_refused(read):
    with pytest.raises(GeoidError, match="limit of 20"):
        read(gama("<a>" * 100_000))


@pytest.mark.parametrize(("text", "mebibytes"), [(PSMSL, 256), (gama(GAMA_LEVELLING), 64)])
def test_a_file_past_the_limit_is_refused(tmp_path, text, mebibytes):
    with (tmp_path / "large").open("wb") as file:
        file.write(text.encode())
        file.truncate(mebibytes * 2**20 + 1)
    with pytest.raises(GeoidError, match=f"limit of {mebibytes} MiB"):
        read_instrument(tmp_path / "large")

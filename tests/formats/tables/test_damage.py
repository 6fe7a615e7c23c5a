"""Truncated and damaged tables are read or refused, and never end in a traceback."""

import io
import random
import zipfile

import pytest

from geoiddb.errors import GeoidError

SAMPLES = {
    "csv": 'name,lat,lon,normal_height (ft),date\n"A,1",12.5,108.25,5.5,1/13/2024\nB,12,108,6,\n',
    "angles": "Tên điểm;B;;;L\n;độ;phút;giây;\nĐà Lạt;12;17;49,7;108°15'00\"E\nB;1;2;3;4,5\n",
    "spaces": "Title\nname  lat  lon  normal_height (m)\nA 12 30 00 108 15 00 5.5\nB 1 2 3\n",
    "sections": "from\tto\tdh\tlength (m)\tsigma\nA\tB\t1.5\t200\t0.001\nB\tC\t-2.5\t300\t\n",
    "projected": "name,X,Y,role\nA,2326169.001,510393.926,fixed\nB,2326100.5,510300.5,free\n",
}
SPLINTERS = [*(bytes([byte]) for byte in b'\0\n\r",;\t -.#(\xff\xd0'), b"e999", b"9" * 30, b"e300"]


def damaged(content, chance):
    content = bytearray(content)
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 1, 1, 8, len(content)])
        content[start:end] = chance.choice([b"", chance.randbytes(1), chance.choice(SPLINTERS)])
    return bytes(content)


def refused_share(read, contents, **options):
    refusals = []
    for content in contents:
        try:
            refusals.append(not read(content, **options))
        except GeoidError as error:
            refusals.append(True)
            assert "table." in str(error)
    return sum(refusals) / len(refusals)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_text(read, sample, encoding, rounds=50):
    chance, content = random.Random(sample), SAMPLES[sample].encode(encoding)
    options = {"crs": "EPSG:9210"} if sample == "projected" else {}
    assert read(content, **options)
    assert refused_share(read, (damaged(content, chance) for _ in range(rounds)), **options) > 0.3


def test_damaged_workbooks(read, table_file, rounds=40):
    chance = random.Random(7)
    whole = table_file([["name", "normal_height"], ["A", 1.5], ["B", 2]]).read_bytes()

    def with_a_damaged_part():
        with zipfile.ZipFile(io.BytesIO(whole)) as source:
            parts = {name: source.read(name) for name in source.namelist()}
        victim = chance.choice([name for name in parts if "theme" not in name])
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as target:
            for name, content in parts.items():
                target.writestr(name, damaged(content, chance) if name == victim else content)
        return packed.getvalue()

    assert refused_share(read, (damaged(whole, chance) for _ in range(rounds))) > 0.3
    assert refused_share(read, (with_a_damaged_part() for _ in range(rounds))) > 0.3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,normal_height\nA," + "1" * 200_000, "longer than 100,000"),
        ("a," * 5000 + "\n", "1,000 columns"),
        (bytes(range(8)) * 100, "not a text file"),
    ],
    ids=["long line", "wide", "binary"],
)
def test_absurd_sizes(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        '<?xml version="1.0"?>\n<LandXML>\n<CgPoint name="1">12.5 108.25 5</CgPoint>\n</LandXML>',
        '{"type": "FeatureCollection",\n"name": "marks",\n"features": [1, 2]}\n',
        f"{'     3.04           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n 1.0 2.0 3.0\n",
        "JB,NMJOB1,DT01-02-2024\nMO,AD0,UN1,SF1.0,EC0\nSP,PN1,N 100.0,E 200.0,EL5.0,--BM\n",
        "Minutes of the meeting\nThe first point was the budget.\nNothing was decided.\n",
        b"PK\x05\x06" + bytes(18),
    ],
    ids=["LandXML", "GeoJSON", "RINEX", "RW5", "prose", "zip"],
)
def test_an_unknown_format_is_no_table_without_headings(refusal, content):
    assert "unknown format" in refusal(content) and "--column" not in refusal(content)

"""Small files in each format, written here with known answers."""

from pathlib import Path

import numpy as np

from geoiddb.geodesy.frames.ellipsoid import GRS80

STATIONS = {
    "HNOI": GRS80.to_geocentric(105.85, 21.03, 10).round(4),
    "0012": GRS80.to_geocentric(108.2, 12.5, 500).round(4),
}
_ROOT = np.random.default_rng(1).normal(0, 0.002, (6, 9))
COVARIANCE = _ROOT @ _ROOT.T


def sinex(triangle="L", form="COVA", unit_diagonal=False):
    """Two stations, with a velocity between them so that indices and places differ."""
    sigmas = np.sqrt(np.diag(COVARIANCE))
    parameters = [
        (f"STA{axis}", name, "m", value)
        for name, xyz in STATIONS.items()
        for axis, value in zip("XYZ", xyz, strict=True)
    ]
    parameters.insert(3, ("VELX", "HNOI", "m/y", 0.03))
    sigmas = np.insert(sigmas, 3, 0.5)
    matrix = np.insert(np.insert(COVARIANCE, 3, 0, 0), 3, 0, 1)
    matrix[3, 3] = 0.25
    if form == "CORR":
        matrix /= np.outer(sigmas, sigmas)
        np.fill_diagonal(matrix, 1 if unit_diagonal else sigmas)
    lines = ["%=SNX 2.02 XYZ 24:200:00000 XYZ 24:184:00000 24:184:86370 P 00007 2 S"]
    lines.append("+SOLUTION/ESTIMATE")
    for at, (kind, name, unit, value) in enumerate(parameters):
        lines.append(
            f" {at + 1:5} {kind:6} {name}  A    1 24:184:00000 {unit:4} 2 {value:21.14E} "
            f"{sigmas[at]:11.5E}"
        )
    lines += ["-SOLUTION/ESTIMATE", f"+SOLUTION/MATRIX_ESTIMATE {triangle} {form}"]
    for row in range(7):
        first, last = (0, row + 1) if triangle == "L" else (row, 7)
        for column in range(first, last, 3):
            values = "".join(f" {v:21.14E}" for v in matrix[row, column : min(column + 3, last)])
            lines.append(f" {row + 1:5} {column + 1:5}{values}")
    return "\n".join([*lines, f"-SOLUTION/MATRIX_ESTIMATE {triangle} {form}", "%ENDSNX", ""])


BERNESE = """\
A week's solution                                                01-JUL-24 07:05
--------------------------------------------------------------------------------
LOCAL GEODETIC DATUM: IGS20             EPOCH: 2024-07-02 00:00:00

NUM  STATION NAME           X (M)          Y (M)          Z (M)     FLAG

  1  HNOI 21301M001   {:15.5f}{:15.5f}{:15.5f}    A
  2  BM 12            {:15.5f}{:15.5f}{:15.5f}    W
""".format(*STATIONS["HNOI"], *STATIONS["0012"])


def rtklib(*epochs, heading="latitude(deg) longitude(deg) height(m)", mode="static"):
    """Each epoch is a position as written, and a quality."""
    lines = [
        "% program   : RTKPOST ver.2.4.3",
        f"% pos mode  : {mode}",
        "% antenna1  :                       ( 0.0000  0.0000  1.5000)",
        "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,ns=# of satellites)",
        f"%  GPST   {heading}  Q  ns",
    ]
    for second, (position, quality) in enumerate(epochs):
        lines.append(
            f"2024/07/02 00:00:{second:02}.000 {position} {quality} 9 "
            "0.0040 0.0030 0.0100 -0.0010 0.0020 -0.0030 0.00 9.9"
        )
    return "\n".join([*lines, ""])


def gsi(*lines, width=8, unit="8"):
    """Each line is set-ups of back point, back reading, fore point, fore reading; sights 25 m."""
    scale = {"8": 1e5, "6": 1e4, "0": 1e3, "7": 1e4 / 0.3048}[unit]

    def word(index, metres):
        return f"{index:.<5}{unit}{round(metres * scale):+0{width + 1}d}"

    records = []
    for setups in lines:
        height = 0
        records += [("41", "?......1", ""), ("11", setups[0][0], word("83", 0))]
        for back, back_reading, fore, fore_reading in setups:
            height += back_reading - fore_reading
            records += [
                ("11", back, f"{word('32', 25)} {word('331', back_reading)}"),
                ("11", fore, f"{word('32', 25)} {word('332', fore_reading)}"),
                ("11", fore, f"{word('573', 0)} {word('83', height)}"),
            ]
    star = "*" if width == 16 else ""
    return "".join(
        f"{star}{index}{at:04}+{name:0>{width}} {rest}\n"
        for at, (index, name, rest) in enumerate(records, 1)
    )


def dini(*lines, unit="m", labels=("Rb", "Rf", "HD")):
    """The same set-ups as `gsi` takes."""
    scale = {"m": 1, "ft": 1 / 0.3048}[unit]

    def value(label, metres):
        return f"{label:2}{metres * scale:15.5f} {unit:4}"

    records = []
    for number, setups in enumerate(lines, 1):
        height = 0
        records.append((setups[0][0], number, "", "", value("Z", 0)))
        for back, back_reading, fore, fore_reading in setups:
            height += back_reading - fore_reading
            records += [
                (back, number, value(labels[0], back_reading), value(labels[2], 25), ""),
                (fore, number, value(labels[1], fore_reading), value(labels[2], 25), ""),
                (fore, number, "", "", value("Z", height)),
            ]
    return "".join(
        f"For M5|Adr {at:5}|KD1 {name:>8}{number:19}|{first:22}|{second:22}|{third:22}| \n"
        for at, (name, number, first, second, third) in enumerate(records, 1)
    )


#: Two lines that both call their turning point 1.
LINES = (
    [("A", 1.5, "1", 1.2), ("1", 1.8, "B", 0.6)],
    [("B", 0.4, "1", 2.4), ("1", 1.1, "C", 1.35)],
)

STARNET = """\
# A triangle
.UNITS Meters
E A 10.000 ! 'a brass bolt
C B 1000.0 2000.0 11.5 ! ! 0.004
L A-B 1.501 400
L B-C -2.250 900 0.002  # in the rain
L C-A 0.751 1600
D A-B 380.22
"""


def gama(body, parameters=""):
    return (
        '<?xml version="1.0"?>\n<!DOCTYPE gama-local SYSTEM "gama-local.dtd">\n'
        f"<gama-local><network>{parameters}<points-observations>\n{body}\n"
        "</points-observations></network></gama-local>\n"
    )


GAMA_LEVELLING = """\
<point id="A" z="10" fix="z"/> <point id="B" adj="Z"/> <point id="Đ1" z="9.2" adj="z"/>
<height-differences>
<dh from="A" to="B" val="1.501" dist="4"/>
<dh from="B" to="Đ1" val="-2.25" dist="9" stdev="2"/>
</height-differences>"""

GAMA_VECTORS = """\
<point id="A" x="{}" y="{}" z="{}" fix="xyz"/> <point id="B" adj="xyz"/>
<vectors>
<vec from="A" to="B" dx="10" dy="20" dz="30"/> <vec from="B" to="A" dx="-10" dy="-20" dz="-30"/>
<cov-mat dim="6" band="1"> 4 1  9 -2  16 0  25 3  36 4  49 </cov-mat>
</vectors>""".format(*STATIONS["HNOI"])

PSMSL = "  1990.0417;  7012; 0;000\n  1990.1250;-99999;00;000\n  1990.2083;  6950; 3;001\n"

_FILES = Path(__file__).parents[1] / "field_files"

EVERY_FORMAT = {
    "sinex": sinex(),
    "sinex-correlation": sinex("U", "CORR"),
    "bernese": BERNESE,
    "rtklib": rtklib(*[("21.03 105.85 10.0", 1)] * 3, mode="kinematic"),
    "gsi8": gsi(*LINES),
    "gsi16": gsi(*LINES, width=16),
    "dini": dini(*LINES),
    "starnet": STARNET,
    "gama-levelling": gama(GAMA_LEVELLING),
    "gama-vectors": gama(GAMA_VECTORS),
    "psmsl": PSMSL,
    "dini-rec500": (_FILES / "dini_rec500.dat").read_text(),
    "gsi-repeat": (_FILES / "gsi_repeated_foresight.gsi").read_text(),
    "starnet-vectors": (_FILES / "starnet_gnss_vectors.dat").read_text(),
    "rtklib-unsteady": (_FILES / "rtklib_unsteady_fixes.pos").read_text(),
}

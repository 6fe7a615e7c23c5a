"""SINEX: the estimated station coordinates and their full covariance."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats.instruments import gnss_positions
from geoiddb_etl.formats.instruments.source import BadRecord, Source, mark_name, number
from geoiddb_etl.formats.kinds.network_tables import SOLUTIONS
from geoiddb_etl.formats.records import Records
from geoiddb_etl.formats.tables.problems import quoted

#: With a matrix, which is held whole: 2,000 stations take 288 MB.
MOST_STATIONS = 2000
_AXES = ("STAX", "STAY", "STAZ")
#: The header line, or else the first block of an excerpt, after any comments.
_START = re.compile(r"\s*(%=SNX|(\*.*\n\s*)*\+(FILE|INPUT|SITE|SOLUTION)/[A-Z_]+\s)")
_Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class _Estimate:
    index: int
    parameter: str
    station: str
    solution: int
    epoch: float | None
    value: float
    sigma: float


def recognises(head: str) -> bool:
    return _START.match(head) is not None


def read(source: Source) -> list[Records]:
    blocks = _blocks(source)
    estimates = source.parse(blocks.get(("SOLUTION/ESTIMATE",), []), _estimate)
    source.skipped["a priori values"] = len(blocks.get(("SOLUTION/APRIORI",), []))
    if len({estimate.index for _, estimate in estimates}) < len(estimates):
        raise source.fault("two estimates have the same index")
    stations = _stations(source, estimates)
    if not stations:
        return []
    rows: list[tuple[int, dict[str, Any]]] = source.parse(stations, _position)
    coordinates = [estimate for _, axes in stations for estimate in axes]
    covariance = _covariance(source, blocks, coordinates, {e.index for _, e in estimates})
    for at, (_, record) in zip(range(0, len(coordinates), 3), rows, strict=True):
        if covariance is None:
            block = np.diag([estimate.sigma**2 for estimate in coordinates[at : at + 3]])
        else:
            block = covariance[at : at + 3, at : at + 3]
        record.update(gnss_positions.covariance_columns(block))
    return [source.records(SOLUTIONS, rows, covariance)]


def _blocks(source: Source) -> dict[tuple[str, ...], _Lines]:
    """The data lines of each block, under the words of its title."""
    blocks: dict[tuple[str, ...], _Lines] = {}
    title: tuple[str, ...] = ()
    lines = source.lines()
    headed, ended = lines[0][1].lstrip().startswith("%=SNX"), lines[-1][1].startswith("%ENDSNX")
    if headed and not ended:
        raise source.fault("the file is cut short: its last line is not %ENDSNX")
    if not headed:
        sentence = "this SINEX file lacks its first line, %=SNX, so other parts may be lost too"
        source.warn("sinex-excerpt", sentence)
    for row, line in lines[headed : len(lines) - ended]:
        words = tuple(line[1:].upper().split()) if line[0] in "+-" else ()
        if line[0] == "+" and words and not title and words not in blocks:
            title, blocks[words] = words, []
        elif line[0] == "-" and title and words[:1] == title[:1]:
            title = ()
        elif line[0] == " " and title:
            blocks[title].append((row, line))
        elif line[0] != "*" and title[:1] != ("FILE/COMMENT",):
            raise source.fault(f"{quoted(line)} is out of place in the file's blocks", row)
    if title:
        raise source.fault(f"the SINEX block {quoted(title[0])} is never closed")
    return blocks


def _estimate(line: str) -> _Estimate:
    fields = line.split()
    if len(fields) != 10:
        raise BadRecord(f"an estimate has 10 fields, and this line has {len(fields)}")
    index, parameter, code, point, solution, epoch, unit, _, value, sigma = fields
    if parameter in _AXES and unit.lower() != "m":
        raise BadRecord(f"the unit of a coordinate must be m, not {quoted(unit)}")
    return _Estimate(
        index=int(number(index, "index", 1, 99_999)),
        parameter=parameter,
        # A site's further monuments are marks of their own.
        station=mark_name(code if point in ("A", "--") else f"{code}_{point}"),
        solution=int(solution) if re.fullmatch("[0-9]{1,4}", solution) else 0,
        epoch=_epoch(epoch),
        value=number(value, "estimate", -1e30, 1e30),
        sigma=number(sigma, "standard deviation", 0, 1e30),
    )


def _epoch(text: str) -> float | None:
    """From year:day:second. All zeros mean that there is none."""
    match = re.fullmatch(r"(\d\d|19\d\d|20\d\d):(\d{3}):(\d{5})", text, re.ASCII)
    if not match or int(match[2]) > 366 or int(match[3]) > 86_400:
        raise BadRecord(f"the epoch {quoted(text)} is not year:day:second")
    year, day, second = map(int, match.groups())
    if day == 0:
        return None
    if year < 100:
        year += 2000 if year <= 50 else 1900
    return gnss_positions.decimal_year(datetime(year, 1, 1) + timedelta(day - 1, second))


def _stations(
    source: Source, estimates: list[tuple[int, _Estimate]]
) -> list[tuple[int, list[_Estimate]]]:
    """The coordinates of each station's last solution, with the row of the first of them."""
    found: dict[str, list[tuple[int, _Estimate]]] = defaultdict(list)
    for row, estimate in estimates:
        if estimate.parameter in _AXES:
            found[estimate.station].append((row, estimate))
        else:
            source.skipped[f"estimates of {quoted(estimate.parameter)}"] += 1
    stations = []
    for rows in found.values():
        solutions = {estimate.solution for _, estimate in rows}
        source.skipped["earlier solutions of a station"] += len(solutions) - 1
        last = [(row, estimate) for row, estimate in rows if estimate.solution == max(solutions)]
        stations.append((last[0][0], sorted((e for _, e in last), key=lambda e: e.parameter)))
    return stations


def _position(axes: list[_Estimate]) -> dict[str, Any]:
    name = axes[0].station
    if tuple(estimate.parameter for estimate in axes) != _AXES:
        raise BadRecord(f"station {name} needs one each of STAX, STAY and STAZ")
    xyz = gnss_positions.geocentric([estimate.value for estimate in axes])
    return {"name": name, "epoch": axes[0].epoch, **xyz}


def _covariance(
    source: Source,
    blocks: dict[tuple[str, ...], _Lines],
    coordinates: list[_Estimate],
    indices: set[int],
) -> Floats | None:
    titles = (title for title in blocks if title[0] == "SOLUTION/MATRIX_ESTIMATE")
    title = next((title for title in titles if _has_elements(blocks[title])), None)
    if title is None:
        sentence = "there is no covariance matrix, so the coordinates are taken as uncorrelated"
        source.warn("no-covariance", sentence)
        return None
    if len(title) != 3 or title[1] not in ("L", "U") or title[2] not in ("COVA", "CORR"):
        raise source.fault(
            f"the matrix is of type {quoted(' '.join(title[1:]))}: "
            "write it as L or U, and as COVA or CORR"
        )
    if len(coordinates) > 3 * MOST_STATIONS:
        raise source.fault(f"the matrix has more than the limit of {MOST_STATIONS} stations")
    matrix = _symmetric(source, blocks[title], coordinates, indices)
    stated = np.array([estimate.sigma for estimate in coordinates])
    if title[2] == "CORR":
        # The standard puts standard deviations on the diagonal; some programs write ones.
        sigmas = stated if (np.diag(matrix) == 1).all() else np.diag(matrix).copy()
        np.fill_diagonal(matrix, 1)
        matrix *= np.outer(sigmas, sigmas)
    if ((np.diag(matrix) == 0) & (stated > 0)).any():
        raise source.fault("the matrix lacks the variance of a coordinate")
    if not gnss_positions.is_covariance(matrix):
        raise source.fault("the matrix is no covariance: it is not positive definite")
    if not np.allclose(np.sqrt(np.diag(matrix)), stated, rtol=0.05, atol=1e-5):
        sentence = "the matrix and the estimates' standard deviations differ; the matrix is used"
        source.warn("sigmas-differ", sentence)
    return matrix


def _has_elements(lines: _Lines) -> bool:
    """Some programs write the block of a matrix that they do not have, empty or with zeros."""
    zero = re.compile(r"[+-]?[0.]+([ED][+-]?\d+)?", re.IGNORECASE)
    return not all(zero.fullmatch(text) for _, line in lines for text in line.split()[2:] or [""])


def _symmetric(
    source: Source, lines: _Lines, coordinates: list[_Estimate], indices: set[int]
) -> Floats:
    """Either triangle, mirrored, for these estimates only. Elements left out are zero."""
    place = {estimate.index: at for at, estimate in enumerate(coordinates)}
    matrix = np.zeros((len(place), len(place)))

    def enter(line: str) -> None:
        fields = line.split()
        if not 3 <= len(fields) <= 5:
            raise BadRecord("a matrix line has two indices and one to three elements")
        row, first = (int(number(text, "index")) for text in fields[:2])
        for column, text in enumerate(fields[2:], first):
            value = number(text, "matrix element", -1e30, 1e30)
            if row in place and column in place:
                # Some programs pad the last line of a row with zeros, past the diagonal.
                if value:
                    matrix[place[row], place[column]] = matrix[place[column], place[row]] = value
            elif value and not {row, column} <= indices:
                raise BadRecord(f"element {row}, {column} belongs to no estimate")

    source.parse(lines, enter)
    return matrix

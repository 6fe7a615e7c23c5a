"""Height differences and GNSS vectors in the XML input of GNU Gama's gama-local.

Gama gives values in metres, lengths in km, standard deviations in mm and covariances in mm².
"""

import math
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb_etl.formats.instruments import gnss_positions
from geoiddb_etl.formats.instruments.elements import Node, read_xml
from geoiddb_etl.formats.instruments.source import BadRecord, Source, ends, mark_name, number
from geoiddb_etl.formats.kinds.network_tables import BASELINES, MARKS, PRIOR_COVARIANCES, SECTIONS
from geoiddb_etl.formats.records import Records

#: The largest covariance matrix, which is held whole.
MOST_DIMENSIONS = 6000
_Rows = list[tuple[int, dict[str, Any]]]
#: By the name of an observed point: its `sigma`, or its covariance's columns.
_Weights = dict[str, dict[str, float]]


def recognises(head: str) -> bool:
    telling = re.search("<(gama-local|gama-xml|gnu-gama|!ENTITY)", head)
    return head.lstrip().startswith("<") and telling is not None


def read(source: Source) -> list[Records]:
    root = read_xml(source)
    if root.tag not in ("gama-local", "gama-xml"):
        raise source.fault(f"the root element is <{root.tag}>: only gama-local's input is read")
    networks = root.find("network")
    parameters = [node for network in networks for node in network.find("parameters")]
    stated = source.parse(_numbered(parameters), _sigma_per_root_km)
    groups = [
        group
        for network in networks
        for part in network.find("points-observations")
        for group in part.children
    ]
    points = _points(source, groups)
    placed = [[p[axis] for axis in "xyz"] for _, p in points if {"x", "y", "z"} <= p.keys()]
    has_vectors = any(group.tag == "vectors" for group in groups)
    if has_vectors and all(map(gnss_positions.is_on_earth, placed)):
        return _vector_network(source, groups, points)
    return _levelling_network(source, groups, points, stated[-1][1] if stated else 0.010)


def _numbered(nodes: Iterable[Node]) -> list[tuple[int, Node]]:
    return [(node.row, node) for node in nodes]


def _sigma_per_root_km(parameters: Node) -> float | None:
    text = parameters.attributes.get("sigma-apr")
    return None if text is None else number(text, "sigma-apr", 1e-9) / 1000


def _points(source: Source, groups: list[Node]) -> _Rows:
    """Each point's coordinates, and in `status` what is to be done with each of them.

    A point may be described in several elements. A later one changes only the axes that it names,
    and an approximate coordinate never replaces an observed one.
    """
    plain = [group for group in groups if group.tag == "point"]
    observed = [node for group in groups for node in group.find("point")]
    in_order = [
        node for group in groups for node in [group, *group.children] if node.tag == "point"
    ]
    merged: dict[str, tuple[int, dict[str, Any]]] = {}
    for row, point in source.parse(_numbered(in_order), _point):
        _, known = merged.setdefault(point["name"], (row, {"name": point["name"], "status": {}}))
        known["status"] |= point["status"]
    for row, point in source.parse(_numbered(plain + observed), _point):
        first, known = merged[point["name"]]
        for axis in "xyz" & point.keys():
            if known["status"].get(axis) == "fixed" and known.get(axis, point[axis]) != point[axis]:
                raise source.fault(f"rows {first} and {row} give {point['name']} different values")
            known[axis] = point[axis]
    return list(merged.values())


def _point(node: Node) -> dict[str, Any]:
    given = node.attributes
    # Capitals mark the coordinates that hold a free network.
    status = {axis.lower(): "datum" if axis.isupper() else "free" for axis in given.get("adj", "")}
    return {
        "name": mark_name(given.get("id")),
        **{axis: number(given[axis], axis) for axis in "xyz" if axis in given},
        "status": status | dict.fromkeys(given.get("fix", "").lower(), "fixed"),
    }


def _marks(source: Source, points: _Rows, axes: str, weights: _Weights) -> Records:
    """The points whose `axes` are fixed or adjusted. `weights` are those of the observed ones."""
    columns = {"z": "normal_height"} if axes == "z" else {axis: axis for axis in axes}
    anchored = bool(weights) or any(point["status"].get("z") == "fixed" for _, point in points)

    def mark(point: dict[str, Any]) -> dict[str, Any] | None:
        name, status = point["name"], point["status"]
        fixed = {axis for axis in axes if status.get(axis) == "fixed"}
        if fixed and fixed != set(axes):
            raise BadRecord(f"{name} is fixed in some of x, y, z: fix all of them or none")
        if "z" not in status:
            source.skipped["points without a height to fix or adjust"] += 1
            return None
        loose = "free" if anchored else status["z"]
        role = "fixed" if fixed else "weighted" if name in weights else loose
        if role != "free" and not set(axes) <= point.keys():
            raise BadRecord(f"{name} holds the network but lacks {', '.join(axes)}")
        values = {column: point.get(axis) for axis, column in columns.items()}
        return {"name": name, "role": role, **values, **({} if fixed else weights.get(name, {}))}

    return source.records(MARKS, source.parse(points, mark))


def _count_unused(source: Source, groups: list[Node], used: set[str]) -> None:
    for group in groups:
        for node in group.children:
            if node.tag not in {*used, "cov-mat"}:
                kind = "vectors in local axes" if node.tag == "vec" else f"<{node.tag}> elements"
                source.skipped[kind] += 1


def _covariance(source: Source, group: Node, size: int) -> Floats | None:
    """The group's matrix in m². It is written as the upper band, row by row."""

    def read(node: Node) -> Floats:
        if number(node.attributes.get("dim"), "dimension", 1, MOST_DIMENSIONS) != size:
            raise BadRecord(f"the matrix's dim must be {size}, the number of its observations")
        band = int(number(node.attributes.get("band"), "band", 0, size))
        widths = [min(band + 1, size - row) for row in range(size)]
        if len(texts := node.text.split()) != sum(widths):
            raise BadRecord(f"the matrix needs {sum(widths)} elements, and has {len(texts)}")
        values = (number(text, "covariance", -1e15, 1e15) / 1e6 for text in texts)
        matrix = np.zeros((size, size))
        for row, width in enumerate(widths):
            band_row = [next(values) for _ in range(width)]
            matrix[row, row : row + width] = matrix[row : row + width, row] = band_row
        if not (np.diag(matrix).all() and gnss_positions.is_covariance(matrix)):
            raise BadRecord("the matrix is no covariance: it is not positive definite")
        return matrix

    matrices = source.parse(_numbered(group.find("cov-mat")[:1]), read)
    return matrices[0][1] if matrices else None


def _note_correlations(source: Source, matrix: Floats, block: int) -> None:
    """Say so where a matrix correlates one observation, of `block` values, with another."""
    rows, columns = np.nonzero(np.triu(matrix))
    kind = "covariances between observations"
    if count := np.count_nonzero(rows // block != columns // block):
        if not source.skipped[kind]:
            sentence = "{what} are left out, so the adjustment will differ from Gama's"
            source.warn("covariances-left-out", sentence, what=kind)
        source.skipped[kind] += int(count)


def _vector_network(source: Source, groups: list[Node], points: _Rows) -> list[Records]:
    _count_unused(source, groups, {"vec", "point"})
    baselines: _Rows = []
    for group in groups:
        if vectors := source.parse(_numbered(group.find("vec")), _vector):
            matrix = _covariance(source, group, 3 * len(vectors))
            if matrix is None:
                raise source.fault("vectors need a <cov-mat>", group.row)
            _note_correlations(source, matrix, 3)
            for at, (_, vector) in zip(range(0, len(matrix), 3), vectors, strict=True):
                vector.update(gnss_positions.covariance_columns(matrix[at : at + 3, at : at + 3]))
            baselines += vectors
    marks = _marks(source, points, "xyz", _observed_positions(source, groups))
    return [marks, source.records(BASELINES, baselines)]


def _observed_positions(source: Source, groups: list[Node]) -> _Weights:
    weights: _Weights = {}
    for group in (group for group in groups if group.tag == "coordinates"):
        points = [_point(node) for node in group.find("point")]
        if not all({"x", "y", "z"} <= point.keys() for point in points):
            source.skipped["points observed in only some of x, y, z"] += len(points)
            continue
        if (matrix := _covariance(source, group, 3 * len(points))) is None:
            raise source.fault("observed coordinates need a <cov-mat>", group.row)
        _note_correlations(source, matrix, 3)
        for at, point in zip(range(0, len(matrix), 3), points, strict=True):
            if point["name"] in weights:
                raise source.fault("a point is observed twice: combine the two", group.row)
            block = matrix[at : at + 3, at : at + 3]
            weights[point["name"]] = gnss_positions.covariance_columns(block)
    return weights


def _vector(node: Node) -> dict[str, Any]:
    given = node.attributes
    if any(number(given.get(key, "0"), key) for key in ("from_dh", "to_dh")):
        raise BadRecord("reduce the vector to the marks: from_dh and to_dh are not applied")
    components = {key: number(given.get(key), key, -1.3e7, 1.3e7) for key in ("dx", "dy", "dz")}
    return {**ends(given.get("from"), given.get("to")), **components}


def _levelling_network(
    source: Source, groups: list[Node], points: _Rows, sigma_per_root_km: float
) -> list[Records]:
    _count_unused(source, groups, {"dh", "point"})
    sections: _Rows = []
    for group in groups:
        if nodes := group.find("dh"):
            observations = [node for node in group.children if node.tag != "cov-mat"]
            read = partial(_section, group=group, sigma_per_root_km=sigma_per_root_km)
            found = source.parse(_numbered(nodes), read)
            if (matrix := _covariance(source, group, len(observations))) is not None:
                kept = [at for at, node in enumerate(observations) if node.tag == "dh"]
                _note_correlations(source, matrix[np.ix_(kept, kept)], 1)
                for at, (_, section) in zip(kept, found, strict=True):
                    section["sigma"] = math.sqrt(matrix[at, at])
            sections += found
    if not sections:
        source.skipped["points"] = len(points)
        return []
    sigmas, covariances = _observed_heights(source, groups)
    return [
        _marks(source, points, "z", {name: {"sigma": sigma} for name, sigma in sigmas.items()}),
        source.records(SECTIONS, sections),
        source.records(PRIOR_COVARIANCES, covariances),
    ]


def _section(node: Node, group: Node, sigma_per_root_km: float) -> dict[str, Any]:
    given = node.attributes
    length = number(given.get("dist", "0"), "dist", 0, 1e5)
    sigma = sigma_per_root_km * math.sqrt(length)
    if "stdev" in given:
        sigma = number(given["stdev"], "stdev", 1e-9) / 1000
    return {
        **ends(given.get("from", group.attributes.get("from")), given.get("to")),
        "height_difference": number(given.get("val"), "val", -1e4, 1e4),
        "length_km": length or None,
        "sigma": sigma or None,
    }


def _observed_heights(source: Source, groups: list[Node]) -> tuple[dict[str, float], _Rows]:
    """The sigmas of the heights in <coordinates>, and the upper triangle where they correlate."""
    sigmas: dict[str, float] = {}
    covariances: _Rows = []
    for group in (group for group in groups if group.tag == "coordinates"):
        points = [_point(node) for node in group.find("point")]
        order = [(point["name"], axis) for point in points for axis in "xyz" if axis in point]
        matrix = _covariance(source, group, len(order))
        if matrix is None:
            raise source.fault("observed coordinates need a <cov-mat>", group.row)
        kept = [at for at, (_, axis) in enumerate(order) if axis == "z"]
        names, matrix = [order[at][0] for at in kept], matrix[np.ix_(kept, kept)]
        if len(set(names) - sigmas.keys()) < len(names):
            raise source.fault("a point's height is observed twice: combine the two", group.row)
        sigmas.update(zip(names, np.sqrt(np.diag(matrix)).tolist(), strict=True))
        if np.triu(matrix, 1).any():
            covariances += [
                (group.row, {"name_1": names[i], "name_2": names[j], "covariance": matrix[i, j]})
                for i, j in np.argwhere(np.triu(matrix))
            ]
    return sigmas, covariances

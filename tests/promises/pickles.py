"""Pickles of a release and its parts, with the heights that they gave when they were written."""

import pickle

import numpy as np

import geoiddb_etl

#: Between nodes; on a node; in the grid but outside the coverage; far outside; and no position.
LON = [108.14, 108.52, 108.0, 107.55, 10.0, np.nan]
LAT = [12.3, 11.93, 12.5, 11.05, 10.0, 12.0]
HEIGHT = 500.0
CHECKS = [f"CH{number}" for number in range(13, 20)]


def columns(conversion):
    numbers = ("normal_height", "height_anomaly", "sigma")
    lists = {name: getattr(conversion, name).tolist() for name in (*numbers, "status")}
    return lists | {"release": conversion.release}


def pickled(url):
    """From a database that the scenario has filled. What is not a pickle is of built-in types."""
    with geoiddb_etl.connect(url) as db:
        release = db.release("model@1")
        assessment = db.assess("ch", method="four-parameter", check=CHECKS)
    pickles = {"unused release": pickle.dumps(release), "assessment": pickle.dumps(assessment)}
    # A release keeps the outline that it prepares for its first point.
    conversion = release.convert(LON, LAT, HEIGHT)
    parts = {"used release": release, "grid": release.grid, "reference": release.reference}
    pickles |= {name: pickle.dumps(part) for name, part in parts.items()}
    pickles["conversion"] = pickle.dumps(conversion)
    return {"pickles": pickles, "points": (LON, LAT, HEIGHT), "converted": columns(conversion)}

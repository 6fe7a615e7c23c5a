"""Small inputs that the tests of several layers share."""

import io

import numpy as np
import openpyxl
import pytest

from geoiddb.geodesy.grid import Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.store import releases, runs

HEADER = "name,lon,lat,ellipsoidal_height,normal_height\n"


@pytest.fixture
def table(tmp_path):
    """`table("a.csv", "A,105,21,10,12")` writes a table of benchmarks."""

    def write(name, *rows, header=HEADER):
        path = tmp_path / name
        path.write_text(header + "\n".join(rows) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def add_draft():
    """A draft over lon 100–102, lat 10–12 whose anomaly is offset + lon − 100 + 10·(lat − 10)."""

    def add(conn, name, offset=0.0, west=100, results=None):
        values = offset + np.arange(3.0) + 10 * np.arange(3.0)[:, None]
        with conn.transaction():
            run_id = runs.start(conn, "test", settings={"offset": offset})
            runs.finish(conn, run_id, results or {})
            grid = Grid(west, 10, 1, 1, values)
            return releases.create_draft(conn, name, grid, run_id=run_id, reference=Reference())

    return add


@pytest.fixture
def highlands(cli, examples):
    """The campaign `ch`, and a draft `highlands@1` fitted to it."""
    cli("load", examples / "central_highlands.csv", "--campaign", "ch", "--frame", "VN-2000")
    cli("fit", "--campaign", "ch", "--name", "highlands", "--method", "quadratic")


@pytest.fixture(scope="session")
def table_file(tmp_path_factory):
    """Writes text, bytes, or a list of rows as a workbook, and gives the path."""
    folder = tmp_path_factory.mktemp("tables")

    def write(content):
        if isinstance(content, list):
            rows, content = content, openpyxl.Workbook()
            for row in rows:
                content.active.append(row)
        if isinstance(content, openpyxl.Workbook):
            content.save(saved := io.BytesIO())
            content = saved.getvalue()
        content = content.encode() if isinstance(content, str) else content
        path = folder / ("table.xlsx" if content.startswith(b"PK") else "table.csv")
        path.write_bytes(content)
        return path

    return write

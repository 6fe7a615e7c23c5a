"""Reading a large table, and streaming one through `geoiddb convert`."""

import os
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.csv
from openpyxl.cell import WriteOnlyCell

from benchmarks.harness import GEOIDDB, QUICK, race, run, scratch
from geoiddb.geodesy.grid import Grid
from geoiddb_etl.formats.grids import GridFile, write_grid_file
from geoiddb_etl.formats.survey import read_survey


def write_points(path: Path, count: int, for_cct: bool = False) -> None:
    chance = np.random.default_rng(1)
    with path.open("wb") as file:
        for start in range(0, count, 100_000):
            size = min(100_000, count - start)
            heights = chance.uniform(0, 2000, size)
            columns = {
                "lon": chance.uniform(102, 110, size).round(8),
                "lat": chance.uniform(8, 24, size).round(8),
                "ellipsoidal_height": heights.round(3),
                "normal_height": (heights + 10).round(3),
                "name": [f"P{number}" for number in range(start, start + size)],
            }
            options = pyarrow.csv.WriteOptions(
                include_header=start == 0 and not for_cct,
                delimiter=" " if for_cct else ",",
                quoting_style="none",
            )
            pyarrow.csv.write_csv(pa.table(columns), file, options)


def row(what: str, ours: float, peer: str, theirs: float, unit: str, target: str) -> None:
    cells = (what, f"{ours:.2f} {unit}", f"{peer}: {theirs:.2f} {unit}", f"{ours / theirs:.2f}")
    print("|", " | ".join(cells), "|", target, "|")


def measure(folder: Path, small: int, large: int) -> None:
    few, many, spaced, model = (
        folder / n for n in ("few.csv", "many.csv", "many.txt", "model.gtx")
    )
    write_points(few, small)
    write_points(many, large)
    write_points(spaced, large, for_cct=True)
    values = np.add.outer(np.linspace(-30, 0, 961), np.linspace(0, 8, 481))
    write_grid_file(model, GridFile(Grid(102, 8, 1 / 60, 1 / 60, values)))
    run(GEOIDDB, "grid", "import", model, "--name", "model")
    run(GEOIDDB, "publish", "model")

    print("| Task | Ours | Peer | Ours ÷ peer | Target |\n|---|---|---|---|---|")
    one_thread = pyarrow.csv.ReadOptions(use_threads=False)
    ours, bare, *_ = race(lambda: read_survey(few), lambda: pyarrow.csv.read_csv(few, one_thread))
    row(f"read and check {small:,} benchmarks", ours, "Arrow, no checks", bare, "s", "none")
    _, least = run(GEOIDDB, "convert", few)
    ours, peak = run(GEOIDDB, "convert", many)
    cct, _ = run("cct", "-t", "0", "+proj=vgridshift", f"+grids={model}", spaced)
    row(f"`convert`, {large:,} rows", ours, "PROJ `cct`", cct, "s", "none")
    row(f"peak memory, {large:,} rows", peak, f"ours, {small:,} rows", least, "MB", "about 1")


def processor_seconds(*command: object) -> float:
    """Unlike the clock's, these hardly depend on what else the machine does."""
    before = os.times()
    run(*command)
    return sum(os.times()[2:4]) - sum(before[2:4])


def measure_workbooks(folder: Path, count: int) -> None:
    """The workbook is as a spreadsheet saves it, with shared strings and formatted numbers."""
    text, book = folder / "points.csv", folder / "points.xlsx"
    write_points(text, count)
    table, made = pyarrow.csv.read_csv(text), openpyxl.Workbook(write_only=True)
    sheet = made.create_sheet()
    sheet.append(table.column_names)
    for *numbers, name in zip(*table.to_pydict().values(), strict=True):
        cells = [WriteOnlyCell(sheet, number) for number in numbers]
        for cell in cells:
            cell.number_format = "0.000"
        sheet.append([*cells, name])
    made.save(book)

    def convert(source: Path, ending: str) -> float:
        command = (GEOIDDB, "convert", source, "--output", folder / f"out.{ending}")
        return min(processor_seconds(*command) for _ in range(3))

    plain = convert(text, "csv")
    for source, ending in ((book, "csv"), (text, "xlsx"), (book, "xlsx")):
        what = f"`convert`, {count:,} rows, {source.suffix[1:]} to {ending}"
        row(what, convert(source, ending), "ours, csv to csv", plain, "s CPU", "under 5")


def main() -> None:
    with scratch() as cluster:
        measure(cluster.home, *((100_000, 500_000) if QUICK else (1_000_000, 10_000_000)))
        measure_workbooks(cluster.home, 100_000)


if __name__ == "__main__":
    main()

"""Helmert parameters and their residuals, printed for people."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from geoiddb_etl.cli.output import print_table

Convention = Annotated[
    str, typer.Option(metavar="NAME", help="Of the rotations: coordinate_frame or position_vector.")
]

_UNITS = {"t": ("m", 4), "r": ("″", 6), "s": ("ppm", 5)}
_DIRECTIONS = ("east", "north", "up")


def names(text: str) -> tuple[str, ...]:
    """The names of an option such as `--keep A,B`."""
    parts = unicodedata.normalize("NFC", text).split(",")
    return tuple(part.strip() for part in parts if part.strip())


def print_parameters(summary: Mapping[str, Any]) -> None:
    """The Bursa–Wolf parameters, beside the Molodensky–Badekas ones where there are any."""
    forms = {"Bursa–Wolf": summary, "Molodensky–Badekas": summary.get("molodensky_badekas")}
    shown = {title: form for title, form in forms.items() if form}
    matrix = "exact" if summary["exact"] else "small-angle"
    print(f"Rotation convention: {summary['convention']}, with the {matrix} matrix")
    rows = []
    for name in summary["sigmas"]:
        unit, digits = _UNITS[name[0]]
        cells = [name, unit]
        for form in shown.values():
            sigma = form["sigmas"][name]
            cells += [f"{form[name]:.{digits}f}", f"{sigma:.{digits}f}" if sigma > 0 else ""]
        rows.append([*cells, "held" if name in summary["held"] else ""])
    print_table(["", "unit", *(cell for title in shown for cell in (title, "sigma")), ""], rows)


def print_estimate(summary: Mapping[str, Any]) -> None:
    print_parameters(summary)
    centroid = ", ".join(f"{axis:.4f}" for axis in summary["molodensky_badekas"]["centroid"])
    print(f"Molodensky–Badekas turns about the centroid {centroid}")
    if summary["degrees_of_freedom"]:
        print(
            f"Standard deviation of unit weight {math.sqrt(summary['variance_factor']):.4f}, "
            f"with {summary['degrees_of_freedom']} degrees of freedom"
        )
    print("\nResiduals in metres, target minus transformed source")
    points = [*summary["points"], {"name": "RMS", "reason": None, **summary["rms"]}]
    print_table(
        ("name", *_DIRECTIONS, ""),
        [[p["name"], *(f"{p[axis]:z.4f}" for axis in _DIRECTIONS), p["reason"]] for p in points],
    )
    print(f"\n{summary['proj']}")

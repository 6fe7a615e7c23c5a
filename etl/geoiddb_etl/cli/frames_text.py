"""Helmert parameters and their residuals, printed for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geoiddb.geodesy.frames.helmert import PARAMETERS
from geoiddb_etl.cli.output import print_table

if TYPE_CHECKING:
    from geoiddb_etl.jobs.frames import ExportTransformation
    from geoiddb_etl.jobs.frames.helmert_fit import Estimated, Parameters, Uncertain
    from geoiddb_etl.jobs.frames.stored_parameters import Written
    from geoiddb_etl.jobs.request import Listing

transformation_add = "Stored as {transformation}."
_UNITS = {"t": ("m", 4), "r": ("″", 6), "s": ("ppm", 5)}


def print_parameters(found: Parameters, about_centroid: Uncertain | None = None) -> None:
    """The Bursa–Wolf parameters, beside the Molodensky–Badekas ones where there are any."""
    forms = {"Bursa–Wolf": found, "Molodensky–Badekas": about_centroid}
    shown = {title: form for title, form in forms.items() if form}
    matrix = "exact" if found.exact else "small-angle"
    print(f"Rotation convention: {found.convention}, with the {matrix} matrix")
    rows = []
    for name in PARAMETERS:
        unit, digits = _UNITS[name[0]]
        cells = [name, unit]
        for form in shown.values():
            value, sigma = getattr(form, name), form.sigmas[name]
            cells += [f"{value:.{digits}f}", f"{sigma:.{digits}f}" if sigma > 0 else ""]
        rows.append([*cells, "held" if name in found.held else ""])
    print_table(["", "unit", *(cell for title in shown for cell in (title, "sigma")), ""], rows)


def helmert(found: Estimated, _: object) -> None:
    print_parameters(found, found.molodensky_badekas)
    centroid = ", ".join(f"{axis:.4f}" for axis in found.molodensky_badekas.centroid)
    print(f"Molodensky–Badekas turns about the centroid {centroid}")
    if found.degrees_of_freedom:
        print(
            f"Standard deviation of unit weight {(found.variance_factor or 0) ** 0.5:.4f}, "
            f"with {found.degrees_of_freedom} degrees of freedom"
        )
    print("\nResiduals in metres, target minus transformed source")
    rows = [*((p.name, p, p.reason) for p in found.points), ("RMS", found.rms, None)]
    print_table(
        ("name", "east", "north", "up", ""),
        ([name, *(f"{v:z.4f}" for v in (p.east, p.north, p.up)), why] for name, p, why in rows),
    )
    print(f"\n{found.proj}")
    if found.transformation:
        print(f"\nStored as {found.transformation}.")


def transformation_export(result: Written, request: ExportTransformation) -> None:
    print(getattr(result, request.format))


def transformations(rows: Listing, _: object) -> None:
    words = ("transformation", "state", "source_frame", "target_frame", "convention")
    print_table(
        (*words, *PARAMETERS),
        ([*(r[k] or "unknown" for k in words), *(f"{r[p]:.4f}" for p in PARAMETERS)] for r in rows),
    )

"""The options that choose a frame, a vertical datum and a tide system for a fitted model."""

from typing import Annotated, Any

import typer


def _option(flag: str, metavar: str, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="Frames and tides")


FrameOption = Annotated[
    str | None,
    _option("--frame", "NAME", "The frame to have the benchmarks in. By default, their own."),
]
TransformationOption = Annotated[
    list[str] | None,
    _option(
        "--transformation",
        "NAME",
        "A stored transformation that brings benchmarks into that frame. Repeatable.",
    ),
]
VerticalDatumOption = Annotated[
    str | None,
    _option("--vertical-datum", "NAME", "The datum of the normal heights, where they state none."),
]
TideSystemOption = Annotated[
    str | None,
    _option(
        "--tide-system",
        "SYSTEM",
        "Convert all to mean-tide, zero-tide or tide-free. By default, that of the levelling.",
    ),
]
GaugeLatitudeOption = Annotated[
    float | None,
    _option("--gauge-latitude", "DEGREES", "The latitude of the vertical datum's tide gauge."),
]
LoveNumberOption = Annotated[
    float, _option("--love-number", "K", "The Love number of a tide-free base model.")
]
KindOption = Annotated[
    str, _option("--kind", "quasigeoid|geoid", "geoid, if the levelled heights are orthometric.")
]

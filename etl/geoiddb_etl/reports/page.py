"""The frame that every report shares: one HTML file that asks for nothing from outside.

A page is sections of blocks. All text is escaped, so blocks take users' words as they are.
"""

import base64
import io
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from geoiddb.version import __version__
from geoiddb.wording import spelled

#: Shown where there is no value.
BLANK = "–"


@dataclass(frozen=True)
class Note:
    """A paragraph. A warning stands out."""

    template: ClassVar[str] = "note"
    text: str
    warning: bool = False

    @property
    def words(self) -> str:
        """The text, with the options that it names in words that hold for every door."""
        return spelled(self.text, _in_words)


def _in_words(job: str, field: str, value: str) -> str:
    setting = {"": "", "True": "", "False": " turned off"}.get(value, f" set to {value}")
    return f"“{field.replace('_', ' ')}”{f' of {job}' if job else ''}{setting}"


@dataclass(frozen=True)
class Facts:
    """Labelled values: a plain list, or as `headline` a row of large figures."""

    template: ClassVar[str] = "facts"
    pairs: Sequence[tuple[str, str]]
    headline: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of text; `number` and `millimetres` turn values into cells."""

    template: ClassVar[str] = "table"
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    #: One letter a column, `l` for left or `r` for right. Columns past its end are right-aligned.
    align: str = "l"
    #: The rows to emphasise, counted from 0.
    marked: frozenset[int] = frozenset()
    #: Whether it is narrow enough to stand beside a picture.
    half: bool = False
    most_open: int = 40

    @classmethod
    def of_columns(
        cls,
        columns: Mapping[str, Sequence[str]],
        caption: str,
        *,
        left: Sequence[str] = (),
        marked: Sequence[bool] = (),
        half: bool = False,
        most_open: int = 40,
    ) -> "Table":
        """From cells by heading. Blank columns are left out; the first is always left-aligned."""
        kept = {name: cells for name, cells in columns.items() if set(cells) - {"", BLANK}}
        align = "l" + "".join("l" if name in left else "r" for name in list(kept)[1:])
        emphasised = frozenset(row for row, chosen in enumerate(marked) if chosen)
        rows = list(zip(*kept.values(), strict=True))
        return cls(list(kept), rows, caption, align, emphasised, half, most_open)

    @property
    def folded(self) -> bool:
        """Whether it is so long that it stays closed until the reader opens it."""
        return len(self.rows) > self.most_open


@dataclass(frozen=True)
class Picture:
    """An embedded plot, made by `picture`. Two stand side by side unless `wide`."""

    template: ClassVar[str] = "picture"
    png_base64: str
    caption: str
    wide: bool = False


Block = Note | Facts | Table | Picture


@dataclass(frozen=True)
class Section:
    """A heading and its blocks. A section without blocks is left out."""

    title: str
    blocks: Sequence[Block]


def number(value: float | None, digits: int = 3, *, signed: bool = False) -> str:
    """A value with fixed decimals and a true minus sign.

    >>> number(-1.23456), number(-0.0001), number(None), number(2, 1, signed=True)
    ('−1.235', '0.000', '–', '+2.0')
    """
    if value is None or not math.isfinite(value):
        return BLANK
    return f"{value:{'+' if signed else ''}z.{digits}f}".replace("-", "−")


def millimetres(metres: float | None, digits: int = 1, *, signed: bool = False) -> str:
    """A length given in metres, written in millimetres without the unit."""
    return number(None if metres is None else 1000 * metres, digits, signed=signed)


def share(part: int | None, whole: int) -> str:
    """`6 of 8 (75%)`. It is rounded down, so that 100% means all."""
    if part is None or not whole:
        return BLANK
    return f"{part:,} of {whole:,} ({100 * part // whole}%)"


def picture(figure: Figure, caption: str, *, wide: bool = False) -> Picture:
    """Draw a figure for a page. Its text is drawn as typed: `$` starts no formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    png = io.BytesIO()
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        # The bundled font covers Latin with Vietnamese, Greek and Cyrillic; tables show the rest.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(png, format="png", dpi=130, metadata={"Software": None})
    return Picture(base64.b64encode(png.getvalue()).decode("ascii"), caption, wide)


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """The whole page. Write it as UTF-8."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("geoiddb_etl.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections=[section for section in sections if section.blocks],
        version=__version__,
    )

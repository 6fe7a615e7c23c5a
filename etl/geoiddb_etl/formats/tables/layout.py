"""Finding the table in a sheet: its headings, its kind and its first row of data."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from geoiddb_etl.formats.kinds import aliases
from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import (
    MAX_COLUMNS,
    PADDING,
    Extent,
    Row,
    Sheet,
    fitted,
    is_empty,
)
from geoiddb_etl.formats.tables.headings import fold, look_up
from geoiddb_etl.formats.tables.matching import Match, Matcher
from geoiddb_etl.formats.tables.surroundings import UNIT_IN_TITLE, Surroundings
from geoiddb_etl.formats.tables.values import ANGLE_TYPES

_NUMBER = re.compile(r"[-+−(\[]?[.,]?\d[\d\s.,°'\"′″:eE+-]*[NSEW)\]]?")
_LABELS = tuple(map(fold, aliases.STATING_WORDS))


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    headings: list[str]
    match: Match
    #: The rows of the sheet's head that lie above the headings, and those below them.
    titles: list[Row]
    sample: list[Row]
    #: The columns that were numbers and not text, so that their decimal mark is a point.
    typed: frozenset[int] = frozenset()
    #: None, one or two, as typed.
    heading_rows: Sequence[Row] = ()

    @property
    def merit(self) -> tuple[bool, int]:
        return bool(self.match.signatures), len(self.match.fields)

    @property
    def numbers_above(self) -> list[int]:
        """The rows above the headings that look more like data than like titles."""
        return [row.number for row in self.titles if len(row.cells) > 2 and _mostly_numbers(row)]

    @property
    def extent(self) -> Extent:
        fields = self.match.fields.values()
        angles = (f.indexes for f in fields if f.column.type in ANGLE_TYPES)
        single = sorted(indexes[0] for indexes in angles if len(indexes) == 1)
        return Extent(self.sample[0].number, len(self.headings), tuple(single))


def find_layout(sheet: Sheet, matchers: Sequence[Matcher]) -> Layout | None:
    """The reading of the sheet's top rows in which most columns are known. It may be incomplete."""
    best: Layout | None = None
    for position, row in enumerate(sheet.head):
        if best and best.match.signatures and _has_numbers(row):
            break
        for headings, depth in _heading_rows(sheet.head[position : position + 2], matchers):
            match = most_specific([matcher.match(headings) for matcher in matchers])
            above, below = sheet.head[:position], sheet.head[position + depth :]
            own = sheet.head[position : position + depth]
            layout = Layout(sheet, headings, match, above, below, heading_rows=own)
            if match.fields and (best is None or layout.merit > best.merit):
                best = layout
    return best and _completed(best)


def is_tabular(sheet: Sheet) -> bool:
    """Whether most rows have as many cells as each other, and good numbers among them."""
    rows = sheet.head[1:] or sheet.head
    widths = Counter(len(row.cells) for row in rows if _has_numbers(row))
    width, count = next(iter(widths.most_common(1)), (0, 0))
    return width > 1 and 2 * count > len(rows)


def _has_numbers(row: Row) -> bool:
    return any(_NUMBER.fullmatch(cell.strip(PADDING)) for cell in row.cells)


def _mostly_numbers(row: Row) -> bool:
    return 2 * sum(bool(_NUMBER.fullmatch(c.strip(PADDING))) for c in row.cells) > len(row.cells)


def _heading_rows(rows: list[Row], matchers: Sequence[Matcher]) -> Iterator[tuple[list[str], int]]:
    """The headings that could start at the first of these rows, and how many rows they take."""
    if not 1 < len(rows[0].cells) <= MAX_COLUMNS:
        return
    top = [" ".join(cell.strip(PADDING).split()) for cell in rows[0].cells]
    by_number = [text for text in matchers[0].options.columns.values() if text.isdecimal()]
    if by_number and _has_numbers(rows[0]) and not set(by_number) <= set(top):
        yield [str(number) for number in range(1, len(top) + 1)], 0
        return
    if _mostly_numbers(rows[0]) and not by_number:
        return
    below = rows[1].cells if len(rows) == 2 and not _has_numbers(rows[1]) else []
    if below and (merged := _merged(top, [cell.strip(PADDING) for cell in below], matchers)):
        yield merged, 2
    yield top, 1


def _merged(top: list[str], below: list[str], matchers: Sequence[Matcher]) -> list[str] | None:
    """Two rows as one, if the second has units or the rest of headings that span columns."""

    def known(heading: str) -> str | None:
        meanings = (look_up(heading, matcher.vocabulary) for matcher in matchers)
        return next((meaning.name for meaning in meanings if meaning), None)

    if is_empty(top[1:]) and not known(top[0]):
        return None  # A title.
    if is_empty(top[2:]) and fold(top[0]).startswith(_LABELS) and not known(top[1]):
        return None  # A title that states a system, and has a separator in it.
    width = max(len(top), len(below))
    merged, group, helped = [], "", False
    for upper, lower in zip(fitted(top, width), fitted(below, width), strict=True):
        group = upper or (group if lower else "")
        if not fold(lower):
            merged.append(upper)
        elif fold(lower) in units.ALL_SPELLINGS and not (known(lower) and not known(group)):
            merged.append(f"{group} ({lower.strip('()[]')})")
            helped = helped or known(upper) not in (None, "name", "from", "to")
        elif heading := next(filter(known, (f"{group} {lower}", lower)), None):
            if heading == lower and UNIT_IN_TITLE.search(group):
                return None  # How far that unit reaches is in doubt.
            merged.append(heading)
            helped = helped or known(upper) not in ("name", "from", "to")
        elif known(upper):
            return None
        else:
            merged.append(f"{group} {lower}".strip())
    return merged if helped and width <= MAX_COLUMNS else None


def most_specific(matches: list[Match]) -> Match:
    """Of the kinds that fit, the one whose signature has a column that the others lack."""
    complete = [match for match in matches if match.signatures]
    complete = [match for match in complete if not match.is_last_resort] or complete
    if not complete:
        return max(matches, key=lambda match: (len(match.fields), -len(match.missing)))

    def specificity(match: Match) -> tuple[bool, int, int]:
        shared = set().union(*(rival.provided for rival in complete if rival is not match))
        distinctive = any(not shared.issuperset(names) for names in match.signatures)
        # Any kind of table may state its systems.
        own = match.provided - aliases.STATING.keys()
        return distinctive, len(own), max(map(len, match.signatures))

    best, *others = sorted(complete, key=specificity, reverse=True)
    if others and specificity(others[0]) == specificity(best):
        names = f"{best.kind.name} or {others[0].kind.name}"
        best.doubts.append(f"the table could be {names}: say which with `table_kind=`")
    return best


def _completed(layout: Layout) -> Layout:
    """The layout with what only the rows around the headings can tell."""
    sample, headings = layout.sample, layout.headings
    if sample and _numbers_the_columns(sample[0]):
        sample = sample[1:]
    widths = [len(row.cells) for row in sample]
    if not layout.sheet.separator:
        # A workbook does not store the empty cells at the end of its row of headings.
        headings = fitted(headings, max([len(headings), *widths]))
    elif sample and all(is_empty(row.cells[len(headings) :]) for row in sample):
        # Rows may all end in a separator that the headings lack.
        headings = fitted(headings, min(max(len(headings), min(widths)), MAX_COLUMNS))
    Surroundings(layout.match, headings, layout.titles, sample).examine()
    return replace(layout, sample=sample, headings=headings)


def _numbers_the_columns(row: Row) -> bool:
    """Official tables put (1), (2), (3) under their headings."""
    cells = [cell.strip(PADDING) for cell in row.cells if cell.strip(PADDING)]
    forms = ("({})", "[{}]", "-{}", "{}") if len(cells) > 4 else ("({})", "[{}]")
    return any(cells == [form.format(n + 1) for n in range(len(cells))] for form in forms)

"""From a digital level's staff readings to sections between marks.

Instruments number their turning points afresh on every line, so point 3 of one line is not
point 3 of the next. Set-ups are therefore joined across turning points, whose names are dropped.
"""

import re
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from statistics import fmean
from typing import Literal, NamedTuple

from geoiddb.wording import legible
from geoiddb_etl.formats.instruments.source import Row, Source
from geoiddb_etl.formats.kinds.network_tables import SECTIONS
from geoiddb_etl.formats.records import Records

#: No staff is longer, in metres. An inverted one reads negative.
LONGEST_STAFF = 10.0
#: Metres by which a set-up may differ from the instrument's own heights: rounding explains the
#: first, and a misclosure that the instrument has distributed may explain the second.
ROUNDING, DISAGREEMENT = 0.002, 0.010

#: What stands for the name of a turning point that has none.
UNNAMED = "(no name)"

Side = Literal["back", "fore"]


class Usual(NamedTuple):
    """The names that are turning points, unless the user says which are."""

    pattern: str
    description: str


IN_INSTRUMENTS = Usual("[0-9]{1,3}", "numbers below 1000")
IN_BOOKS = Usual(r"[0-9]{1,3}|(?i:[TC]\.?P\.?[ _-]?[0-9]*)", "numbers below 1000, TP and CP")


@dataclass(frozen=True)
class Sight:
    side: Side
    point: str
    reading: float
    distance: float | None
    #: Which of a set-up's readings on this side it is, where the format says. A later one with
    #: the same number replaces it.
    turn: int | None = None


@dataclass(frozen=True)
class Height:
    """The instrument's own height of a point: it ends a set-up, or else starts a line."""

    point: str
    height: float


@dataclass(frozen=True)
class _Setup:
    row: int
    back: str
    fore: str
    difference: float
    length: float | None
    #: The instrument's height of the back point.
    back_height: float | None
    sights: list[Sight]


@dataclass
class Line:
    """One levelling line, built up as its records are read."""

    source: Source
    name: str
    #: The instrument's height of the point reached.
    height: float | None = None
    setups: list[_Setup] = field(default_factory=list)
    #: The readings of the set-up under way, and the row of the first.
    sights: list[Sight] = field(default_factory=list)
    row: int = 0
    #: Whether the instrument has said that the next reading repeats one.
    repeating: bool = False

    def add(self, row: int, sight: Sight) -> None:
        if self._repeats_last_setup(sight):
            last = self.setups.pop()
            self.row, self.height, self.sights = last.row, last.back_height, last.sights
        if self.repeating:
            # The point's name may have been what was wrong.
            self.sights = [
                replace(s, point=sight.point) if s.side == sight.side else s for s in self.sights
            ]
        self.repeating = False
        if any(s.side == sight.side and s.point != sight.point for s in self.sights):
            self.close_setup(None)
        if not self.sights:
            self.row = row
        if sight.turn is not None:
            kept = [s for s in self.sights if (s.side, s.turn) != (sight.side, sight.turn)]
            self.source.skipped["repeated readings"] += len(self.sights) - len(kept)
            self.sights = kept
        self.sights.append(sight)

    def _repeats_last_setup(self, sight: Sight) -> bool:
        """Whether it is a reading of the set-up that has ended, taken again on its own."""
        if self.sights or not self.setups or sight.turn is None:
            return False
        last = self.setups[-1]
        if sight.side == "fore":
            return self.repeating or (sight.point == last.fore != last.back)
        return sight.point != last.fore and (
            self.repeating or (sight.turn > 1 and sight.point == last.back)
        )

    def close_setup(self, height: float | None) -> None:
        """End the set-up under way, at the instrument's `height` of its fore point."""
        backs, fores = self._sides()
        if len(backs) != len(fores):
            raise self.source.fault(
                f"the set-up has {len(backs)} back and {len(fores)} fore readings", self.row
            )
        back, fore = backs[0].point, fores[0].point
        self._join(back, fore)
        distances = [sight.distance for sight in self.sights if sight.distance is not None]
        difference = fmean(s.reading for s in backs) - fmean(s.reading for s in fores)
        length = sum(distances) / len(backs) if len(distances) == len(self.sights) else None
        if height is not None and self.height is not None:
            self._compare(difference, height - self.height)
        setup = _Setup(self.row, back, fore, difference, length, self.height, self.sights)
        self.setups.append(setup)
        self.height, self.sights = height, []

    def finish(self) -> None:
        backs, fores = self._sides()
        if backs and len(backs) == len(fores):
            self.close_setup(None)
        self.source.skipped["readings of unfinished set-ups"] += len(self.sights)

    def _sides(self) -> tuple[list[Sight], list[Sight]]:
        backs = [sight for sight in self.sights if sight.side == "back"]
        return backs, [sight for sight in self.sights if sight.side == "fore"]

    def _join(self, back: str, fore: str) -> None:
        """Make sure that a new set-up carries on from the last, or else repeats it."""
        if not self.setups or self.setups[-1].fore == back:
            return
        last = self.setups.pop()
        if (last.back, last.fore) != (back, fore):
            raise self.source.fault(
                f"the line has reached {last.fore}, but the next backsight is to {back}", self.row
            )
        self.source.skipped["repeated set-ups"] += 1
        self.height = last.back_height

    def _compare(self, ours: float, theirs: float) -> None:
        text = "the readings give {readings:+.5f} m, but the file's heights {heights:+.5f} m"
        if abs(ours - theirs) > DISAGREEMENT:
            raise self.source.fault(text.format(readings=ours, heights=theirs), self.row)
        if abs(ours - theirs) > ROUNDING:
            text = "row {row}: " + text + "; the readings are used"
            self.source.warn("readings-differ", text, row=self.row, readings=ours, heights=theirs)


def sections(source: Source, lines: list[Line], usual: Usual = IN_INSTRUMENTS) -> list[Records]:
    """The lines, cut at their marks. The two ends of a line are always marks."""
    patterns = source.options.turning_points
    source.understood["turning points"] = (
        patterns or f"{usual.description}, except at a line's ends"
    )
    rows: list[Row] = []
    for line in lines:
        line.finish()
        start = 0
        for end, setup in enumerate(line.setups, 1):
            if end == len(line.setups) or not is_turning_point(setup.fore, patterns, usual):
                rows += _section(source, line.name, line.setups[start:end])
                start = end
    if patterns is None and (passed := _passed_through(lines, usual)):
        source.warn(
            "taken-as-marks",
            "{names:8}: taken as marks, each the same one wherever its name recurs. "
            "If some are turning points, name them with `turning_points=`, such as 'V*'",
            names=passed,
        )
    return [source.records(SECTIONS, rows)]


def _passed_through(lines: list[Line], usual: Usual) -> list[str]:
    """The marks that no line starts or ends on, in the order in which they were levelled."""
    levelled = [line.setups for line in lines if line.setups]
    ends = {name for setups in levelled for name in (setups[0].back, setups[-1].fore)}
    names = dict.fromkeys(setup.fore for setups in levelled for setup in setups)
    return [name for name in names if name not in ends and not is_turning_point(name, None, usual)]


def is_turning_point(name: str, patterns: str | None, usual: Usual) -> bool:
    if patterns is None or name == UNNAMED:
        return name == UNNAMED or re.fullmatch(usual.pattern, name) is not None
    return any(fnmatchcase(name, pattern.strip()) for pattern in patterns.split(","))


def _section(source: Source, line: str, setups: list[_Setup]) -> list[Row]:
    first, last = setups[0], setups[-1]
    difference = sum(setup.difference for setup in setups)
    if first.back == last.fore:
        source.skipped["loops through no second mark"] += 1
        text = (
            "row {row}: the loop on {name} closes by {misclosure:mm+.2f} mm but passes no other "
            "mark; `turning_points=` says which names are not marks"
        )
        source.warn("loop-left-out", text, row=first.row, name=first.back, misclosure=difference)
        return []
    lengths = [setup.length for setup in setups if setup.length]
    record = {
        "from": first.back,
        "to": last.fore,
        "height_difference": round(difference, 9),
        "length_km": sum(lengths) / 1000 if len(lengths) == len(setups) else None,
        "setups": len(setups),
        "line": f"{legible(source.path.stem)} {line}".strip(),
    }
    return [(first.row, record)]

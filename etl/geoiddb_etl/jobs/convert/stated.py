"""The systems that a table of points states, held against those of the release."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats, Texts
from geoiddb.geodesy.frames import rules
from geoiddb.geodesy.frames.alignment import Alignment
from geoiddb.geodesy.frames.arrival import Arrival, Labels
from geoiddb.notices import note, warn
from geoiddb.store.releases import ReleaseInfo
from geoiddb_etl.formats.named_systems import same_datum
from geoiddb_etl.formats.tables import units
from geoiddb_etl.formats.tables.cells import Block
from geoiddb_etl.formats.tables.table import Columns, Table
from geoiddb_etl.jobs.convert import Convert

#: What a receiver says of its own heights, which no ellipsoidal height depends on.
_OF_A_RECEIVER = re.compile(r"(?i)egm\W?\d|a?msl\b|mean sea level")


class StatedSystems:
    """A frame or a datum is also that of the height which is added beside it."""

    def __init__(
        self, table: Table, release: ReleaseInfo, arrival: Arrival, request: Convert
    ) -> None:
        self.table, self.release, self.arrival, self.request = table, release, arrival, request
        self._to_normal, self._positions = request.to == "normal", Alignment()
        self._releases: set[str] = set()
        self._receivers: set[str] = set()
        self._other_unit = any(f.unit not in (None, units.METRE) for f in table.units.vertical)

    def labels(self, columns: Columns, rows: NDArray[Any]) -> Labels:
        """Of the ellipsoidal heights, given or wanted. Other normal heights are refused."""
        stated, count, reference = self.table.stated, len(rows), self.release.reference
        datum = None if self._to_normal else stated.vertical_datum
        self._require("vertical_datum", _filled(count, columns.get("vertical_datum"), datum), rows)
        both = _filled(count, columns.get("tide_system"), stated.tide_system)
        # One column of tide systems is that of the heights that are given.
        of_normal, of_ellipsoidal = (None, both) if self._to_normal else (both, None)
        self._require(
            "tide_system", _filled(count, columns.get("normal_tide_system"), of_normal), rows
        )
        frame = _filled(count, columns.get("frame"), stated.frame if self._to_normal else None)
        if not self._to_normal and frame is not None and rules.foreign(frame, reference.frame):
            raise BadInput(
                f"{self.table.path} is in {rules.foreign(frame, reference.frame)}, but "
                f"{self.release.label} gives ellipsoidal heights in {reference.frame}, and takes "
                "positions in it. To have those all the same, leave the column out with `ignore=`"
            )
        labels = Labels(
            frame,
            columns.get("epoch"),
            _filled(count, columns.get("ellipsoidal_tide_system"), of_ellipsoidal),
        )
        self._measure_positions(columns["lon"], columns["lat"], labels)
        self._other_unit |= self.table.sizes is not None and bool((self.table.sizes != 1).any())
        return labels

    def note_releases(self, block: Block) -> None:
        """A table that came from `convert` says which release gave its heights."""
        for index, heading in enumerate(self.table.headings):
            if heading == "release" and not self._to_normal:
                labels = block.columns[index].unique().to_pylist()
                self._releases.update(each for each in labels if re.fullmatch(r".+@\d+", each))

    def _require(self, system: str, labels: Texts | None, rows: NDArray[Any]) -> None:
        """No stored model leads from one datum to another, or says where its tide gauge is."""
        own, what = getattr(self.release.reference, system), system.replace("_", " ")
        for label in [] if labels is None else sorted(set(labels) - {None}):
            if own is None:
                self.arrival.unchecked(system, [label])
            elif label == own or (system == "vertical_datum" and same_datum(label, own)):
                continue
            elif self._to_normal and _OF_A_RECEIVER.match(label):
                self._receivers.add(label)
            else:
                raise BadInput(
                    f"{self.table.path}, row {rows[np.argmax(labels == label)]}: the {what} is "
                    f"{label}, but the normal heights of {self.release.label} are in {own}. Choose "
                    f"a `release=` in {label}, or leave out with `ignore=` a column that does not "
                    "speak of these heights"
                )

    def _datums(self) -> dict[str, str]:
        """Of the positions, with what says so."""
        source = "`crs=`" if self.request.reading.crs else "The geometry"
        own = {self.table.datum: source} if self.table.datum else {}
        return {} if self.request.transformation else self.table.statements.datums | own

    def _measure_positions(self, lon: Floats, lat: Floats, labels: Labels) -> None:
        if labels.frame is None and (frame := self.release.reference.frame):
            epoch = np.full(len(lon), np.nan) if labels.epoch is None else labels.epoch
            for datum in self._datums():
                self._positions.neglect(lon, lat, epoch, datum, frame)

    def tell(self) -> None:
        label, frame = self.release.label, self.release.reference.frame
        rules.tell_frame(label, frame)
        for datum, source in self._datums().items():
            rules.doubt_crs(source, datum, frame)
        self._positions.tell()
        self.arrival.tell()
        if self._receivers:
            sentence = "The table's vertical datum is {stated}, but the added heights are in {own}."
            own = self.release.reference.vertical_datum
            warn("datum-differs", sentence, stated=sorted(self._receivers), own=own)
        if others := sorted(self._releases - {label}):
            sentence = (
                "The table says that its normal heights came from {stated}. Only that gives their "
                "ellipsoidal heights back, and not {release}: choose it with `release=`."
            )
            warn("release-differs", sentence, stated=others, release=label)
        if self._other_unit and not self.request.replace_height:
            note("added-in-metres", "The added columns are in metres, unlike the table's own.")


def _filled(count: int, own: Texts | None, other: Texts | str | None) -> Texts | None:
    """Each row's own label, or else the other."""
    if other is None:
        return own
    others = np.full(count, other, object)
    return others if own is None else np.where(own.astype(bool), own, others)

"""Heights taken from one realisation of the global frame to another, and the account of it."""

from collections import defaultdict

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.realisations import NEWEST, aligned, realisation
from geoiddb.geodesy.frames.rules import is_global
from geoiddb.notices import warn

#: Metres. Where a frame names no realisation, less than this is not worth a word.
_SLIGHT = 0.005


class Alignment:
    """Takes points in any number of batches, and tells of them once."""

    def __init__(self) -> None:
        #: By the two frames, the count and the largest size of each batch.
        self._added: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
        self._neglected: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)

    def change(self, lon: Floats, lat: Floats, epoch: Floats, source: str, target: str) -> Floats:
        """The metres to add to ellipsoidal heights: none, where that cannot be known."""
        if not _differ(source, target):
            return np.zeros(len(lon))
        added, neglected = aligned(lon, lat, epoch, source, target)
        _count(self._added, source, target, added)
        _count(self._neglected, source, target, neglected)
        return np.nan_to_num(added)

    def neglect(self, lon: Floats, lat: Floats, epoch: Floats, source: str, target: str) -> None:
        """Only measure the difference, for heights that may or may not be in `source`."""
        if _differ(source, target):
            sizes = np.fmax(*np.abs(aligned(lon, lat, epoch, source, target)))
            _count(self._neglected, source, target, sizes)

    def tell(self) -> None:
        """Warn of what was added and of what was neglected, with the largest size of each."""
        for (source, target), batches in self._added.items():
            counts, sizes = zip(*batches, strict=True)
            sentence = (
                "Transformed between {source} and {target} at their own epochs, by the parameters "
                "of the IERS: {count:of ellipsoidal height}, by up to {most:mm.1f} mm."
            )
            facts = {"source": source, "target": target, "count": sum(counts), "most": max(sizes)}
            warn("realisation-transformed", sentence, **facts)
        for (source, target), batches in self._neglected.items():
            counts, sizes = zip(*batches, strict=True)
            vague = next((name for name in (source, target) if not realisation(name)), None)
            if vague and max(sizes) < _SLIGHT:
                continue
            sentence = (
                "Taken as {target} though in {source}: {count:of ellipsoidal height}. That "
                "neglects up to {most:mm.1f} mm{cause}."
            )
            cause = ". With columns `frame` and `epoch`, they are transformed"
            cause = f", if {vague} is ITRF{NEWEST}" if vague else cause
            facts = {"source": source, "target": target, "count": sum(counts), "most": max(sizes)}
            warn("realisation-neglected", sentence, cause=cause, **facts)


def _differ(source: str, target: str) -> bool:
    years = {realisation(name) or NEWEST for name in (source, target)}
    return is_global(source) and is_global(target) and len(years) > 1


def _count(
    batches: dict[tuple[str, str], list[tuple[int, float]]], source: str, target: str, sizes: Floats
) -> None:
    if len(known := np.abs(sizes[np.isfinite(sizes)])):
        batches[source, target].append((len(known), float(known.max())))

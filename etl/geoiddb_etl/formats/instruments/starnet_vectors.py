"""GNSS vectors in STAR*NET data files: the records G0 to G3, under the `.GPS` options."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geoiddb.geodesy.networks.blocks import positive_definite
from geoiddb_etl.formats.instruments import gnss_positions
from geoiddb_etl.formats.instruments.source import BadRecord, Source, ends, number
from geoiddb_etl.formats.tables.problems import quoted

#: Options that only change weights, by settings of the project, or that change nothing.
_OF_WEIGHTS, _HARMLESS = ("CENTERING", "DEFAULT", "PPM"), ("NETWORK", "SIDESHOT")


@dataclass
class Vectors:
    """Builds up vectors from their records. They are geocentric metres, whatever the `.UNITS`."""

    source: Source
    correlations: bool = False
    #: Of the standard errors.
    factor: float = 1.0
    #: The last vector, the codes of its records so far, and its G2.
    vector: dict[str, Any] = field(default_factory=dict)
    codes: str = ""
    diagonal: list[float] = field(default_factory=list)
    told: set[str] = field(default_factory=set)

    def option(self, words: list[str]) -> None:
        word, values = (*words, "?")[0], words[1:]
        if "WEIGHT".startswith(word):
            form = "".join(values)[:3]
            if form not in ("COV", "STD"):
                raise BadRecord(".GPS WEIGHT takes COVARIANCE or STDERRCORR")
            self.correlations = form == "STD"
        elif len(word) > 1 and "FACTOR".startswith(word):
            texts = [text for text in values if text != "OFF" and not "VERTICAL".startswith(text)]
            factors = [number(text, "factor", 1e-3, 1e4) for text in texts] or [1.0]
            self.factor = factors[-1]
            if len(set(factors)) > 1:
                self._tell("the vertical .GPS FACTOR is applied to all three axes")
        elif any(name.startswith(word) for name in _OF_WEIGHTS):
            self._tell(f".GPS {word} is not applied")
        elif not any(name.startswith(word) for name in _HARMLESS):
            raise BadRecord(f"{quoted('.GPS ' + word)} is not followed: edit the vectors instead")

    def _tell(self, what: str) -> None:
        if what not in self.told:
            self.told.add(what)
            sentence = "{what}, so the vectors' weights will differ from STAR*NET's"
            self.source.warn("weights-differ", sentence, what=what)

    def record(self, code: str, fields: list[str], separator: str) -> dict[str, Any] | None:
        """A G1 gives a vector, which the G2 and G3 after it complete."""
        if code in ("G0", "G1"):
            self.codes, self.vector = code, {}
            return self._start(fields, separator) if code == "G1" else None
        if code not in ("G2", "G3"):
            raise BadRecord(f"{code} records are not applied: reduce the vector to the marks")
        before, self.codes = self.codes, self.codes + code
        if self.codes not in ("G1G2", "G1G2G3"):
            raise BadRecord(
                f"{code} must follow a G{int(code[1]) - 1}, not {before[-2:] or 'none'}"
            )
        if len(fields) != 3:
            raise BadRecord(f"a {code} record has three numbers")
        if code == "G2":
            self.diagonal = []
            self.diagonal = [number(text, "weight", 1e-20, 1e4) for text in fields]
            self._weigh(0, 0, 0)
        elif self.diagonal:
            self._weigh(*(number(text, "weight", -1e4, 1e4) for text in fields))
        return None

    def _start(self, fields: list[str], separator: str) -> dict[str, Any]:
        if len(fields) != 4 or len(names := fields[0].split(separator)) != 2:
            raise BadRecord(f"a G1 record is From{separator}To and dX, dY, dZ from mark to mark")
        values = [number(text, "vector's component", -1.3e7, 1.3e7) for text in fields[1:]]
        if math.hypot(*values) == 0:
            raise BadRecord("the vector has no length")
        self.vector = {**ends(*names), **dict(zip(("dx", "dy", "dz"), values, strict=True))}
        return self.vector

    def _weigh(self, xy: float, xz: float, yz: float) -> None:
        matrix = np.array([[1, xy, xz], [xy, 1, yz], [xz, yz, 1]], float)
        if self.correlations:
            matrix *= np.outer(self.diagonal, self.diagonal)
        else:
            np.fill_diagonal(matrix, self.diagonal)
        if not positive_definite(matrix[None])[0]:
            raise BadRecord(
                "G2 and G3 give no covariance. Variances and covariances go under .GPS WEIGHT "
                "COVARIANCE, and standard errors and correlations under .GPS WEIGHT STDERRCORR"
            )
        self.vector.update(gnss_positions.covariance_columns(matrix * self.factor**2))

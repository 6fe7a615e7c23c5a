"""What a comparison of two epochs found, in brief. Its run keeps this, under these names."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class EpochSummary:
    """Two campaigns compared by their `sections` or `baselines`, with the counts of marks."""

    before: str
    after: str
    observations: str
    variance_factor: float | None
    critical_value: float
    stable: int
    moved: int
    ambiguous: bool
    blunders: list[str]
    flagged: bool
    not_compared: list[str]

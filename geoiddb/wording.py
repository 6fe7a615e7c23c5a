"""Phrases that messages share."""

from collections.abc import Iterable


def listed(names: Iterable[object], most: int = 12) -> str:
    """`A, B, C`, cut short with a count of the rest where there are many."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    """`1 mark`, `1,200 marks`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

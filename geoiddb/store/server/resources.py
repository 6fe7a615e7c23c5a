"""Where `sql/` and `migrations/` are: inside the wheel, or beside the package in a checkout."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parents[2]


def locate(folder: Literal["sql", "migrations"]) -> Path:
    packed = _PACKAGE / "_resources" / folder
    return packed if packed.is_dir() else _PACKAGE.parent / folder

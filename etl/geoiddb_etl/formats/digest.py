"""The hash by which a run records a file or a DataFrame that it read."""

import hashlib
from pathlib import Path

from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.formats.text import open_binary


def file_digest(source: TableSource) -> str:
    if not isinstance(source, Path):
        return source.digest()
    with open_binary(source) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

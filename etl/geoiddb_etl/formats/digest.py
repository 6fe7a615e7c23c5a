"""The hash by which a run records a file or a DataFrame that it read."""

import hashlib
from pathlib import Path

from geoiddb.errors import BadInput, NotFound
from geoiddb_etl.formats.tables.dataframe import TableSource
from geoiddb_etl.formats.text import open_binary


def file_digest(source: TableSource) -> str:
    if not isinstance(source, Path):
        return source.digest()
    with open_binary(source) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def same_file(path: Path, digest: str, what: str) -> None:
    """Refuse a path that does not lead to the file that had this digest."""
    wanted = f"{what}, with SHA-256 {digest}"
    if not path.is_file():
        raise NotFound(f"{path} is gone: say where to find {wanted}")
    if file_digest(path) != digest:
        raise BadInput(f"{path} is not {wanted}")

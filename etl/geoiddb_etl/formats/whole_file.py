"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoiddb.errors import GeoidError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if the block ends well."""
    if path.exists() and not path.is_file():
        raise GeoidError(f"{path} is a folder or a device: name a plain file")
    target = path.resolve()
    if not target.parent.is_dir():
        raise GeoidError(f"there is no folder {path.parent} to write {path.name} in")
    with tempfile.TemporaryDirectory(prefix=".geoiddb-", dir=target.parent) as folder:
        partial = Path(folder, path.name)
        yield partial
        with partial.open("rb") as stream:
            os.fsync(stream.fileno())
        partial.replace(target)

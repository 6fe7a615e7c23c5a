"""Writing a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoiddb.errors import BadInput, NotFound


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Give a path of the same name to write to, which replaces `path` when the block ends well."""
    if not path.parent.is_dir():
        raise NotFound(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is not a plain file, so it is not replaced")
    with tempfile.TemporaryDirectory(prefix=".geoiddb-", dir=path.parent) as folder:
        partial = Path(folder, path.name)
        yield partial
        with partial.open("rb") as stream:
            os.fsync(stream.fileno())
        partial.replace(path)


def write_text_whole(path: Path, text: str) -> None:
    with written_whole(path) as partial:
        partial.write_text(text, encoding="utf-8")

"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoiddb.errors import BadInput, NotFound, ServerError
from geoiddb.wording import legible

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_out_of_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Not `tempfile`'s: on Windows a file that is moved out of that stays closed to other users."""
    folder = parent / f".geoiddb-{secrets.token_hex(4)}"
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Give a path of the same name to write to, which replaces `path` when the block ends well."""
    if not path.parent.is_dir():
        raise NotFound(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is not a plain file, so it is not replaced")
    try:
        with scratch_folder(path.parent) as folder:
            partial = folder / path.name
            yield partial
            with partial.open("r+b") as stream:  # Windows syncs only what is open for writing.
                os.fsync(stream.fileno())
            try:
                partial.replace(path)
            except PermissionError as error:
                advice = "If it is open in another program, close it there"
                raise BadInput(f"{path} cannot be replaced: {error.strerror}. {advice}") from None
    except OSError as error:
        if is_out_of_room(error):
            raise ServerError(f"{path}: {error.strerror}, so it was not written") from None
        if ".geoiddb-" in str(error.filename):
            error.filename = str(path)
        raise


def write_text_whole(path: Path, text: str) -> None:
    with written_whole(path) as partial:
        partial.write_text(legible(text), encoding="utf-8", newline="\n")

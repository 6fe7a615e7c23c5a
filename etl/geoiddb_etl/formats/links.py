"""Files whose names are not UTF-8, which is all that GDAL's bindings and the database take."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoiddb.wording import legible


def recorded_path(recorded: str) -> Path:
    """The file whose path a run has, as `legible` spelled it."""
    raw = re.sub(r"\\x([89a-f][0-9a-f])", lambda found: chr(0xDC00 + int(found[1], 16)), recorded)
    return Path(raw if Path(raw).exists() else recorded)


@contextmanager
def named_in_utf8(path: Path) -> Iterator[Path]:
    """The absolute path, or a link to it among links to its namesakes, as a shapefile needs."""
    path = path.absolute()
    if all(legible(str(each)) == str(each) for each in (path, path.resolve())):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="geoiddb-") as folder:
        for each in path.parent.iterdir():
            if each.stem == path.stem:
                Path(folder, legible(each.name).replace("\\", "")).symlink_to(each)
        yield Path(folder, legible(path.name).replace("\\", ""))

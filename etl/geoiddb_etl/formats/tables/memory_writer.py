"""A converted table kept in memory, for Python."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoiddb.columns import Columns, stack
from geoiddb.rows import Table
from geoiddb_etl.formats.tables.cells import Block, is_blank
from geoiddb_etl.formats.tables.writers import Added, Writer, distinct_keys


class MemoryWriter(Writer):
    """Keeps the rows unrounded, with positions and heights as numbers where they plainly are."""

    def __init__(self, headings: Sequence[str], numeric: Sequence[int], own_cells: bool) -> None:
        super().__init__(headings, numeric)
        self._own_cells = own_cells
        self._blocks: list[Block] = []
        self._added: list[Columns] = []

    def write(self, block: Block, added: Added) -> None:
        self._blocks.append(block)
        self._added.append(dict(added))

    def table(self) -> Table:
        """With the `row` that each came from, in place of its own cells if those are not kept."""
        if not self._blocks:
            return Table({"row": np.empty(0, int)})
        block = Block.joined(self._blocks)
        if not self._own_cells:
            return Table({"row": block.rows, **stack(self._added)})
        own = {}
        for index, (key, cells) in enumerate(
            zip(distinct_keys(self.headings), block.columns, strict=False)
        ):
            with suppress(pa.ArrowInvalid):
                if index in self.numeric:
                    cells = pc.if_else(is_blank(cells), None, cells).cast(pa.float64())
            own[key] = cells.to_numpy(zero_copy_only=False)
        return Table(own | stack(self._added))

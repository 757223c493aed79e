"""Tables of format 1 with the columns of today. The files stay as they are, unless their run is resumed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from adapters.run.schema import TABLES

CHANGED_TABLES = ("orders",)


@dataclass(frozen=True)
class Format1:
    stored: Callable[[str, int], pa.Table]  # a part of a table, as it is in its file
    summary: dict[str, Any]

    def part(self, table: str, part: int) -> pa.Table:
        """Of one of `CHANGED_TABLES`. It had no orders: its set-points are in `events` and in the ledger."""
        return TABLES[table].empty_table()

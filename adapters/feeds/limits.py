"""How much one feed may hold. Each limit is far above real use, and is checked before the memory is spent."""

import re
from dataclasses import dataclass

from adapters.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str

    def check(self, amount: float, place: object) -> None:
        if amount > self.most:
            raise InputError(
                place,
                f"the feed is over the limit of {self.most:,} {self.what}.",
                "Export only the period and the series that the scenario needs.",
            )


FILE_MB = Limit(1_000, "MB of files")
UNPACKED_MB = Limit(1_000, "MB unpacked")
JSON_MB = Limit(100, "MB of JSON")
JSON_VALUES = Limit(20_000_000, "values in JSON")
FILES = Limit(10_000, "files")
COLUMNS = Limit(10_000, "columns")
LINE_CHARACTERS = Limit(2_000_000, "characters in a line")
ROWS = Limit(20_000_000, "rows")
CELLS = Limit(200_000_000, "cells")

_BINARY = re.compile(rb"PK\x03\x04|PAR1")


@dataclass
class FeedSize:
    """Counts a feed's bytes, rows and cells while it is unpacked, which is a hundred times as fast as parsing them."""

    unpacked_bytes: int = 0
    rows: int = 0
    cells: int = 0

    def add_text(self, block: bytes, beginning: bytes, place: object) -> None:
        """Workbooks and Parquet files, told by their `beginning`, have readers that count for themselves."""
        if _BINARY.match(beginning):
            return self._add(len(block), 0, 0, place)
        import numpy as np  # only now, so that a wrong path is told before it has loaded

        codes = np.frombuffer(block, np.uint8)
        rows = max(np.count_nonzero(codes == end) for end in b"\n\r")
        delimiters = max(np.count_nonzero(codes == mark) for mark in b",;\t|")
        if delimiters < rows:
            delimiters = np.count_nonzero((codes[1:] == ord(" ")) & (codes[:-1] > ord(" ")))
        return self._add(len(block), int(rows), int(rows + delimiters), place)

    def add_worksheet(self, block: bytes, place: object) -> None:
        self._add(len(block), block.count(b"<row"), block.count(b"<c"), place)

    def _add(self, size: int, rows: int, cells: int, place: object) -> None:
        self.unpacked_bytes, self.rows, self.cells = self.unpacked_bytes + size, self.rows + rows, self.cells + cells
        UNPACKED_MB.check(self.unpacked_bytes / 1e6, place)
        ROWS.check(self.rows, place)
        CELLS.check(self.cells, place)

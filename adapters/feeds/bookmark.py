"""How far a large text file has been read, so that a step need read no more than its new rows."""

import zlib
from dataclasses import dataclass
from typing import Self

import pandas as pd

from adapters.feeds.power import PowerReadings
from adapters.feeds.request import Request
from adapters.feeds.torn_lines import HAS_AN_END, FileContent, TextLines

OVERLAP_BYTES = 1 << 17  # read again, to settle what the new rows alone leave open


@dataclass(frozen=True)
class Bookmark:
    size: int
    checksum: int
    newest: pd.Series
    """The readings of the newest moment."""

    @classmethod
    def after(cls, data: bytes, readings: PowerReadings) -> Self:
        return cls(len(data), zlib.crc32(data), readings.values.iloc[-1].dropna())

    def rest(self, whole: FileContent, request: Request) -> FileContent | None:
        """The header and the file's end. None unless it is text of single bytes that has only grown."""
        data = whole.data
        if HAS_AN_END.match(data) or b"\0" in data[:100] or zlib.crc32(memoryview(data)[: self.size]) != self.checksum:
            return None
        top = data[:OVERLAP_BYTES]
        header_lines = TextLines(FileContent(whole.path, top), request, {}).body
        header = b"".join(top.splitlines(keepends=True)[:header_lines])
        begin = data.rfind(b"\n", 0, max(self.size - OVERLAP_BYTES, 0)) + 1
        if begin <= len(header) or header == top:
            return None
        return FileContent(whole.path, header + data[begin:], data.count(b"\n", len(header), begin))

    def agrees_with(self, readings: PowerReadings) -> bool:
        """Not if the end alone is understood otherwise than the whole was, as in another zone."""
        again = readings.values.reindex(index=[self.newest.name], columns=self.newest.index).iloc[0]
        return self.newest.name in readings.values.index and bool((again == self.newest).all())

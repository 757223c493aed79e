"""Reading a live feed's text files without the lines that a dying writer has torn."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Generic

from adapters.errors import InputError
from adapters.feeds.delimited import delimiter_of
from adapters.feeds.header import find_header
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request, quoted
from adapters.feeds.rows import HEAD_ROWS
from adapters.feeds.sheet import BadLines
from adapters.feeds.sources import Read, read_copies
from adapters.feeds.stamp_text import parse_span
from adapters.text import encoding_of

# Zip, gzip, Parquet and JSON have a closing mark, so their readers refuse a part of a file.
HAS_AN_END = re.compile(rb'PK\x03\x04|\x1f\x8b|PAR1|(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*[{\[\]])')
_MOST_ATTEMPTS = 50
_MOST_NAMED = 10  # lines of one file at a time


@dataclass(frozen=True)
class FileContent:
    path: Path
    data: bytes
    skipped_lines: int = 0
    """How many lines of the file are left out right below the header."""


class TextLines:
    """`torn` has the reason for each line that is left out, by its position. Only delimited text has any lines."""

    def __init__(self, content: FileContent, request: Request, known: dict[str, str]) -> None:
        self.content, self._encoding = content, encoding_of(content.data)
        text = "" if HAS_AN_END.match(content.data) else content.data.decode(self._encoding, "replace")
        self._delimiter = delimiter_of(text, content.path.name, request)
        self.lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        self.body, headings = self._header(request)
        self._rows = sum(map(bool, self.lines[self.body :]))
        self.torn = self._glued_stamps() | self._misshapen(headings)
        if self.is_wrong_throughout:  # the reader takes it as it does in a replay, or says why not
            self.torn = {}
        if known:
            self.torn |= {at: known[line] for at, line in enumerate(self.lines) if line in known}

    @property
    def is_wrong_throughout(self) -> bool:
        return 2 * len(self.torn) > self._rows

    def mended(self) -> bytes:
        """A torn line is emptied, so that the others keep their numbers."""
        if not self.torn:
            return self.content.data
        lines = ("" if at in self.torn else line for at, line in enumerate(self.lines))
        return "\n".join(lines).encode(self._encoding, "replace")

    def _header(self, request: Request) -> tuple[int, list[str]]:
        """The position of the first line below it, and its cells."""
        split = ((at, self._cells(line)) for at, line in enumerate(self.lines) if "\0" not in line)
        head = dict(islice(((at, cells) for at, cells in split if cells and "".join(cells).strip()), HEAD_ROWS))
        rows = [[cell.strip(" \t\ufeff") for cell in cells] for cells in head.values()]
        header = find_header(rows, request)
        if header is None or header.body_row == len(head):
            return len(self.lines), []
        body = list(head)[header.body_row - 1] + 1 if header.body_row else 0
        return body, header.headings or ["?"] * len(max(rows[header.body_row :][:2], key=len))

    def _misshapen(self, headings: list[str]) -> dict[int, str]:
        """Two lines that are glued together, or one that is cut short, may hold nothing but good numbers."""
        torn, delimiter = {}, self._delimiter
        for at, line in enumerate(self.lines[self.body :], self.body):
            if "\0" in line or "\ufffd" in line:
                torn[at] = "It holds bytes that are not text."
            elif '"' not in line and line.count(delimiter) + 1 == len(headings) and delimiter != " ":
                continue
            elif (cells := self._cells(line)) is None:
                torn[at] = "A quote is not closed."
            elif not "".join(cells).strip(" \t\x1a") or line.startswith("#"):
                continue
            elif len(cells) > 1 and cells[0] and cells[0] == headings[0]:
                headings = cells
            elif any(headings[len(cells) :]) or "".join(cells[len(headings) :]).strip():
                torn[at] = f"It has {len(cells)} cells, and the header has {len(headings)}."
        return torn

    def _glued_stamps(self) -> dict[int, str]:
        """A line that is torn within its first cell has the right number of cells, and its stamp may still parse."""
        leads = [line.partition(self._delimiter)[0] for line in self.lines[self.body :]]
        pairs = enumerate(zip(leads, [*leads[1:2], *leads], strict=False), self.body)
        return {
            at: "It begins with a part of another line."
            for at, (lead, neighbour) in pairs
            if len(lead) > len(neighbour) + 1 > 8
            and re.sub(r"\d", "0", lead).endswith(re.sub(r"\d", "0", neighbour))
            and parse_span(neighbour, counts=True)
            and lead[:2] == neighbour[:2]
        }

    def _cells(self, line: str) -> list[str] | None:
        strict, line = line.count('"') % 2 == 1, line.strip() if self._delimiter == " " else line
        try:
            return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True, strict=strict))
        except csv.Error:
            return None


@dataclass
class MendingReader(Generic[Read]):
    """A file of which more than half the rows are torn is refused."""

    request: Request
    reader: Callable[[ReadOptions], Read]
    _reasons: dict[Path, dict[str, str]] = field(default_factory=dict)  # by the line's text
    _told: set[tuple[Path, str, str]] = field(default_factory=set)  # with the line before, since numbers may change

    def read(self, contents: list[FileContent]) -> tuple[Read, list[InputError]]:
        """With the lines that are left out for the first time."""
        files = [TextLines(content, self.request, self._reasons.get(content.path, {})) for content in contents]
        faults: list[BadLines] = []
        while True:
            try:
                copies = [(file.content.path.name, file.mended()) for file in files]
                readings = read_copies(copies, self.request.options, self.reader)
                return readings, [loss for file in files for loss in self._losses(file)]
            except BadLines as fault:
                faults.append(fault)
                if len(faults) > _MOST_ATTEMPTS or not _leave_out(fault, files):
                    raise faults[0] from None

    def _losses(self, file: TextLines) -> list[InputError]:
        path, lines = file.content.path, file.lines
        new = [at for at in sorted(file.torn) if (path, lines[at - 1], lines[at]) not in self._told]
        self._told |= {(path, lines[at - 1], lines[at]) for at in new}
        self._reasons[path] = {lines[at]: reason for at, reason in file.torn.items()}
        causes = [f"the line {quoted(lines[at])} is left out." for at in new[:_MOST_NAMED]]
        if further := new[_MOST_NAMED:]:
            causes.append(f"{len(further)} more lines are left out, from this one on.")
        return [
            InputError(f"{path.name}, line {at + 1 + file.content.skipped_lines}", cause, file.torn[at])
            for at, cause in zip(new, causes, strict=False)
        ]


def _leave_out(fault: BadLines, files: list[TextLines]) -> bool:
    """Whether that may help."""
    named = [file for file in files if file.content.path.name == fault.origin]
    if len(named) != 1 or not all(named[0].body < line <= len(named[0].lines) for line in fault.lines):
        return False
    file, reason = named[0], fault.cause[:1].upper() + fault.cause[1:]
    file.torn |= {
        line - 1: f"As in line {fault.lines[0] + file.content.skipped_lines}: {reason}" for line in fault.lines
    }
    file.torn[fault.lines[0] - 1] = reason
    return not file.is_wrong_throughout

"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TextIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.request import Request
from adapters.feeds.rows import HEAD_ROWS, Row, sheet_from_rows
from adapters.feeds.sheet import Sheet

_SAMPLE_CHARACTERS = 1 << 20


def read_delimited(text: str, origin: str, request: Request) -> Sheet | None:
    delimiter = delimiter_of(text, origin, request)
    text = text.rstrip("\x1a")
    shortcut = None if delimiter == " " else partial(_columns_at_once, text, delimiter)
    lines = max(text.count("\n"), text.count("\r"))
    return sheet_from_rows(_rows(text, delimiter, origin), lines, origin, delimiter, request, shortcut)


def _columns_at_once(text: str, delimiter: str, first_line: int, width: int) -> list[pa.Array] | None:
    """A `Shortcut` through Arrow's reader. Odd quotes and ragged rows are left to `_rows`."""
    line_starts = (match.end() for match in re.finditer(r"^|\r\n?|\n", text))
    body = text[next(islice(line_starts, first_line - 1, None)) :].rstrip("\r\n")
    edge = rf"[^{re.escape(delimiter)}\r\n]"
    if '"' in body and '"' in re.sub(rf'"(?<!{edge}")[^"\r\n]*"(?!{edge})', "", body):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    longest = max(pc.max(pc.binary_length(column)).as_py() for column in columns)
    return columns if longest < csv.field_size_limit() else None


def delimiter_of(text: str, origin: str, request: Request) -> str:
    """The comma comes last, because a file with another delimiter may have one in every number."""
    sample = text[:_SAMPLE_CHARACTERS]
    for line in sample.splitlines()[:HEAD_ROWS] if request.headings else ():
        for mark in (mark for mark in ";|,\t" if request.is_header(line.split(mark, 20))):
            return mark
    lines = [re.sub(r'"[^"]*"', "0", line.strip(" ")) for line in sample.splitlines() if re.search(r"\d", line)]
    # Tabs beside another delimiter are padding.
    lines = [re.sub(r"(?<=[,;|])\t+|\t(?=[,;|])", "", line) for line in lines[:HEAD_ROWS]]
    counts = {mark: sum(mark in line.strip("\t") for line in lines) for mark in ";\t|,"}
    most = max(counts.values())
    delimiter = next((mark for mark, count in counts.items() if 2 * count > most), ",")
    if 2 * most < len(lines) and 2 * sum(" " in line for line in lines) > len(lines):
        return " "
    limits.COLUMNS.check(max((line.count(delimiter) + 1 for line in lines), default=0), origin)
    return delimiter


def _lines(stream: TextIO, origin: str, *, trim: bool) -> Iterator[str]:
    while line := stream.readline(limits.LINE_CHARACTERS.most + 1):
        limits.LINE_CHARACTERS.check(len(line), origin)
        yield line.strip() if trim else line


def _rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader = csv.reader(_lines(stream, origin, trim=delimiter == " "), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A name or a comment may span lines. A cell that swallows delimited rows lacks its closing quote.
            if reader.line_num > line and any(re.search(rf"[\r\n]\d.*{re.escape(delimiter)}", c) for c in cells):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{origin}, line {line}",
            f"a quote is not closed, or a cell is longer than {csv.field_size_limit():,} characters.",
            "Correct the line, or export the file again.",
        ) from None

"""From the rows of a text file or a worksheet to the columns of its table."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.header import find_header
from adapters.feeds.request import Request
from adapters.feeds.sheet import Column, Sheet, unique_names
from adapters.feeds.vocabulary import folded, names_time

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

Shortcut = Callable[[int, int], list[pa.Array] | None]
"""From a line number and a width to the columns from that line to the end, if every line is one row that wide."""

HEAD_ROWS = 120
_BATCH_CELLS = 20_000
_LEAST_BATCH_ROWS = 200
_PADDING = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff"


class StoredNumber(str):
    """The text of a cell that a workbook stores as a number."""


def sheet_from_rows(
    rows: Iterable[Row], count: int, origin: str, delimiter: str, request: Request, shortcut: Shortcut | None = None
) -> Sheet | None:
    """The time series in these rows, or None if they hold none. There are about `count` of them."""
    filled = (row for row in rows if any(row[1]) and "".join(row[1]).strip(_PADDING))
    head: list[Row] = []
    for row in islice(filled, HEAD_ROWS):
        limits.COLUMNS.check(len(row[1]), origin)
        head.append(row)
    trimmed = [[" ".join(cell.strip(_PADDING).split()) for cell in cells] for _, cells in head]
    header = find_header(trimmed, request)
    if header is None:
        return None
    title = tuple(map(tuple, trimmed[: header.first_row]))
    blank = Sheet(origin, (), np.zeros(0, int), title, delimiter)
    body = chain(head[header.body_row :], filled)
    if not header.headings:
        request.note(origin, "there is no header, so the columns are named by their position.")
    headings = header.headings or [""] * len(trimmed[header.body_row])
    limits.ROWS.check(count, origin)
    limits.CELLS.check(count * len(headings), origin)
    if shortcut and header.body_row < len(head):
        first_line = head[header.body_row][0]
        if table := _plain_table(blank, headings, shortcut(first_line, len(headings)), first_line):
            return table
    return _longest_table(blank, headings, body, request)


def _plain_table(blank: Sheet, headings: list[str], texts: list[pa.Array] | None, first_line: int) -> Sheet | None:
    """None if some row may be empty, a comment or a header, which only the walk through the rows can tell."""
    if texts is None:
        return None
    texts = [pc.utf8_trim(text, _PADDING) for text in texts]
    worded = texts[0].filter(pc.invert(pc.match_substring_regex(texts[0], "^[0-9]"))).unique().to_pylist()
    if any(lead[:1] in ("", "#") or folded(lead) == folded(headings[0]) for lead in worded):
        return None
    count = len(texts[0])
    return _filled(blank, headings, [(text, np.zeros(count, bool)) for text in texts], first_line + np.arange(count))


def _longest_table(blank: Sheet, headings: list[str], body: Iterator[Row], request: Request) -> Sheet:
    """Some exports put daily figures in a second table below the hourly ones."""
    tables = []
    following = [headings]
    while following:
        headings = following.pop()
        rows = _until_next_header(body, headings, following)
        tables.append(_table(blank, headings, _fitted(rows, len(headings), blank, request)))
    longest = max(tables, key=lambda table: len(table.lines))
    for table in tables:
        if table is longest or not len(table.lines):
            continue
        request.note(blank.origin, f"left out a shorter table with another header, from line {table.lines[0]}.")
        if len(table.lines) > 1 and any(name in longest.names and not names_time(name) for name in table.names):
            raise InputError(
                max(table, longest, key=lambda each: each.lines[0]).place(0),
                "the header changes above this line.",
                "Put each table in a file of its own, and read them with a glob.",
            )
    return longest


def _until_next_header(body: Iterator[Row], headings: list[str], following: list[list[str]]) -> Iterator[Row]:
    """The rows up to a different header, which goes into `following`. Comments and repeated headers are skipped."""
    first, plain = folded(headings[0]), [folded(heading).split(" [")[0] for heading in headings if heading]
    for line, cells in body:
        lead = cells[0].strip(_PADDING)
        if lead[:1].isdigit():
            yield line, cells
        elif lead.startswith("#") and not any(cells[1:]):
            continue
        elif first and folded(lead) == first and any(map(names_time, cells)):
            names = [folded(cell).split(" [")[0] for cell in cells if cell.strip()]
            if names != plain or _other_units(cells, headings):
                following.append([cell.strip(_PADDING) for cell in cells])
                return
        else:
            yield line, cells


def _other_units(cells: list[str], headings: list[str]) -> bool:
    return any("[" in cell and folded(cell) != folded(known) for cell, known in zip(cells, headings, strict=False))


def _fitted(rows: Iterator[Row], width: int, blank: Sheet, request: Request) -> Iterator[Row]:
    """Every row with as many cells as the header. A lone short row at the end was cut off while being written."""
    short_lines: list[int] = []
    held: Row | None = None
    for line, cells in rows:
        if held:
            yield held
        if len(cells) > width and "".join(cells[width:]).strip(_PADDING) and blank.delimiter:
            raise InputError(
                f"{blank.origin}, line {line}",
                f"the row has {len(cells)} cells and the header has {width}.",
                "Give every column a heading, and quote cells that hold the delimiter, such as decimal commas.",
            )
        if len(cells) < width and blank.delimiter:
            short_lines.append(line)
        held = (line, cells if len(cells) == width else (cells + [""] * width)[:width])
    if held and short_lines == [held[0]] and not request.typed:
        request.note(blank.origin, f"left out line {held[0]}, the last, which has fewer cells than the header.")
    elif held:
        yield held
        if short_lines:
            request.note(
                blank.origin,
                f"rows with fewer cells than the header ({len(short_lines)}, the first on line {short_lines[0]}) "
                "are taken to lack the last ones.",
            )


def _table(blank: Sheet, headings: list[str], rows: Iterator[Row]) -> Sheet:
    width = len(headings)
    limits.COLUMNS.check(width, blank.origin)
    texts, stored, lines = [pa.array([], pa.large_string())], [np.zeros(0, bool)], [np.zeros(0, int)]
    count = 0
    while batch := list(islice(rows, max(_BATCH_CELLS // width, _LEAST_BATCH_ROWS))):
        count += len(batch)
        limits.CELLS.check(count * width, blank.origin)
        cells = list(chain.from_iterable(cells for _, cells in batch))
        texts.append(pc.utf8_trim(pa.array(cells, pa.large_string()), _PADDING))
        typed = np.zeros(len(cells), bool) if blank.delimiter else [isinstance(cell, StoredNumber) for cell in cells]
        stored.append(np.asarray(typed))
        lines.append(np.array([line for line, _ in batch]))
    columns = (
        (
            pa.concat_arrays([part.take(np.arange(position, len(part), width)) for part in texts]),
            np.concatenate([part[position::width] for part in stored]),
        )
        for position in range(width)
    )
    return _filled(blank, headings, columns, np.concatenate(lines))


def _filled(
    blank: Sheet, headings: list[str], cells: Iterable[tuple[pa.Array, np.ndarray]], lines: np.ndarray
) -> Sheet:
    """`cells` has each column's `text` and `stored`."""
    columns = (Column(name, *each) for name, each in zip(unique_names(headings), cells, strict=True))
    kept = (column for position, column in enumerate(columns) if headings[position] or not _is_filler(column, position))
    return replace(blank, columns=tuple(kept), lines=lines)


def _is_filler(column: Column, position: int) -> bool:
    """Whether a column without a heading is empty, or only counts the rows."""
    if not column.filled().any():
        return True
    return position == 0 and column.cell(0) in ("0", "1") and bool(column.matches(r"\d+").all())

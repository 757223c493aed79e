"""Finds the header among the first rows of a file, below any title."""

import re
from dataclasses import dataclass

from adapters.feeds.options import as_list
from adapters.feeds.request import Request
from adapters.feeds.stamp_text import in_iso, is_dated
from adapters.feeds.units import find_unit
from adapters.feeds.vocabulary import bare_heading, folded, names_time, role_of

_NUMERIC = re.compile(r"[+−-]?[\d.,' ]*\d[\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)
_HEIGHT = re.compile(r"(hub )?height|höhe|altitude|level")


@dataclass(frozen=True)
class Header:
    headings: list[str]
    """Empty if the file has no header."""
    first_row: int
    body_row: int


def find_header(rows: list[list[str]], request: Request) -> Header | None:
    """The header of the time series in these rows of trimmed cells, or None if they hold no time series."""
    for index in (index for index, row in enumerate(rows) if request.headings and request.is_header(row)):
        is_whole = request.typed or "quantity" in map(folded, rows[index])  # a template's rows have nothing but names
        return Header(rows[index], index, index + 1) if is_whole else _with_lower_rows(rows, index)
    if request.typed:
        return None
    dated = [_has_stamp(row, request) and not _heads_stamps(rows, index) for index, row in enumerate(rows)]
    named = [index for index in range(len(rows)) if not dated[index] and _heads_time(rows, index, request)]
    if named:
        widest = max(named, key=lambda index: _width(rows[index]))
        # Of two tables with different headers, the first is taken here, so that the second is seen and judged.
        first = next(index for index in named if index == widest or _has_body(rows, dated, index, widest))
        return _with_upper_row(rows, _with_lower_rows(rows, first))
    usual_width = sorted(map(len, rows))[len(rows) // 2] if rows else 0
    body = next((i for i, row in enumerate(rows) if dated[i] and _has_number(row) and len(row) >= usual_width), None)
    if body is None:
        only_a_header = bool(rows) and len(rows[-1]) > 1 and any(map(names_time, rows[-1])) and not dated[-1]
        return Header(rows[-1], len(rows) - 1, len(rows)) if only_a_header else None
    above = [i for i in range(body) if not dated[i] and _width(rows[i]) >= 1 and len(rows[i]) > 1]
    above = [index for index in above if not _is_unit_row(rows[index])]
    if not above:
        return Header([], body, body)
    widest = max(reversed(above), key=lambda index: _width(rows[index]))
    return _with_upper_row(rows, _with_lower_rows(rows, widest))


def _has_stamp(row: list[str], request: Request) -> bool:
    pattern = request.options.time_format
    return any(is_dated(cell) or (pattern and in_iso(cell, pattern)) for cell in row[:20])


def _heads_stamps(rows: list[list[str]], index: int) -> bool:
    """Then its other cells are names, even those like 1-2-1 that could be dates."""
    row, below = rows[index], rows[min(index + 1, len(rows) - 1)]
    return len(row) == len(below) and role_of(row[0]) == "stamp" and is_dated(below[0])


def _heads_time(rows: list[list[str]], index: int, request: Request) -> bool:
    given = {folded(name) for name in as_list(request.options.time_column)}
    below = rows[index + 1 : index + 5]
    return len(rows[index]) > 1 and any(
        (names_time(cell) or folded(cell) in given)
        and any(re.search(r"\d\d", "".join(row[position : position + 1])) for row in below)
        for position, cell in enumerate(rows[index])
    )


def _has_body(rows: list[list[str]], dated: list[bool], index: int, before: int) -> bool:
    return sum(dated[row] and _has_number(rows[row]) for row in range(index, before)) > 1


def _with_lower_rows(rows: list[list[str]], index: int) -> Header:
    """Join a row of units, or a second level of names, to the header."""
    headings, body = list(rows[index]), index + 1
    if body < len(rows) and len(rows[body]) == len(headings) and _gives_heights(rows[body]):
        headings, body = _at_heights(headings, rows[body]), body + 1
    while body < min(len(rows), index + 4) and not any(cell[:1].isdigit() or is_dated(cell) for cell in rows[body]):
        lower = rows[body]
        if _has_number(lower) or lower == rows[index] or lower[0].startswith("#"):
            break
        # Below names that need no second level, one known unit shows a row of units.
        is_units = _is_unit_row(lower) or (len(set(rows[index]) - {""}) == len(lower) and _count_units(lower) > 0)
        headings += [""] * (len(lower) - len(headings))
        for position, cell in enumerate(lower):
            unit = cell.strip("[]()")
            if unit and any(f"{left}{unit}{right}" in headings[position] for left, right in ("[]", "()")):
                continue
            if find_unit(unit) or (is_units and unit.strip("-")):
                headings[position] = f"{headings[position]} [{unit}]".strip()
            elif re.search(r"\w", cell):
                headings[position] = f"{headings[position]} {cell}".strip()
        body += 1
    return Header(headings, index, body)


def _with_upper_row(rows: list[list[str]], header: Header) -> Header:
    """A header of several levels, as pandas writes it, has the names on top, and below them heights or nothing."""
    stamp, top = header.headings[0], header.first_row

    def has_level_above(row: int) -> bool:
        return row > 0 and len(rows[row - 1]) == len(header.headings) and all(rows[row - 1][1:])

    if not any(header.headings[1:]) and has_level_above(top):
        top -= 1
        header = Header([stamp, *rows[top][1:]], top, header.body_row)
    if _gives_heights(rows[top]) and has_level_above(top):
        return Header(_at_heights([stamp, *rows[top - 1][1:]], rows[top]), top - 1, header.body_row)
    return header


def _gives_heights(row: list[str]) -> bool:
    return _HEIGHT.fullmatch(bare_heading(row[0])) is not None and all(
        re.fullmatch(r"[\d.]*( ?m)?", c) for c in row[1:]
    )


def _at_heights(names: list[str], heights: list[str]) -> list[str]:
    pairs = zip(names[1:], heights[1:], strict=True)
    return [
        names[0],
        *(f"{name} {height.rstrip(' m').removesuffix('.0')} m" if height else name for name, height in pairs),
    ]


def _width(row: list[str]) -> int:
    return sum(cell != "" for cell in row)


def _has_number(row: list[str]) -> bool:
    return any(_NUMERIC.fullmatch(cell[:40]) and not is_dated(cell) for cell in row)


def _is_unit_row(row: list[str]) -> bool:
    return 2 * _count_units(row) >= max(1, _width(row))


def _count_units(row: list[str]) -> int:
    return sum(find_unit(cell.strip("[]()")) is not None for cell in row)

"""Stamps in a format that the user gives. They are rewritten in ISO form before anything else looks at them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.feeds.options import as_list
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import Column, Sheet, text_column
from adapters.feeds.stamp_text import in_iso
from adapters.feeds.vocabulary import role_of


def with_iso_stamps(sheet: Sheet, request: Request) -> Sheet:
    """The format may span all of `time_column`, joined by spaces. Then the others of them are left empty."""
    pattern = request.options.time_format
    if not pattern or not len(sheet.lines):
        return sheet
    given = [sheet.column(name, request.option("time_column")) for name in as_list(request.options.time_column)]
    changed: dict[str, Column] = {}
    if len(given) > 1 and _fits(joined := _joined(given), pattern):
        changed = {column.name: text_column(column.name, [""], 0 * sheet.lines) for column in given[1:]}
        stamped = [joined]
    else:
        fitting = [column for column in given or sheet.columns if _fits(column, pattern)]
        stamped = [column for column in fitting if given or role_of(column.name)] or fitting[:1]
    if not stamped:
        cells = quoted_list([column.cell(0) for column in given or sheet.columns])
        remedy = f"Correct {request.option('time_format')}, or name its columns in {request.option('time_column')}."
        raise InputError(sheet.place(0), f"none of {cells} is a stamp in the format {quoted(pattern)}.", remedy)
    changed |= {column.name: _rewritten(column, pattern, sheet, request) for column in stamped}
    return replace(sheet, columns=tuple(changed.get(column.name, column) for column in sheet.columns))


def _joined(columns: list[Column]) -> Column:
    space = pa.scalar(" ", pa.large_string())
    return replace(columns[0], text=pc.binary_join_element_wise(*(column.text for column in columns), space))


def _fits(column: Column, pattern: str) -> bool:
    sample = column.sample()
    return 2 * sum(in_iso(cell, pattern) is not None for cell in sample) > len(sample)


def _rewritten(column: Column, pattern: str, sheet: Sheet, request: Request) -> Column:
    """A cell of words, such as a sum's label, stays. One that may pass for a stamp in another format does not."""
    cells, rows = column.distinct()
    stamps = [in_iso(cell, pattern) for cell in cells]
    wrong = np.array([stamp is None for stamp in stamps])[rows] & column.matches(r"(\pL+\W+){0,2}\d.*")
    if wrong.any():
        cause = f"{quoted(column.cell(int(wrong.argmax())))} is not a stamp in the format {quoted(pattern)}."
        raise sheet.bad_rows(np.flatnonzero(wrong), cause, f"Correct the row, or {request.option('time_format')}.")
    return text_column(column.name, [stamp or cell for stamp, cell in zip(stamps, cells, strict=True)], rows)

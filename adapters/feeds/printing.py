"""A feed as it is understood, as CSV."""

import csv
import re
from typing import TextIO

import numpy as np
import pandas as pd

from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import find_name, unique_names
from adapters.feeds.table import Table
from adapters.feeds.unit_change import find_jumps
from adapters.feeds.units import split_heading
from adapters.text import as_text_cell

_BATCH_CELLS = 200_000
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def write_csv(table: Table, request: Request, stream: TextIO) -> None:
    """`time` and any `issued` in ISO UTC, then the columns under their own names, unconverted."""
    names = list(table.cells)
    if request.options.columns:
        option = request.option("columns")
        asked = [find_name(wanted, names, table.origin, option) for wanted in request.options.columns]
        names = list(dict.fromkeys([*table.name_columns, *asked]))
    for name in names:
        if name in table.unreadable:
            raise table.unreadable[name]
    columns = [table.rows[key] for key in ("time", "issued") if key in table.rows] + [table.cells[n] for n in names]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(unique_names([_inert(str(column.name)) for column in columns]))
    step = _BATCH_CELLS // len(columns) + 1
    for start in range(0, len(table.rows), step):
        writer.writerows(zip(*(_texts(column.iloc[start : start + step]) for column in columns), strict=True))


def note_unit_changes(table: Table, request: Request) -> None:
    """Point out thousandfold jumps. The printed values are as the file has them."""
    names = pd.Series(table.series_names())
    for name, rows in names.groupby(names, sort=False).indices.items():
        for column in table.numeric_columns:
            unit = split_heading(column).unit
            if "issued" in table.rows or (unit and unit.quantity != "power"):
                continue
            values = table.cells[column].to_numpy()[rows] * (unit.factor if unit else 1)
            for jump in find_jumps(values, table.interval):
                what = f"{quoted(f'{name} {column}'.strip())} {jump.description(pd.Index(table.rows['time'])[rows])}"
                cause = "It seems to change its unit" if jump.is_evident else "That may be an outage, or another unit"
                request.note(table.origin, f"{what}. {cause}.")


def _texts(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return np.datetime_as_string(column.dt.tz_localize(None).to_numpy(), "s", "UTC").tolist()
    if column.dtype == object:
        return [_inert(cell) for cell in column]
    return ["" if text == "nan" else text.removesuffix(".0") for text in map(repr, column.tolist())]


def _inert(text: str) -> str:
    """Text that neither a spreadsheet nor a terminal acts on."""
    return as_text_cell(_CONTROL.sub(" ", text))

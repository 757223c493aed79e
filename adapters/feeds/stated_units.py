"""The unit that is stated for a column: by an option, its heading, a column of units, a legend or the title."""

import re

import numpy as np
import pandas as pd

from adapters.feeds.request import Request, quoted
from adapters.feeds.table import Table
from adapters.feeds.units import Quantity, Unit, find_unit, split_heading
from adapters.feeds.vocabulary import role_of

_MOST_UNITS = 20
_OWN_UNIT = re.compile(r"(.+)[ ._]units?", re.IGNORECASE)  # as `capacity_unit` is that of `capacity`


def firm_unit(given: Unit | None, headed: Unit | None, table: Table, request: Request) -> Unit | None:
    """The option's or else the heading's. Either goes before what the file says elsewhere."""
    if given and headed and given != headed:
        request.note(table.origin, f"{request.option('unit')} ({given.symbol}) overrules the header's {headed.symbol}.")
    return given or headed


class StatedUnits:
    """For readings of these `quantities`. What speaks of the whole file counts only if it is of one of them."""

    def __init__(self, quantities: tuple[Quantity, ...], table: Table, request: Request) -> None:
        self._quantities, self._table, self._request = quantities, table, request
        self._positions = {name: position for position, name in enumerate(table.cells)}
        self._titles = [spelling for spelling in pd.unique(table.rows["unit"]) if self._fits(spelling)]
        texts = [name for name in table.cells.select_dtypes(object) if name not in table.name_columns]
        headed = [name for name in texts if role_of(name) == "unit"]
        self._columns = {self._positions[name]: table.cells[name].to_numpy() for name in headed}
        self._own = {own[1]: table.cells[name].to_numpy() for name in texts if (own := _OWN_UNIT.fullmatch(name))}
        unheaded = [] if headed or self._titles else [name for name in texts if not _OWN_UNIT.fullmatch(name)]
        self._unheaded = next(((name, units) for name in unheaded if (units := self._units_in(name)) is not None), None)

    def of(self, column: str, rows: np.ndarray) -> np.ndarray:
        """For each of these rows the unit as it is spelt, or nothing."""
        if (beside := self.beside(column)) is not None:
            return beside[rows]
        spellings, title = self._table.legend_spellings(column, rows), self._table.rows["unit"].to_numpy()[rows]
        for spelling in filter(None, pd.unique(spellings)):
            self._request.note(self._table.origin, f"going by the legend, {quoted(column)} is in {spelling}.")
        if self._unheaded and not spellings.any():
            self._request.note(self._table.origin, f"the unit is read from {quoted(self._unheaded[0])}.")
            return self._unheaded[1][rows]
        for spelling in self._titles:
            if (unstated := (spellings == "") & (title == spelling)).any():
                spellings[unstated] = spelling
                self._request.note(self._table.origin, f"going by the title, the unit is {quoted(spelling)}.")
        return spellings

    def beside(self, column: str) -> np.ndarray | None:
        """Of several columns of units, the one that follows or, if they stand in front, precedes this column."""
        own = self._own.get(column.removesuffix(".value"))
        if own is not None and self._fits(own[0]):
            return own
        if len(self._columns) < 2:
            return next(iter(self._columns.values()), None)
        in_front = min(self._columns) < self._positions[self._table.numeric_columns[0]]
        return self._columns.get(self._positions[column] + (-1 if in_front else 1))

    def _units_in(self, name: str) -> np.ndarray | None:
        """If each cell is a unit or has one in brackets. KW and GW also abbreviate kinds of plant."""
        cells = self._table.cells[name]
        texts = [text for text in cells.unique() if text][: _MOST_UNITS + 1]
        headed = {text: unit.symbol for text in texts if text[-1] in ")]" and (unit := split_heading(text).unit)}
        fits = (len(text) > 1 and text not in ("KW", "GW") and self._fits(headed.get(text, text)) for text in texts)
        return cells.replace(headed).to_numpy() if 0 < len(texts) <= _MOST_UNITS and all(fits) else None

    def _fits(self, spelling: str) -> bool:
        return (unit := find_unit(spelling)) is not None and unit.quantity in self._quantities

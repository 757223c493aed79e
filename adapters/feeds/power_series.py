"""Which series of power a table holds, and which of them the user wants."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.request import Request, quoted, quoted_list
from adapters.feeds.sheet import BadLines, find_name
from adapters.feeds.table import Table
from adapters.feeds.units import find_unit, has_foreign_unit, split_heading
from adapters.feeds.vocabulary import names_other_quantity, role_of, words

Setting = TypeVar("Setting")

_VALUE_HEADINGS = ("value", "wert", "power", "leistung", "p", "generation", "load")


@dataclass(frozen=True)
class TableSeries:
    """Where a series is in the table, and what the file calls it."""

    label: str
    name: str
    column: str
    rows: np.ndarray


def chosen_series(table: Table, request: Request) -> list[TableSeries]:
    available = _long_series(table, request) if _is_long(table, request) else _wide_series(table, request)
    return _chosen(available, table, request)


def by_series(
    given: Setting | Mapping[str, Setting], chosen: list[TableSeries], place: str, option: str
) -> dict[str, Setting]:
    """An option's value for each series. A mapping may call it by its name in the twin or in the file."""
    if not isinstance(given, Mapping):
        return {series.name: given for series in chosen}
    settings: dict[str, Setting] = {}
    for wanted, value in given.items():
        found = [series for series in chosen if wanted == series.name]
        found = found or [series for series in chosen if wanted in (series.label, series.column)]
        if not found:
            label = find_name(wanted, [series.label for series in chosen], place, option)
            found = [series for series in chosen if series.label == label]
        settings |= {series.name: value for series in found}
    return settings


def _reading_columns(table: Table) -> list[str]:
    return [name for name in table.numeric_columns if _may_be_power(name, table)]


def _may_be_power(heading: str, table: Table) -> bool:
    unit = split_heading(heading).unit or find_unit(table.legend_spellings(heading, np.zeros(1, int))[0])
    if role_of(heading) not in (None, "name", "flag") or (unit and unit.quantity not in ("power", "share")):
        return False
    return bool(unit and unit.quantity == "power") or not (has_foreign_unit(heading) or names_other_quantity(heading))


def _is_long(table: Table, request: Request) -> bool:
    """One turbine's log has its number on every row, and is still a wide file."""
    if not table.name_columns:
        return False
    if request.options.name_column or len(set(table.series_names())) > 1:
        return True
    asked = request.options.wanted_columns.values()
    return (len(table.numeric_columns) == 1 or bool(request.options.value_column)) and all(
        name == table.series_names()[0] for name in asked
    )


def _wide_series(table: Table, request: Request) -> list[TableSeries]:
    columns = list(table.cells) if request.options.columns else _reading_columns(table)
    if request.options.value_column:
        option = request.option("value_column")
        columns = [find_name(request.options.value_column, list(table.cells), table.origin, option)]
    elif others := [name for name in table.cells if name not in columns]:
        request.note(table.origin, f"left out {quoted_list(others)}, which seem to hold no power.")
    headings = {column: split_heading(column) for column in columns}
    # What every heading repeats after its unit, such as the bidding zone, is no part of a name.
    tails = [heading.tail for heading in headings.values() if heading.unit]
    shared_tail = len(tails) > 1 and len(set(tails)) == 1
    names = {column: heading.stem if shared_tail else heading.name for column, heading in headings.items()}
    for name in [name for name, count in Counter(names.values()).items() if count > 1]:
        # Files that give a series in different units continue each other. Side by side, they are two series.
        namesakes = [column for column in columns if names[column] == name]
        if (table.cells[namesakes].notna().sum(axis=1) > 1).any():
            names |= {column: column for column in namesakes}
    rows = np.arange(len(table.cells))
    return [TableSeries(column, names[column], column, rows) for column in columns]


def _long_series(table: Table, request: Request) -> list[TableSeries]:
    option = request.option("value_column")
    if request.options.value_column:
        candidates = [find_name(request.options.value_column, list(table.cells), table.origin, option)]
    else:
        candidates = _reading_columns(table)
        evident = [c for c in candidates if split_heading(c).unit or words(c) in _VALUE_HEADINGS]
        candidates = evident or candidates
    if len(candidates) != 1:
        cause = f"each row names its series, but the power may be any of {quoted_list(table.numeric_columns)}."
        raise InputError(table.origin, cause, f"Name the one to read in {option}.")
    if len(table.numeric_columns) > 1 and not request.options.value_column:
        request.note(table.origin, f"the power is read from {quoted(candidates[0])}; {option} changes that.")
    names = pd.Series(table.series_names())
    groups = names.groupby(names, sort=False).indices
    limits.COLUMNS.check(len(groups), table.origin)
    if "" in groups:
        lines = table.rows["line"][groups[""]].tolist()
        cause = f"the row has no name in {quoted_list(table.name_columns)}."
        raise BadLines(f"{table.origin}, line {lines[0]}", cause, "Name it or remove it.", table.origin, lines)
    stems = [split_heading(label).name if label.endswith(("]", ")")) else label for label in groups]
    stems = stems if len(set(stems)) == len(stems) else list(groups)
    return [TableSeries(label, stem, candidates[0], groups[label]) for label, stem in zip(groups, stems, strict=True)]


def _chosen(available: list[TableSeries], table: Table, request: Request) -> list[TableSeries]:
    if not available:
        cause = f"none of the columns {quoted_list(list(table.cells))} holds power."
        raise InputError(table.origin, cause, f"Check the file, or name the columns in {request.option('columns')}.")
    chosen = []
    for name, wanted in request.options.wanted_columns.items():
        found = [series for series in available if series.name == wanted]
        if not found:
            label = find_name(wanted, [series.label for series in available], table.origin, request.option("columns"))
            found = [series for series in available if series.label == label]
        renamed = isinstance(request.options.columns, dict)
        chosen += [replace(series, name=name) if renamed else series for series in found]
    return chosen or available

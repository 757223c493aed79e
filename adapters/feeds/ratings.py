"""A feed of ratings, as it is written. Which units fit depends on the branches."""

import re

import pandas as pd

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions
from adapters.feeds.power import PowerReadings
from adapters.feeds.request import Request
from adapters.feeds.sheet import find_name
from adapters.feeds.table import Table, read_table

_UNIT = re.compile(r"(.*?)\s*(?:[\[(]\s*(kA|A|MVA|%)\s*[\])]|[\s_](kA|MVA|%))$")


def read_ratings(options: ReadOptions, timezone: str, place: str) -> PowerReadings:
    request = Request(options, timezone, place, measured=True)
    table = read_table(request)
    if "issued" in table.rows:
        raise InputError(table.origin, "this is a forecast, with issue times.", f"Give {place} the ratings in force.")
    series = _series(table, request)
    values = pd.DataFrame({label: readings for label, (_, readings) in series.items()}).sort_index()
    scales = options.scale if isinstance(options.scale, dict) else dict.fromkeys(values, options.scale)
    for wanted, scale in scales.items():
        values[_label(wanted, list(values), table, request.option("scale"))] *= scale
    units = {label: unit for label, (heading, _) in series.items() if (unit := split_unit(heading)[1])}
    return PowerReadings(values, frozenset(), table.interval, False, table.origin, (), request.notes, units)


def split_unit(heading: str) -> tuple[str, str | None]:
    match = _UNIT.fullmatch(heading)
    return (match[1], match[2] or match[3]) if match else (heading, None)


def _series(table: Table, request: Request) -> dict[str, tuple[str, pd.Series]]:
    """By name, the heading that may tell the unit, and the readings. The file may be wide or long."""
    options, times = request.options, pd.DatetimeIndex(table.rows["time"])
    headings = table.numeric_columns
    if options.value_column:
        headings = [find_name(options.value_column, list(table.cells), table.origin, request.option("value_column"))]
    if table.name_columns and len(headings) != 1:
        cause = "each row names its line, but it is not clear which column is the rating."
        raise InputError(table.origin, cause, f"Name it in {request.option('value_column')}.")
    if table.name_columns:
        by_name = pd.Series(table.numbers(headings[0]), times).groupby(table.series_names(), sort=False)
        found = {str(name): (headings[0], readings) for name, readings in by_name}
    else:
        headings = headings if options.columns else [*headings, *table.unreadable]
        found = {heading: (heading, pd.Series(table.numbers(heading), times)) for heading in headings}
    if not options.columns:
        return found
    asked, option = options.wanted_columns.items(), request.option("columns")
    return {name: found[_label(each, list(found), table, option)] for name, each in asked}


def _label(wanted: str, labels: list[str], table: Table, option: str) -> str:
    by_name = {split_unit(label)[0]: label for label in labels} | {label: label for label in labels}
    return by_name[find_name(wanted, list(by_name), table.origin, option)]

"""`feeds.rating`: a column of current ratings for each branch, as factors on the rating in the grid."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.request import Request
from adapters.feeds.sheet import find_name
from adapters.feeds.table import Table, read_table
from adapters.grid.columns import numbers
from adapters.grid.model import GridModel
from adapters.grid.ratings import branch_tables, ratings_mva
from scenarios.build.inputs.naming import Directory
from scenarios.build.inputs.series import GriddedSeries, Series, seconds, unix_seconds
from scenarios.config.schema.feeds import Feed
from twin.arrays import Integers, Reals
from twin.forecast.calendar import Calendar

PLACE = "feeds.rating"
PLAUSIBLE = (0.1, 3.0)  # times the rating in the grid
_UNIT = re.compile(r"(.*?)\s*(?:[\[(]\s*(kA|A|MVA|%)\s*[\])]|[\s_](kA|MVA|%))$")


@dataclass(frozen=True)
class RatingFeed:
    branches: Integers
    columns: list[GriddedSeries]
    notes: list[str]


def read_ratings(feed: Feed, timezone: str, model: GridModel, calendar: Calendar) -> RatingFeed:
    """A rating holds from its stamp for one interval, and is known from then on, plus the feed's delay."""
    request, directory = Request(feed, timezone, PLACE), Directory.of_branches(model.grid)
    table = read_table(request)
    if "issued" in table.rows:
        raise InputError(table.origin, "this is a forecast, with issue times.", f"Give {PLACE} the ratings in force.")
    known_from = np.arange(len(calendar)) - (-seconds(feed.delay) // calendar.step_s)
    columns: dict[int, GriddedSeries] = {}
    for label, (heading, readings) in _series(table, request).items():
        name, unit = (label, None) if directory.find(label) is not None else _split(label)
        if (branch := directory.find(name)) is None:
            cause = f"the column {label!r} names no line or transformer of the grid."
            raise InputError(table.origin, cause, f"{directory.hint(name)} To rename or drop it, set {PLACE}.columns.")
        if branch in columns:
            raise InputError(table.origin, f"two columns rate {name!r}.", f"Keep one, with {PLACE}.columns.")
        if readings.isna().all():
            request.note(table.origin, f"the column {label!r} has no readings, and is ignored.")
            continue
        given = feed.unit.get(label) if isinstance(feed.unit, dict) else feed.unit
        values = _factors(
            readings.to_numpy(), given or unit or _split(heading)[1], _static(model, branch), label, request, table
        )
        series = Series("rating", table.origin, name, unix_seconds(readings.index), values, seconds(table.interval))
        series = replace(series, hold=True, delay_s=seconds(feed.delay), lowest=PLAUSIBLE[0], highest=PLAUSIBLE[1])
        columns[branch] = replace(series.on(calendar), known_from=known_from)
    if not columns:
        raise InputError(table.origin, "no column holds ratings.", "Give a column of numbers for each line.")
    return RatingFeed(np.array(list(columns)), list(columns.values()), list(request.notes))


def _split(heading: str) -> tuple[str, str | None]:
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
    labels = {_split(label)[0]: label for label in found} | {label: label for label in found}
    asked, option = options.wanted_columns.items(), request.option("columns")
    return {name: found[labels[find_name(each, list(labels), table.origin, option)]] for name, each in asked}


def _static(model: GridModel, branch: int) -> dict[str, float]:
    """The rating of one circuit in each unit that fits it."""
    branches, shares = model.grid.branches, {"%": 100.0, "share": 1.0}
    element = branches.element[branch]
    row = branch_tables(model.net)[element].loc[[branches.index[branch]]]
    mva = ratings_mva(model.net, element, row)[0, 0 if element == "trafo3w" else slice(None)].min()
    mva /= numbers(row, "parallel", 1)[0]
    if element in ("trafo", "trafo3w"):
        return shares | {"MVA": mva}
    ka = mva / (np.sqrt(3) * model.net.bus.vn_kv[branches.buses[branch, 0]])
    return shares | {"A": 1000 * ka, "kA": ka, "MVA": mva}


def _factors(
    values: Reals, unit: str | None, static: dict[str, float], name: str, request: Request, table: Table
) -> Reals:
    """Without a unit, a line's rating is a current. Amperes and kiloamperes are too far apart to be confused."""
    usual, physical = np.nanmedian(values), [each for each in reversed(static) if each not in ("%", "share")]
    remedy = f"Put its unit in the heading, as in [{'], ['.join(physical)}] or [%]."
    if unit is None and "kA" in static:
        unit = "A" if usual > 30 * static["kA"] else "kA"
        request.note(table.origin, f"ratings without a unit are read as {unit}.")
    if unit is None or unit not in static:
        raise InputError(table.origin, f"the column {name!r} has no unit that fits its branch.", remedy)
    if not PLAUSIBLE[0] <= usual / static[unit] <= PLAUSIBLE[1]:
        cause = f"the column {name!r} is around {usual:g} {unit}, but the grid rates it at {static[unit]:g} {unit}."
        raise InputError(table.origin, cause, remedy)
    return values / static[unit]

"""`feeds.rating`: a column of current ratings for each branch, as factors on the rating in the grid."""

from dataclasses import dataclass, replace

import numpy as np

from adapters.errors import InputError
from adapters.feeds.power import PowerReadings
from adapters.feeds.ratings import split_unit
from adapters.feeds.request import Request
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


@dataclass(frozen=True)
class RatingFeed:
    branches: Integers
    columns: list[GriddedSeries]
    notes: list[str]


def rating_feed(feed: Feed, fed: PowerReadings, timezone: str, model: GridModel, calendar: Calendar) -> RatingFeed:
    """A rating holds from its stamp for one interval, and is known from then on, plus the feed's delay."""
    request, directory = Request(feed, timezone, PLACE), Directory.of_branches(model.grid)
    known_from = np.arange(len(calendar)) - (-seconds(feed.delay) // calendar.step_s)
    columns: dict[int, GriddedSeries] = {}
    for label in fed.values:
        readings = fed.values[label]
        name, unit = (label, None) if directory.find(label) is not None else split_unit(label)
        if (branch := directory.find(name)) is None:
            cause = f"the column {label!r} names no line or transformer of the grid."
            raise InputError(fed.origin, cause, f"{directory.hint(name)} To rename or drop it, set {PLACE}.columns.")
        if branch in columns:
            raise InputError(fed.origin, f"two columns rate {name!r}.", f"Keep one, with {PLACE}.columns.")
        if readings.isna().all():
            request.note(fed.origin, f"the column {label!r} has no readings, and is ignored.")
            continue
        given = feed.unit.get(label, feed.unit.get(name)) if isinstance(feed.unit, dict) else feed.unit
        unit = given or unit or fed.units.get(label)
        values = _factors(readings.to_numpy(), unit, _static(model, branch), label, request, fed)
        series = Series("rating", fed.origin, name, unix_seconds(readings.index), values, seconds(fed.interval))
        series = replace(series, hold=True, delay_s=seconds(feed.delay), lowest=PLAUSIBLE[0], highest=PLAUSIBLE[1])
        columns[branch] = replace(series.on(calendar), known_from=known_from)
    if not columns:
        raise InputError(fed.origin, "no column holds ratings.", "Give a column of numbers for each line.")
    return RatingFeed(np.array(list(columns)), list(columns.values()), [*fed.notes, *request.notes])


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
    values: Reals, unit: str | None, static: dict[str, float], name: str, request: Request, fed: PowerReadings
) -> Reals:
    """Without a unit, a line's rating is a current. Amperes and kiloamperes are too far apart to be confused."""
    usual, physical = np.nanmedian(values), [each for each in reversed(static) if each not in ("%", "share")]
    remedy = f"Set {request.option('unit')} to its unit: {', '.join(physical)} or %."
    if unit is None and "kA" in static:
        unit = "A" if usual > 30 * static["kA"] else "kA"
        request.note(fed.origin, f"ratings without a unit are read as {unit}.")
    if unit is None or unit not in static:
        raise InputError(fed.origin, f"the column {name!r} has no unit that fits its branch.", remedy)
    if not PLAUSIBLE[0] <= usual / static[unit] <= PLAUSIBLE[1]:
        cause = f"the column {name!r} is around {usual:g} {unit}, but the grid rates it at {static[unit]:g} {unit}."
        raise InputError(fed.origin, cause, remedy)
    factors = values / static[unit]
    if count := int(((factors < PLAUSIBLE[0]) | (factors > PLAUSIBLE[1])).sum()):
        what = f"{count} ratings of {name!r} are not {PLAUSIBLE[0]:g} to {PLAUSIBLE[1]:g} times that in the grid"
        request.note(fed.origin, f"{what}, and count as missing or, if near, as the limit.")
    return factors

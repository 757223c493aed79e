"""Which series drives which injection: a feed's column if one names it, else its SimBench profile."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from adapters.errors import InputError
from adapters.feeds.power import PowerReadings
from adapters.feeds.request import quoted
from adapters.grid.model import GridModel
from adapters.grid.profiles import profile_columns
from scenarios.build.inputs.naming import Directory, name_hint
from scenarios.build.inputs.series import Series, seconds, unix_seconds
from scenarios.config.schema.feeds import PowerFeed
from twin.arrays import Integers, Reals
from twin.grid.elements import Injections
from twin.series.quality import METER_TOLERANCE

SIMBENCH = "simbench"  # in place of a feed's key
VERTICAL_FLOW = "vertical_flow"
FEED_TABLES = {
    "generation": ("sgen", "gen"),
    "load": ("load",),
    "load_reactive": ("load",),
    "storage": ("storage",),
    VERTICAL_FLOW: ("load",),
}
_NOUNS = {"generation": "plant or generator", "storage": "storage unit"}


@dataclass(frozen=True)
class Driver:
    """The power of each of these injections is the series times its weight."""

    series: Series
    injections: Integers
    weight: Reals
    reactive: bool = False


def profile_drivers(model: GridModel) -> Iterator[Driver]:
    injections = model.grid.injections
    for column in profile_columns(model.net, injections):
        times = unix_seconds(column.values.index)
        series = Series(
            SIMBENCH, "the SimBench profiles", column.name, times, column.values.to_numpy(), times[1] - times[0]
        )
        saved = (injections.q_mvar if column.reactive else injections.p_mw)[column.injections]
        if saved.any():
            yield Driver(series, column.injections[saved != 0], saved[saved != 0], column.reactive)


class FeedBinder:
    """Matches the columns of one power feed to injections."""

    def __init__(self, key: str, feed: PowerFeed, readings: PowerReadings, model: GridModel) -> None:
        self._key, self._feed, self._readings, self._model = key, feed, readings, model
        self._injections = injections = model.grid.injections
        self._directory = Directory(
            injections, np.isin(injections.element, FEED_TABLES[key]), _NOUNS.get(key, "load"), injections.kind
        )
        self.notes: list[str] = []

    def drivers(self) -> list[Driver]:
        """A column that names an element takes it out of any regional series."""
        columns, spread = list(self._readings.values), self._feed.spread
        for column in set(spread) - set(columns):
            cause = f"feeds.{self._key}.spread names the column {column!r}, which the file does not have."
            raise InputError(self._readings.origin, cause, name_hint(column, columns, "column"))
        named = self._named([column for column in columns if column not in spread])
        groups = {column: np.array([position]) for position, column in named.items()}
        taken = dict.fromkeys(named, "")
        for column, entries in spread.items():
            members = np.flatnonzero(self._directory.select(entries, f"feeds.{self._key}.spread"))
            groups[column] = members = members[~np.isin(members, list(named)) & (self._size(members) > 0)]
            for member in members.tolist():
                if taken.setdefault(member, column) != column:
                    raise self._twice(taken[member], column, member)
        empty = [column for column in groups if self._readings.values[column].isna().all() or not len(groups[column])]
        self._note("have no readings or nothing to drive", empty)
        return [self._driver(column, members) for column, members in groups.items() if column not in empty]

    def _named(self, columns: list[str]) -> dict[int, str]:
        named: dict[int, str] = {}
        idle = [
            column for column in columns if column in self._model.idle_names and self._directory.find(column) is None
        ]
        self._note("name elements that are out of service or a slack", idle)
        for column in (column for column in columns if column not in idle):
            position = self._directory.find(column)
            if position is None:
                options = f"To rename or drop columns, set feeds.{self._key}.columns; for a regional series, .spread."
                cause = f"the column {column!r} names no {self._directory.what} of the grid."
                raise InputError(self._readings.origin, cause, f"{self._directory.hint(column)} {options}")
            if named.setdefault(position, column) != column:
                raise self._twice(named[position], column, position)
        return named

    def _driver(self, column: str, members: Integers) -> Driver:
        feed, readings, injections = self._feed, self._readings, self._injections
        values, size = readings.values[column], self._size(members)
        interval_s, hold = (
            seconds(readings.interval),
            feed.resample == "hold" or (not feed.resample and readings.interval_means),
        )
        times = unix_seconds(values.index)
        if len(present := times[values.notna()]) > 2 and interval_s < (own_s := int(np.diff(present).min())) <= 3600:
            values, times, interval_s = values.dropna(), present, own_s  # an hourly column in a quarter-hourly file
        series = Series(
            self._key, readings.origin, column, times, values.to_numpy(), interval_s, hold, seconds(feed.delay)
        )
        reactive, in_shares = self._key == "load_reactive", column in readings.shares
        if not (injections.element[members] == "sgen").all():
            series = replace(series, may_rest=self._key not in ("load", VERTICAL_FLOW))
            return Driver(
                series, members, size if in_shares else size / size.sum() if len(size) > 1 else np.ones(1), reactive
            )
        shares = series.values if in_shares else series.values / max(size.sum(), 1e-9)
        self._require_within_capacity(column, members, shares)
        may_rest = bool((injections.kind[members] == "other").all())
        return Driver(replace(series, values=shares, lowest=0, highest=1, may_rest=may_rest), members, size)

    def _require_within_capacity(self, column: str, members: Integers, shares: Reals) -> None:
        """A few readings out of range are faults. Many of them are a wrong unit, sign or capacity."""
        running = shares[~np.isnan(shares) & (shares != 0)]
        too_high, negative = (running > 1 + METER_TOLERANCE).sum(), (running < -METER_TOLERANCE).sum()
        if too_high + negative <= max(0.2 * len(running), 0 if self._size(members).sum() == 0 else 3):
            return
        key, capacity = f"feeds.{self._key}", f"the installed capacity of {self._size(members).sum():g} MW"
        if negative > too_high:
            scale = self._feed.scale
            turned = -(scale.get(column, 1) if isinstance(scale, dict) else scale)
            remedy = f"Set {key}.scale to {turned:g} or, for this column alone, to {{{quoted(column)}: {turned:g}}}."
            raise InputError(self._readings.origin, f"the column {column!r} is negative.", remedy)
        cause = f"{too_high} of the {len(running)} readings above zero in the column {column!r} are beyond {capacity}."
        plant = self._injections.name[members[0]] if len(members) == 1 else "NAME"
        remedy = (
            f"Set {key}.unit (such as kW) or {key}.scale, or give the right capacity as plants.{plant}.capacity_mw."
        )
        raise InputError(self._readings.origin, cause, remedy)

    def _size(self, members: Integers) -> Reals:
        return _size(self._injections)[members]

    def _twice(self, first: str, second: str, position: int) -> InputError:
        cause = f"the columns {first!r} and {second!r} both drive {self._injections.name[position]}."
        return InputError(self._readings.origin, cause, f"Keep one, with feeds.{self._key}.columns or .spread.")

    def _note(self, reason: str, columns: list[str]) -> None:
        if columns:
            self.notes.append(
                f"These columns of {self._readings.origin} {reason}, and are ignored: {', '.join(columns)}."
            )


def _size(injections: Injections) -> Reals:
    """What a regional series is shared out by, and a share refers to: a plant's capacity, else the power as saved."""
    return np.where(injections.element == "sgen", injections.capacity_mw, np.abs(injections.p_mw))

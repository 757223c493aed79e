"""A drill's events, as changes to the inputs and as the twin's `Drill`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adapters.errors import InputError
from scenarios.build.inputs.coupling import Binding
from scenarios.build.inputs.drivers import FEED_TABLES, SIMBENCH
from scenarios.build.inputs.naming import Directory, name_hint
from scenarios.build.inputs.series import GriddedSeries
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.shift import DrillEvent
from sim.drill import Drill, NonCompliance, Outage, OutageKind, WrongMeters
from sim.feeds import RecordedSeries
from twin.arrays import Flags, Integers, Reals, Texts
from twin.estimate.correction import Correction
from twin.estimate.meters import Meters
from twin.forecast.calendar import Calendar
from twin.grid.elements import Grid, some_of
from twin.grid.network import HeldValues, Network
from twin.series.quality import STUCK_AFTER_S, Fault

NEVER = 2**31
_OUTAGES = {"trip": OutageKind.TRIP, "maintenance": OutageKind.MAINTENANCE, "unreported_breaker": OutageKind.UNREPORTED}
_FACTORS = {"reversed": -1.0, "tenfold": 10.0, "frozen": None, "feed_freeze": None, "feed_dropout": np.nan}


class Events:
    """Names are looked up at once, so that a wrong one is refused before any long work."""

    def __init__(self, scenario: Scenario, grid: Grid, place: str) -> None:
        self._scenario, self._grid, self._place = scenario, grid, place
        self._events = [(event, self._chosen(event, f"{place}, events.{n}")) for n, event in enumerate(scenario.events)]

    @property
    def plants_apart(self) -> list[Flags]:
        return [plants for _, plants in self._of("ramp", "cut_out")]

    def drill(self, meters: Meters | None) -> Drill:
        outages = (
            Outage(branch, self._steps(event), _OUTAGES[event.type])
            for event, branches in self._of(*_OUTAGES)
            for branch in np.flatnonzero(branches).tolist()
        )
        non_compliance = (
            NonCompliance(plants[self._grid.injections.plants], self._steps(event))
            for event, plants in self._of("ignore_set_point")
        )
        foreseen = self._scenario.forecast.model == "perfect"
        wrong = tuple(self._wrong_meters(meters)) if meters else ()
        return Drill(tuple(outages), tuple(non_compliance), foreseen, wrong, self._scenario.seed)

    def transit(self, network: Network, calendar: Calendar) -> Correction | None:
        """For each row. Events on one slack add up."""
        if not (network.shifts and (events := self._of("transit"))):
            return None
        held = HeldValues.as_saved(network, len(calendar))
        for event, slacks in events:
            if not network.infeeds.slack[slacks].all():
                names = some_of(self._grid.infeeds.name[network.infeeds.slack])
                raise InputError(f"{self._place}, events", "a transit moves only slacks.", f"Choose among {names}.")
            change = np.radians(event.angle_degree or 0) + 1j * np.log1p((event.voltage_percent or 0) / 100)
            shifts = np.unique(network.shift_of_node[network.infeeds.node[slacks]])
            held.shift[:, shifts] += change * self._weight(event, calendar)[:, None]
        return Correction.of(network, held)

    def _wrong_meters(self, meters: Meters) -> Iterator[WrongMeters]:
        for event, branches in self._of("wrong_meter"):
            quantity = event.quantity or "p_mw"
            if not (chosen := np.isin(meters.branch, np.flatnonzero(branches)) & (meters.quantity == quantity)).any():
                cause = f"there is no meter for {quantity} at {some_of(self._grid.branches.name[branches])}."
                raise InputError(f"{self._place}, events", cause, "Choose a branch that has one.")
            yield WrongMeters(chosen, self._steps(event), _FACTORS[str(event.fault)])
        for event, _ in self._of("feed_dropout", "feed_freeze"):
            if event.feed == "measurements":
                yield WrongMeters(np.ones(len(meters), bool), self._steps(event), _FACTORS[event.type])

    def with_wind_changes(
        self, columns: list[GriddedSeries], binding: Binding, calendar: Calendar
    ) -> list[GriddedSeries]:
        """Ramps and cut-outs really happen, so they change the readings. They leave the weather feeds alone."""
        columns = list(columns)
        for event, plants in self._of("ramp", "cut_out"):
            drives = binding.coupling.weight_mva[:, plants] != 0
            if not drives.any():
                remedy = "Choose plants that follow a feed or a profile."
                raise InputError(f"{self._place}, events", f"the plants of a {event.type} have no time series.", remedy)
            weight = self._weight(event, calendar)
            for source in np.flatnonzero(drives.sum(axis=1)):
                resampled = columns[source].resampled
                values = resampled.values + weight * ((event.to_percent or 0) / 100 - resampled.values)
                columns[source] = replace(columns[source], resampled=replace(resampled, values=values))
        return columns

    def with_feed_faults(self, recording: RecordedSeries, belongs_to: Texts, calendar: Calendar) -> RecordedSeries:
        """Only what the twin receives changes, not what happens. `belongs_to` has each column's feed."""
        for event, _ in self._of("feed_dropout", "feed_freeze"):
            rows, columns = self._rows(event, calendar), belongs_to == event.feed
            values, fault = recording.values.copy(), recording.fault.copy()
            first, end = max(rows.start, 0), max(rows.stop, 0)
            noticed = first + (STUCK_AFTER_S // calendar.step_s if event.type == "feed_freeze" else 0)
            for column in np.flatnonzero(columns):
                last_known = np.searchsorted(recording.known_from[:, column], first) - 1
                is_held = noticed > first and last_known >= 0
                values[last_known + 1 : end, column] = values[last_known, column] if is_held else np.nan
            values[noticed:end, columns] = np.nan
            fault[noticed:end, columns] = Fault.STUCK if event.type == "feed_freeze" else Fault.MISSING
            recording = replace(recording, values=values, fault=fault)
        return recording

    def rows_without(self, feed: str, calendar: Calendar) -> Integers:
        """The rows at which this feed is out or frozen."""
        spans = [
            self._rows(event, calendar) for event, _ in self._of("feed_dropout", "feed_freeze") if event.feed == feed
        ]
        rows = np.arange(len(calendar))
        return rows[np.logical_or.reduce([rows < 0, *((span.start <= rows) & (rows < span.stop) for span in spans)])]

    def require_feeds(self, feeds: list[str]) -> None:
        for event, _ in self._of("feed_dropout", "feed_freeze"):
            if event.feed not in feeds:
                cause = f"the scenario has no feed {event.feed!r}."
                raise InputError(f"{self._place}, events", cause, name_hint(str(event.feed), feeds, "feed"))

    def _of(self, *types: str) -> list[tuple[DrillEvent, Flags]]:
        return [(event, chosen) for event, chosen in self._events if event.type in types]

    def _chosen(self, event: DrillEvent, place: str) -> Flags:
        if event.slacks is not None:
            return Directory(self._grid.infeeds, np.ones(len(self._grid.infeeds), bool), "slack").select(
                event.slacks, place
            )
        if event.branches is not None:
            return Directory.of_branches(self._grid).select(event.branches, place)
        return Directory.of_plants(self._grid).select(event.plants or (), place)

    def _steps(self, event: DrillEvent) -> range:
        return range(self._scenario.step_at(event.at), self._scenario.step_at(event.until) if event.until else NEVER)

    def _rows(self, event: DrillEvent, calendar: Calendar) -> range:
        steps = self._steps(event)
        return range(steps.start - calendar.first_step, steps.stop - calendar.first_step)

    def _weight(self, event: DrillEvent, calendar: Calendar) -> Reals:
        """From 0 to 1 as the event sets in, and back as it fades."""
        rows, span, steps = np.arange(len(calendar)), self._rows(event, calendar), max(calendar.steps(event.over), 1)
        return np.clip((rows + 1 - span.start) / steps, 0, 1) - np.clip((rows + 1 - span.stop) / steps, 0, 1)


def feeds_of(binding: Binding) -> Texts:
    """[sources]: the key of each one's feed. A SimBench profile belongs to the feed that could replace it."""
    by_kind = {kind: kind if kind in FEED_TABLES else "generation" for kind in binding.sources.kind}
    pairs = zip(binding.series, binding.sources.kind, strict=True)
    return np.array([by_kind[kind] if series.feed == SIMBENCH else series.feed for series, kind in pairs], object)

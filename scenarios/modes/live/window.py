"""The inputs for the steps that are due: those steps and the history before them, from the readings that are kept."""

from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.outage_plan import OutagePlan
from adapters.feeds.power import PowerReadings
from adapters.feeds.weather import WeatherReadings
from adapters.run.layout import holds_run, stored_summary
from scenarios.build.inputs.assembly import Inputs, assemble
from scenarios.build.inputs.grid import StudiedGrid, studied_grid
from scenarios.build.inputs.instruments import GridReadings
from scenarios.build.inputs.metering import levels_of, with_available_power
from scenarios.build.inputs.readings import Readings
from scenarios.build.inputs.weather import WeatherFeed
from scenarios.build.switchgear import unknown_entries
from scenarios.build.wiring import series_of
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import HOUR
from scenarios.modes.live.intake import ORDERS, Kept
from scenarios.modes.live.job import LiveJob
from sim.series import InputSeries


@dataclass(frozen=True)
class Window:
    inputs: Inputs
    series: InputSeries

    @property
    def losses(self) -> list[InputError]:
        return list(unknown_entries(self.inputs).values())


class InputWindows:
    """`series` and `switches` are what the models were built for. The first window settles them, for summary.json."""

    _studied: StudiedGrid | None

    def __init__(self, job: LiveJob) -> None:
        self._job, self._studied = job, None
        summary = stored_summary(job.folder) if holds_run(job.folder) else {}
        self.series: list[dict[str, Any]] | None = summary.get("series")
        self.switches: list[str] | None = summary.get("switches")

    def over(self, first: datetime, last: datetime, kept: Kept) -> Window:
        run = self._job.scenario
        scenario = run.model_copy(update={"start": first, "end": last + run.step})
        readings = self._readings(scenario, kept)
        inputs = assemble(scenario, self._job.place, self._grid(readings), readings, live=True)
        inputs = self._as_at_first(inputs)
        rating = kept.get("rating")
        return Window(inputs, series_of(scenario, inputs, rating if isinstance(rating, PowerReadings) else None))

    def _grid(self, readings: Readings) -> StudiedGrid:
        """The first readings settle its meters and switches."""
        if self._studied is None:
            if states := readings.switch_states:
                self.switches = self.switches or states.values.columns.tolist()
                states = replace(states, values=states.values.reindex(columns=self.switches))
            grid = studied_grid(
                self._job.scenario, self._job.place, GridReadings(readings.measurements, states, live=True)
            )
            net = copy(grid.model.net)
            net.pop("profiles", None)  # they are of 2016, and say nothing about the present
            self._studied = replace(grid, model=replace(grid.model, net=net))
        return self._studied

    def _readings(self, scenario: Scenario, kept: Kept) -> Readings:
        power = {key: each for key, each in kept.items() if isinstance(each, PowerReadings) and key != "rating"}
        weather = {
            key: WeatherFeed(key, each, getattr(scenario.feeds, key).delay)
            for key, each in kept.items()
            if isinstance(each, WeatherReadings)
        }
        orders, set_points = power.pop(ORDERS, None), power.pop("set_points", None)
        measurements, switch_states = power.pop("measurements", None), power.pop("switch_states", None)
        outages = next((each for each in kept.values() if isinstance(each, OutagePlan)), None)
        readings = Readings(power, weather, measurements=measurements, switch_states=switch_states, outages=outages)
        grid = self._grid(readings).model.grid
        if known := set_points or orders:
            readings = with_available_power(scenario, grid, readings, levels_of(known, grid))
        if self.series is None:
            return readings
        return replace(readings, power={key: _anchored(each, scenario) for key, each in readings.power.items()})

    def _as_at_first(self, inputs: Inputs) -> Inputs:
        """A new farm that has gained a history keeps the model that it began with."""
        sources = inputs.sources
        pairs = zip(sources.name.tolist(), sources.has_history.tolist(), strict=True)
        self.series = self.series or [{"name": name, "has_history": has_history} for name, has_history in pairs]
        if (names := [each["name"] for each in self.series]) != sources.name.tolist():
            odd = sorted({*names} ^ {*sources.name}) or names
            cause = f"the series are not those that the run began with, such as {odd[0]!r}."
            raise InputError(self._job.folder, cause, "Restore the earlier feeds, or begin anew with another --out.")
        has_history = np.array([each["has_history"] for each in self.series], bool)
        return replace(inputs, sources=replace(sources, has_history=has_history))


def _anchored(readings: PowerReadings, scenario: Scenario) -> PowerReadings:
    """A series that has been silent for longer than the history has its last reading at the history's beginning."""
    begin = pd.Timestamp(scenario.start - scenario.forecast.history)
    times = pd.date_range(begin.floor(readings.interval), begin + HOUR + readings.interval, freq=readings.interval)
    values = readings.values
    silent = values.columns[values[times[-1] : scenario.start].isna().all()]
    if silent.empty:
        return readings
    last = values.loc[: times[-1], silent].ffill().tail(1)
    held = last.iloc[[0] * len(times)].set_axis(times.rename("time")) if len(last) else last
    return replace(readings, values=values.combine_first(held)[values.columns])

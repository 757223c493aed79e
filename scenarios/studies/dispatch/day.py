"""The day to be planned: its hours, what the feeds say of them, and the wind scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.power import PowerReadings
from adapters.notes import OperationalNote
from scenarios.build.inputs.assembly import Inputs, assemble
from scenarios.build.inputs.grid import StudiedGrid, studied_grid
from scenarios.build.inputs.metering import with_set_points_feed
from scenarios.build.inputs.readings import read_feeds
from scenarios.config.schema.dispatch import Dispatch
from scenarios.config.schema.feeds import PowerFeed
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import HOUR
from twin.arrays import Complexes, Flags, Reals
from twin.dispatch.wind import independent, synthetic_demand, synthetic_wind
from twin.forecast.forecaster import Task
from twin.forecast.models.factor import HISTORY, FactorModel
from twin.grid.elements import some_of

MOST_HOURS = 24
LEAST_HISTORY = timedelta(days=3)
CORRELATED, INDEPENDENT, FRESH, CERTAIN = "correlated", "independent", "fresh", "certain"
# Each use of the seed has a stream of its own, so that no setting changes the draws of another.
STREAMS = ("history", CORRELATED, INDEPENDENT, FRESH, "colony")
SYNTHETIC = {
    "generation": "The wind's history is synthetic: seeded noise that is correlated in time and by distance.",
    "load": "The demand is synthetic: every load follows one daily curve that peaks at its value in the grid.",
}


@dataclass(frozen=True)
class Day:
    inputs: Inputs
    times: pd.DatetimeIndex  # [hours]: their starts
    known: Reals  # [hours, sources]: the feeds' hourly means
    is_wind: Flags  # [sources]
    wind: dict[str, Reals]  # by kind of scenario: [scenarios, hours, wind sources]
    notes: list[str]
    synthetic: list[str]

    @property
    def driven(self) -> Flags:
        """[injections]: those whose active power follows a series."""
        return np.count_nonzero(self.inputs.coupling.weight_mva.real, axis=0) > 0

    def power_mva(self, kind: str) -> Iterator[Complexes]:
        """[scenarios, injections] for each hour."""
        for known, wind in zip(self.known, self.wind[kind].swapaxes(0, 1), strict=True):
            sources = np.tile(known, (len(wind), 1))
            sources[:, self.is_wind] = wind
            yield self.inputs.coupling.power_mva(sources)

    @property
    def farms(self) -> Flags:
        """[injections]: those that follow the scenarios."""
        return np.count_nonzero(self.inputs.coupling.weight_mva.real[self.is_wind], axis=0) > 0

    def wind_mw(self, kind: str) -> Reals:
        """[scenarios, hours, farms]."""
        return self.wind[kind] @ self.inputs.coupling.weight_mva.real[self.is_wind][:, self.farms]


def stream(seed: int, use: str) -> np.random.Generator:
    return np.random.default_rng([seed, STREAMS.index(use)])


def day_of(scenario: Scenario, settings: Dispatch, place: str) -> Day:
    hours = min((scenario.end - scenario.start) // HOUR, MOST_HOURS)
    if not hours:
        raise InputError(f"{place}, end", "a schedule needs at least one hour.", "Set end an hour or more after start.")
    # No model of the replay's is trained, so none may ask for history or weather.
    forecast = scenario.forecast.model_copy(
        update={"model": "perfect", "history": min(scenario.forecast.history, HISTORY)}
    )
    own = scenario.model_copy(update={"end": scenario.start + hours * HOUR, "forecast": forecast, "events": []})
    readings, grid = read_feeds(own), studied_grid(own, place)
    readings = with_set_points_feed(own, grid, readings)
    made_up = _synthetic_feeds(own, grid) if settings.synthetic_feeds else {}
    own = own.model_copy(
        update={"feeds": own.feeds.model_copy(update=dict.fromkeys(made_up, PowerFeed(file="synthetic")))}
    )
    inputs = assemble(own, place, grid, replace(readings, power=readings.power | made_up))
    is_wind = inputs.sources.kind == "wind"
    notes = [note for note in inputs.notes_with_quality if not isinstance(note, OperationalNote)]
    if scenario.events:
        notes.append("The scenario's events are left out.")
    if not is_wind.any():
        notes.append("No wind plant follows a series, so there is no uncertainty.")
    return Day(
        inputs=inputs,
        times=pd.date_range(scenario.start, periods=hours, freq=HOUR),
        known=_hourly(inputs.truth[inputs.rows], hours),
        is_wind=is_wind,
        wind=_wind_scenarios(own, settings, inputs, place) if is_wind.any() else {CERTAIN: np.empty((1, hours, 0))},
        notes=notes,
        synthetic=[*(SYNTHETIC[key] for key in made_up), *inputs.synthetic],
    )


def _hourly(values: Reals, hours: int) -> Reals:
    """The means of [..., steps, sources]."""
    *others, steps, sources = values.shape
    return values.reshape(*others, hours, steps // hours, sources).mean(axis=-2)


def _wind_scenarios(scenario: Scenario, settings: Dispatch, inputs: Inputs, place: str) -> dict[str, Reals]:
    """From the factor model, fitted on what is known one step before the day begins."""
    columns, known = np.flatnonzero(inputs.sources.kind == "wind"), inputs.feeds.known_at(inputs.rows.start - 1)
    readings = (~np.isnan(known.sources.values[:, columns])).sum(axis=0)
    if len(new := inputs.sources.name[columns[readings < 0.8 * (LEAST_HISTORY // scenario.step)]]):
        cause = f"too little history: scenarios for {some_of(new)} need {LEAST_HISTORY.days} days of readings."
        raise InputError(place, cause, "Set a later start, or add readings before it.")
    span = scenario.end - scenario.start
    model = FactorModel(Task(columns, inputs.sources.take(columns), 1, scenario.seed))
    model.train(known)
    counts = {
        CORRELATED: settings.scenarios,
        INDEPENDENT: settings.independent_scenarios,
        FRESH: settings.fresh_scenarios,
    }
    wind = {}
    for kind, count in counts.items():
        if count:
            random = stream(scenario.seed, kind)
            courses = _hourly(model.scenarios(known, count, int(random.integers(2**63)), span), span // HOUR)
            wind[kind] = independent(courses, random) if kind == INDEPENDENT else courses
    return wind


def _synthetic_feeds(scenario: Scenario, grid: StudiedGrid) -> dict[str, PowerReadings]:
    """Hourly readings for the history and the day, in place of the feeds that the scenario does not have."""
    injections, buses = grid.model.grid.injections, grid.model.grid.buses
    times = pd.date_range(scenario.start - HISTORY, scenario.end, freq=HOUR, name="time")
    hour_of_day = times.tz_convert(scenario.timezone).hour.to_numpy(float)
    farms = np.flatnonzero((injections.kind == "wind") & (injections.capacity_mw > 0))
    loads = np.flatnonzero((injections.element == "load") & (injections.p_mw != 0))
    tables = {}
    if len(farms) and not scenario.feeds.generation:
        shares = synthetic_wind(buses.position[injections.bus[farms]], hour_of_day, stream(scenario.seed, "history"))
        tables["generation"] = pd.DataFrame(shares * injections.capacity_mw[farms], times, injections.name[farms])
    if len(loads) and not scenario.feeds.load:
        demand_mw = np.outer(synthetic_demand(hour_of_day), injections.p_mw[loads])
        tables["load"] = pd.DataFrame(demand_mw, times, injections.name[loads])
    return {
        key: PowerReadings(table, frozenset(), HOUR, True, "the synthetic feed", (), ())
        for key, table in tables.items()
    }

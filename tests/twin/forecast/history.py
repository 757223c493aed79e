"""Made-up series as feeds, for testing forecasters alone."""

from datetime import UTC, datetime, timedelta

import numpy as np

from sim.feeds import Feeds, RecordedSeries
from twin.forecast.calendar import Calendar
from twin.forecast.forecaster import Task
from twin.forecast.known import ForecastArchive
from twin.forecast.sources import Sources

HORIZON = 24
MONDAY = datetime(2024, 6, 3, tzinfo=UTC)


def calendar_of(rows):
    return Calendar.of(MONDAY, rows + HORIZON, timedelta(minutes=15), "UTC")


def recording_of(values, delay=0):
    rows, columns = values.shape
    names = np.array([f"series {column}" for column in range(columns)], object)
    known_from = np.repeat(np.arange(rows)[:, None] + delay, columns, axis=1)
    return RecordedSeries(
        np.full(columns, "feed"), names, np.full(columns, delay), values, known_from, np.isnan(values) * 1
    )


def feeds_of(values, delay=0, **forecast):
    """`forecast` gives weather variables at the one site, each known a horizon ahead."""
    rows = len(values)
    weather = np.append(np.array(list(forecast.values())).reshape(len(forecast), rows).T, [[np.nan] * len(forecast)], 0)
    entry = np.full((rows, 2, HORIZON + 1), -1)
    entry[:, 0] = np.minimum(np.arange(rows)[:, None] + np.arange(HORIZON + 1), rows - 1)
    archive = ForecastArchive(tuple(forecast), weather, entry)
    return Feeds(calendar_of(rows), recording_of(values, delay), recording_of(values[:, :0]), (), archive)


def task_of(kind, columns=1, position=(np.nan, np.nan), seed=0):
    names = np.array([f"series {column}" for column in range(columns)], object)
    sources = Sources(names, np.full(columns, kind, object), np.zeros(columns, int), np.tile(position, (columns, 1)))
    return Task(np.arange(columns), sources, HORIZON, seed)


def forecast_of(forecaster, feeds, row):
    known = feeds.known_at(row)
    forecaster.train(known, lambda done: None)
    return forecaster.predict(known)

"""Readings from an InfluxQL query. The reply is read like a CSV file, so every option of a feed applies."""

import csv
import io
from contextlib import closing
from datetime import UTC, datetime, timedelta
from typing import Any

from adapters.errors import InputError
from adapters.feeds.arriving import AnyReadings, Arrival, Reader, read_copies
from adapters.feeds.reading_store import times_of
from adapters.feeds.request import Request
from adapters.influx.connection import Connection, Rejected, Unavailable
from adapters.influx.settings import TIME_FILTER, InfluxQuery

LATE_DATA = timedelta(days=1)  # how far before the newest reading each query begins
_AHEAD = timedelta(days=3)  # for weather forecasts, which are stamped with the time that they are for
_TIMEOUT_SECONDS = 30.0


class QueriedReadings:
    def __init__(self, settings: InfluxQuery, request: Request, read: Reader, history: timedelta, ahead: bool) -> None:
        self._settings, self._request, self._read = settings, request, read
        self._history, self._ahead = history, _AHEAD * ahead

    def fetch(self, now: datetime, kept: AnyReadings | None) -> Arrival:
        since = now - self._history if kept is None else min(times_of(kept).max(), now) - LATE_DATA
        try:
            series = self._series(since, now + self._ahead)
            return Arrival([self._readings(series)] if series else [])
        except InputError as trouble:
            return Arrival(troubles=[trouble])

    def _series(self, since: datetime, until: datetime) -> list[dict[str, Any]]:
        """The upper bound takes in all of the last step's second."""
        first_s, last_s = (int((moment - self._request.options.shift).timestamp()) for moment in (since, until))
        query = self._settings.query.replace(TIME_FILTER, f"time >= {first_s}s AND time < {last_s + 1}s")
        place = self._request.option("influx")
        with closing(Connection(self._settings, _TIMEOUT_SECONDS)) as connection:
            try:
                return connection.query(query)
            except Unavailable as trouble:
                cause = f"InfluxDB at {self._settings.url} is not available ({trouble})."
                raise InputError(place, cause, "Start it, or correct the url.") from None
            except Rejected as rejection:
                cause = f"InfluxDB refuses the query ({rejection})."
                raise InputError(place, cause, "Check the query, the database and the credentials.") from None

    def _readings(self, series: list[dict[str, Any]]) -> AnyReadings:
        """The tags of GROUP BY name each row's series."""
        tags = list(dict.fromkeys(tag for each in series for tag in each.get("tags", ())))
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys([*tags, *(c for each in series for c in each["columns"])])))
        writer.writeheader()
        for each in series:
            for values in each.get("values", ()):
                row = each.get("tags", {}) | dict(zip(each["columns"], values, strict=False))
                writer.writerow(row | {"time": datetime.fromtimestamp(row["time"], UTC).isoformat()})
        options = self._request.options
        options = options.model_copy(update={"name_column": options.name_column or tags or None, "decimal": "."})
        return read_copies([(self._request.option("influx"), text.getvalue().encode())], options, self._read)

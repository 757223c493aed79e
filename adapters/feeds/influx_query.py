"""Readings from an InfluxQL query. The reply is read like a CSV file, so every option of a feed applies."""

import csv
import io
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from adapters.errors import InputError
from adapters.feeds.arriving import AnyReadings, Arrival, Reader
from adapters.feeds.options import ReadOptions
from adapters.feeds.reading_store import times_of
from adapters.feeds.request import Request
from adapters.feeds.sources import read_copies
from adapters.influx.connection import Connection, Rejected, TooLarge, Unavailable
from adapters.influx.settings import InfluxQuery
from adapters.influx.slices import Series, needs_whole_range, series_between

_AHEAD = timedelta(days=3)  # for weather forecasts, which are stamped with the time that they are for
_TIMEOUT_SECONDS = 30.0


@dataclass(frozen=True)
class QueryReply:
    csv: bytes
    options: ReadOptions
    """To read it with. The tags of GROUP BY name each row's series."""


@dataclass(frozen=True)
class QueriedReadings:
    settings: InfluxQuery
    request: Request
    read: Reader
    history: timedelta
    late: timedelta
    """How far before the newest reading each query but the first begins."""
    ahead: bool

    def fetch(self, now: datetime, kept: AnyReadings | None) -> Arrival:
        since = now - self.history if kept is None else min(times_of(kept).max(), now) - self.late
        try:
            if not (reply := ask(self.settings, self.request, since, now + _AHEAD * self.ahead)):
                return Arrival()
            return Arrival([read_copies([(self.request.option("influx"), reply.csv)], reply.options, self.read)])
        except InputError as trouble:
            return Arrival(troubles=[trouble])


def ask(settings: InfluxQuery, request: Request, since: datetime, until: datetime) -> QueryReply | None:
    """None if there are no readings. The upper bound takes in all of its second."""
    first_s, last_s = (int((moment - request.options.shift).timestamp()) for moment in (since, until))
    place = request.option("influx")
    with closing(Connection(settings, _TIMEOUT_SECONDS)) as connection:
        try:
            series = series_between(connection, settings.query, first_s, last_s + 1)
        except Unavailable as trouble:
            cause = f"InfluxDB at {settings.url} is not available ({trouble})."
            raise InputError(place, cause, "Start it, or correct the url.") from None
        except Rejected as rejection:
            cause = f"InfluxDB refuses the query ({rejection})."
            raise InputError(place, cause, _remedy(rejection, settings.query)) from None
    return _reply(series, request.options) if series else None


def _remedy(rejection: Rejected, query: str) -> str:
    if not isinstance(rejection, TooLarge):
        return "Check the query, the database and the credentials."
    remedy = "Raise the server's limit: --query-file-limit on InfluxDB 3, max-row-limit on InfluxDB 1."
    if obstacle := needs_whole_range(query):
        return f"{remedy} Or do without {obstacle}, so that the query can be asked in slices."
    return remedy


def _reply(series: list[Series], options: ReadOptions) -> QueryReply:
    tags = list(dict.fromkeys(tag for each in series for tag in each.get("tags", ())))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys([*tags, *(c for each in series for c in each["columns"])])))
    writer.writeheader()
    for each in series:
        for values in each.get("values", ()):
            row = each.get("tags", {}) | dict(zip(each["columns"], values, strict=False))
            writer.writerow(row | {"time": datetime.fromtimestamp(row["time"], UTC).isoformat()})
    update = {"name_column": options.name_column or tags or None, "decimal": "."}
    return QueryReply(text.getvalue().encode(), options.model_copy(update=update))

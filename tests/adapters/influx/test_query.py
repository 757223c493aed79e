"""A feed's query gives in slices what InfluxDB 1 gives for the whole range at once."""

import csv
from datetime import UTC, datetime, timedelta

import pytest
import requests

from adapters.errors import InputError
from adapters.feeds.influx_query import ask
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request
from adapters.influx.settings import InfluxQuery
from tests.adapters.influx.core import Core

SINCE = datetime(2024, 3, 26, 23, tzinfo=UTC)  # midnight in Berlin, whose clocks change five days later
UNTIL = SINCE + timedelta(days=7)
FIRST_S, LAST_S = int(SINCE.timestamp()), int(UNTIL.timestamp())
SLICED = [
    'SELECT "mw" FROM "meter" WHERE $timeFilter GROUP BY "plant"',
    "SELECT abs(mw) AS mw FROM meter WHERE ($timeFilter) AND plant != 'limit 1' GROUP BY plant ORDER BY time DESC",
    "SELECT sum(mw) AS mw FROM meter WHERE $timeFilter GROUP BY time(70m), plant",
    "SELECT mw FROM meter WHERE $timeFilter AND plant =~ /No(rth|limit)/ GROUP BY plant",
    "SELECT sum(mw) AS mw FROM meter WHERE $timeFilter GROUP BY time(5h, 7m), plant fill(none)",
    "SELECT sum(mw) AS mw FROM meter WHERE $timeFilter GROUP BY time(1d), plant tz('Europe/Berlin')",
    "SELECT max(mw) AS mw FROM (SELECT sum(mw) AS mw FROM meter GROUP BY time(50m), plant)"
    " WHERE $timeFilter GROUP BY time(100m), plant",
]
WHOLE = {
    "LIMIT": "SELECT mw FROM meter WHERE $timeFilter GROUP BY plant ORDER BY time DESC LIMIT 3",
    r"mean\(\)": "SELECT mean(mw) AS mw FROM meter WHERE $timeFilter GROUP BY plant",
    r"difference\(\)": "SELECT difference(mw) AS mw FROM meter WHERE $timeFilter GROUP BY plant",
    r"count\(\)": "SELECT count(mw) AS mw FROM meter WHERE $timeFilter GROUP BY time(1h), plant",
    r"fill\(previous\)": "SELECT last(mw) AS mw FROM meter WHERE $timeFilter GROUP BY time(1h), plant fill(previous)",
}


@pytest.fixture(scope="module")
def database(influxd):
    """North has a reading on every slice's edge. East is silent after its first hours."""
    name, times = influxd.new_database(), range(FIRST_S - 3600, LAST_S + 3600, 600)
    lines = [f"meter,plant=North mw={number} {time}" for number, time in enumerate(times)]
    lines += [f"meter,plant=East mw={number} {time + 1}" for number, time in enumerate(times[:40])]
    requests.post(f"{influxd.url}/write", "\n".join(lines), params={"db": name, "precision": "s"}, timeout=60)
    return name


def answer(url, database, query):
    settings, request = InfluxQuery(url=url, database=database, query=query), Request(ReadOptions(file=""), "UTC", "x")
    rows = csv.DictReader(ask(settings, request, SINCE, UNTIL).csv.decode().splitlines())
    return [
        (row["plant"], datetime.fromisoformat(row["time"]).timestamp(), float(row["mw"])) for row in rows if row["mw"]
    ]


def at_once(influxd, database, query):
    """Without the interval that begins before the range, of which the server has seen only a part."""
    rows = influxd.query(query.replace("$timeFilter", f"time >= {FIRST_S}s AND time <= {LAST_S}s"), database)
    known = [row for row in rows if row["mw"] is not None and row["time"] >= FIRST_S]
    return sorted((row["plant"], row["time"], row["mw"]) for row in known)


@pytest.mark.parametrize(("query", "most_hours"), [*((query, 72) for query in SLICED), (SLICED[2], 20)])
def test_no_reading_is_lost_doubled_or_changed_at_an_edge(influxd, database, query, most_hours):
    with Core(influxd, most_hours) as core:
        assert answer(core.url, database, query) == at_once(influxd, database, query) != []


@pytest.mark.parametrize(("cause", "query"), WHOLE.items())
def test_a_query_that_slices_would_change_is_asked_whole(influxd, database, cause, query):
    assert sorted(answer(influxd.url, database, query)) == at_once(influxd, database, query) != []
    with Core(influxd) as core, pytest.raises(InputError, match=f"file limit(.|\n)*{cause}"):
        answer(core.url, database, query)


def test_a_reply_of_over_10000_rows_is_whole(influxd, database):
    query = "SELECT last(mw) AS mw FROM meter WHERE $timeFilter GROUP BY time(30s), plant fill(previous)"
    assert len([row for row in answer(influxd.url, database, query) if row[0] == "North"]) == 7 * 2880 + 1


def test_a_server_that_refuses_every_slice_is_given_up(influxd, database):
    with Core(influxd, most_hours=0) as core, pytest.raises(InputError, match="--query-file-limit"):
        answer(core.url, database, SLICED[0])

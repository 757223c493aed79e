"""InfluxQL, the one language that InfluxDB 1, 2 and 3 share, with Grafana's macros and variables."""

from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

DATA_SOURCE_UID = "gridtwin-influxdb"
DATA_SOURCE = DataSourceRef(type_val="influxdb", uid=DATA_SOURCE_UID)

# Without `:regex`, Grafana does not escape a value that starts like a number, such as `380/110 kV T1`.
RUN = '"run" =~ /^${run:regex}$/'
BRANCH = '"name" =~ /^${branch:regex}$/'
PLANT = '"name" =~ /^${plant:regex}$/'
LEAD = '"lead" =~ /^${lead:regex}$/'
ANY_TIME = "time > 0"

GRACE_MINUTES = 20  # a twin whose next step is later than this has stopped sending
LATEST_DUE = "now() + 2h"  # of a next step: the longest step and the longest `live.wait`


@dataclass(frozen=True)
class Query:
    """A statement, and how Grafana names its series: `$col` is the column, `$tag_x` the value of the tag x."""

    text: str
    alias: str = "$col"


class RawTarget(Builder[Dataquery]):
    """The SDK has no builder for InfluxDB's queries."""

    def __init__(self, text: str, ref_id: str, result_format: str, **options: Any) -> None:
        self._model = {"refId": ref_id, "rawQuery": True, "query": text, "resultFormat": result_format, **options}

    def build(self) -> Dataquery:
        return UnknownDataquery({"datasource": DATA_SOURCE, **self._model})


def select(
    measurement: str, columns: dict[str, str], *conditions: str, by: tuple[str, ...] = (), when: str = "$timeFilter"
) -> str:
    """Select from the chosen run. `columns` maps each title to its expression."""
    titled = ", ".join(f'{expression} AS "{title}"' for title, expression in columns.items())
    statement = f'SELECT {titled} FROM "{measurement}" WHERE {" AND ".join([RUN, *conditions, when])}'
    groups = ", ".join(group if group.startswith("time(") else f'"{group}"' for group in by)
    return f"{statement} GROUP BY {groups}" if by else statement


def over_time(measurement: str, columns: dict[str, str], *conditions: str, by: str | None = None) -> Query:
    """One series per column, or with `by` one per value of that tag, at the resolution of the screen."""
    groups = ("time($__interval)", by) if by else ("time($__interval)",)
    return Query(f"{select(measurement, columns, *conditions, by=groups)} fill(none)", f"$tag_{by}" if by else "$col")


def highest_total(measurement: str, field: str, by: str) -> str:
    """The sum over a step's points, and the highest of those at each pixel. No two steps share a second."""
    totals = select(measurement, {"total": f'sum("{field}")'}, by=("time(1s)", by))
    groups = f'GROUP BY time($__interval), "{by}"'
    return f'SELECT max("total") FROM ({totals} fill(none)) WHERE $timeFilter {groups} fill(none)'


def newest_events(condition: str, columns: dict[str, str]) -> str:
    return f"{select('event', columns, condition)} ORDER BY time DESC LIMIT 500"

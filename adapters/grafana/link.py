"""The address of a run in Grafana. A replay of 2016 is invisible under "last 6 hours", so it names the time range."""

import os
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlencode, urlsplit

from adapters.influx.percent_codes import tag_value

DEFAULT_URL = "http://localhost:3000"
OPERATIONS_UID = "gridtwin-operations"


def dashboard_link(summary: dict[str, Any], grafana_url: str | None = None) -> str:
    """The Operations dashboard for the run of this `summary.json`, from its start to the end of its last outlook.

    A run whose stamps are in the present gets a range that moves along.
    """
    base = urlsplit(grafana_url or os.environ.get("GRAFANA_URL") or DEFAULT_URL)
    host = base.netloc.rpartition("@")[2]  # the link is printed, so it leaves out any credentials
    start = datetime.fromisoformat(summary["start"])
    end = datetime.fromisoformat(summary["end"]) + timedelta(minutes=summary["horizon_minutes"])
    span: dict[str, object] = {"from": _epoch_ms(start), "to": _epoch_ms(end)}
    if summary.get("mode") == "live" or "present_stamps" in summary:
        stamps = summary.get("present_stamps")
        span = {"from": stamps[0] * 1000 if stamps else "now-6h", "to": f"now+{summary['horizon_minutes']}m"}
        span["refresh"] = "5s"
    query = span | {"var-run": tag_value(summary["run_id"])}
    return f"{base.scheme}://{host}{base.path.rstrip('/')}/d/{OPERATIONS_UID}?{urlencode(query)}"


def _epoch_ms(time: datetime) -> int:
    return round(time.timestamp() * 1000)

"""When the next step is due. InfluxQL can compare only a stamp with the present, so each such time is a point."""

from datetime import datetime, timedelta
from typing import Any

import pyarrow as pa


def next_steps(steps: pa.Table, summary: dict[str, Any]) -> pa.Table:
    """One row per step that was taken in the present. Only a live twin's next is `awaited`, and only before its end."""
    is_live, pace = summary.get("mode") == "live", summary.get("live", {})
    steps = steps if is_live or summary.get("present_stamps") else steps[:0]
    wait = timedelta(seconds=pace.get("wait_seconds", 0))
    end = datetime.fromisoformat(pace.get("end", "9999-01-01T00Z"))
    following = [time + timedelta(minutes=summary["step_minutes"]) for time in steps["time"].to_pylist()]
    due = {"time": [time + wait for time in following], "awaited": [int(is_live and time < end) for time in following]}
    return pa.table(due | {"issued": steps["time"], "state": steps["state"]})

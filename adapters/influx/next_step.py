"""When the next step is due. InfluxQL can compare only a stamp with the present, so each such time is a point."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import yaml

from adapters.run.layout import SCENARIO
from adapters.run.reader import RunFolder
from adapters.settings import parse_duration


def next_steps(steps: pa.Table, run: RunFolder) -> pa.Table:
    """One row per step. Only a live twin's next step is `awaited`, and only before the scenario's end."""
    is_live, file = run.summary.get("mode") == "live", run.path / SCENARIO
    scenario = yaml.safe_load(file.read_bytes()) if is_live and file.exists() else {}
    wait = parse_duration(scenario.get("live", {}).get("wait", 0))
    end = datetime.fromisoformat(str(scenario.get("end", "9999-01-01T00:00Z")))
    end = end if end.tzinfo else end.replace(tzinfo=ZoneInfo(run.summary["timezone"]))
    following = [time + timedelta(minutes=run.summary["step_minutes"]) for time in steps["time"].to_pylist()]
    due = {"time": [time + wait for time in following], "awaited": [int(is_live and time < end) for time in following]}
    return pa.table(due | {"issued": steps["time"], "state": steps["state"]})

"""Made-up runs of each mode, in a real InfluxDB."""

import json

from adapters.influx.settings import InfluxSettings
from tests.adapters.grafana.expansion import View
from tests.adapters.influx.runs import START, STEP, send

START_S, STEP_S = int(START.timestamp()), int(STEP.total_seconds())
HOUR_S, DAY_S = 3600, 86400


def published(influxd, run, database=None, now=None, **summary):
    """The view of the run's link. `summary` has entries for its summary.json."""
    file, database = run.path / "summary.json", database or influxd.new_database()
    file.write_text(json.dumps(json.loads(file.read_text()) | summary))
    assert send(InfluxSettings(url=influxd.url, database=database), run.path).complete
    return View.of_link(influxd, database, run.path, now)


def steps(**columns):
    """Rows of the table `steps`, from the values of some columns."""
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return [{"time": START + n * STEP, "set_point_changes": 0} | row for n, row in enumerate(rows)]

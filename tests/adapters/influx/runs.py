"""A small run folder with made-up values and awkward names, and the comparison of any run with a server."""

import json
import math
from collections import Counter
from datetime import UTC, datetime, timedelta
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from adapters.atomic import write_text
from adapters.influx.marks import PART
from adapters.influx.measurements import scenario_points, score_points, step_points
from adapters.influx.stream import Streamer
from adapters.run.layout import part_path
from adapters.run.reader import RunFolder
from adapters.run.schema import DECILE_COLUMNS, FORMAT_VERSION, STATIC_TABLES, TABLES
from adapters.settings import parse_duration

START = datetime(2016, 2, 1, tzinfo=UTC)
STEP = timedelta(minutes=15)
LEADS = {"15min": STEP, "1h": 4 * STEP, "3h": 12 * STEP, "6h": 24 * STEP}
INTACT_NAMES = [
    "Süd 1, Feld=2",
    "\"Nord\" 'alt'",
    r"UW\Ost",
    r"a\ b",
    r"a\,b\\c",
    "50% (a|b)/c.*",
    "제주",
    "twin",
    "twin",
]
NAMES = [*INTACT_NAMES, "ends in \\", "two\nlines", "%5C"]
SCORES = {"dice": 1, "dice_persistence": 0.75, "q90_exceeded": 0.125, "nmae": None}
MEASUREMENTS = {
    "branches": "branch",
    "injections": "injection",
    "forecasts": "forecast",
    "outlook": "outlook",
    "schedule": "schedule",
    "events": "event",
    "steps": "step",
    "voltages": "voltage",
    "estimates": "estimate",
    "residuals": "residual",
    "boundary": "boundary",
    "feed_health": "feed_health",
    "timings": "timing",
}


class MadeUpRun:
    """Writes parts as the twin does: the tables first, then the summary that counts them."""

    def __init__(self, path, influx=None, steps_per_part=6):
        self.path = path
        self.steps_per_part = steps_per_part
        self.parts = 0
        self._random = np.random.default_rng(0)
        path.mkdir(parents=True)
        (path / "scenario.yaml").write_text(yaml.safe_dump({"influx": influx}))
        named = [{"index": index, "name": name} for index, name in enumerate(NAMES)]
        ends = {"element": "line", "from_bus": 7, "to_bus": 3, "n1_limit_percent": 110.0}
        self._write("grid_buses", [{"index": 3, "x": 9.0, "y": 54.0}, {"index": 7, "x": 10.0, "y": 53.0}])
        self._write("grid_branches", [row | ends for row in named])
        self._write("grid_plants", [row | {"kind": "wind", "capacity_mw": 200.0} for row in named])
        self._summarise()

    def add_parts(self, count=1, **rows_by_table):
        for _ in range(count):
            times = [START + (self.parts * self.steps_per_part + step) * STEP for step in range(self.steps_per_part)]
            for table in TABLES:
                made_up = [self._filled(table, keys) for time in times for keys in _keys(table, time)]
                self._write(table, rows_by_table.get(table, made_up))
            self.parts += 1
            self._summarise()
        return self

    def complete(self):
        self._summarise(status="complete", scores={"1h": SCORES})
        return self

    def _filled(self, table, keys):
        def value(kind):
            if pa.types.is_floating(kind):
                return self._random.choice([self._random.uniform(0, 150), 60.0, math.nan], p=[0.8, 0.15, 0.05])
            if pa.types.is_string(kind):
                return NAMES[self._random.integers(len(NAMES))]
            return bool(self._random.integers(2)) if pa.types.is_boolean(kind) else int(self._random.integers(5))

        row = {field.name: value(field.type) for field in TABLES[table]} | keys
        if table == "forecasts":
            row |= dict(zip(DECILE_COLUMNS, np.sort(self._random.uniform(0, 150, 9)), strict=True))
        return row

    def _write(self, table, rows):
        file = part_path(self.path, table, self.parts)
        file.parent.mkdir(exist_ok=True)
        pq.write_table(pa.Table.from_pylist(rows, (TABLES | STATIC_TABLES)[table]), file)

    def _summarise(self, **changes):
        summary = {
            "format_version": FORMAT_VERSION,
            "run_id": f"{self.path.name}-0a1b2c",
            "status": "running",
            "parts": self.parts,
            "steps": self.parts * self.steps_per_part,
            "start": "2016-02-01T00:00:00+00:00",
            "end": "2016-02-02T00:00:00+00:00",
            "step_minutes": 15,
            "horizon_minutes": 360,
            "geographic": True,
            **{"grid": "grid.json", "model": "rlstm", "strategy": "sensitivity", "uncertainty": "empirical"},
            "synthetic": ["Every value is made up."],
            "scores": {},
        }
        write_text(self.path / "summary.json", json.dumps(summary | changes))


def _keys(table, time):
    named = [{"time": time, "index": index, "name": name} for index, name in enumerate(NAMES)]
    ahead = [row | {"issued": time, "time": time + lead} for lead in LEADS.values() for row in named]
    kinds = ["set_point"] * 3 + ["retraining", "data_fault", "unresolved"]
    meters = [("line", "from", "p_mw"), ("line", "to", "p_mw"), ("line", "to", "i_ka"), ("bus", None, "vm_pu")]
    return {
        "branches": [row | {"element": "line"} for row in named],
        "injections": [row | {"element": element} for element in ("sgen", "load") for row in named],
        "forecasts": ahead,
        "outlook": [row | {"element": "line"} for row in ahead],
        "schedule": ahead[::5],
        "events": [{"time": time, "kind": kind} for kind in kinds],
        "steps": [{"time": time, "curtailed_mw": 12.5, "overload_probability": 0.25}],
        "orders": [],
        "taps": [],
        "voltages": named[:2],
        "estimates": [{"time": time}],
        "residuals": [
            named[0] | {"read_at": time} | dict(zip(("element", "side", "quantity"), meter, strict=True))
            for meter in meters
        ],
        "boundary": [row | {"element": "ext_grid"} for row in named[:2]],
        "feed_health": [{"time": time, "feed": feed} for feed in ("generation", "load")],
        "timings": [{"time": time, "stage": stage} for stage in ("forecast", "assess")],
    }[table]


def points_of(path):
    run = RunFolder.open(path)
    steps = [points for part in range(run.parts) for points in step_points(run, part, 0, PART)]
    return [scenario_points(run), *steps, *([score_points(run)] if run.summary["scores"] else [])]


def send(settings, path, **options):
    streamer = Streamer(settings, path, **options)
    streamer.start()
    return streamer.finish()


def assert_server_holds(server, database, path):
    """Every row of every table is one point, with exactly its values."""
    run = RunFolder.open(path)
    for table, measurement in MEASUREMENTS.items():
        columns = TABLES[table].names
        rows = [row for part in range(run.parts) for row in run.part(table, part).to_pylist()]
        points = server.query(f'SELECT * FROM "{measurement}"', database)
        assert len(points) == len(rows), measurement
        assert {point["run"] for point in points} <= {run.summary["run_id"]}
        for point in points:
            point |= {key: unquote(value) for key, value in point.items() if isinstance(value, str)}
            point["index"] = int(point.get("index", 0))
            if "lead" in point:
                assert point["time"] - point["issued"] == parse_duration(point["lead"]).total_seconds()
        assert _counted(points, columns) == _counted(rows, columns), measurement


def _counted(rows, columns):
    def plain(value):
        if isinstance(value, datetime):
            return value.timestamp()
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return Counter(tuple(plain(row.get(column)) for column in columns) for row in rows)

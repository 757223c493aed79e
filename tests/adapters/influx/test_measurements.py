import json
import math
import re
from pathlib import Path

import pyarrow as pa
import pytest

from adapters.influx.derived import branch_constants
from adapters.influx.measurements import TAGS
from adapters.run.schema import DECILE_COLUMNS
from tests.adapters.influx.runs import START, STEP, MadeUpRun, points_of


def rows(run, measurement):
    news = points_of(run.path)
    return [row for points in news if points.measurement == measurement for row in points.table.to_pylist()]


def forecast(index, steps_ahead):
    deciles = dict(zip(DECILE_COLUMNS, range(10, 100, 10), strict=True))
    return {"issued": START, "time": START + steps_ahead * STEP, "index": index, **deciles}


def injection(index, step, available_mw, element="sgen"):
    return {"time": START + step * STEP, "element": element, "index": index, "available_mw": available_mw}


def test_a_forecast_is_scored_when_a_later_part_brings_its_time(tmp_path):
    run = MadeUpRun(tmp_path / "run", steps_per_part=1)
    run.add_parts(forecasts=[forecast(0, 4), forecast(1, 4), forecast(2, 4), forecast(0, 24)])
    run.add_parts(3, forecasts=[])
    assert rows(run, "forecast_error") == []

    realised = [injection(0, 4, 50.0), injection(1, 4, 100.0), injection(2, 4, math.nan), injection(0, 4, 7.0, "load")]
    run.add_parts(forecasts=[], injections=realised)

    # Pinball losses by hand, in MW. At 50: 2 (4 + 6 + 6 + 4) = 40. At 100: 2 (9 + 16 + 21 + 24) + 25 = 165.
    assert rows(run, "forecast_error") == [
        {
            **{"time": START + 4 * STEP, "kind": "wind", "lead": "1h", "run": "run-0a1b2c"},
            **{"forecast_mw": 100, "available_mw": 150, "error_mw": -50, "coverage": 0.5},
            "nmae": pytest.approx((0 + 50) / 2 / 200),
            "pinball": pytest.approx((40 + 165) / 9 / 2 / 200),
        }
    ]


def test_risk_ranks_each_branch_once_at_its_worst_lead(tmp_path):
    def outlook(index, steps_ahead, probability, q90, issued=START):
        where = {"issued": issued, "time": issued + steps_ahead * STEP, "element": "line", "index": index}
        return where | {"name": f"L{index}", "overload_probability": probability, "n1_q90_percent": q90}

    first = [outlook(0, 1, 0.2, 101.0), outlook(0, 4, 0.9, 130.0), outlook(1, 1, 0.0, 70.0), outlook(1, 4, 0.0, 60.0)]
    first += [outlook(2, 1, math.nan, math.nan), outlook(3, 4, 0.5, 140.0)]
    second = [outlook(index, 1, 0.0, float(index), START + STEP) for index in range(12)]
    risk = rows(MadeUpRun(tmp_path / "run").add_parts(outlook=second + first), "risk")

    ranking = [(row["rank"], row["branch"], row["expected"] - START) for row in risk if row["time"] == START]
    assert ranking == [(1, "L0", 4 * STEP), (2, "L3", 4 * STEP), (3, "L1", STEP), (4, "L2", STEP)]
    assert [row["branch"] for row in risk if row["time"] > START] == [f"L{index}" for index in range(11, 1, -1)]


def test_events_of_one_time_are_numbered(tmp_path):
    events = [{"time": START, "kind": kind, "message": "same"} for kind in ("note", "note", "voltage")]
    run = MadeUpRun(tmp_path / "run").add_parts(events=events)
    assert [row["number"] for row in rows(run, "event")] == [1, 2, 1]


def test_a_branch_carries_its_limit_and_midpoint(tmp_path):
    branches = rows(MadeUpRun(tmp_path / "run").add_parts(), "branch")
    assert {(row["n1_limit_percent"], row["latitude"], row["longitude"]) for row in branches} == {(110, 53.5, 9.5)}


def test_schematic_coordinates_are_not_put_on_the_globe():
    branches = pa.table({"element": ["line"], "index": [0], "from_bus": [0], "to_bus": [0], "n1_limit_percent": [90.0]})
    buses = pa.table({"index": [0], "x": [1.0], "y": [2.0]})
    assert "latitude" not in branch_constants(branches, buses, geographic=False).column_names


def test_the_manual_names_every_tag_and_field(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "monitoring.md").read_text().splitlines()
    file = MadeUpRun(tmp_path / "run").add_parts().complete().path / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"mode": "live"}))
    news = points_of(file.parent)
    assert {points.measurement for points in news} == TAGS.keys()
    for points in news:
        (line,) = [line for line in manual if line.startswith(f"| `{points.measurement}` |")]
        tags, fields = (set(re.findall(r"`(\w+)`", cell)) for cell in line.split("|")[3:5])
        assert tags | {"run"} == set(points.tags)
        assert fields == set(points.table.column_names) - {"time", *points.tags}

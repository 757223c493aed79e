import json
import math
import re
from dataclasses import replace

import pytest

from adapters.grafana.alerts import alert_rules
from adapters.grafana.dashboards import dashboards
from adapters.influx.lines import tag_value
from adapters.influx.settings import InfluxSettings
from adapters.run.reader import RunFolder
from tests.adapters.grafana.expansion import View, empty_queries, panel_named
from tests.adapters.influx.runs import NAMES, START, STEP, MadeUpRun, send

PANELS = [panel for board in dashboards() for panel in board["panels"]]


def published(influxd, run):
    database = influxd.new_database()
    assert send(InfluxSettings(url=influxd.url, database=database), run.path).complete
    return View.of_link(influxd, database, run.path)


def ending_at(view, step):
    return replace(view, to_ms=int((START + step * STEP).timestamp() * 1000))


def shown(view, title):
    return view.rows(panel_named(title)["targets"][0]["query"])


def firing(view, step):
    for rule in alert_rules():
        query, _, threshold = rule["data"]
        window = ending_at(view, step)
        window = replace(window, from_ms=window.to_ms - query["relativeTimeRange"]["from"] * 1000, variables={})
        (limit,) = threshold["model"]["conditions"][0]["evaluator"]["params"]
        for row in window.rows(query["model"]["query"]):
            if row.get("last", row.get("count")) > limit:
                yield rule["title"], row.get("feed")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return MadeUpRun(tmp_path_factory.mktemp("runs") / "Süd (1), a+b").add_parts(2).complete()


@pytest.fixture(scope="module")
def view(influxd, run):
    return published(influxd, run)


def test_every_query_returns_data_under_the_link(view):
    assert empty_queries(view) == []


def test_every_column_that_a_panel_styles_sorts_or_links_exists(view):
    view = replace(view, variables=view.variables | {"branch": NAMES[0], "plant": NAMES[0], "lead": "1h"})
    for panel in PANELS:
        columns = {"Time"} | {column for target in panel["targets"] for column in view.rows(target["query"])[0]}
        text = json.dumps(panel)
        named = set(re.findall(r'"(?:field|fieldName|targetField)": "([^"]+)"', text))
        named |= set(re.findall(r"__data\.fields\.(\w+)", text)) | set(re.findall(r'"fields": "/\^(.*?)\$/"', text))
        named |= {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]}
        assert named <= columns, panel["title"]


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"twin"}))
def test_choosing_a_branch_shows_that_branch(view, run, name):
    view = replace(view, variables=view.variables | {"branch": tag_value(name)})
    branches = RunFolder.open(run.path).table("branches")
    expected = branches.loc[branches["name"] == name, "n1_loading_percent"].dropna().tolist()
    assert [row["N-1"] for row in shown(view, "Loading of $branch") if row["N-1"] is not None] == expected


def test_now_is_the_end_of_the_time_range(view, run):
    folder, now = RunFolder.open(run.path), START + 3 * STEP
    plants = (
        folder.table("injections")
        .set_index(["element", "time"])
        .sort_index()
        .loc["sgen", now]
        .dropna(subset="level_percent")
    )
    levels = {int(row["index"]): row["Level"] for row in shown(ending_at(view, 3), "Active set-points")}
    assert dict(zip(plants["index"], plants["level_percent"], strict=True)).items() <= levels.items()

    outlook = folder.table("outlook").set_index("issued").loc[now]
    riskiest = outlook.sort_values("overload_probability", ascending=False).iloc[0]
    first = shown(ending_at(view, 3), "The next six hours: branches at risk")[0]
    assert first["Probability"] == riskiest["overload_probability"]
    assert first["Expected"] == riskiest["time"].timestamp() * 1000


def test_an_unknown_loading_is_not_replaced_by_the_one_before(influxd, tmp_path):
    steps = [{"time": START + n * STEP, "set_point_changes": 0} for n in range(2)]
    steps = [step | {"n1_loading_percent": loading} for step, loading in zip(steps, (50.0, math.nan), strict=True)]
    view = published(influxd, MadeUpRun(tmp_path / "run").add_parts(steps=steps))
    assert [shown(ending_at(view, step), "N-1 loading")[0]["N-1 loading"] for step in (0, 1)] == [50, None]


def test_the_schedule_is_summed_over_the_plants(view, run):
    schedule = RunFolder.open(run.path).table("schedule").query("time - issued == @STEP")
    rows = view.rows(panel_named("Power and the curtailment schedule")["targets"][1]["query"])
    totals = [row["max"] for row in rows if row["lead"] == "15min" and row["max"]]
    assert totals == pytest.approx(schedule.groupby("time")["curtailed_mw"].sum().tolist())


def test_alerts_fire_while_their_cause_lasts(influxd, tmp_path):
    steps = [{"time": START + n * STEP, "overload_probability": p} for n, p in enumerate([0.4, 0.6, 0.0])]
    feeds = [
        {"time": START + n * STEP, "feed": feed, "overdue_minutes": minutes}
        for feed, overdue in {"load": [0.0, 0.0, 0.0], "weather": [15.0, 30.0, 45.0]}.items()
        for n, minutes in enumerate(overdue)
    ]
    view = published(influxd, MadeUpRun(tmp_path / "run").add_parts(steps=steps, feed_health=feeds))

    expected = [[], [("Likely overload", None)], [("Stale feed", "weather")], []]
    assert [list(firing(view, step)) for step in (0, 1, 2, 96)] == expected


def test_an_emergency_is_shown_annotated_and_raises_an_alert_while_it_lasts(influxd, tmp_path):
    course = [("alert", 0.0), ("emergency", 40.0), ("emergency", 0.0), ("unknown", 0.0), ("normal", 0.0)]
    steps = [
        {"time": START + n * STEP, "set_point_changes": 0, "state": state, "unsupplied_load_mw": mw}
        for n, (state, mw) in enumerate(course)
    ]
    kinds = ["outage", "unsupplied", "supply_restored"]
    events = [{"time": START + n * STEP, "kind": kind, "message": kind} for n, kind in enumerate(kinds)]
    view = published(influxd, MadeUpRun(tmp_path / "run").add_parts(steps=steps, events=events, feed_health=[]))
    for step, expected in enumerate(course):
        assert (
            tuple(shown(ending_at(view, step), title)[0][title] for title in ("State", "Unsupplied load")) == expected
        )
        assert list(firing(view, step)) == ([("Emergency", None)] if step in (1, 2) else [])
    notes = {
        note["name"]: [row["message"] for row in view.rows(note["target"]["query"])]
        for note in dashboards()[0]["annotations"]["list"]
        if note["enable"]
    }
    assert notes == {"Lost supply": ["supply_restored", "unsupplied"], "Faults and notes": ["outage"]}


@pytest.mark.parametrize("board", dashboards(), ids=lambda board: board["title"])
def test_panels_have_their_own_ids_and_places(board):
    assert len({panel["id"] for panel in board["panels"]}) == len(board["panels"])
    boxes = [panel["gridPos"] for panel in board["panels"]]
    cells = [(b["x"] + x, b["y"] + y) for b in boxes for x in range(b["w"]) for y in range(b["h"])]
    assert len(set(cells)) == len(cells)
    assert max(x for x, _ in cells) == 23

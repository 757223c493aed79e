"""The alert rules, evaluated as Grafana does: each stage gives a number for each set of labels."""

import re
from dataclasses import replace
from datetime import timedelta

import pytest

from adapters.grafana.alerts import alert_rules
from adapters.influx.settings import InfluxSettings
from tests.adapters.grafana.expansion import View
from tests.adapters.grafana.published import DAY_S, HOUR_S, START_S, STEP_S, published, steps
from tests.adapters.influx.runs import START, STEP, MadeUpRun, send
from tests.scenarios.live.site import Site

RULES = alert_rules()
SILENT = "Twin not sending"


def evaluated(stage, earlier, view):
    model = stage["model"]
    if "query" in model:
        rows = replace(view, start=view.now - stage["relativeTimeRange"]["from"], end=view.now).rows(model["query"])
        series = {(row.pop("run").removesuffix("-0a1b2c"), row.pop("feed", None)): row for row in rows}
        return {labels: value for labels, row in series.items() for column, value in row.items() if column != "time"}
    if model["type"] == "math":  # labels that an operand lacks are dropped
        operands = {name: earlier[name] for name in re.findall(r"\$(\w+)", model["expression"])}
        formula, shared = model["expression"].replace("$", ""), set.intersection(*map(set, operands.values()))
        formula = formula.replace("&&", "and")
        return {labels: eval(formula, {name: each[labels] for name, each in operands.items()}) for labels in shared}
    return earlier[model["expression"]]


def firing(view, now):
    """The rule's title, the run, and the feed if there is one."""
    alerts = []
    for rule in RULES:
        results = {}
        for stage in rule["data"]:
            results[stage["refId"]] = evaluated(stage, results, replace(view, now=now, variables={}))
        assert (rule["noDataState"], rule["execErrState"]) == ("KeepLast" if rule["title"] == SILENT else "OK", "Error")
        alerts += [(rule["title"], *filter(None, labels)) for labels, on in results[rule["condition"]].items() if on]
    return alerts


def calm_run(path, count, minutes=15):
    rows = [{"time": START + n * timedelta(minutes=minutes), "set_point_changes": 0} for n in range(count)]
    return MadeUpRun(path, None, 1).add_parts(steps=rows, feed_health=[])


def test_alerts_fire_while_their_cause_lasts(influxd, tmp_path):
    rows = steps(
        state=["alert", "emergency", "unknown", "normal", "normal", "normal"],
        outlook_state=["alert", "alert", "normal", "unknown", "normal", "normal"],
        overload_probability=[0.6, 0.4, 0.0, 0.0, 0.0, 0.0],
    )
    feeds = [
        {"time": START + n * STEP, "feed": feed, "overdue_minutes": minutes}
        for feed, overdue in {"load": [0.0] * 6, "weather": [0.0, 0.0, 15.0, 30.0, 45.0, 0.0]}.items()
        for n, minutes in enumerate(overdue)
    ]
    view = published(influxd, MadeUpRun(tmp_path / "a").add_parts(steps=rows, feed_health=feeds), mode="live", now=1)
    assert [firing(view, START_S + n * STEP_S + 90) for n in range(6)] == [
        [("Likely overload", "a")],
        [("Emergency", "a")],
        [("Unknown state", "a")],
        [("Unknown outlook", "a")],
        [("Stale feed", "a", "weather")],
        [],
    ]


@pytest.mark.parametrize("minutes", [1, 15, 60])
def test_a_live_twin_is_missed_20_minutes_after_its_next_step_and_for_days(influxd, tmp_path, minutes):
    count = 120 // minutes
    view = published(influxd, calm_run(tmp_path / "a", count, minutes), mode="live", now=1, step_minutes=minutes)
    assert [firing(view, START_S + n * 60 * minutes - 1) for n in (1, 2, count)] == [[], [], []]
    missed = START_S + 2 * HOUR_S
    assert firing(view, missed + 19 * 60) == []
    for later in (22 * 60, 3 * HOUR_S, DAY_S, 46 * HOUR_S):
        assert firing(view, missed + later) == [(SILENT, "a")]


def test_only_the_live_twin_that_has_stopped_is_missed(influxd, tmp_path):
    view = published(influxd, calm_run(tmp_path / "sending", 16), mode="live", now=1)
    published(influxd, calm_run(tmp_path / "dead after one step", 1), view.database, mode="live", now=1)
    published(influxd, calm_run(tmp_path / "replay", 4).complete(), view.database)
    published(influxd, calm_run(tmp_path / "paused", 1), view.database, present_stamps=[START_S + 7], now=1)
    assert firing(view, START_S + 4 * HOUR_S) == [(SILENT, "dead after one step")]


def live_run(influxd, path, **live):
    """Two hours of steps."""
    return published(influxd, calm_run(path, 8), mode="live", now=1, live=live)


def test_a_twin_that_waits_for_its_readings_is_not_missed_meanwhile(influxd, tmp_path):
    view = live_run(influxd, tmp_path / "a", wait_seconds=3600)
    assert [firing(view, START_S + 3 * HOUR_S + 60 * minutes) for minutes in (19, 21)] == [[], [(SILENT, "a")]]


@pytest.mark.parametrize(("waits", "missed_after"), [(("1min", "30min"), 65), (("1h", "1min"), 36)])
def test_a_restart_with_another_wait_moves_the_alert(influxd, tmp_path, waits, missed_after):
    settings = InfluxSettings(url=influxd.url, database=influxd.new_database())
    site = Site(tmp_path, START.replace(year=2024, month=1, day=5))
    for wait in waits:
        site.keys = {"live.wait": wait}
        site.move_to(site.step + 4 * STEP)
        with site.live():
            assert send(settings, site.out).complete
    view, last_s = View.of_link(influxd, settings.database, site.out, 1), int(site.run.steps.time.max().timestamp())
    silent = [[title for title, _ in firing(view, last_s + 60 * (missed_after + more))] for more in (-1, 1)]
    assert [SILENT in titles for titles in silent] == [False, True]


@pytest.mark.parametrize(("end", "alerts"), [("2016-02-01T02:00:00Z", []), ("2016-02-01T02:15:00Z", [(SILENT, "a")])])
def test_a_live_twin_that_has_reached_its_end_is_not_missed(influxd, tmp_path, end, alerts):
    assert firing(live_run(influxd, tmp_path / "a", end=end), START_S + DAY_S) == alerts


def test_a_replay_that_spans_the_present_has_no_state_now(influxd, tmp_path):
    run = MadeUpRun(tmp_path / "a").add_parts(steps=steps(state=["alert"] + ["normal"] * 5))
    assert not replace(published(influxd, run), now=START_S).shown("State now")


def test_a_twin_that_sends_again_ends_the_alert_before_it_has_caught_up(influxd, tmp_path):
    run, now = calm_run(tmp_path / "a", 4), START_S + 19 * STEP_S + 90
    view = published(influxd, run, mode="live", now=1)
    assert firing(view, now) == [(SILENT, "a")]
    run.add_parts(steps=steps(state=["normal"] * 20)[19:], feed_health=[])
    assert firing(published(influxd, run, view.database, mode="live", now=1), now) == []

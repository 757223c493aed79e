"""The section "Model against measurements", on made-up rows whose figures can be worked out by hand."""

import shutil

import numpy as np
import pandas as pd
import pytest

from adapters.report import page
from adapters.report.page import write_report
from adapters.run.reader import RunFolder
from tests.adapters.report import runs
from tests.adapters.report.reading import Report, unpacked
from tests.adapters.report.test_in_chromium import DRAWN, TOO_WIDE, opened

TIMES = pd.date_range("2016-10-29 23:00", periods=10, freq="15min", tz="Europe/Berlin")  # over two parts
SWING = np.resize([1, -1], 10)
KINDS = {"breaker_contradicted": "Breaker", "not_followed": "Order", "downtime": "Downtime", "unobserved": "Telemetry"}


def meter(element, name, side, quantity, measured, estimated, sigma, fault=None):
    place = {"time": TIMES, "element": element, "index": len(name), "name": name, "side": side, "quantity": quantity}
    rows = pd.DataFrame(place | {"measured": measured, "estimated": estimated, "sigma": sigma, "fault": fault})
    return rows.assign(rejected=rows["fault"].notna())


@pytest.fixture(scope="module")
def metered(windy, tmp_path_factory):
    """One line is off at both its meters, and another has one meter that turns bad."""
    run = RunFolder.open(shutil.copytree(windy.path, tmp_path_factory.mktemp("metered") / "run"))
    faults = [None] * 6 + ["outlier"] + ["reversed"] * 3
    meters = [
        meter("line", runs.LINE, "from", "p_mw", [21.0, 19.0] * 3 + [-20.0] * 4, 20.0, 2.0, faults),
        meter("line", runs.LINE, "to", "p_mw", -20.0 + SWING, -20.0, 2.0),
        meter("line", runs.TWIN, "from", "p_mw", 53.0, 50.0, 1.0),
        meter("line", runs.TWIN, "from", "i_ka", 0.26, 0.3, 0.01),
        meter("bus", runs.BUS, None, "vm_pu", 1.01, [np.nan] * 2 + [1.0] * 8, 0.01),
        meter("trafo", "T1", None, "tap_pos", 2.0, 2.0, np.nan),
    ]
    runs.store(run, "residuals", pd.concat(meters))
    steps = run.table("steps")
    estimates = steps[["time"]].assign(status="sound", cause=None, breaker=None)
    estimates.loc[[92, 93], ["status", "cause"]] = "failed", "<b>no solution</b>"
    estimates.loc[[95, 96, 97, 195], ["status", "cause", "breaker"]] = "doubtful", "a breaker", runs.SPUR
    runs.store(run, "estimates", estimates)
    runs.store(run, "steps", steps.assign(state=np.where(steps.index.isin([0, 92, 93, 95]), "unknown", "alert")))
    slack = steps[["time"]].assign(element="ext_grid", index=0, name="Still", vm_pu=1.02, va_degree=0.0)
    runs.store(run, "boundary", pd.concat([slack, slack.assign(index=1, name=runs.LINE, va_degree=-steps.index / 50)]))
    runs.store(run, "events", pd.DataFrame({"time": TIMES[0], "kind": list(KINDS), "message": "So it was."}))
    write_report(run)
    return run


@pytest.fixture(scope="module")
def report(metered):
    return Report(metered)


def test_a_run_without_estimates_says_nothing_of_them(windy):
    assert "estimate" not in Report(windy).text()
    assert "Model against measurements" not in Report(windy).text()


def test_steps_are_counted_by_status_and_cause(report):
    assert report.text("estimates").startswith("Model against measurements")
    for words in ("Sound 190 steps", "Doubtful 4 steps", "Failed 2 steps", "4 of 60 readings from 6 meters"):
        assert words in report.text("estimate-steps")
    assert report.rows("estimate-causes") == [
        ["doubtful", "a breaker", "4", "29 Oct 2016, 23:45", "30 Oct 2016, 23:45"],
        ["failed", "<b>no solution</b>", "2", "29 Oct 2016, 23:00", "29 Oct 2016, 23:15"],
    ]


def test_each_contradiction_of_a_breaker_has_its_time_and_length(report):
    assert report.rows("breakers") == [
        [runs.SPUR, "29 Oct 2016, 23:45", "30 Oct 2016, 00:15", "45 min"],
        [runs.SPUR, "30 Oct 2016, 23:45", "30 Oct 2016, 23:45", "15 min so far"],
    ]


def test_unknown_steps_are_put_down_to_the_estimate_where_it_was_not_sound(report):
    assert "4 steps is unknown, which is not secure. The state estimate was doubtful or failed in 3 of" in report.text()
    assert "no sound estimate" in report.text("states")


def test_residuals_are_those_of_the_accepted_readings(report):
    assert report.rows("meters") == [
        [runs.TWIN, "Current, from side", "10", "-0.0400 kA", "0.0400 kA", "-4.0", "4.0", "0.0 %", "–"],
        [runs.TWIN, "P, from side", "10", "3.00 MW", "3.00 MW", "3.0", "3.0", "0.0 %", "–"],
        [runs.BUS, "Voltage", "10", "0.0100 pu", "0.0100 pu", "1.0", "1.0", "0.0 %", "–"],
        [runs.LINE, "P, from side", "10", "0.00 MW", "1.00 MW", "0.0", "0.5", "40.0 %", "reversed"],
        [runs.LINE, "P, to side", "10", "0.00 MW", "1.00 MW", "0.0", "0.5", "0.0 %", "–"],
        ["T1", "Tap", "10", "0.00 steps", "0.00 steps", "–", "–", "0.0 %", "–"],
    ]


def test_a_bad_meter_fits_worst_but_does_not_make_its_branch_the_worst(report):
    """The meter has √((6 · 0.5² + 4 · 20²) / 10) = 12.7, and the other branch √((3² + 4²) / 2) = 3.5."""
    rejected = ["40.0 %", "reversed", "30 Oct 2016, 00:30", "30 Oct 2016, 01:15"]
    assert report.rows("worst-meters")[0] == [runs.LINE, "P, from side", "12.7", *rejected]
    assert report.rows("worst-branches") == [
        [runs.TWIN, "2", "20", "3.5", "3.0", "0.0 %", "–"],
        [runs.LINE, "2", "20", "0.5", "0.5", "20.0 %", "20.0"],
    ]


def test_a_thinned_chart_keeps_the_reading_that_is_farthest_off(metered, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_POINTS", 20)  # slots of 3 h, and the ninth begins at midnight
    run = RunFolder.open(shutil.copytree(metered.path, tmp_path / "run"))
    write_report(run)
    accepted, rejected, estimated = (unpacked(each["y"]) for each in Report(run).charts["meter"]["variants"]["0"])
    assert (len(estimated), estimated[8], rejected[8]) == (16, 20, -20)
    assert np.flatnonzero(np.isfinite(accepted)).tolist() == [7]


def test_the_slack_that_moves_most_comes_first(report):
    moving, still = report.charts["boundary-angle"]["data"]
    assert unpacked(moving["y"])[[0, 50]] == pytest.approx([0, -1], abs=1e-3)
    assert still["name"] == "Still"
    assert set(unpacked(report.trace("boundary-voltage", "Still")["y"])) == {1.02}


def test_new_kinds_of_events_are_logged_in_words(report):
    assert [row[1] for row in report.rows("log")] == list(KINDS.values())


def test_estimates_that_all_failed_leave_their_causes(spare):
    runs.store(spare, "estimates", spare.table("steps")[["time"]].assign(status="failed", cause="no readings"))
    write_report(spare)
    report = Report(spare)
    assert report.rows("estimate-causes")[0][:3] == ["failed", "no readings", "196"]
    assert not {"meter", "boundary-angle"} & report.charts.keys()


def test_the_charts_draw_on_a_phone_and_names_stay_text(visit, metered):
    seen = opened(visit, metered, viewport={"width": 360, "height": 740})
    assert {"meter", "boundary-angle", "boundary-voltage"} <= set(seen.page.eval_on_selector_all("figure", DRAWN))
    assert runs.LINE in seen.page.locator("#boundary-angle .legendtext").all_text_contents()
    assert seen.page.evaluate(TOO_WIDE) == 0
    assert seen.problems == []

"""The debrief of the played shift, whose figures follow from its story."""

import copy
import shutil

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.report.debrief import reaction_steps
from adapters.report.page import write_report
from adapters.run.reader import RunFolder
from tests.adapters.console.shift import TRIPPED, rehearsing
from tests.adapters.report.reading import Report


@pytest.mark.parametrize(
    ("insecure", "answered", "expected"),
    [
        ("....", ".x..", []),
        (".xx.", "...x", [2]),
        (".xxx.", "..x..", [1]),  # too little, but at once
        (".xx.", ".x..", [2]),  # an order in force at the first step was given before it
        ("x.xxx", ".....", [1, 3]),
    ],
)
def test_reaction_runs_from_the_first_insecure_step_to_the_first_countermeasure(insecure, answered, expected):
    assert reaction_steps(*(np.array(list(flags)) == "x" for flags in (insecure, answered))) == expected


def test_the_twin_reacts_a_step_sooner_and_foresight_is_never_insecure(played):
    shifts = [played.run.summary["debrief"][who] for who in ("operator", "automatic", "perfect")]
    assert [shift["insecure_minutes"] for shift in shifts] == [30, 15, 0]
    assert [shift["reaction_minutes"] for shift in shifts] == [30, 15, None]
    cut_plants = len(played.states[3]["proposals"])
    assert [shift["orders"] for shift in shifts] == [cut_plants, 2 * cut_plants, 2 * cut_plants]
    assert shifts[0]["curtailed_mwh"] == pytest.approx(played.run.summary["curtailed_mwh"], abs=1e-3)


def test_a_switching_is_an_order_and_an_early_end_cuts_all_three_short(tmp_path):
    with rehearsing(tmp_path) as console:
        console.step(2)
        console.act(type="switch_off", branch="Trafo a")
        console.step(2)
        console.post("/api/pace", json={"type": "finish"})
        console.reach("finished")
        debrief = console.view()["debrief"]
    assert debrief["steps"] == len(debrief["perfect"]["curtailed_mw"]) == 5
    assert [debrief["operator"][key] for key in ("orders", "insecure_minutes", "reaction_minutes")] == [1, 45, 15]


def test_the_report_has_the_figures_the_three_courses_and_the_log(played):
    report = Report(played.run)
    assert "insecure for 15 min more than the automatic twin" in report.text("comparison")
    assert [(row[0], row[1], row[8]) for row in report.rows("shifts")] == [
        ("Operator", "30", "30"),
        ("Automatic twin", "15", "15"),
        ("Perfect foresight", "0", "–"),
    ]
    stored = played.run.table("steps")["n1_loading_percent"].tolist()
    assert report.trace("debrief-loading", "Operator")["y"] == pytest.approx(stored, abs=0.06)
    assert max(report.trace("debrief-loading", "Perfect foresight")["y"]) <= 100
    log = [(row[0][-5:], row[1]) for row in report.rows("log")]
    assert log == [("00:30", "Outage"), ("00:30", "Alarm"), ("01:00", "Action"), ("02:00", "Outage")]
    assert report.rows("log")[0][2] == f"{TRIPPED} has tripped."


def report_with(played, folder, debrief):
    run = RunFolder(shutil.copytree(played.run.path, folder / "run"), played.run.summary | {"debrief": debrief})
    write_report(run)
    return Report(run)


def test_a_blackout_that_curtails_nothing_is_not_praised(played, tmp_path):
    debrief = played.run.summary["debrief"]
    dark = {"insecure_minutes": 15, "emergency_minutes": 15, "unsupplied_mwh": 10, "curtailed_mwh": 0, "cost": 100_000}
    report = report_with(played, tmp_path, debrief | {"operator": debrief["operator"] | dark})
    assert "10.0 MWh of load were not supplied under the operator, against 0.0 MWh" in report.text("comparison")
    assert "less" not in report.text("comparison")
    assert report.rows("shifts")[0][:7] == ["Operator", "15", "15", "10.0", "0.0", "0.0", "100,000"]


def test_a_debrief_of_the_earlier_release_has_dashes_for_what_it_did_not_count(played, tmp_path):
    debrief, added = copy.deepcopy(played.run.summary["debrief"]), ("emergency_minutes", "unsupplied_mwh", "cost")
    for who in ("operator", "automatic", "perfect"):
        for key in (*added, "unsupplied_generation_mwh"):
            del debrief[who][key]
    report = report_with(played, tmp_path, debrief)
    assert report.rows("shifts")[0][1:5] == ["30", "–", "–", "–"]
    assert "15 min more than the automatic twin" in report.text("comparison")


def test_without_a_debrief_the_report_still_lists_events_and_a_damaged_one_is_named(played, tmp_path):
    folder = shutil.copytree(played.run.path, tmp_path / "run")
    run = RunFolder(folder, played.run.summary | {"debrief": None})
    write_report(run)
    assert "Debrief" not in Report(run).text()
    assert [row[1] for row in Report(run).rows("log")] == ["Outage", "Action", "Outage"]
    with pytest.raises(InputError, match="debrief is missing or damaged"):
        write_report(RunFolder(folder, run.summary | {"debrief": played.run.summary["debrief"] | {"steps": 3}}))


@pytest.mark.parametrize(("mode", "words"), [("rehearsal", "gridtwin rehearse --resume"), ("live", "a live run")])
def test_the_report_of_an_unfinished_run_fits_its_mode(played, tmp_path, mode, words):
    folder = shutil.copytree(played.run.path, tmp_path / "run")
    run = RunFolder(folder, played.run.summary | {"status": "running", "mode": mode})
    write_report(run)
    assert words in Report(run).text("unfinished")

"""What reaches a live twin from the feeds about the grid itself, and what it logs about them."""

import pandas as pd
import pytest

from scenarios.modes.live.intake import Intake
from scenarios.modes.live.job import live_job
from tests import coast
from tests.scenarios.live.site import STEP, Site

NOON = pd.Timestamp("2024-01-05 12:00Z")
KEYS = {"curtailment.strategy": "none"}


def take(site, intake):
    """One step later."""
    site.step += STEP
    kept = intake.take_in(intake.fetch(site.step, intake.kept), site.step, dict)
    (site.out / "readings").mkdir(parents=True, exist_ok=True)
    intake.save()
    return kept


def starter(site, **texts):
    for key, text in texts.items():
        (site.folder / f"{key}.csv").write_text(text)
    keys = {f"feeds.{key}": f"{key}.csv" for key in texts} | {"forecast.history": "3d"}
    job = live_job(site.scenario, site.out, keys, site.now())
    return lambda: Intake(job, site.now())


def messages(site, kind):
    return site.run.events.query("kind == @kind").message.tolist()


def test_the_newest_plan_is_the_whole_plan_and_outlasts_its_file(tmp_path):
    site, plan = Site(tmp_path, NOON, {}), tmp_path / "outages.csv"
    start = starter(site, outages="name,start,end\nInner a,2024-01-06,2024-01-07\nOuter a,2024-01-06,\n")
    intake = start()
    assert [row.name for row in take(site, intake)["outages"].rows] == ["Inner a", "Outer a"]
    plan.write_text(
        "name,start,end\nOuter a,2024-01-06,\nInner b,2024-0Trafo a,2024-01-08,\nTrafo b,2024-01-09,2024-01-10"
    )
    rows = take(site, intake)["outages"].rows
    assert [row.name for row in rows] == ["Outer a", "Trafo b"]
    assert [loss.place for loss in intake.losses] == ["outages.csv, line 3"]
    plan.write_text("")
    intake = start()
    assert take(site, intake)["outages"].rows == rows
    assert "empty" in intake.troubles["outages"][0].cause
    plan.write_text("name,start,end\n")
    assert take(site, intake)["outages"].rows == take(site, start())["outages"].rows == ()


def test_old_measurements_go_an_old_switch_state_stays_and_a_newcomer_is_named(tmp_path):
    site, minutes = Site(tmp_path, NOON, {}), pd.date_range(end=NOON, periods=5 * 1440, freq="1min")
    scada = "time,element,name,quantity,value\n" + "".join(f"{time},bus,Mid,vm_kv,{time.minute}\n" for time in minutes)
    states = "time,Inner a,Inner b\n2020-01-01,1,\n2020-02-01,0,\n"
    intake = starter(site, measurements=scada, switch_states=states)()
    take(site, intake)
    (tmp_path / "measurements.csv").write_text(f"{scada}{NOON + STEP},bus,Town,vm_kv,110\n")
    (tmp_path / "switch_states.csv").write_text(f"{states}{NOON},,0\n")
    kept = take(site, intake)
    voltages = kept["measurements"].values["bus/Mid//vm_kv"].dropna()
    assert (len(voltages), set(voltages)) == (4 * 96, {0, 15, 30, 45})
    assert kept["switch_states"].values.ffill().iloc[-1].to_dict() == {"Inner a": 0, "Inner b": 0}
    assert ["bus/Town//vm_kv" in loss.cause for loss in intake.losses] == [True]


def test_a_torn_line_a_recovery_and_a_downtime_are_each_logged_once(tmp_path):
    site, file = Site(tmp_path, NOON, **KEYS), tmp_path / "generation.csv"
    site.silent, lines = {"generation"}, len(file.read_text().splitlines())

    def grow(steps, torn=""):
        rows = coast.wind()[site.step + STEP : site.step + steps * STEP].to_csv(header=False)
        file.write_text(file.read_text() + torn + rows)

    with site.live():
        grow(2, torn="2024-01-05 12:10:00+00:00,6")
        site.advance(2)
        file.rename(tmp_path / "away")
        site.advance()
        (tmp_path / "away").rename(file)
        for _ in range(2):
            grow(1)
            site.advance()
    grow(3)
    site.move_to(site.step + 3 * STEP)
    with site.live():
        assert site.problems == ""
    assert site.run.steps.available_mw.iloc[-1] == pytest.approx(coast.wind().loc[NOON + 8 * STEP].sum())
    assert sum(each.startswith(f"generation.csv, line {lines + 1}:") for each in messages(site, "data_fault")) == 1
    assert messages(site, "feed_recovered") == [
        "The feed generation is on time again since 2024-01-05 12:30 UTC.",
        "The feed generation can be read again.",
        "The feed generation is on time again since 2024-01-05 13:00 UTC.",
    ]
    assert messages(site, "downtime") == [
        "The twin was down from after its step of 2024-01-05 13:15 UTC until 2024-01-05 14:01 UTC. "
        "3 steps are caught up."
    ]


def test_a_rating_feed_counts_live_and_goes_stale(tmp_path):
    tables = {"generation": coast.wind() / 10, "rating": pd.DataFrame({"Outer a": 0.25}, coast.times())}
    site = Site(tmp_path, NOON, tables, **KEYS, **{"feeds.rating.unit": "kA"})
    with site.live():
        site.advance()
        site.silent = {"rating"}
        site.advance()
    loading = site.run.branches.pivot(index="time", columns="name", values="loading_percent")
    assert (loading["Outer a"] / loading["Outer b"]).tolist() == pytest.approx([2, 2, 1], rel=1e-4)
    assert site.run.steps.state.tolist() == ["normal", "normal", "unknown"]
    assert len(messages(site, "stale")) == 1

import errno
import signal
import subprocess
import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import requests

import gridtwin
from adapters.console.port import ActionRequest
from scenarios.modes.live.intake import Intake
from tests import coast
from tests.scenarios.live.site import STEP, Site
from tests.servers import wait_until

NOON = pd.Timestamp("2024-01-05 12:00Z")
NO_CURTAILMENT = {"curtailment.strategy": "none"}


def band_mw(run, issued):
    row = run.forecasts.query("issued == @issued and name == 'North'").iloc[0]
    return row.q90_mw - row.q10_mw


def test_a_clock_change_an_outage_and_a_restart_lose_and_repeat_no_step(tmp_path):
    change = pd.Timestamp("2024-10-27 01:00Z")  # Berlin's 03:00 becomes 02:00
    wind, load = (table.shift(freq=change - NOON) for table in (coast.wind(), coast.load()))
    keys = NO_CURTAILMENT | {"timezone": "Europe/Berlin"}
    site = Site(tmp_path, change - 5 * STEP, {"generation": wind, "load": load}, **keys)
    with site.live() as twin:
        for steps in (1, 3, 1, 1, 4):
            site.advance(steps)
        site.step -= 4 * STEP  # the computer's clock is set back
        assert not twin.tick()
        site.step += 4 * STEP
        site.silent = {"generation"}
        (tmp_path / "generation.csv").unlink()
        site.advance()
        assert "The feed generation is 15 min overdue" in site.problems
        assert "no such file" in site.problems
    site.move_to(site.step + 3 * STEP)
    with site.live():
        site.silent = set()
        site.advance()
        assert site.problems == ""
    steps = site.run.steps.set_index("time")
    assert steps.index.tolist() == pd.date_range(change - 5 * STEP, change + 10 * STEP, freq=STEP).tolist()
    expected = wind.sum(axis=1)[steps.index]
    expected.iloc[-5:-1] = expected.iloc[-6]
    np.testing.assert_allclose(steps.available_mw, expected)
    health = site.run.feed_health.query("feed == 'generation'")
    assert health.overdue_minutes.tolist() == [0] * 11 + [15, 30, 45, 60, 0]
    kept = pd.read_parquet(site.out / "readings" / "generation.parquet")
    np.testing.assert_allclose(kept, wind[: site.step])  # the late readings have filled the history


def test_step_by_step_or_catching_up_gives_the_tables_of_a_replay(tmp_path):
    """Whoever catches up has later readings at hand, and must not use them."""
    first, last = pd.Timestamp("2024-01-04 23:30Z"), pd.Timestamp("2024-01-05 01:30Z")
    site = Site(tmp_path, first, **NO_CURTAILMENT)
    with site.live():
        site.advance()
        site.advance(4)
    site.move_to(last)
    with site.live():
        live = site.run
    span = {"start": first.isoformat(), "end": (last + STEP).isoformat()}
    site.move_to(last + 40 * STEP)
    coast.assert_same_tables(gridtwin.replay(site.scenario, tmp_path / "replay", overrides=span | site.keys), live)


def test_a_silent_feed_is_flagged_and_widens_the_quantiles(tmp_path):
    site = Site(tmp_path, NOON, **NO_CURTAILMENT)
    with site.live():
        site.silent = {"generation"}
        with (tmp_path / "generation.csv").open("a") as file:
            file.write("2024-01-05 12:15:00+00:00,1")
        site.advance()
        site.advance(7)
        assert "last line is unfinished" in site.problems
    run = site.run
    np.testing.assert_allclose(run.steps.available_mw, coast.wind().loc[NOON].sum())
    assert band_mw(run, NOON + 8 * STEP) > 2 * band_mw(run, NOON)
    assert "No reading in the feed generation" in run.events.query("kind == 'data_fault'").message.iloc[0]


@pytest.mark.parametrize(("fault", "noticed_after"), [("silent", 1), ("frozen", 12), ("impossible", 1)])
def test_the_state_is_unknown_while_live_data_is_too_old_to_tell(tmp_path, fault, noticed_after):
    sound = coast.wind() / 3 + 3
    site = Site(tmp_path, NOON, {"generation": sound.copy(), "load": coast.load()})
    north = {"silent": np.nan, "frozen": sound.North[NOON], "impossible": 900.0}[fault]
    site.tables["generation"].loc[NOON + STEP : NOON + 13 * STEP, "North"] = north
    with site.live() as twin:
        site.advance(12)
        site.advance()
        view, tried = twin.board.latest.state, twin.what_if([])["after"]
        site.advance()
    steps = site.run.steps
    assert steps.state.tolist() == ["normal"] * noticed_after + ["unknown"] * (14 - noticed_after) + ["normal"]
    assert steps.outlook_state.tolist() == steps.state.tolist()
    assert (view["state"], view["secure"], view["stale"], tried["state"]) == ("unknown", False, True, "unknown")
    assert site.run.events.query("kind == 'stale'").time.tolist() == [NOON + noticed_after * STEP]


def test_an_outage_longer_than_the_history_keeps_the_series_and_bounds_the_readings(tmp_path):
    hourly = {"generation": coast.wind("1h"), "load": coast.load("1h")}
    site = Site(tmp_path, "2024-01-02 12:00Z", hourly, **{"forecast.history": "3d", "step": "1h"}, **NO_CURTAILMENT)
    with site.live():
        site.silent = {"generation"}
        site.advance(4 * 102)
        site.advance(4)
    np.testing.assert_allclose(site.run.steps.available_mw, coast.wind("1h").loc["2024-01-02 12:00Z"].sum())
    assert len(site.run.steps) == 104
    assert len(pd.read_parquet(site.out / "readings" / "load.parquet")) == 4 * 24 + 2


def test_readings_in_a_wrong_unit_are_refused_and_the_other_feeds_go_on(tmp_path):
    site = Site(tmp_path, NOON, **NO_CURTAILMENT)
    with site.live():
        site.tables["generation"] *= 1000
        site.advance()
        assert "beyond the installed capacity" in site.problems
    last = site.run.steps.iloc[-1]
    assert last.available_mw == pytest.approx(coast.wind().loc[NOON].sum())
    assert last.load_mw == pytest.approx(coast.load().Town[NOON + STEP])


def test_a_plant_that_follows_an_order_does_not_seem_to_have_lost_its_wind(tmp_path):
    wind = coast.wind().assign(South=lambda table: 0.6 * table.North)
    windy = wind.North["2024-01-05"].rolling(5).min().idxmax() - 4 * STEP
    site = Site(tmp_path, windy, {"generation": wind.copy()}, **{"operator.mode": "manual"})
    with site.live() as twin:
        twin.act(ActionRequest(type="set_level", plants=["North"], level_percent=0))
    site.tables["generation"].loc[windy + STEP :, "North"] = 0
    site.move_to(windy + 2 * STEP)
    with site.live():
        site.advance()
    north = site.run.injections.query("name == 'North'").set_index("time")[1:]
    assert north.p_mw.tolist() == [0, 0, 0]
    np.testing.assert_allclose(north.available_mw, wind.North[north.index], atol=3)
    assert site.run.events.query("kind == 'operator'").message.tolist() == ["The operator sets North to 0 %."]


def test_a_stopped_plant_that_nothing_tells_of_is_released_on_trial_and_says_so(tmp_path):
    """South fills the inner circuits and cannot be curtailed, so North stops. Its wind falls unseen."""
    ripple = 0.1 * np.sin(np.arange(len(coast.times("1h"))))
    wind = pd.DataFrame({"North": 50 + ripple, "South": 59.8 + ripple[::-1] ** 2}, coast.times("1h"))
    keys = {"step": "1h", "plants.South.curtailable": False, "curtailment.levels": [0], "uncertainty.method": "none"}
    hour = 4 * STEP
    wind.loc[NOON + hour : NOON + 6 * hour, "North"] = 0
    wind.loc[NOON + 7 * hour :, "North"] -= 40
    site = Site(tmp_path, NOON, {"generation": wind}, **keys)
    with site.live():
        for _ in range(8):
            site.advance(4)
    run = site.run
    north = run.injections.query("name == 'North'")
    assert north.level_percent.tolist() == [100] + [0] * 6 + [100] * 2
    assert north.available_mw.tolist() == pytest.approx([50] * 7 + [10] * 2, abs=0.2)
    assert run.forecasts.query("name == 'North'").q50_mw.tolist() == pytest.approx([50] * 7 + [10] * 2, abs=0.2)
    assert run.events.query("kind == 'trial_release'").time.tolist() == [NOON + 6 * hour]
    assert set(run.steps.state[1:]) == {"normal"}  # a meter at its cap is not a stale one


def test_a_meter_that_has_risen_to_its_cap_counts_in_the_forecast_although_it_is_masked(tmp_path):
    """North is seen at 20 MW, and then at its cap of 60. With South's 45 MW, that overloads an inner circuit."""
    noise = np.random.default_rng(0).uniform(0, 0.2, (len(coast.times()), 2))
    wind = pd.DataFrame(noise + np.array([20, 45]), coast.times(), ["North", "South"])
    wind.loc[NOON + 2 * STEP :, "North"] = 60.0
    wind.loc[NOON + 3 * STEP :, "South"] = 18.0  # as the twin will order
    site = Site(tmp_path, NOON, {"generation": wind})
    with site.live() as twin:
        twin.act(ActionRequest(type="set_level", plants=["North"], level_percent=60))
        site.advance()
        site.advance()
        raised = twin.what_if([ActionRequest(type="set_level", plants=["North"], level_percent=100)])["after"]
        site.advance()
    assert site.run.steps.state.tolist() == ["normal", "normal", "alert", "normal"]
    assert site.run.steps.outlook_state.tolist() == ["normal", "normal", "alert", "alert"]
    assert raised["stale"] and not raised["secure"]


def test_one_twin_takes_every_step_and_one_thread_changes_the_intake(tmp_path, monkeypatch):
    site, threads = Site(tmp_path, NOON), defaultdict(set)

    def watched(name, method):
        return lambda *given: threads[name].add(threading.get_ident()) or method(*given)

    for name in ("fetch", "take_in", "order", "save"):
        monkeypatch.setattr(Intake, name, watched(name, getattr(Intake, name)))
    with site.live() as session:
        twin, components = session.twin, session.twin.components
        site.advance()
        session.act(ActionRequest(type="set_level", plants=["North"], level_percent=30))
        site.advance(2)
        assert session.twin is twin and twin.components is components
    assert threads["take_in"] == threads["order"] == threads["save"] != threads["fetch"]


def test_orders_with_a_notice_outlast_a_restart_and_mask_the_meter_only_from_their_effect(tmp_path):
    site = Site(tmp_path, NOON, **{"operator.mode": "manual", "curtailment.notice": "45min"})
    with site.live() as twin:
        twin.act(ActionRequest(type="set_level", plants=["North"], level_percent=0))
        site.advance()
    assert site.run.orders.query("by == 'operator'")[["name", "status", "effective"]].to_numpy().tolist() == [
        ["North", "ordered", NOON + 3 * STEP]
    ]
    site.tables["generation"].loc[NOON + 3 * STEP :, "North"] = 0
    with site.live():
        site.advance(3)
    assert site.run.injections.query("name == 'North'").level_percent.tolist() == [100, 100, 100, 0, 0]
    assert pd.read_parquet(site.out / "readings" / "orders.parquet").North.to_dict() == {
        NOON + STEP: 1,
        NOON + 3 * STEP: 0,
    }


def test_a_crash_within_a_commit_repeats_no_row(tmp_path, monkeypatch):
    site, replace = Site(tmp_path, NOON), Path.replace

    def replace_unless_summary(draft, path):
        if path.name == "summary.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(draft, path)

    with pytest.raises(OSError, match="No space"), site.live(), monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_unless_summary)
        site.advance(2)
    assert site.run.steps.time.tolist() == [NOON]
    with site.live():
        assert pd.read_parquet(site.out / "steps").time.tolist() == [NOON, NOON + STEP, NOON + 2 * STEP]
    site.keys["uncertainty.percentile"] = 0.8
    with pytest.raises(gridtwin.InputError, match=r"percentile=0\.9, not 0\.8"), site.live():
        pytest.fail("it started")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forecast.model": "perfect"}, "cannot know the future"),
        ({"start": "2030-01-01"}, "lies in the future"),
        ({"feeds.load": "nowhere.csv"}, "no such file"),
        ({"feeds.load.influx": {"url": "http://127.0.0.1:1", "query": "SELECT * FROM m WHERE $timeFilter"}}, "one of"),
        ({"feeds.load": {"influx": {"url": "http://127.0.0.1:1", "query": "DROP DATABASE d"}}}, "one SELECT"),
        ({"feeds.load": {"influx": {"url": "http://127.0.0.1:1", "query": "SELECT * FROM m"}}}, r"have \$timeFilter"),
        ({"feeds.weather_forecast": {"open_meteo": {"url": "http://127.0.0.1:1"}}}, "needs the coordinates"),
    ],
)
def test_a_scenario_that_cannot_run_live_is_refused_and_leaves_no_folder(tmp_path, keys, message):
    site = Site(tmp_path, NOON, **keys)
    with pytest.raises(gridtwin.InputError, match=message), site.live():
        pytest.fail("it started")
    assert not site.out.exists()


def test_the_command_reports_its_health_and_stops_cleanly_on_sigterm(tmp_path):
    stale = pd.Timestamp.now("UTC").floor(STEP) - 8 * STEP
    site = Site(tmp_path, stale, {"generation": coast.wind().shift(freq=stale - NOON)})
    command = coast.command("live", site.scenario, "--out", site.out, "--port", 0)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().removeprefix("Console: ").strip()
            wait_until(lambda: requests.get(f"{url}health", timeout=60).json()["phase"] == "running", "it runs")
            health = requests.get(f"{url}health", timeout=60).json()
        finally:
            process.send_signal(signal.SIGTERM)
        said = process.communicate()[1]
    assert (process.returncode, "Traceback" in said) == (0, False)
    assert health["status"] == "degraded"
    assert pd.Timestamp(health["last_step"]) in site.run.steps.time.tolist()
    assert (site.out / "checkpoint" / f"state-{site.run.summary['steps']:06d}.npz").exists()


@pytest.mark.parametrize("was_scaled", [True, False], ids=["this release's", "an earlier release's"])
def test_stored_readings_get_the_feeds_scale_once(tmp_path, was_scaled):
    site, file = Site(tmp_path, NOON, **{"feeds.load.scale": 0.5}), tmp_path / "run" / "readings" / "load.parquet"
    with site.live():
        site.advance()
    if not was_scaled:
        stored = pd.read_parquet(file)
        stored *= 2
        del stored.attrs["scaled"]
        stored.to_parquet(file)
    (tmp_path / "load.csv").write_text(coast.load()[site.step + STEP :][:1].to_csv())
    site.silent = {"load"}
    with site.live():
        site.advance()
    np.testing.assert_allclose(pd.read_parquet(file), coast.load()[: site.step] / 2)

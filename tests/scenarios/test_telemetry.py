"""Replays of a grid that pandapower has run, of which the twin gets only the feeds and some meters."""

import numpy as np
import pandas as pd
import pytest

import gridtwin
from scenarios.modes.running import Running
from tests import coast, oracle
from tests.measured_grid import START, STEP, RealGrid, meshed_net, messages, row, turning, usual_meters


@pytest.fixture(scope="module")
def transit():
    return RealGrid(12, noise=0.01)


def rejected(run):
    rows = run.residuals[run.residuals.rejected]
    return {
        (name, quantity, fault): (each.time.min() - START) // STEP
        for (name, quantity, fault), each in rows.groupby(["name", "quantity", "fault"])
    }


def test_a_transit_that_the_feeds_do_not_tell_is_found(transit, tmp_path):
    run, blind = transit.replay(tmp_path / "a"), transit.replay(tmp_path / "b", {"measurements": None})
    assert transit.loading_error(run, 11, n1=True) < 1.5 < 20 < transit.loading_error(blind, 11, n1=True)
    east = run.boundary[run.boundary.name == "East"]
    assert east.va_degree.to_numpy() == pytest.approx(-6 - np.arange(12) / 4, abs=0.3)
    assert set(run.estimates.status) == {"sound"}
    assert not run.residuals.rejected.any()
    assert len(run.residuals) == 12 * len(usual_meters())
    assert blind.residuals.empty

    first = run.outlook[run.outlook.time - run.outlook.issued == STEP].merge(
        run.branches, left_on=["issued", "name"], right_on=["time", "name"]
    )
    assert (first.n1_q50_percent - first.n1_loading_percent).abs().median() < 1


@pytest.mark.parametrize(
    "meters",
    [
        [("trafo", "TD", "hv", "p_mw"), ("trafo", "TD", "hv", "q_mvar"), ("bus", "A", "", "vm_kv")],
        [("ext_grid", "East", "", "p_mw"), ("bus", "West", "", "q_mvar"), ("line", "AB", "to", "vm_pu")],
        [("line", name, "to", "i_ka") for name in ("AB", "BD", "AC", "CD")]
        + [("bus", name, "", "vm_pu") for name in "AD"],
    ],
    ids=["one transformer", "at the slacks", "currents"],
)
def test_any_subset_of_meters_will_do(meters, tmp_path):
    def slowly(net, step):
        net.ext_grid.loc[1, "va_degree"] = -2 - step / 2

    real = RealGrid(4, slowly, meters)
    run = real.replay(tmp_path)
    assert real.loading_error(run, 3) < 1
    assert set(run.estimates.status) == {"sound"}


def test_meters_that_do_not_tell_the_boundary_say_so(tmp_path):
    run = RealGrid(2, meters=[("line", "CE", "from", "p_mw")]).replay(tmp_path)
    assert "East" in messages(run, "unobserved")[0]


def test_an_unmetered_load_is_found_and_kept_in_the_outlook(tmp_path):
    def heavier(net, step):
        net.load.loc[0, "p_mw"] = 95

    real = RealGrid(3, heavier)
    run = real.replay(tmp_path, {"load": None})
    assert run.injections.query("name == 'Town'").p_mw.to_numpy() == pytest.approx(95, abs=1.5)
    assert not messages(run, "feed_contradicted")
    assert not run.residuals.rejected.any()


def test_the_meters_overrule_a_feed_that_reads_too_little(transit, tmp_path):
    wind = transit.feeds["generation"].copy()
    wind.loc[START + 2 * STEP :, "North"] *= 0.3
    run = transit.replay(tmp_path, {"generation": wind})
    assert transit.loading_error(run, 4) < 1.5
    assert "North" in messages(run, "feed_contradicted")[0]
    assert not run.residuals.rejected.any()


def test_a_reversed_a_tenfold_and_a_frozen_meter_are_named(transit, tmp_path):
    scada = transit.scada.copy()
    scada.loc[transit.of("BD", since=2), "value"] *= -1
    scada.loc[transit.of("TA", since=4) & ~transit.of("TA", since=8), "value"] *= 10
    scada.loc[transit.of("CD", since=9), "value"] = scada.value[transit.of("CD", since=8)].iloc[0]
    run = transit.replay(tmp_path, {"measurements": scada.set_index("time")})
    found = rejected(run)
    assert found.pop(("CD", "p_mw", "frozen")) == 10
    assert found.pop(("CD", "p_mw", "outlier"), 9) == 9
    assert found == {("BD", "p_mw", "reversed"): 2, ("TA", "p_mw", "scaled"): 4}
    assert set(run.estimates.status) == {"sound"}
    assert max(transit.loading_error(run, step) for step in (5, 11)) < 1.5
    assert "p_mw of BD (from) seems to be reversed" in messages(run, "bad_meter")[0]
    assert messages(run, "meter_recovered") == ["The meter for p_mw of TA (hv) fits again."]


def test_a_lone_meter_that_reads_more_than_the_feed_is_never_dismissed_as_secure(tmp_path):
    """It may be ten times too high, or the feed a tenth of the truth."""
    real = RealGrid(2, lambda net, step: None, [("line", "CE", "to", "p_mw")])
    run = real.replay(tmp_path, {"generation": real.feeds["generation"] * [1, 0.1]})
    assert set(run.estimates.status) == {"doubtful"}
    assert "normal" not in {*run.steps.state, *run.steps.outlook_state}


def dead_at_zero(real):
    return real.scada.assign(
        value=real.scada.value.mask((real.scada.quantity != "vm_pu") & (real.scada.time > START), 0)
    )


def stuck(real):
    return real.scada.assign(value=real.scada.groupby(["name", "quantity"]).value.transform("first"))


def silent_but_one(real):
    return real.scada[(real.scada.time <= START) | (real.scada.name == "West")]


def opposite_signs(real):
    return real.scada.assign(value=real.scada.value.where(real.scada.quantity == "vm_pu", -real.scada.value))


@pytest.mark.parametrize("spoilt", [dead_at_zero, stuck, silent_but_one, opposite_signs])
def test_telemetry_that_no_longer_tells_the_state_is_never_sound(spoilt, transit, tmp_path):
    run = transit.replay(tmp_path, {"measurements": spoilt(transit).set_index("time")})
    assert "sound" not in set(run.estimates.status[2:])
    assert "normal" not in set(run.steps.state[2:])


def opening(table, name, column="in_service", value=False):
    def change(net, step):
        turning(net, step)
        if 2 <= step < 4:
            net[table].loc[row(net, table, name), column] = value

    return change


def states(name, usual=1):
    return pd.DataFrame({name: [usual, 1 - usual, usual]}, pd.Index(START + STEP * np.array([-9, 2, 4]), name="time"))


SWITCHINGS = {
    "BD": (opening("line", "BD"), 1),
    "Coupler": (opening("switch", "Coupler", "closed"), 1),
    "Q BD": (opening("switch", "Q BD", "closed"), 1),
    "Spare": (opening("line", "Spare", value=True), 0),
}


@pytest.mark.parametrize("name", SWITCHINGS)
def test_switch_states_open_and_close(name, tmp_path):
    change, usual = SWITCHINGS[name]
    real = RealGrid(5, change)
    run = real.replay(tmp_path, {"switch_states": states(name, usual)})
    assert max(real.loading_error(run, 1), real.loading_error(run, 2, n1=True), real.loading_error(run, 4)) < 0.3
    assert set(run.estimates.status) == {"sound"}
    assert f"{name} is reported open." in messages(run, "outage")
    assert not messages(run, "unsupplied")


@pytest.mark.parametrize(
    ("name", "lines"),
    [("BD", ["BD", "AC"]), ("BD", ["AB", "CD"]), ("BD", ["CD"]), ("Coupler", ["CD", "BC"]), ("Spare", ["AB", "CD"])],
)
def test_a_position_that_the_flows_contradict_is_reported_and_left(name, lines, tmp_path):
    change, usual = SWITCHINGS[name]
    real = RealGrid(5, change, usual_meters(lines), noise=0.01)
    run = real.replay(tmp_path, {"switch_states": states(name, usual)[:1]})
    assert run.estimates.breaker.fillna("").tolist() == ["", "", name, name, ""]
    assert "normal" not in set(run.steps.state[2:4])
    assert len(messages(run, "breaker_contradicted")) == 1
    assert not messages(run, "bad_meter")
    assert len(messages(run, "outage")) == 1 - usual


def test_the_plan_is_known_beforehand_and_a_report_beats_it(tmp_path):
    real = RealGrid(6, lambda net, step: None)
    plan = pd.DataFrame({"name": ["BD"], "start": [START + 2 * STEP], "end": [START + 4 * STEP]}).set_index("name")
    planned = real.replay(tmp_path / "a", {"outages": plan, "measurements": None})
    put_off = real.replay(tmp_path / "b", {"outages": plan, "switch_states": states("Q BD")[:1], "measurements": None})
    assert (planned.branches.query("name == 'BD'").loading_percent == 0).tolist() == [0, 0, 1, 1, 0, 0]
    assert (put_off.branches.query("name == 'BD'").loading_percent > 0).all()
    for run in (planned, put_off):
        ahead = run.outlook.query("name == 'BD' and time - issued == @STEP", engine="python", local_dict={"STEP": STEP})
        assert (ahead.n1_q50_percent == 0).tolist() == [0, 1, 1, 0, 0, 0]


def test_each_entry_of_the_plan_takes_one_circuit(tmp_path):
    double = meshed_net()
    double.line.loc[row(double, "line", "BD"), "parallel"] = 2

    def one_then_both(net, step):
        net.line.loc[row(net, "line", "BD"), ["parallel", "in_service"]] = 1, step < 1

    real = RealGrid(2, one_then_both)
    plan = pd.DataFrame({"name": "BD", "start": [START, START + STEP], "end": None}).set_index("name")
    run = real.replay(tmp_path, {"outages": plan, "measurements": None}, double)
    assert max(real.loading_error(run, step) for step in range(2)) < 0.01
    assert messages(run, "outage")[0] == "BD is out for maintenance. Circuits out: 1 of 2."


def test_a_slack_that_is_left_alone_in_its_island_needs_no_angle(tmp_path):
    def parted(net, step):
        net.line.loc[net.line.name.isin(["BD", "CD"]), "in_service"] = step < 2

    run = RealGrid(4, parted).replay(tmp_path, {"switch_states": states("BD").join(states("CD"))})
    assert set(run.estimates.status) == {"sound"}
    assert not messages(run, "unobserved")


def test_a_measured_tap_is_followed(tmp_path):
    def tapping(net, step):
        net.trafo.loc[0, "tap_pos"] = step

    real = RealGrid(4, tapping, [*usual_meters(), ("trafo", "TA", "", "tap_pos")])
    run = real.replay(tmp_path)
    assert run.taps.tap_pos.tolist() == [0, 1, 2, 3]
    assert real.loading_error(run, 3, n1=True) < 0.1


def test_without_readings_no_step_is_normal(tmp_path):
    real = RealGrid(6, lambda net, step: None)
    wide = meshed_net()
    wide.line["max_i_ka"] = 2.0
    gap = real.scada[~real.scada.time.isin([START + 2 * STEP, START + 3 * STEP])]
    run = real.replay(tmp_path, {"measurements": gap.set_index("time")}, wide)
    assert run.steps.state.tolist() == ["normal"] * 2 + ["unknown"] * 2 + ["normal"] * 2
    assert run.steps.outlook_state.tolist() == run.steps.state.tolist()
    assert messages(run, "estimate_failed") == [
        "The state estimate has failed: the readings are overdue. The grid is not known to be secure."
    ]


def test_with_no_strategy_the_run_is_as_operated_and_otherwise_the_twins(tmp_path):
    def curtailed(net, step):
        turning(net, step)
        net.sgen.loc[0, "p_mw"] = min(net.sgen.p_mw[0], 10)

    real = RealGrid(4, curtailed)
    metered = real.feeds["generation"].copy()
    metered.loc[real.times, "North"] = metered.North[real.times].clip(upper=10)
    assert (real.feeds["generation"].North[real.times] > 15).all()
    feeds = {"generation": metered, "set_points": pd.DataFrame({"North": [10]}, real.times[:1].rename("time"))}
    operated = real.replay(tmp_path / "a", feeds)
    north = operated.injections.query("name == 'North'")
    assert north.p_mw.to_numpy() == pytest.approx(10, abs=0.1)
    assert set(north.level_percent) == {10}
    assert real.loading_error(operated, 3) < 0.2

    own = real.replay(tmp_path / "b", feeds, curtailment={}, n1={"emergency_rating_percent": 500})
    assert (own.injections.query("name == 'North'").p_mw > 12).all()
    assert own.boundary.va_degree.to_numpy() == pytest.approx(operated.boundary.va_degree.to_numpy(), abs=1e-6)


def test_a_scan_that_is_stamped_some_seconds_late_belongs_to_its_step(transit, tmp_path):
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-5, 6, len(transit.scada)), unit="s")
    run = transit.replay(
        tmp_path, {"measurements": transit.scada.assign(time=transit.scada.time + jitter).set_index("time")}
    )
    assert run.residuals.measured.to_numpy() == pytest.approx(
        transit.scada.value[transit.scada.time >= START].to_numpy()
    )


def test_late_readings_are_used_no_sooner_and_against_the_feeds_of_their_own_time(transit, tmp_path):
    run = transit.replay(tmp_path, {"measurements": (transit.scada.set_index("time"), {"delay": "30min"})})
    assert run.estimates.status.tolist() == ["failed"] + ["sound"] * 11
    assert run.residuals.read_at.max() == START + 9 * STEP
    assert not run.residuals.rejected.any()


@pytest.mark.parametrize(
    ("edit", "keys", "words"),
    [
        (lambda scada: scada.replace("BD", "BX"), {}, "'BX' names no line"),
        (lambda scada: scada.assign(time=scada.time - pd.Timedelta("30D")), {}, "no reading in the run"),
        (lambda scada: scada, {"plants": {"North": {"scale": 2}}}, "another grid than the one"),
    ],
)
def test_telemetry_of_another_grid_or_time_is_refused(edit, keys, words, transit, tmp_path):
    scenario = transit.scenario(tmp_path, {"measurements": edit(transit.scada).set_index("time")}, **keys)
    ended = coast.call("replay", scenario, "--out", tmp_path / "run")
    assert (ended.returncode, words in ended.stderr) == (2, True), ended.stderr


DRILL = [
    {"type": "transit", "slacks": "East", "angle_degree": -8, "at": "2024-01-05 00:30"},
    {
        "type": "wrong_meter",
        "branches": "AB",
        "fault": "reversed",
        "at": "2024-01-05 01:00",
        "until": "2024-01-05 01:30",
    },
    {"type": "unreported_breaker", "branches": "CD", "at": "2024-01-05 02:00"},
]


def test_a_drill_hides_a_transit_a_wrong_meter_and_a_breaker_behind_simulated_telemetry(tmp_path):
    def as_drilled(net, step):
        net.ext_grid.loc[1, "va_degree"] = -8 * (step >= 2)
        net.line.loc[row(net, "line", "CD"), "in_service"] = step < 8

    real = RealGrid(12, as_drilled)
    operator = {"actions": [{"at": "2024-01-05 02:15", "type": "switch_off", "branch": "CD"}]}
    run = real.replay(tmp_path, {"measurements": None}, events=DRILL, operator=operator)
    assert max(real.loading_error(run, step) for step in (1, 2, 8)) < 0.01
    assert run.boundary.query("name == 'East'").va_degree.to_numpy() == pytest.approx([0, 0] + [-8] * 10, abs=0.4)
    assert rejected(run) == {("AB", "p_mw", "reversed"): 4}
    assert run.estimates.breaker.fillna("").tolist() == [""] * 8 + ["CD"] * 2 + [""] * 2
    assert messages(run, "outage") == ["CD is switched off by the operator."]
    assert "telemetry is synthetic" in " ".join(run.summary["synthetic"])


def test_the_boundarys_own_errors_widen_the_quantiles_and_survive_a_resume(tmp_path, monkeypatch):
    """East swings by 2° from one step to the next, which with the wind known would be the whole error."""
    times = pd.date_range(START - 96 * STEP, START + 100 * STEP, freq=STEP, name="time")

    def swinging(net, step):
        net.ext_grid.loc[1, "va_degree"] = -6 + (step + 1) % 2 * 2
        net.sgen["p_mw"], net.load.loc[0, ["p_mw", "q_mvar"]] = [50, 30], [40, 10]

    real = RealGrid(1, swinging)
    scans = [real.scada[real.scada.time == each].drop(columns="time") for each in real.times]
    scada = pd.concat({time: scans[n % 2] for n, time in enumerate(times)}, names=["time", None]).droplevel(1)
    scada["value"] *= np.random.default_rng(0).normal(1, 0.001, len(scada))
    steady = {"generation": coast.wind() * 0 + [50, 30], "load": coast.load() * 0 + 40}
    steady = {key: each + np.random.default_rng(0).normal(0, 0.01, each.shape) for key, each in steady.items()}
    scenario = real.scenario(tmp_path, steady | {"measurements": scada}, end=str(times[-1]))
    run = gridtwin.replay(scenario, out=tmp_path / "run")
    ahead = run.outlook[(run.outlook.name == "BD") & (run.outlook.time - run.outlook.issued == STEP)]
    swing = np.ptp([oracle.analyse(net).n1_loading_percent["line", 1] for net in real.nets.values()])
    assert (ahead.n1_q90_percent - ahead.n1_q10_percent).median() == pytest.approx(2 * swing, rel=0.1)

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        commit = Running.commit
        patched.setattr(
            Running,
            "commit",
            lambda self: commit(self) if self.twin.state.step < self.twin.components.steps[-1] else interrupt(),
        )
        gridtwin.replay(scenario, out=tmp_path / "stopped")
    resumed = gridtwin.replay(scenario, out=tmp_path / "stopped", resume=True)
    for table in ("residuals", "outlook", "events", "estimates"):
        pd.testing.assert_frame_equal(getattr(resumed, table), getattr(run, table), check_exact=True)


def interrupt():
    raise KeyboardInterrupt

"""Live, the state is what the meters say, whatever was advised or ordered."""

import numpy as np
import pandas as pd
import pytest

from adapters.console.port import ActionRequest
from tests import coast
from tests.measured_grid import START, STEP, RealGrid, meshed_net, messages, row, turning
from tests.scenarios.live.site import WAIT, Site


def storm():
    """From the start on, 125 MW where one line carries about 95."""
    wind = coast.wind()
    wind.loc[START - 4 * STEP :] *= 0.2
    wind.loc[START:] = np.array([80, 45]) + np.random.default_rng(0).normal(0, 0.1, wind[START:].shape)
    return {"generation": wind, "load": coast.load()}


def newest(run, name):
    return run.injections[run.injections.name == name].iloc[-1]


def test_advice_that_nobody_acts_on_changes_no_state_and_is_an_alarm(tmp_path):
    site = Site(tmp_path, START, storm())
    with site.live():
        site.advance()
        site.advance(3)
    run = site.run
    assert run.steps.state.tolist() == ["alert"] * 5
    assert newest(run, "North").p_mw == site.tables["generation"].North[site.step]
    assert (run.steps.curtailed_mw.max(), run.injections.query("time > @START").level_percent.min()) == (0, 100)
    assert set(run.orders.status) == {"not_followed"}
    assert run.orders.issued.max() == START  # no other plant is made to give way
    assert "does not follow the order" in messages(run, "not_followed")[0]


def test_an_order_goes_from_proposed_to_confirmed_and_is_watched_also_after_a_restart(tmp_path):
    site = Site(tmp_path, START, storm(), operator={"mode": "manual"})
    wind = site.tables["generation"]
    with site.live() as twin:
        site.advance()
        (proposal,) = site.run.orders.query("status == 'proposed' and settled.isna()").itertuples()
        assert (proposal.issued, proposal.by) == (START, "twin")
        assert not messages(site.run, "not_followed")

        def order():
            (found,) = site.run.orders.query("id == @proposal.id", local_dict={"proposal": proposal}).itertuples()
            return found

        twin.act(ActionRequest(type="accept"))
        assert (order().status, order().by, order().issued) == ("ordered", "operator", START + STEP)
        wind.loc[START + 2 * STEP, proposal.name] = coast.CAPACITY_MW[proposal.name] * proposal.value / 100
        site.advance()
        assert (order().status, order().settled) == ("confirmed", START + 2 * STEP)
        assert (site.run.steps.state.iloc[-1], site.problems) == ("normal", "")
        assert newest(site.run, proposal.name).level_percent == proposal.value
    with site.live():
        site.advance()
    assert (order().status, site.run.steps.state.iloc[-1]) == ("not_followed", "alert")
    assert set(site.run.orders.query("status == 'proposed' and settled.isna()").name) == {*wind} - {proposal.name}


def test_a_reading_from_before_an_order_neither_confirms_nor_blames_it(tmp_path):
    site = Site(tmp_path, START, storm())
    with site.live():
        site.silent.add("generation")
        site.advance(2)
    assert set(site.run.orders.query("issued == @START").status) == {"ordered"}
    assert "normal" not in set(site.run.steps.state)


@pytest.mark.parametrize("signal_works", [True, False])
def test_switching_counts_once_the_breaker_or_the_flows_show_it(signal_works, tmp_path):
    def late(net, step):
        turning(net, step)
        net.line.loc[row(net, "line", "BD"), "in_service"] = step < 2

    real = RealGrid(4, late, noise=0.01)
    states = pd.DataFrame(
        {"BD": [1, 0 if signal_works else 1]}, pd.Index([START - STEP, START + 2 * STEP], name="time")
    )
    tables = real.feeds | {"measurements": real.scada.set_index("time"), "switch_states": states}
    site = Site(tmp_path, START, tables, meshed_net(), operator={"mode": "manual"})
    statuses = []
    with site.live() as twin:
        twin.act(ActionRequest(type="switch_off", branch="BD"))
        for _ in range(3):
            site.advance()
            statuses += site.run.orders.query("kind == 'switch_off'").status.tolist()
    assert statuses == ["not_followed", *["confirmed" if signal_works else "not_followed"] * 2]
    assert max(real.loading_error(site.run, step) for step in range(4)) < 1.5
    assert set(site.run.estimates.status) == {"sound"}


def test_a_breaker_that_is_first_reported_later_counts_or_makes_the_state_unknown(tmp_path):
    wide = meshed_net()
    wide.line["max_i_ka"] = 2.0
    log = [(-1, "AB", 1), (1, "Q BD", 0), (2, "Q BD", 1), (2, "Coupler", 0), (3, "Coupler", 1)]
    states = pd.DataFrame([(START + step * STEP, *rest) for step, *rest in log], columns=["time", "name", "value"])
    site = Site(tmp_path, START, {"load": coast.load(), "switch_states": states.set_index("time")}, wide)
    with site.live():
        site.advance(2)
    with site.live():
        site.advance()
        site.silent.add("switch_states")
        (tmp_path / "switch_states.csv").unlink()
        site.advance()
    assert (site.run.branches.query("name == 'BD'").loading_percent == 0).tolist() == [0, 1, 0, 0, 0]
    assert site.run.steps.state.tolist() == ["normal", "normal", "unknown", "normal", "unknown"]
    assert "Coupler was not reported when the run began" in messages(site.run, "stale")[0]


def test_a_missing_reading_does_not_blame_a_plant_that_was_at_its_cap(tmp_path):
    site = Site(tmp_path, START, storm(), operator={"mode": "manual"})
    site.tables["generation"].loc[START + STEP :, "North"] = 30.0
    site.tables["generation"].loc[START + 2 * STEP, "North"] = np.nan
    with site.live() as twin:
        twin.act(ActionRequest(type="set_level", plants=["North"], level_percent=30))
        site.advance()
        site.advance()
    assert site.run.orders.query("by == 'operator'").status.tolist() == ["confirmed"]
    assert (newest(site.run, "North").p_mw, site.run.steps.state.iloc[-1]) == (30, "unknown")


def test_releasing_a_plant_of_a_regional_series_is_not_called_secure(tmp_path):
    region = storm()["generation"].sum(axis=1).to_frame("Region")
    region.loc[START + STEP :] -= 50
    keys = {"feeds.generation.spread": {"Region": "wind"}, "operator.mode": "manual"}
    site = Site(tmp_path, START, {"generation": region}, **keys)
    with site.live() as twin:
        twin.act(ActionRequest(type="set_level", plants=["North"], level_percent=30))
        site.advance()
        released = twin.what_if([ActionRequest(type="set_level", plants=["North"], level_percent=100)])["after"]
    assert (site.run.steps.state.iloc[-1], released["state"]) == ("normal", "unknown")
    assert site.run.orders.query("by == 'operator'").status.tolist() == ["ordered"]


@pytest.mark.parametrize("mode", ["manual", "automatic"])
def test_storage_goes_by_its_meter_in_the_outlook_too(mode, tmp_path):
    """The farms' 90 MW are secure, and with the battery's 9 they are not."""
    tables = storm()
    tables["generation"].loc[START:] -= [20, 15]
    tables["storage"] = (coast.load() / 1000 - 9).set_axis(["Battery"], axis=1)
    keys = {"operator.mode": mode, "curtailment.storage": True}
    site = Site(tmp_path, START, tables, coast.coast_net(battery_mwh=40), **keys)
    with site.live() as twin:
        site.advance(2)
        assert twin.what_if([])["after"]["state"] == "alert"
    assert {*site.run.steps.state, *site.run.steps.outlook_state} == {"alert"}
    assert set(site.run.orders.query("kind == 'storage' and settled.notna()").status) <= {"not_followed"}


def test_telemetry_alone_will_do_and_its_errors_make_the_quantiles(tmp_path):
    real = RealGrid(14, noise=0.01)
    site = Site(
        tmp_path, START, {"measurements": real.scada.set_index("time")}, meshed_net(), operator={"mode": "manual"}
    )
    with site.live():
        for steps in (5, 1, 7):
            site.advance(steps)
    assert real.loading_error(site.run, 13, n1=True) < 2
    last = site.run.outlook.query("name == 'BD'").iloc[-1]
    assert last.n1_q90_percent > last.n1_q10_percent + 0.5


def test_an_order_is_not_blamed_on_a_reading_that_was_taken_before_it_was_given(tmp_path):
    site, statuses = Site(tmp_path, START, storm(), operator={"mode": "manual"}), []
    with site.live() as twin:
        site.step += STEP - WAIT / 2  # the next step's readings are taken, and the twin still waits for them
        twin.act(ActionRequest(type="set_level", plants=["North"], level_percent=30))
        site.step = START
        for _ in range(2):
            site.advance()
            statuses += site.run.orders.query("by == 'operator'").status.tolist()
    assert statuses == ["ordered", "not_followed"]
    assert len(messages(site.run, "not_followed")) == 1


def test_a_torn_switch_state_or_a_misspelt_outage_is_never_secure_and_costs_no_other(tmp_path):
    wide = meshed_net()
    wide.line["max_i_ka"] = 2.0
    states = pd.DataFrame({"AB": 1, "BD": 1}, pd.Index([START - STEP, START + 2 * STEP], name="time"))
    site = Site(
        tmp_path,
        START,
        {"load": coast.load(), "switch_states": states},
        wide,
        **{"feeds.outages": str(tmp_path / "plan.csv")},
    )
    (tmp_path / "plan.csv").write_text("name,start,end\n")
    with site.live():
        site.silent.add("switch_states")
        with (tmp_path / "switch_states.csv").open("a") as file:
            file.write(f"{START + STEP / 2},1,{START + STEP},1,0\n")
        site.advance()
        site.silent.clear()
        (tmp_path / "plan.csv").write_text(f"name,start,end\nBC,{START},\nB X,{START + 7 * STEP},\n")
        site.advance()
        site.advance()
    assert site.run.steps.state.tolist() == ["normal", "unknown", "normal", "unknown"]
    assert messages(site.run, "outage") == ["BC is out for maintenance."]
    assert "'B X' names no line" in messages(site.run, "data_fault")[-1]

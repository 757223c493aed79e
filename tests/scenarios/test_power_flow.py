"""The slack, voltage control and the kinds of contingency, on small grids against `runpp`."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import DiscreteTapControl
from scipy.optimize import brentq

import gridtwin
from tests import control_room, oracle
from tests.small_grids import add_line, add_spur, add_trafo, triangle


def figures(result, column="n1_loading_percent"):
    return np.array([row[column] for row in result["branches"]])


def assert_as_runpp(result, *nets, column="n1_loading_percent"):
    expected = np.max([control_room.loadings(net) for net in nets], axis=0)
    np.testing.assert_allclose(figures(result, column), expected, atol=0.02)


def noted(result, text):
    return any(text in note for note in result["notes"])


def with_two_units():
    """Unit 1 behind a transformer at bus 0, and the larger Unit 2 at bus 2. Neither is a slack."""
    net = triangle()
    net.ext_grid.drop(0, inplace=True)
    add_trafo(net, 0, terminal := pp.create_bus(net, 20), name="Step-up")
    pp.create_gen(net, terminal, 25, 1.02, name="Unit 1", max_p_mw=100)
    pp.create_gen(net, 2, 10, 1.01, name="Unit 2", max_p_mw=300)
    return net


@pytest.mark.parametrize(("named", "slack"), [(None, 1), ("Unit 1", 0)])
def test_missing_slack_is_the_largest_unit_unless_one_is_named(named, slack):
    net = with_two_units()
    result = gridtwin.check(net, overrides={"power_flow.slack": named})
    net.gen.loc[slack, "slack"] = True
    assert_as_runpp(result, control_room.solved(net), column="loading_percent")
    assert noted(
        result, "names no slack for the grid, so the largest generator takes up the imbalance: Unit 2"
    ) != bool(named)


def test_named_slack_leaves_the_external_grid_its_voltage_alone():
    net = triangle()
    pp.create_gen(net, 2, 10, 1.01, name="Unit")
    result = gridtwin.check(net, overrides={"power_flow.slack": "Unit"})
    net.ext_grid["in_service"], net.gen["slack"] = False, True
    pp.create_gen(net, 0, 0, 1.0)
    assert_as_runpp(result, control_room.solved(net), column="loading_percent")
    assert noted(result, "exchange no active power")


def test_another_unit_takes_over_from_a_slack_that_is_cut_off():
    net = with_two_units()
    net.gen.loc[0, "slack"] = True
    result = gridtwin.check(net, overrides={"n1.outages": ["Step-up"]})
    assert_as_runpp(result, control_room.solved(net), control_room.solved(net, [("trafo", 0)]))
    assert result["islanding"] == []
    assert noted(result, "Unit 2 takes over as the slack after the outage of Step-up")


def test_blackout_without_another_unit_is_said():
    net = with_two_units()
    net.gen.drop(1, inplace=True)
    assert noted(gridtwin.check(net), "The outage of Step-up blacks out most of the grid")


@pytest.mark.parametrize(("slack_is_a_unit", "unsupplied_mw"), [(True, 0), (False, 60)])
def test_real_loss_of_the_slack_is_survived_only_if_it_was_a_generator(slack_is_a_unit, unsupplied_mw, tmp_path):
    net = with_two_units()
    net.gen.loc[0, "slack"] = slack_is_a_unit
    if not slack_is_a_unit:
        pp.create_ext_grid(net, 3, 1.02)
    trip = {"type": "trip", "at": "2024-03-01 02:15", "branches": ["Step-up"]}
    keys = {"start": "2024-03-01 02:00", "end": "2024-03-01 02:30", "forecast.model": "perfect", "events": [trip]}
    run = gridtwin.replay(out=tmp_path / "run", grid=net, overrides=keys)
    assert run.steps.unsupplied_load_mw.tolist() == [0, unsupplied_mw]


def test_distributed_slack_without_weights_goes_by_the_most_power():
    net = with_two_units()
    net.gen.loc[0, "slack"] = True
    result = gridtwin.check(net, overrides={"power_flow.distributed_slack": True, "n1.outages": ["sgen"]})
    net.gen["slack_weight"] = net.gen.max_p_mw
    assert_as_runpp(result, *(control_room.solved(net, out, distributed_slack=True) for out in ([], [("sgen", 0)])))
    assert noted(result, "no slack weights")


def test_generator_beyond_its_limit_is_a_warning_until_limits_are_on():
    net = triangle()
    pp.create_gen(net, 1, 0, 1.0, name="Unit", min_q_mvar=-5, max_q_mvar=5)
    assert noted(gridtwin.check(net), "beyond a reactive limit in some case, so loadings may be understated: Unit.")
    result = gridtwin.check(net, overrides={"power_flow.reactive_limits": True})
    assert oracle.difference_points(result, oracle.analyse(net, enforce_q_lims=True)) < 0.02
    assert result["notes"] == []


def test_dc_line_stops_when_its_other_end_is_cut_off():
    net = triangle()
    end, feeder = add_spur(net, 0)
    pp.create_dcline(net, end, 1, 50, 1, 0.1, 1.0, 1.0)
    result = gridtwin.check(net, overrides={"n1.outages": [f"line {feeder}"]})
    assert_as_runpp(result, control_room.solved(net), control_room.solved(net, [("line", feeder), ("dcline", 0)]))


def test_load_that_depends_on_voltage_leaves_its_neighbours_constant():
    net = triangle()
    net.ext_grid["vm_pu"], net.sgen["p_mw"] = 1.06, 100.0
    pp.create_load(net, 2, 2, 0.5, const_z_p_percent=100, const_z_q_percent=100)
    result = gridtwin.check(net)
    net.load.loc[1, "bus"] = apart = pp.create_bus(net, 110)
    pp.create_impedance(net, 2, apart, 0, 1e-5, 100)
    assert oracle.difference_points(result, oracle.analyse(net)) < 0.02


def test_busbar_fault_spares_the_busbar_that_is_coupled_to_it():
    net = triangle()
    second = pp.create_bus(net, 110, name="Second")
    pp.create_switch(net, 1, second, "b")
    add_line(net, second, 0, c=300)
    pp.create_load(net, second, 30, 5)
    for bus in (1, second):
        pp.create_gen(net, bus, 5, 1.0, min_q_mvar=-4, max_q_mvar=4)
    result = gridtwin.check(net, overrides={"n1.outages": ["bus 1", "Second"], "power_flow.reactive_limits": True})
    assert_as_runpp(
        result, *(control_room.solved(net, out, enforce_q_lims=True) for out in ([], [("bus", 1)], [("bus", second)]))
    )
    assert [(row["buses"], row["lost_load_mw"]) for row in result["islanding"]] == [([1], 60), ([second], 30)]


def test_group_takes_a_circuit_for_each_mention():
    net = triangle()
    net.line.loc[0, "parallel"] = 2
    both, one = (
        gridtwin.check(net, overrides={"n1": {"outages": [], "groups": {"Tower": ["line 0"] * n}}}) for n in (2, 1)
    )
    assert_as_runpp(both, control_room.solved(net), control_room.solved(net, [("line", 0)] * 2))
    assert both["branches"][1]["worst_outage"] == "Tower"
    assert noted(one, "If Tower fails, circuits of line 0 stay in service") and not noted(both, "stay in service")


def test_unknown_contingency_is_refused_with_the_nearest_name():
    with pytest.raises(gridtwin.InputError, match="Did you mean 'Unit 2'"):
        gridtwin.check(with_two_units(), overrides={"n1.outages": ["Unit 22"]})


@pytest.mark.parametrize("terminal", ["behind a transformer", "in the mesh"])
def test_remote_target_is_held_at_the_regulated_bus(terminal):
    """`runpp` gets the local set-point that gives the remote one, found for each case by bisection."""
    net = triangle()
    for _ in range(12):  # so that the generator in the mesh lies in no small pocket
        add_spur(net, 2, p_mw=0.5, q_mvar=0)
    bus = 2
    if terminal == "behind a transformer":
        add_trafo(net, 1, bus := pp.create_bus(net, 20))
    pp.create_gen(net, bus, 30, 1.0)

    def held(failing):
        def solved(vm_pu):
            net.gen["vm_pu"] = vm_pu
            return control_room.solved(net, failing)

        return solved(brentq(lambda vm_pu: solved(vm_pu).res_bus.vm_pu[1] - 0.995, 0.95, 1.15, xtol=1e-7))

    remote = copy.deepcopy(net)
    remote.gen["vm_pu"], remote.gen["regulated_bus"] = 0.995, 1
    assert_as_runpp(gridtwin.check(remote, overrides={"n1.outages": ["line 0"]}), held([]), held([("line", 0)]))


def test_taps_follow_the_load_in_a_replay_and_are_stored(tmp_path):
    net = triangle()
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 30, 12, name="Town")
    DiscreteTapControl(net, pp.create_transformer(net, 1, low, "40 MVA 110/20 kV", name="T"), 0.99, 1.01)
    load = pd.DataFrame({"Town": [5.0, 30.0] + [30.0] * 30}, pd.date_range("2024-03-01", periods=32, freq="15min"))
    keys = {"end": "2024-03-01 00:30", "forecast.model": "perfect", "feeds.load.unit": "MW"}
    run = gridtwin.replay(
        out=tmp_path / "run", grid=net, feeds={"load": load}, overrides=keys | {"power_flow.regulate_taps": True}
    )
    expected = []
    for p_mw in (5, 30):
        net.load.loc[1, ["p_mw", "q_mvar"]] = p_mw, 0.4 * p_mw
        expected.append(control_room.with_taps_regulated(net).trafo.tap_pos[0])
    assert expected[0] != expected[1]
    assert run.taps[["name", "tap_pos"]].to_numpy().tolist() == [["T", each] for each in expected]
    assert noted(gridtwin.check(net), "stay as saved, unless power_flow.regulate_taps is set: T.")


def test_distance_from_the_solved_state_is_told():
    oracle.solve(net := triangle())
    assert gridtwin.check(net)["solved_state"] == pytest.approx({"vm_pu": 0, "i_ka": 0, "loading_percent": 0}, abs=2e-3)
    net.res_bus.loc[1, "vm_pu"] += 0.02
    net.res_line.loc[2, "i_ka"] += 0.06
    assert gridtwin.check(net)["solved_state"] == pytest.approx(
        {"vm_pu": 0.02, "i_ka": 0.06, "loading_percent": 10}, abs=2e-3
    )


def test_replay_warns_of_reactive_limits_and_curtails_for_the_loss_of_a_generator(tmp_path):
    """The unit pushes against the farm's flow, so line 1 is overloaded only without it."""
    net = triangle()
    net.sgen[["p_mw", "sn_mva"]], net.load["p_mw"] = (200.0, 200.0), 150.0
    net.line["max_i_ka"] = [2, 0.56, 2]
    pp.create_gen(net, 1, 80, 1.0, name="Unit", min_q_mvar=-5, max_q_mvar=5)
    assert (
        control_room.loadings(control_room.solved(net))[1]
        < 100
        < control_room.loadings(control_room.solved(net, [("gen", 0)]))[1]
    )
    keys = {"start": "2024-03-01 02:00", "end": "2024-03-01 02:30", "forecast.model": "perfect", "n1.outages": ["Unit"]}
    run = gridtwin.replay(out=tmp_path / "run", grid=net, overrides=keys)
    assert (run.summary["congested_steps"], run.summary["insecure_steps"]) == (2, 0)
    assert run.events.query("kind == 'set_point'").outage.tolist() == ["Unit"]
    assert sum("beyond a reactive limit" in note for note in run.summary["notes"]) == 1


@pytest.mark.parametrize(("max_p_mw", "unsupplied_mw"), [(0, 60), (np.nan, 60), (15, 25)])
def test_unit_that_cannot_carry_the_island_leaves_an_emergency(max_p_mw, unsupplied_mw, tmp_path):
    """60 MW of load, and 20 MW of wind. The losses are under 1 MW."""
    net = with_two_units()
    net.gen["slack"], net.gen["max_p_mw"] = [True, False], [100, max_p_mw]
    trip = {"type": "trip", "at": "2024-03-01 02:15", "branches": ["Step-up"]}
    keys = {"start": "2024-03-01 02:15", "end": "2024-03-01 02:30", "forecast.model": "perfect", "events": [trip]}
    step = gridtwin.replay(out=tmp_path / "run", grid=net, overrides=keys).steps.iloc[0]
    assert (step.state, step.unsupplied_load_mw) == ("emergency", pytest.approx(unsupplied_mw, abs=1))


def test_slack_beyond_its_maximum_power_is_a_warning():
    net = with_two_units()
    net.gen["slack"], net.gen["max_p_mw"] = [True, False], [100, 15]
    assert noted(gridtwin.check(net), "exceed their maximum power in some case: Unit 2.")


def test_external_grid_takes_over_from_a_named_slack():
    net = triangle()
    pp.create_gen(net, 2, 10, 1.0, name="Unit")
    result = gridtwin.check(net, overrides={"power_flow.slack": "Unit", "n1.outages": ["gen"]})
    expected = control_room.loadings(control_room.solved(net, [("gen", 0)]))
    assert result["branches"][0]["n1_loading_percent"] == pytest.approx(expected[0], abs=0.02)


def test_sections_of_the_slacks_station_do_not_make_it_the_main_part():
    net = with_two_units()
    net.gen.loc[0, "slack"] = True
    for _ in range(5):
        pp.create_switch(net, 3, pp.create_bus(net, 20), "b", in_ka=10)
    assert noted(gridtwin.check(net), "Unit 2 takes over as the slack after the outage of Step-up")


def test_external_grids_share_by_their_own_weights():
    net = triangle()
    pp.create_ext_grid(net, 2)
    pp.create_gen(net, 1, 5)
    net.ext_grid["slack_weight"] = [0.9, 0.1]
    result = gridtwin.check(net, overrides={"power_flow.distributed_slack": True})
    assert oracle.difference_points(result, oracle.analyse(net, distributed_slack=True)) < 0.02


@pytest.mark.parametrize("outages", [[], ["bus"]])
def test_tap_rests_where_a_generator_beyond_a_coupler_holds_the_voltage(outages):
    net = triangle()
    low, second = pp.create_buses(net, 2, 20)
    pp.create_switch(net, low, second, "b")
    pp.create_gen(net, second, 5, 0.98)
    DiscreteTapControl(net, pp.create_transformer(net, 1, low, "40 MVA 110/20 kV"), 1.01, 1.03)
    result = gridtwin.check(net, overrides={"power_flow.regulate_taps": True, "n1.outages": outages})
    assert result["taps"][0]["tap_pos"] == 0


def test_busbar_faults_on_pandapowers_solver():
    net = triangle()
    pp.create_svc(net, 1, 1, -10, 1.0, 145)
    pp.create_switch(net, 2, second := pp.create_bus(net, 110), "b")
    pp.create_load(net, second, 15, 3)
    result = gridtwin.check(net, overrides={"n1.outages": [f"bus {second}", "bus 0"]})
    assert_as_runpp(result, control_room.solved(net), control_room.solved(net, [("bus", second)]))
    assert [row["index"] for row in result["diverged"]] == [0]

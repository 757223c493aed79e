"""Every limit that a grid gives counts. Expected values are `runpp`'s flows over the limit."""

import numpy as np
import pandapower as pp
import pytest

import gridtwin
from tests import oracle
from tests.small_grids import add_trafo, triangle


def by_name(result):
    return {row["name"]: row for row in result["branches"]}


def base_case(net):
    oracle.solve(net)
    return gridtwin.check(net, overrides={"n1.outages": []})


@pytest.mark.parametrize(
    ("column", "limit", "flow"),
    [
        ("max_i_to_ka", 0.15, lambda row: row.i_to_ka),
        ("max_i_from_ka", 0.15, lambda row: row.i_from_ka),
        ("max_s_to_mva", 30, lambda row: np.hypot(row.p_to_mw, row.q_to_mvar)),
        ("max_p_from_mw", 30, lambda row: abs(row.p_from_mw)),
    ],
)
def test_limit_at_one_end_replaces_the_rating(column, limit, flow):
    net = triangle()
    net.ext_grid["vm_pu"], net.line["c_nf_per_km"] = 1.08, 200.0
    net.line.loc[0, column] = limit
    result = base_case(net)
    assert by_name(result)["line 0"]["loading_percent"] == pytest.approx(
        100 * flow(net.res_line.loc[0]) / limit, abs=0.01
    )
    assert result["state"] == "emergency"


def test_transformer_is_judged_by_its_limit_and_not_by_its_size():
    net = triangle()
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 40, 5)
    add_trafo(net, 1, low)
    net.trafo["max_i_lv_ka"] = 1.0
    assert by_name(base_case(net))["trafo 0"]["loading_percent"] == pytest.approx(
        100 * net.res_trafo.i_lv_ka[0], abs=0.01
    )


@pytest.mark.parametrize("z_ohm", [0, 0.01])
def test_rated_coupler_is_a_branch_but_no_contingency(z_ohm):
    net = triangle()
    busbar = pp.create_bus(net, 110)
    pp.create_load(net, busbar, 40, 10)
    pp.create_switch(net, 1, busbar, "b", name="Coupler", z_ohm=z_ohm, in_ka=0.1)
    row, result = by_name(base_case(net))["Coupler"], gridtwin.check(net)
    current_ka = np.hypot(40, 10) / (np.sqrt(3) * 110 * net.res_bus.vm_pu[busbar])
    assert row["loading_percent"] == pytest.approx(100 * current_ka / 0.1, abs=0.02)
    assert (row["element"], result["outages"], result["secure"]) == ("switch", 3, False)


def test_line_switch_is_judged_by_itself_whatever_the_lines_ratings_and_circuits():
    net = triangle()
    net.line["max_loading_percent_nminus1"], net.line["parallel"] = 150.0, [2, 1, 1]
    pp.create_switch(net, 1, 0, "l", in_ka=0.25, name="North")
    pp.create_switch(net, 1, 0, "l", in_ka=2.0)
    net.line.loc[0, "name"] = "North"
    rows, cases = by_name(gridtwin.check(net)), []
    for outage in (oracle.BASE, ("line", 0), ("line", 1), ("line", 2)):
        oracle.solve(net, outage)
        cases.append([*net.res_switch.loading_percent, net.res_line.loading_percent[0]])
    found = [rows[name]["n1_loading_percent"] for name in ("North (switch 0)", "switch 1", "North")]
    assert found == pytest.approx(np.max(cases, axis=0), abs=0.02)
    assert 100 < found[0] < 150 and rows["North (switch 0)"]["overloaded"]


def heavily_loaded():
    net = triangle()
    net.load["p_mw"] = 120.0
    assert 100 < max(oracle.analyse(net).n1_loading_percent.values()) < 120
    return net


def test_temporary_rating_holds_after_a_contingency_alone():
    net = heavily_loaded()
    assert not gridtwin.check(net)["secure"]
    net.line["max_loading_percent_nminus1"] = 130.0
    assert gridtwin.check(net)["secure"]
    net.line.loc[1, "in_service"] = False
    assert gridtwin.check(net)["state"] == "emergency"


def test_stated_temporary_ratings_overrule_the_files_with_a_note():
    net = heavily_loaded()
    net.line["max_loading_percent_nminus1"] = 105.0
    overrides = {"n1.emergency_rating_percent": 125, "branches.line 1.emergency_rating_percent": 101}
    result = gridtwin.check(net, overrides=overrides)
    assert [row["n1_limit_percent"] for row in result["branches"]] == [125, 101, 125]
    assert any("more than the grid's temporary rating of line 0, line 2" in note for note in result["notes"])


def test_reinforcement_raises_the_limits_at_the_ends():
    net = triangle()
    net.line.loc[0, "max_s_to_mva"] = 30.0
    before, after = (gridtwin.check(net, overrides={"branches.line 0.rating_percent": each}) for each in (100, 200))
    assert after["branches"][0]["loading_percent"] == pytest.approx(
        before["branches"][0]["loading_percent"] / 2, abs=1e-3
    )

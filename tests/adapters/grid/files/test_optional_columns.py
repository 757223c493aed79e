import numpy as np
import pandapower as pp
import pytest

from tests.adapters.grid.files.grids import coast_grid, load, refusal, saved

BAND = {"tap_control_side": "lv", "tap_vm_lower_pu": 1.0, "tap_vm_upper_pu": 1.02}


def grid_with(table, **columns):
    net = coast_grid()
    pp.create_gen(net, 2, 5)
    pp.create_switch(net, 1, 0, "l")
    net[table] = net[table].assign(**columns)
    return net


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ("line", {"max_loading_percent_nminus1": "130 %"}, "line 0 ('A'): max_loading_percent_nminus1 is the text"),
        ("trafo", {"max_s_lv_mva": -5}, "max_s_lv_mva is -5, and must be above zero"),
        ("switch", {"in_ka": -1}, "switch 0: in_ka is -1"),
        ("gen", {"regulated_bus": 7}, "regulated_bus is 7, and the grid has no such bus"),
        ("gen", {"q_share": -1}, "q_share is -1, and must not be negative"),
        ("gen", {"strict_q_limits": "no"}, "must be true or false"),
        ("trafo", BAND | {"tap_control_side": "mv"}, "must be one of hv, lv"),
        ("trafo", BAND | {"tap_vm_lower_pu": 1.05}, "is above tap_vm_upper_pu"),
        ("trafo", BAND | {"tap_vm_upper_pu": None}, "tap_vm_upper_pu is empty"),
        ("trafo", BAND | {"tap_max": np.nan}, "the tap cannot move"),
    ],
)
def test_faulty_value_is_pointed_at(tmp_path, table, columns, message):
    assert message in refusal(saved(grid_with(table, **columns), tmp_path / "grid.json"))


def test_infinite_limit_and_rating_of_zero_are_none(tmp_path):
    net = grid_with("gen", min_q_mvar=-np.inf, max_q_mvar=np.inf, max_p_mw=np.inf)
    net.switch["in_ka"] = 0.0
    grid = load(saved(net, tmp_path / "grid.xlsx"))
    assert grid.net.gen[["min_q_mvar", "max_q_mvar", "max_p_mw"]].isna().all(axis=None)
    assert grid.net.switch.in_ka.isna().all()
    assert grid.notes == ("A limit of 0 is taken as not given: in_ka of switch 0.",)

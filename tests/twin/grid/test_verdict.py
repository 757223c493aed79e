from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from tests import oracle
from tests.small_grids import add_spur, model, saved_power_mva, triangle
from twin.grid.supply import islandings
from twin.grid.verdict import judge


def verdict(net, **branch_fields):
    built = model(net)
    grid, engine = replace(built.grid, branches=replace(built.grid.branches, **branch_fields)), built.engine()
    return judge(grid, engine, engine.solve(saved_power_mva(built)[None]))


def test_worst_outage_is_the_one_that_loads_the_branch_most():
    assert verdict(triangle()).worst_contingency.tolist() == [1, 0, 0]  # line 0 carries all 60 MW without line 1


@pytest.mark.parametrize(
    ("limit", "n1_limit", "studied", "overloaded"),
    [(50, 50, True, True), (50, 60, True, False), (30, 60, True, True), (30, 50, False, False)],
)
def test_base_case_is_held_to_the_limit_and_outages_to_the_emergency_rating(limit, n1_limit, studied, overloaded):
    """Line 0 is rated 114 MVA. It carries 35 MVA, which is 31 %, and at worst 62 MVA, which is 55 %."""
    security = verdict(
        triangle(),
        limit_percent=np.array([limit, 100, 100]),
        n1_limit_percent=np.array([n1_limit, 100, 100]),
        studied=np.full(3, studied),
    )
    assert security.overloaded.tolist() == [overloaded, False, False]
    assert security.secure is not overloaded


def test_islanding_reports_the_buses_the_load_and_the_generation_that_are_lost():
    net = triangle()
    near, first = add_spur(net, p_mw=10)
    far, second = add_spur(net, near, p_mw=4)
    net.load.at[2, "scaling"] = 0.5
    pp.create_sgen(net, far, 7)
    pp.create_sgen(net, far, 100, in_service=False)
    pp.create_gen(net, near, 5)
    pp.create_storage(net, near, -3, 10)
    pp.create_motor(net, near, 0.9, 0.8, efficiency_percent=90)
    built = model(net)
    found = islandings(built.grid, built.engine(), built.grid.injections.p_mw)
    assert [(each.contingency, each.buses.tolist()) for each in found] == [(first, [near, far]), (second, [far])]
    assert [each.lost_load_mw for each in found] == pytest.approx([10 + 2 + 1, 2])
    assert [each.lost_generation_mw for each in found] == pytest.approx([7 + 5 + 3, 7])


def test_voltages_are_judged_over_all_cases_in_which_the_bus_is_supplied():
    net = triangle()
    add_spur(net)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [1.0, 0.97, 0.9, 0.9], [1.0, 1.1, 0.99, 1.1]
    vm_pu = np.array([case.vm_pu for case in oracle.analyse(net).cases.values()])
    security = verdict(net)
    expected = np.stack([vm_pu[0], np.nanmin(vm_pu, axis=0), np.nanmax(vm_pu, axis=0)], axis=1)
    np.testing.assert_allclose(security.vm_pu, expected, atol=1e-5)
    assert expected[1, 1] < 0.97 < expected[1, 0]
    assert security.voltage_violated.tolist() == [False, True, True, False]

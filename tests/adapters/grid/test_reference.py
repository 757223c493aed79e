"""Grids that run on pandapower's solver."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from tests import oracle
from tests.small_grids import add_spur, add_trafo, assert_agrees, checked, model, saved_power_mva, triangle


def svc(net):
    pp.create_svc(net, 1, 1, -10, 1.0, 145)


def ssc(net):
    pp.create_ssc(net, 1, 0, 5, 1.0)


def tcsc(net):
    end, _ = add_spur(net, 1)
    pp.create_tcsc(net, 0, end, 1, -10, -20, 140, controllable=False)


def vsc(net):
    for bus in (1, 2):
        pp.create_bus_dc(net, 110, index=bus)
    pp.create_line_dc_from_parameters(net, 1, 2, 50, 0.1, 1)
    pp.create_vsc(net, 1, 1, 0.1, 5, 0.15, control_mode_ac="q_mvar", control_mode_dc="vm_pu", control_value_dc=1.02)
    pp.create_vsc(net, 2, 2, 0.1, 5, 0.15, control_mode_ac="q_mvar", control_mode_dc="p_mw", control_value_dc=10)


def enforce_q_lims(net):
    pp.create_gen(net, 1, 10, vm_pu=1.0, min_q_mvar=-5, max_q_mvar=5)
    pp.set_user_pf_options(net, enforce_q_lims=True)


def enforce_p_lims(net):
    pp.create_sgen(net, 1, 40, scaling=0.5, min_p_mw=0, max_p_mw=30)
    pp.set_user_pf_options(net, enforce_p_lims=True)


def distributed_slack(net):
    pp.create_gen(net, 2, 10, slack_weight=1)
    pp.set_user_pf_options(net, distributed_slack=True)


def power(net):
    add_trafo(net, 2, 1)
    pp.set_user_pf_options(net, trafo_loading="power")


@pytest.mark.parametrize("feature", [svc, ssc, tcsc, vsc, enforce_p_lims])
def test_grid_beyond_the_engine_runs_on_pandapower_and_says_so(feature, tmp_path):
    feature(net := triangle())
    result, analysis = checked(net, tmp_path), oracle.analyse(net)
    assert oracle.BASE not in analysis.diverged
    assert_agrees(result, analysis)
    assert result["solver"] == "pandapower"
    assert any(feature.__name__ in note and "pandapower's solver" in note for note in result["notes"])


def test_device_out_of_service_leaves_the_grid_on_the_engine():
    svc(net := triangle())
    net.svc["in_service"] = False
    assert model(net).exact


@pytest.mark.parametrize("option", [enforce_q_lims, distributed_slack, power])
def test_engine_follows_an_option_that_is_saved_in_the_grid(option, tmp_path):
    option(net := triangle())
    result = checked(net, tmp_path)
    assert_agrees(result, oracle.analyse(net))
    assert result["solver"] == "gridtwin"


def test_outage_that_pandapower_refuses_counts_as_diverged(tmp_path):
    distributed_slack(net := triangle())
    enforce_p_lims(net)
    end, line = add_spur(net)
    pp.create_ext_grid(net, end)
    with pytest.raises(NotImplementedError):
        oracle.solve(net, ("line", line))
    assert set(oracle.keyed(checked(net, tmp_path)["diverged"])) == {("line", line)}


def test_both_solvers_give_the_same_flows_and_sensitivities_for_a_new_state():
    net = triangle()
    medium, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    pp.create_transformer3w(net, 2, medium, low, "63/25/38 MVA 110/20/10 kV")
    pp.create_loads(net, [medium, low], [20, 8], [5, 1], scaling=[0.5, 0])
    built = model(net)
    fast, slow = built.engine(), replace(built, exact=False).engine()
    power_mva = saved_power_mva(built)[None] + 4 + 1j
    expected, flows = fast.solve(power_mva), slow.solve(power_mva)
    np.testing.assert_allclose(flows.loading_percent, expected.loading_percent, atol=0.005)
    picks = np.array([0, 0]), np.array([0, 1]), np.array([3, 3])
    np.testing.assert_allclose(slow.sensitivities(flows, *picks), fast.sensitivities(expected, *picks), atol=1e-3)

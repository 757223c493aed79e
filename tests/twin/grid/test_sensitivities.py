"""With every control at once, against finite differences of the flows, which other tests hold against `runpp`."""

import numpy as np
import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl

from adapters.grid.files.load import load_grid
from scenarios.build.inputs.modelling import modelled
from scenarios.config.schema.grid import GridSettings
from tests.small_grids import add_spur, add_trafo, saved_power_mva, triangle
from twin.grid.cases import LIMITED


def busy_grid():
    net = triangle()
    net.line.loc[0, "max_s_to_mva"], net.line.loc[1, "max_p_from_mw"] = 80.0, 70.0
    end, _ = add_spur(net, 2, c=200)
    pp.create_gen(net, end, 12, 1.03, min_q_mvar=-3, max_q_mvar=3, max_p_mw=50)
    for p_mw, q_mvar in ((20, 40), (10, 70)):
        add_trafo(net, 1, terminal := pp.create_bus(net, 20))
        pp.create_gen(net, terminal, p_mw, 1.0, min_q_mvar=-q_mvar, max_q_mvar=q_mvar, max_p_mw=90, regulated_bus=1)
    low = pp.create_bus(net, 20)
    pp.create_load(net, low, 28, 10, const_z_p_percent=60, const_i_q_percent=50)
    pp.create_sgen(net, low, 6, 1)
    DiscreteTapControl(net, pp.create_transformer(net, 2, low, "40 MVA 110/20 kV"), 1.02, 1.06)
    return net


@pytest.mark.parametrize("distributed", [False, True])
def test_sensitivities_know_limits_regulators_taps_and_lost_plants(distributed, tmp_path):
    pp.to_json(busy_grid(), path := str(tmp_path / "grid.json"))
    flow = {"reactive_limits": True, "regulate_taps": True, "distributed_slack": distributed}
    settings = GridSettings(power_flow=flow, n1={"outages": ["*", "gen", "sgen", "bus 2"]})
    model, contingencies = modelled(load_grid(path), path, settings, "test")
    engine, power_mva = model.engine(contingencies), saved_power_mva(model)
    flows = engine.solve(power_mva[None])
    assert flows.converged.all() and flows.tap_pos.any() and (flows.limited * (engine.cases.role & LIMITED)).any()
    cases, branches = np.nonzero(flows.loading_percent[0] > 8)  # near no flow, a loading has a kink
    rows = engine.per_injection(engine.sensitivities(flows, 0 * cases, cases, branches))
    for unit, found in ((1, rows.real), (1j, rows.imag)):
        steps = 0.05 * unit * np.eye(len(power_mva))
        up, down = (engine.solve(power_mva + sign * steps).loading_percent[:, cases, branches] for sign in (1, -1))
        np.testing.assert_allclose(found, (up - down).T / 0.1, atol=0.01)

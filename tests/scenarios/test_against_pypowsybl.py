"""Every case of one grid against pypowsybl's security analysis, which shares no code with the engine."""

import numpy as np
import pypowsybl
import pytest
from pypowsybl import loadflow, security

import gridtwin
from adapters.grid.files.load import load_grid
from scenarios.build.inputs.modelling import modelled
from scenarios.config.schema.grid import GridSettings
from tests.small_grids import saved_power_mva

GROUPS = {"Tower": ["L2-4-1", "L2-5-1"]}
RATING_MVA = 100.0


def ieee_14():
    """With reactive limits that bind, and two generators that hold a remote bus together."""
    network = pypowsybl.network.create_ieee14()
    units = ["B1-G", "B2-G", "B3-G", "B6-G", "B8-G"]
    network.update_generators(
        id=units, min_p=[0.0] * 5, max_p=[900.0, 400, 300, 200, 200], target_p=[160.0, 40, 30, 20, 15]
    )
    network.create_minmax_reactive_limits(id=units, min_q=[-200.0, -40, 0, -20, -30], max_q=[200.0, 50, 30, 40, 45])
    network.update_generators(id=units[3:], regulated_element_id=["B10-L"] * 2, target_v=[12.55] * 2)
    return network


def rated(network):
    branches = [*network.get_lines().index, *network.get_2_windings_transformers().index]
    for side in ("ONE", "TWO"):
        limit = {
            "side": side,
            "name": "permanent",
            "type": "APPARENT_POWER",
            "value": RATING_MVA,
            "acceptable_duration": -1,
        }
        network.create_loading_limits(
            element_id=branches, **{key: [value] * len(branches) for key, value in limit.items()}
        )
    return network


@pytest.mark.parametrize(
    ("build", "distributed", "n1"),
    [
        (ieee_14, False, {"outages": ["*", "B2-G", "B3-G", "B6-G"], "groups": GROUPS}),
        (ieee_14, True, {"outages": ["*", "B2-G", "B3-G", "B6-G"], "groups": GROUPS}),
        # Here generators reach a limit on the way, and must leave it again.
        (pypowsybl.network.create_ieee118, False, {"outages": ["T8-5-1", "L35-37-1", "L100-104-1"]}),
    ],
)
def test_every_case_agrees(build, distributed, n1, tmp_path):
    (network := rated(build())).save(path := tmp_path / "grid.xiidm")
    settings = GridSettings(power_flow={"distributed_slack": distributed}, n1=n1)
    model, contingencies = modelled(load_grid(str(path)), "grid", settings, "test")
    engine, branches = model.engine(contingencies), model.grid.branches.name.tolist()
    flows, names = engine.solve(saved_power_mva(model)[None]), model.grid.contingencies.named(engine.cases.contingency)

    analysis = security.create_analysis()
    for name in names[1:]:
        analysis.add_multiple_elements_contingency(GROUPS.get(name, [name]), name)
    analysis.add_monitored_elements(branch_ids=branches)
    precision = {"newtonRaphsonConvEpsPerEq": "1e-7", "slackBusPMaxMismatch": "0.001"}
    result = analysis.run_ac(network, loadflow.Parameters(distributed_slack=distributed, provider_parameters=precision))
    rows = result.branch_results.droplevel("operator_strategy_id")
    mva = np.maximum(np.hypot(rows.p1, rows.q1), np.hypot(rows.p2, rows.q2)).unstack()
    expected = 100 * mva.loc[["", *names[1:]], branches].fillna(0).to_numpy() / RATING_MVA

    assert flows.converged.all() and flows.limited.any()
    assert dict(zip(names, np.abs(flows.loading_percent[0] - expected).max(axis=1), strict=True)) == pytest.approx(
        dict.fromkeys(names, 0), abs=0.05
    )


def test_generators_that_all_pass_their_limits_at_first_leave_one_to_hold_the_voltage(tmp_path):
    network = pypowsybl.network.create_metrix_tutorial_six_buses_network()
    level = network.get_generators().voltage_level_id["SO_G1"]
    network.create_extensions("slackTerminal", voltage_level_id=level, element_id="SO_G1")
    network.save(path := tmp_path / "grid.xiidm")
    result = gridtwin.check(path, overrides={"n1.outages": []})
    loadflow.run_ac(network, loadflow.Parameters(distributed_slack=False))
    expected_pu = network.get_buses().v_mag / 380
    found_pu = [bus["vm_pu"] for bus in result["buses"] if bus["vm_pu"]]
    assert [min(found_pu), max(found_pu)] == pytest.approx([expected_pu.min(), expected_pu.max()], abs=1e-3)

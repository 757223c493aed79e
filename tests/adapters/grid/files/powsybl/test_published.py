"""Published grids, against pypowsybl's own import and load flow, and the names that release 0.1 gave."""

import pypowsybl
import pytest

import gridtwin
from tests.adapters.grid.files.grids import load
from tests.adapters.grid.files.powsybl.networks import solved_currents_a

MICROGRID = {
    "bus": "BE_TR_BUS2 BE_TR_BUS4 BE-Busbar_6 BE-Busbar_5 BE-Busbar_4 BE-Busbar_2 NL_TR_BUS2 N1230822413 NL_Busbar__4 "
    "NL-Busbar_2 N1230992195 TN_Border_GY11 TN_Border_AL11 TN_Border_MA11 TN_Border_ST23 TN_Border_ST24 Border_HVDC-AC",
    "line": "BE-Line_1 BE-Line_3 NL-Line_1 NL-Line_4 BE-Line_7 NL-Line_3 BE-Line_5 BE-Line_2 NL-Line_2 NL-Line_5 "
    "BE-Line_4 BE-Line_6",
    "trafo": "NL_TR2_2 NL_TR2_3 BE-TR2_1 BE-TR2_2 BE-TR2_3 NL-TR2_1",
    "trafo3w": "BE-TR3_1",
    "switch": "B1",
    "load": "BE-Load_1 BE-Load_2 L-1230804819 NL-Load_1 NL-Load_2 NL-Load_3",
    "gen": "BE-G1 BE-G2 NL-G1 NL-G2 NL-G3",
    "shunt": "BE_S1 BE_S2 NL-S1",
}


def test_microgrid_keeps_the_names_and_indices_of_release_0_1(real_data):
    net = load(real_data / "grids" / "cgmes2_microgrid.zip").net
    for table, names in MICROGRID.items():
        assert list(net[table].name[: len(names.split())]) == names.split()
    assert "[4.30089, 50.8038]" in net.bus.geo[0]


@pytest.mark.parametrize("name", ["cgmes2_microgrid.zip", "cgmes3_microgrid.zip", "RTS-GMLC.RAW", "case57.xiidm"])
def test_line_currents_are_within_a_percent_of_pypowsybls(real_data, name):
    path = real_data / "grids" / name
    net, network = load(path).net, pypowsybl.network.load(path)
    if not net.gen.slack.any():
        net.gen.loc[net.gen.max_p_mw.idxmax(), "slack"] = True
    slack = net.gen.origin_id[net.gen.slack].item()
    network.remove_extensions("slackTerminal", list(network.get_extensions("slackTerminal").index))
    level = network.get_generators().voltage_level_id[slack]
    network.create_extensions("slackTerminal", voltage_level_id=level, element_id=slack)
    expected_ka = solved_currents_a(network).max(axis=1) / 1e3
    branches = gridtwin.check(net, overrides={"n1.outages": []})["branches"]
    for line, branch in zip(net.line.itertuples(), branches, strict=False):
        assert branch["i_ka"] == pytest.approx(
            expected_ka[line.origin_id], rel=1e-3, abs=min(0.01 * line.max_i_ka, 0.02)
        )


def test_microgrids_tap_steps_into_the_band_that_the_file_gives(real_data):
    """SSH has it at 14, with a target of 10.815 kV and a dead band of 0.5 kV at a 10.5 kV bus."""
    path = real_data / "grids" / "cgmes2_microgrid.zip"
    held, regulated = (
        gridtwin.check(path, overrides={"n1.outages": [], "power_flow.regulate_taps": on}) for on in (False, True)
    )
    bus = load(path).net.trafo.set_index("name").tap_control_bus["BE-TR2_3"]
    before_kv, after_kv = (10.5 * result["buses"][int(bus)]["vm_pu"] for result in (held, regulated))
    assert before_kv < 10.565 <= after_kv <= 11.065
    assert [(tap["name"], tap["tap_pos"] > 14) for tap in regulated["taps"]] == [("BE-TR2_3", True)]

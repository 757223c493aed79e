"""The converter against pypowsybl's own load flow, through XIIDM files."""

import subprocess
import sys

import numpy as np
import pypowsybl
import pytest

import gridtwin
from tests.adapters.grid.files.grids import load, refusal, solved, written
from tests.adapters.grid.files.powsybl.cgmes_models import zipped
from tests.adapters.grid.files.powsybl.networks import LINES, mixed_network, solved_currents_a


def saved(tmp_path, network):
    return written(tmp_path / "grid.xiidm", network.save_to_string())


def by_name(table):
    return table.set_index("name")


def checked_currents_a(path, **overrides):
    result = gridtwin.check(path, overrides={"n1.outages": [], **overrides})
    return {branch["name"]: 1e3 * branch["i_ka"] for branch in result["branches"] if branch["element"] == "line"}


def test_line_currents_are_pypowsybls(tmp_path):
    network = mixed_network()
    currents = checked_currents_a(saved(tmp_path, network))
    assert currents == pytest.approx(solved_currents_a(network).max(axis=1).to_dict(), rel=1e-3, abs=0.05)


@pytest.mark.parametrize("lost", ["reactor", "400-380"])
def test_lost_line_takes_its_unequal_shunts_with_it(tmp_path, lost):
    network = mixed_network()
    net = load(saved(tmp_path, network)).net
    net.line.loc[net.line.name == lost, "in_service"] = False
    network.update_lines(id=lost, connected1=False, connected2=False)
    expected = solved_currents_a(network).max(axis=1).to_dict()
    assert checked_currents_a(net) == pytest.approx(expected, rel=1e-3, abs=0.05)


@pytest.mark.parametrize("position", [0, 1, 2])
def test_transformers_are_right_at_every_tap(tmp_path, position):
    network = mixed_network()
    network.remove_elements(["V", "L"])
    network.remove_elements(["V1", "V2", "L1", "L2"])
    network.update_generators(id="Remote", regulated_element_id="Remote", target_v=20.5)
    net = load(saved(tmp_path, network)).net
    net.trafo["tap_pos"] = net.trafo3w["tap_pos"] = position
    network.update_ratio_tap_changers(id=["down", "up"], tap=[position] * 2)
    network.update_3_windings_transformers(id="star", phase_tap_position2=position)
    solved(net), solved_currents_a(network)
    two, three = network.get_2_windings_transformers(), network.get_3_windings_transformers()
    expected = [two.loc["down", ["i1", "i2"]], two.loc["up", ["i2", "i1"]]]
    np.testing.assert_allclose(1e3 * net.res_trafo[["i_hv_ka", "i_lv_ka"]], np.array(expected, float), rtol=2e-3)
    currents = 1e3 * net.res_trafo3w[["i_hv_ka", "i_mv_ka", "i_lv_ka"]]
    np.testing.assert_allclose(currents, three[["i2", "i3", "i1"]], rtol=2e-3)


def test_controls_plants_and_voltage_limits_are_kept(tmp_path):
    net = load(saved(tmp_path, mixed_network())).net
    gens, down = by_name(net.gen), by_name(net.trafo).loc["down"]
    assert gens.slack.to_dict() == {"Main": True, "Remote": False, "SVC": False}
    assert net.bus.name[gens.regulated_bus["Remote"]] == "E"
    assert list(gens.loc["Remote", ["vm_pu", "min_q_mvar", "max_q_mvar"]]) == pytest.approx([113 / 110, -250, 300])
    assert net.sgen[["name", "type", "sn_mva"]].to_numpy().tolist() == [["Farm", "WP", 80]]
    assert down.tap_control_side == "lv"
    assert [down.tap_vm_lower_pu, down.tap_vm_upper_pu] == pytest.approx([110.9 / 110, 113.1 / 110])
    assert list(net.bus.loc[0, ["min_vm_pu", "max_vm_pu"]]) == pytest.approx([0.95, 1.08])
    assert set(LINES) < set(net.line.name)
    assert "solved_vm_pu" not in net.bus


def test_limit_after_a_contingency_is_the_lasting_one_that_binds_first(tmp_path):
    network = mixed_network()
    limits = [("ONE", "CURRENT", 1000, -1), ("ONE", "CURRENT", 1200, 1200), ("ONE", "CURRENT", 1100, 60)]
    limits += [
        ("TWO", "APPARENT_POWER", 750, -1),
        ("TWO", "APPARENT_POWER", 800, 900),
        ("TWO", "ACTIVE_POWER", 900, -1),
    ]
    sides, kinds, values, seconds = map(list, zip(*limits, strict=True))
    network.create_loading_limits(
        element_id=["plain"] * 6, name=list("abcdef"), side=sides, type=kinds, value=values, acceptable_duration=seconds
    )
    line = by_name(load(saved(tmp_path, network)).net.line).loc["plain"]
    assert [line.max_i_from_ka, line.max_s_to_mva, line.max_p_to_mw] == [1, 750, 900]
    assert line.max_loading_percent_nminus1 == pytest.approx(100 * 800 / (3**0.5 * 400))


def test_solved_state_is_kept_and_reached(tmp_path):
    network = mixed_network()
    expected = solved_currents_a(network)
    net = load(saved(tmp_path, network)).net
    assert by_name(net.bus).solved_vm_pu["E"] == pytest.approx(113 / 110)
    assert by_name(net.line).solved_i_ka["plain"] == pytest.approx(expected.loc["plain"].max() / 1e3)


def test_node_breaker_model_keeps_its_busbars_and_switches(tmp_path):
    network = pypowsybl.network.create_four_substations_node_breaker_network()
    net = load(written(tmp_path / "grid.zip", zipped({"grid.xml": network.save_to_string()}))).net
    assert set(net.bus.name[net.bus.type == "b"]) == set(network.get_busbar_sections().index)
    assert by_name(net.switch).closed.to_dict() == (~network.get_switches()["open"]).to_dict()


def test_halves_of_a_tie_line_meet_at_one_bus(tmp_path):
    network = pypowsybl.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    network.create_extensions("slackTerminal", voltage_level_id="VLGEN", element_id="GEN")
    currents = checked_currents_a(saved(tmp_path, network))
    assert currents == pytest.approx(solved_currents_a(network).max(axis=1).to_dict(), rel=1e-3)


def test_what_is_not_modelled_is_noted(tmp_path):
    network = mixed_network()
    network.create_extensions("hvdcAngleDroopActivePowerControl", id="V", droop=10, p0=40, enabled=True)
    notes = " ".join(load(saved(tmp_path, network)).notes)
    assert "do not follow the angle between their ends: V." in notes


def test_capacitive_magnetising_current_counts_in_the_transformers_loading(tmp_path):
    network = mixed_network()
    network.update_2_windings_transformers(id="up", b=2e-3)
    result = gridtwin.check(saved(tmp_path, network), overrides={"n1.outages": []})
    solved_currents_a(network)
    currents_a = network.get_2_windings_transformers().loc["up", ["i1", "i2"]].to_numpy(float)
    loading = next(row["loading_percent"] for row in result["branches"] if row["name"] == "up")
    assert loading == pytest.approx(max(currents_a * np.sqrt(3) * [21, 110] / 1e3), abs=0.2)  # it adds 14


def test_dc_grid_is_noted(tmp_path):
    network = pypowsybl.network.create_dc_detailed_vsc_symmetrical_monopole_network()
    assert any("DC grids are left out" in note for note in load(saved(tmp_path, network)).notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</iidm:network>", "", "damaged or cut off"),
        ("<iidm:network", '<!DOCTYPE n [<!ENTITY a "b">]><iidm:network', "DOCTYPE"),
        ('x="30.0"', 'x="3,0"', "cannot be read"),
        ('bus1="A"', 'bus1="Z"', "cannot be read"),
    ],
)
def test_damaged_file_is_refused(tmp_path, old, new, message):
    assert message in refusal(written(tmp_path / "grid.iidm", mixed_network().save_to_string().replace(old, new)))


def test_archive_with_two_grids_is_refused(tmp_path):
    text = mixed_network().save_to_string()
    assert "several grids" in refusal(written(tmp_path / "grid.zip", zipped({"a.xiidm": text, "b.xiidm": text + " "})))


def test_pypowsybl_is_imported_on_demand_and_ignores_the_users_settings(tmp_path, monkeypatch):
    (tmp_path / ".itools").mkdir()
    written(tmp_path / ".itools" / "config.yml", "import:\n  postProcessors: replaceTieLinesByLines\n  [")
    monkeypatch.setenv("GRAALVM_OPTIONS", f"-Duser.home={tmp_path}")
    code = "import sys, adapters.grid.files.load as m; assert 'pypowsybl' not in sys.modules; m.load_grid(sys.argv[1])"
    done = subprocess.run([sys.executable, "-c", code, saved(tmp_path, mixed_network())], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("opened", ["V1", "V2"])
def test_converter_whose_other_end_is_open_still_gives_reactive_power(tmp_path, opened):
    network = mixed_network()
    network.update_vsc_converter_stations(id=opened, connected=False)
    currents = checked_currents_a(saved(tmp_path, network))
    assert currents == pytest.approx(solved_currents_a(network).max(axis=1).to_dict(), rel=1e-3, abs=0.05)

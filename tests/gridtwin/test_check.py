import json
import subprocess
import sys

import pandapower as pp
import pandapower.networks as networks
import pytest
from typer.testing import CliRunner

import gridtwin
from adapters.grid.files.load import load_grid
from gridtwin.cli import app
from tests import oracle
from tests.random_grids import random_grid
from tests.small_grids import add_line, add_spur, assert_agrees, checked, triangle


@pytest.mark.parametrize("source", ["simbench:1-HV-mixed--1-no_sw", "simbench:1-HV-mixed--1-sw"])
def test_demo_grid_agrees_with_a_loop_over_runpp(source):
    assert_agrees(gridtwin.check(source), oracle.analyse(load_grid(source).net))


@pytest.mark.parametrize("name", ["case_ieee30", "case118", "case11_iwamoto", "create_cigre_network_hv"])
def test_bundled_network_agrees_with_a_loop_over_runpp(name, tmp_path):
    net = getattr(networks, name)()
    assert_agrees(checked(net, tmp_path), oracle.analyse(net))


@pytest.mark.parametrize(("seed", "stress"), [(0, 1), (2, 1), (5, 3), (37, 8)])
def test_random_grid_agrees_with_a_loop_over_runpp(seed, stress, tmp_path):
    net = random_grid(seed, stress)
    assert_agrees(checked(net, tmp_path), oracle.analyse(net, max_iteration=100))


def troubled_grid():
    """Line 0 is over its limit. Without line 3, 400 km cannot carry 80 MW. Line 5 is a spur."""
    net = triangle()
    end, _ = add_spur(net, 0, p_mw=80, name="Strong")
    add_line(net, 0, end, km=400)
    add_spur(net, p_mw=10)
    net.line["max_loading_percent"] = [50.0, 100, 100, 100, 100, 100]
    net.bus["min_vm_pu"] = [0.9, 0.97, 0.9, 0.9, 0.9]
    return net


def run(net, folder, *flags):
    pp.to_json(net, path := str(folder / "grid.json"))
    result = CliRunner().invoke(app, ["check", path, *flags], catch_exceptions=False)
    assert result.exit_code == 0
    return result


def test_json_lists_overloads_divergence_islanding_and_voltages(tmp_path):
    net = troubled_grid()
    result, analysis = json.loads(run(net, tmp_path, "--json").stdout), oracle.analyse(net)
    assert_agrees(result, analysis)
    assert (result["secure"], result["solver"], result["outages"]) == (False, "gridtwin", 6)
    assert [row["overloaded"] for row in result["branches"]] == [True] + [False] * 5
    assert result["diverged"] == [{"element": "line", "index": 3, "name": "Strong"}]
    assert result["islanding"] == [
        {"element": "line", "index": 5, "name": "line 5", "buses": [4], "lost_load_mw": 10, "lost_generation_mw": 0}
    ]
    (violation,) = result["voltage_violations"]
    assert violation["index"] == 1
    assert violation["n1_min_vm_pu"] == pytest.approx(analysis.cases["line", 0].vm_pu[1], abs=1e-4)


def test_text_gives_the_verdict_and_each_kind_of_trouble(tmp_path):
    lines = run(troubled_grid(), tmp_path).stdout.splitlines()
    assert lines[0] == "Not secure under 6 outages: 1 of 6 branches are overloaded."
    assert lines[3].startswith("line 0")
    assert "Cases that do not converge: 1 (Strong)." in lines
    assert any("at most 10.0 MW of load and 0.0 MW of generation" in line for line in lines)
    assert any(line.startswith("Buses that leave their voltage limits: 1,") for line in lines)


def test_outage_that_diverges_is_insecure_without_any_overload(tmp_path):
    net = troubled_grid()
    net.line["max_loading_percent"] = 100.0
    result = checked(net, tmp_path)
    assert not result["secure"] and not any(row["overloaded"] for row in result["branches"])
    assert result["state"] == "unknown"
    assert run(net, tmp_path).stdout.startswith("Not secure under 6 outages: 1 of them has no solution.")


@pytest.mark.parametrize(("limit", "state"), [(60, "normal"), (50, "alert"), (30, "emergency")])
def test_the_state_tells_a_real_overload_from_one_that_an_outage_would_cause(tmp_path, limit, state):
    """Line 0 is rated 114 MVA. It carries 35 MVA, which is 31 %, and at worst 62 MVA, which is 55 %."""
    net = triangle()
    net.line["max_loading_percent"] = [limit, 100, 100]
    result, text = checked(net, tmp_path), run(net, tmp_path).stdout
    assert (result["state"], result["secure"]) == (state, state == "normal")
    assert ("1 of them in the base case" in text) == (state == "emergency")


def test_load_that_the_file_leaves_without_supply_is_named_beside_the_verdict(tmp_path):
    net = triangle()
    _, line = add_spur(net, p_mw=25)
    net.line.at[line, "in_service"] = False
    assert checked(net, tmp_path)["left_out_load_mw"] == 25
    assert "That leaves out 25.0 MW of load" in run(net, tmp_path).stdout.splitlines()[0]


def test_a_base_case_without_a_solution_is_named_although_an_outage_has_one(tmp_path):
    net = triangle()
    add_spur(net, p_mw=5000)
    assert oracle.analyse(net).cases["line", 3] and oracle.solve(net) is None
    assert run(net, tmp_path).stdout.startswith("Not secure under 4 outages: the base case has no solution.")


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_line_currents_and_bus_voltages_are_those_of_runpp(tmp_path, seed):
    net = random_grid(seed)
    result = checked(net, tmp_path)
    oracle.solve(net)
    i_ka = {row["index"]: row["i_ka"] for row in result["branches"] if row["element"] == "line"}
    assert i_ka == pytest.approx(net.res_line.i_ka.fillna(0).to_dict(), abs=1e-4)
    vm_pu = {row["index"]: row["vm_pu"] for row in result["buses"] if row["vm_pu"] is not None}
    assert vm_pu == pytest.approx(net.res_bus.vm_pu.dropna().to_dict(), abs=1e-4)


def test_grid_without_any_solution_has_no_figures(tmp_path):
    net = triangle()
    net.load["p_mw"] = 5000.0
    result = json.loads(run(net, tmp_path, "--json").stdout)
    assert result["diverged"][0] == {"element": None, "index": None, "name": "base case"}
    for row in result["branches"]:
        assert (row["loading_percent"], row["n1_loading_percent"], row["worst_outage"]) == (None, None, None)
    assert run(net, tmp_path).stdout.startswith("Not secure under 3 outages: no case converges.")


def test_case_that_runpp_needs_more_iterations_for_is_solved(tmp_path):
    """pandapower's Jacobian leaves out how loads depend on the voltage, so it creeps up on this solution."""
    net = triangle()
    net.load[["p_mw", "const_z_p_percent", "const_z_q_percent"]] = 200.0, 100.0, 100.0
    assert oracle.analyse(net).diverged
    assert_agrees(checked(net, tmp_path), oracle.analyse(net, max_iteration=100))


def test_names_cannot_steer_the_terminal_and_notes_go_to_stderr(tmp_path):
    net = triangle()
    net.line["name"] = ["\x1b[2J[bold]", "two\nlines", "plain"]
    pp.create_bus(net, 110)
    result = run(net, tmp_path)
    assert result.stdout.startswith("Secure") and "\x1b" not in result.stdout
    assert "[bold]" in result.stdout and "two lines" in result.stdout
    assert result.stderr.startswith("Note: Buses that no slack supplies")


def test_missing_file_is_one_message_and_exit_2(tmp_path):
    command = [sys.executable, "-m", "gridtwin", "check", str(tmp_path / "absent.json")]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert "absent.json" in result.stderr and "Traceback" not in result.stderr

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import scipy.io

import gridtwin
from adapters.errors import InputError
from adapters.grid.files import limits
from adapters.grid.files.costs import with_costs
from adapters.grid.files.matpower import case_of, read_matpower
from adapters.grid.files.quiet import quiet
from adapters.grid.files.source import identify
from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, refusal, solved, written
from tests.small_grids import model, saved_power_mva

BUS = [
    [1, 3, 0, 0, 0, 0, 1, 1, 0, 380, 1, 1.1, 0.9],
    [5, 1, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9],
    [9, 1, 60, 10, 0, 0, 1, 1, 0, 110, 1, 1.1, 0.9],
]
GEN = [[1, 0, 0, 99, -99, 1.05, 100, 1, 200, 0], [9, 20, 0, 0, 0, 1, 50, 1, 50, 0]]
LINE = [5, 9, 2 / 121, 8 / 121, 60e-6 * 121, 0.6 * 110 * 3**0.5, 0, 0, 0, 0, 1]
TRAFO = [1, 5, 0.5 / 1444, 120 / 1444, 0, 160, 0, 0, 1.025, 0, 1]


def case_text(**changes):
    matrices = {"bus": BUS, "gen": GEN, "branch": [LINE, LINE, TRAFO]} | changes
    lines = ["function mpc = coast", "% It's made up; mpc.bus = 1", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in matrices.items():
        lines += [f"mpc.{name} = [", *("\t" + "\t".join(map(str, row)) + ";" for row in rows), "];"]
    return "\n".join(lines) + "\n"


def case_file(tmp_path, **changes):
    return written(tmp_path / "coast.m", case_text(**changes))


def end_currents_pu(net, branches):
    """[branches, 2], from the solved voltages and the branch admittances of the MATPOWER manual."""
    voltage = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    start, end, r, x, b, _, _, _, ratio, shift, status = np.array(branches, float)[:, :11].T
    series, tap = status / (r + 1j * x), np.where(ratio == 0, 1, ratio) * np.exp(1j * np.radians(shift))
    own, v_from, v_to = series + status * 0.5j * b, voltage[start].to_numpy(), voltage[end].to_numpy()
    return np.c_[own / abs(tap) ** 2 * v_from - series / tap.conj() * v_to, own * v_to - series / tap * v_from]


def injections_mva(net, branches):
    current = pd.Series(end_currents_pu(net, branches).ravel()).groupby(np.array(branches)[:, :2].ravel()).sum()
    bus = net.res_bus.loc[current.index]
    return net.sn_mva * bus.vm_pu * np.exp(1j * np.radians(bus.va_degree)) * np.conj(current.to_numpy())


def engine_cases(path):
    """For each case, the net with the engine's voltages as its results, and the loadings by name."""
    built = model(load(path).net)
    flows, buses = built.engine().solve(saved_power_mva(built)[None]), built.grid.buses
    for voltage, loading in zip(
        flows.voltage_pu[0][:, buses.node].astype(complex), flows.loading_percent[0], strict=True
    ):
        built.net.res_bus = pd.DataFrame({"vm_pu": abs(voltage), "va_degree": np.angle(voltage, True)}, buses.index)
        yield built.net, dict(zip(built.grid.branches.name, loading, strict=True))


def test_text_case_gives_the_flow_of_the_same_grid(tmp_path):
    net = load(case_file(tmp_path)).net
    assert list(net.bus.index) == [1, 5, 9]
    assert [*net.trafo.name, *net.load.name, *net.sgen.name] == ["Branch 3 (1-5)", "Load 9", "Gen 2"]
    assert_same_flow(net, coast_grid())


@pytest.mark.parametrize("variable", ["mpc", "coast", None])
def test_mat_case_gives_the_flow_of_the_same_grid(tmp_path, variable):
    case = {"baseMVA": 100, "bus": np.array(BUS), "gen": np.array(GEN), "branch": np.array([LINE, LINE, TRAFO])}
    scipy.io.savemat(tmp_path / "coast.mat", {variable: case} if variable else case, do_compression=True)
    assert_same_flow(load(tmp_path / "coast.mat").net, coast_grid())


@pytest.mark.parametrize(
    "second",
    [
        [5, 1, 0.001, 0.1, 0, 100, 0, 0, 0.96, 3, 1],
        [1, 5, 0.001, 0.1, 0.05, 100, 0, 0, 1.04, -2, 1],
        [1, 9, 0.001, 0.1, 0, 0, 0, 0, 0, 0, 1],
        [1, 9, 0.001, 0.1, 0.05, 100, 0, 0, 1, 0, 0],
        [9, 5, 0.001, -0.2, 0, 100, 0, 0, 0, 4, 1],
        [5, 1, 0.01, 0.1, 0.3, 25, 0, 0, 0.96, 3, 1],
        [5, 1, 0.01, 0.1, -0.3, 25, 0, 0, 0.96, 3, 1],
        [1, 5, -0.01, 0.1, -0.05, 100, 0, 0, 1.04, -2, 1],
        [9, 5, 0.001, -0.2, 0.1, 100, 0, 0, 1.02, 0, 1],
    ],
    ids=[
        "tap at the lower voltage",
        "charging",
        "nominal ratio",
        "out of service",
        "capacitive phase shifter",
        "charged from below",
        "magnetised from below",
        "negative resistance",
        "charged series capacitor",
    ],
)
def test_transformer_follows_the_matpower_branch_model(tmp_path, second):
    branches = [LINE, TRAFO, second]
    cases = engine_cases(case_file(tmp_path, branch=branches))
    net, loading = next(cases)
    np.testing.assert_allclose(injections_mva(net, branches)[[5, 9]], [0, -40 - 10j], atol=2e-3)
    expected = 100 * abs(end_currents_pu(net, branches)[2]).max() * 100 / (second[5] or np.inf)
    assert loading[f"Branch 3 ({second[0]}-{second[1]})"] == pytest.approx(expected, abs=0.005 if expected else 0.1)
    if second[-1]:
        *_, (net, _) = cases
        np.testing.assert_allclose(injections_mva(net, branches[:2])[[5, 9]], [0, -40 - 10j], atol=2e-3)


@pytest.mark.parametrize(
    ("rates", "rating_mva", "percent"),
    [((100, 130, 150), 100, 130), ((100, 0, 150), 100, 150), ((100, 0, "Inf"), 100, np.nan), ((0, 130, 0), 130, 100)],
)
def test_temporary_rating_applies_after_a_contingency(tmp_path, rates, rating_mva, percent):
    net = load(case_file(tmp_path, branch=[[*row[:5], *rates, *row[8:]] for row in (LINE, TRAFO)])).net
    assert [net.line.max_i_ka[0] * 110 * 3**0.5, net.trafo.sn_mva[0]] == pytest.approx([rating_mva] * 2)
    for table in (net.line, net.trafo):
        np.testing.assert_allclose(table.get("max_loading_percent_nminus1", np.nan), percent)


def test_generators_keep_their_capacity_limits_and_fuel(tmp_path):
    gen = [
        [1, 35, 0, "Inf", "-Inf", 1.05, 100, 1, "Inf", 0],
        [5, 10, 3, 20, -10, 1.01, 100, 1, 40, 0],
        [5, 15, 4, 30, "-Inf", 1.02, 100, 1, 60, 0],
        [9, 20, 5, 0, 0, 1, 100, 1, 300, 0],
    ]
    text = case_text(bus=[BUS[0], [5, 2, *BUS[1][2:]], BUS[2]], gen=gen)
    grid = load(written(tmp_path / "coast.m", text + "mpc.genfuel = {'coal'; 'ng'; 'wind'; 'solar'};"))
    np.testing.assert_array_equal(grid.net.ext_grid[["p_mw", "max_p_mw", "min_q_mvar"]], [[35, np.nan, np.nan]])
    sgen = grid.net.sgen
    assert sgen[["name", "type", "holds_voltage"]].to_numpy().tolist() == [
        ["Gen 3", "Wind", True],
        ["Gen 4", "Solar", False],
    ]
    np.testing.assert_array_equal(
        sgen[["sn_mva", "q_mvar", "min_q_mvar", "max_q_mvar"]], [[60, 0, np.nan, 30], [300, 5, 0, 0]]
    )
    assert list(grid.net.gen.vm_pu) == [1.02]
    assert "its last generator holds: bus 5" in grid.notes[0]


def test_inverted_reactive_limits_are_left_out_with_a_note(tmp_path):
    notes = gridtwin.check(case_file(tmp_path, gen=[[1, 0, 0, -5, 5, *GEN[0][5:]]]))["notes"]
    assert "Reactive limits are left out where the lower is above the upper: Gen 1." in notes


def test_reference_bus_whose_generator_is_off_gives_no_slack(tmp_path):
    with quiet():
        net = read_matpower(identify(str(case_file(tmp_path, gen=[[*GEN[0][:7], 0, 200, 0], GEN[1]])))).net
    assert not net.ext_grid.in_service.any()


@pytest.mark.parametrize(("from_mw", "to_mw"), [(30, 28.4), (-30, -30.4), (0, -1)])
def test_dc_line_delivers_its_schedule_less_the_loss(tmp_path, from_mw, to_mw):
    dcline = [5, 9, 1, from_mw, 0, 0, 0, 1.01, 1.0, -50, 50, "-Inf", "Inf", -90, 90, 1, 0.02]
    net = solved(load(case_file(tmp_path, dcline=[dcline])).net)
    np.testing.assert_allclose(
        np.real(injections_mva(net, [LINE, LINE, TRAFO])[[5, 9]]), [-from_mw, to_mw - 40], atol=1e-5
    )
    assert list(net.res_bus.vm_pu[[5, 9]]) == pytest.approx([1.01, 1.0])


def test_solved_state_is_kept_and_a_flat_start_is_not(tmp_path):
    assert "solved_vm_pu" not in load(case_file(tmp_path)).net.bus
    bus = [*BUS[:2], [*BUS[2][:7], 0.95, -3, *BUS[2][9:]]]
    net = load(case_file(tmp_path, bus=bus, branch=[[*row, -360, 360, 41, 30, -40, -30] for row in (TRAFO, LINE)])).net
    assert list(net.bus.loc[9, ["solved_vm_pu", "solved_va_degree"]]) == [0.95, -3]
    assert net.line.solved_i_ka[0] == pytest.approx(50 / (3**0.5 * 0.95 * 110))


def test_unit_conversions_in_code_are_recognised(tmp_path):
    kva = np.hypot(60e3, 10e3)
    in_ohms = [[*row[:2], row[2] * 1444, row[3] * 1444, *row[4:]] for row in (LINE, LINE, TRAFO)]
    text = case_text(bus=[*BUS[:2], [9, 1, kva, 0, *BUS[2][4:9], "220/sqrt(4)", *BUS[2][10:]]], branch=in_ohms)
    text += f"""[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, ...
        GS, BS] = idx_bus;
    volts = mpc.bus(1, BASE_KV) * 1e3;  % of the first bus
    va = mpc.baseMVA * 1e6;
    mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [3, 4]) ...
        / (volts^2 / va);
    mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    pf = {60e3 / kva}; fixed = 0;
    mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
    mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
    if fixed
        mpc.gen(k, PMIN) = mpc.gen(k, PG);
    end
    """
    assert_same_flow(load(written(tmp_path / "coast.m", text.replace("= 100;", "= 300/3;"))).net, coast_grid())


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(2, 3) = 5;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 2 + 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * rand(1);",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * 2^3^2;",
        "mpc.bus(:, 0) = mpc.bus(:, 0) * 2;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 0;",
        "mpc.bus(:, 3) *= 2;",
        "k = 2; k = input('k'); mpc.bus(:, 3) = mpc.bus(:, 3) * k;",
        "for k = 1:3, mpc.bus(:, 3) = mpc.bus(:, 3) * 2; end",
        "if 0, k = 1; else mpc.baseMVA = 10; end",
        "mpc = scale_load(2, mpc);",
    ],
)
def test_other_code_is_refused(tmp_path, code):
    message = refusal(written(tmp_path / "coast.m", case_text() + code))
    assert "line 19" in message
    assert "is computed by MATLAB code" in message


def costs_of(tmp_path, gencost):
    path = case_file(tmp_path, gencost=gencost)
    return with_costs(load(path).net, str(path)).poly_cost.set_index("et")


def test_polynomial_and_straight_costs_are_exact(tmp_path):
    costs = costs_of(tmp_path, [[2, 0, 0, 3, 0.1, 20, 300, 0], [1, 0, 0, 2, 10, 150, 50, 550]])
    np.testing.assert_allclose(
        costs.loc[["ext_grid", "sgen"]].filter(like="cp"), [[300, 20, 0.1], [50, 10, 0]], atol=1e-9
    )
    assert not costs.fitted.any()


def test_other_costs_become_the_nearest_quadratic(tmp_path):
    costs = costs_of(tmp_path, [[2, 0, 0, 4, 1e-6, 0, 20, 0, 0, 0], [1, 0, 0, 3, 0, 0, 25, 250, 50, 750]])
    assert costs.fitted.all()
    # Over -h to h, the nearest quadratic to |x| is 3h/16 + 15x²/16h.
    assert costs.cp2_eur_per_mw2["sgen"] == pytest.approx(5 * 15 / (16 * 25), rel=0.02)


def test_broken_costs_stop_only_those_who_ask_for_them(tmp_path):
    with pytest.raises(InputError, match="gencost, row 2: n is 5"):
        costs_of(tmp_path, [[2, 0, 0, 2, 20, 0], [2, 0, 0, 5, 20, 0]])


@pytest.mark.parametrize("name", ["RTS_GMLC", "case59", "case_ACTIVSg200", "case_ACTIVSg500", "case1354pegase"])
def test_published_case_satisfies_matpowers_equations(real_data, name):
    path = real_data / "grids" / f"{name}.m"
    case, net = case_of(identify(str(path))), solved(load(path).net)
    bus, gen = pd.DataFrame(case["bus"]).set_index(0), pd.DataFrame(case["gen"][case["gen"][:, 7] > 0]).groupby(0)
    vm_pu = net.res_bus.vm_pu[bus.index].to_numpy()
    fed_in = gen[[1, 2]].sum().reindex(bus.index, fill_value=0)
    mismatch = fed_in[1] - bus[2] + 1j * (fed_in[2] - bus[3]) - (bus[4] - 1j * bus[5]) * vm_pu**2
    mismatch = mismatch.to_numpy() - injections_mva(net, case["branch"])[bus.index].to_numpy()
    held = (bus[1] > 1) & bus.index.isin(gen.groups)
    assert max(abs(mismatch.real[bus[1] != 3]).max(), abs(mismatch.imag[~held]).max()) < 1e-4
    np.testing.assert_allclose(vm_pu[held], gen[5].last()[bus.index[held]])


def test_activsg500_with_reactive_limits_has_its_own_voltages(real_data):
    net = load(real_data / "grids" / "case_ACTIVSg500.m").net
    pp.runpp(net, enforce_q_lims=True, numba=False)
    assert (net.res_bus.vm_pu - net.bus.solved_vm_pu).abs().max() < 0.001


def test_stopped_generator_does_not_take_the_voltage_control(tmp_path):
    stopped = [1, 0, 0, 99, -99, 0.9, 100, 0, 200, 0]
    assert_same_flow(load(case_file(tmp_path, gen=[stopped, *GEN])).net, coast_grid())


def test_case_without_base_voltages_keeps_its_loadings(tmp_path):
    grid = load(case_file(tmp_path, bus=[[*row[:9], 0, *row[10:]] for row in BUS]))
    assert "110 kV is assumed" in grid.notes[0]
    assert_same_flow(grid.net, coast_grid())


def test_comments_commas_continuations_and_names_are_understood(tmp_path):
    text = case_text().replace("\t60\t", ", 60, ... MW\n").replace("0.9;", "0.9 % p.u.")
    text += "%{\nmpc.baseMVA = 1;\n%}\nmpc.bus_name = {\n'North';\n'100% ''Coast''}';\n'Town';\n};"
    net = load(written(tmp_path / "coast.m", text.replace("\n", "\r\n"))).net
    assert list(net.bus.name) == ["North", "100% 'Coast'}", "Town"]
    assert_same_flow(net, coast_grid())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (case_text().replace("];", "] / 1e3;", 1), "line 5: bus is computed by MATLAB code"),
        (case_text()[:-30], "line 14: the file is cut off within branch"),
        (case_text().replace("\t60\t", "\t60,5\t"), "line 8: this row of bus has 14 values"),
        (case_text().replace("\t60\t", "\tPD\t"), "line 8: 'PD' in bus is not a number"),
        (case_text() + "mpc.gencost = [2 0", "line 19: the file is cut off within gencost"),
        (case_text(gen=[]), "the case has no gen"),
        (case_text(bus=[*BUS, BUS[0]]), "bus, row 4: an earlier row has the same bus number"),
        (case_text(branch=[TRAFO, [5, 7, *LINE[2:]]]), "branch, row 2: one of its buses is not in the bus matrix"),
        (case_text(branch=[TRAFO, [5, 9, 0, 0, *LINE[4:]]]), "branch, row 2: r and x are both zero"),
        (case_text(branch=[TRAFO, [*LINE[:6], -1, *LINE[7:]]]), "branch, row 2: a rating is negative"),
        (case_text(dcline=[[5, 7, *[1] * 15]]), "dcline, row 1: one of its buses is not in the bus matrix"),
    ],
    ids=lambda value: value[:40] if len(value) < 80 else "",
)
def test_broken_case_is_pointed_at(tmp_path, text, message):
    assert message in refusal(written(tmp_path / "coast.m", text))


def test_compressed_mat_file_is_held_to_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MB)
    scipy.io.savemat(tmp_path / "coast.mat", {"bus": np.zeros(200_000)}, do_compression=True)
    assert "unpacks to more than" in refusal(tmp_path / "coast.mat")


def test_hdf5_mat_file_gets_the_command_to_save_it_again(tmp_path):
    assert "'-v7'" in refusal(written(tmp_path / "coast.mat", b"MATLAB 7.3 MAT-file".ljust(512)))


def test_mat_file_with_an_unknown_number_type_is_one_error(tmp_path):
    scipy.io.savemat(tmp_path / "coast.mat", {"bus": np.array(BUS)})
    data = (tmp_path / "coast.mat").read_bytes()
    assert b"bus\0\x09\0" in data
    assert "damaged" in refusal(written(tmp_path / "coast.mat", data.replace(b"bus\0\x09\0", b"bus\0\x09\xf0")))


@pytest.mark.parametrize(
    "code",
    ["[mpc.bus, mpc.gen] = scale_load(2, mpc.bus, mpc.gen);", "mpc.('bus')(:, 3) = 0;", "eval('mpc.bus(:, 3) = 0');"],
)
def test_roundabout_assignment_is_refused(tmp_path, code):
    assert "is computed by MATLAB code" in refusal(written(tmp_path / "coast.m", case_text() + code))


def test_three_phase_part_is_noted(tmp_path):
    assert "three-phase part" in load(case_file(tmp_path, bus3p=[[1, 1, 12.47, 1, 1, 1, 0, -120, 120]])).notes[0]

import json

import pytest

from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, refusal, solved, written

# On 100 MVA: 2 + j8 ohm and 60 µS at 110 kV, and 0.5 + j120 ohm at 380 kV. 600 A are 114.315 MVA.
LINE = [2 / 121, 8 / 121, 60e-6 * 121]
RATES = [3**0.5 * 66, 1.2 * 3**0.5 * 66, 200]


def coast_raw(version, devices=()):
    more, name = ([0] * 9, ["' '"]) if version > 33 else ([], [])
    node = [0] if version == 35 else []
    sections = [
        [[1, "'North'", 380, 3, 1, 1, 1, 1.05, 0, 1.08, 0.95], [2, "'Küste/W'", 110, 1], [3, "'Town'", 110, 1]],
        [[3, "'1 '", 1, 1, 1, 60, 10]],
        [],
        [
            [bus, "'1'", p, 0, 999, -999, 1.05, 0, *node, 100, 0, 1, 0, 0, 1, 1, 100, size, 0]
            for bus, p, size in ((1, 40, 500), (3, 20, 50))
        ],
        [[2, 3, f"'{circuit} '", *LINE, *name, *RATES, *more, 0, 0, 0, 0, 1] for circuit in "AB"],
        *([list(devices)] if version > 33 else []),
        [
            [1, 2, 0, "'1'", 1, 1, 1, 0, 0, 2, "'T1'", 1],
            [0.5 / 1444, 120 / 1444, 100],
            [1.025, 380, 0, 160, 176, 0, *more, 0, 0, *node, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0, 0],
            [1, 110],
        ],
        *[[]] * 12,
    ]
    lines = [f"0, 100.0, {version}, 0, 0, 50.0 / made up", "Coast", ""]
    lines += ["GENERAL, THRSHZ=0.0001", "0 / END OF SYSTEM-WIDE DATA"] if version > 33 else []
    for records in sections:
        lines += [*(", ".join(map(str, record)) for record in records), "0 / END"]
    return "\n".join([*lines, "Q", ""])


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_case_gives_the_flow_and_ratings_of_the_same_grid(tmp_path, version):
    grid = load(written(tmp_path / "coast.raw", coast_raw(version).encode("cp1252")))
    net = grid.net
    assert (grid.notes, list(net.bus.name)) == ((), ["North", "Küste/W", "Town"])
    assert list(net.bus.loc[0, ["min_vm_pu", "max_vm_pu"]]) == pytest.approx([0.95, 1.08])
    assert [*net.line.max_loading_percent_nminus1, *net.trafo.max_loading_percent_nminus1] == pytest.approx(
        [120, 120, 110]
    )
    assert_same_flow(net, coast_grid())


@pytest.mark.parametrize("version", [34, 35])
def test_switching_device_carries_power(tmp_path, version):
    device = [2, 3, "'@1'", 0.0001, *[100] * 12, 1, 1, 1, 2, "'Coupler'"]
    net = solved(load(written(tmp_path / "coast.raw", coast_raw(version, [device]))).net)
    assert net.res_line.p_from_mw.max() == pytest.approx(40, rel=0.01)


def test_rawx_is_read_with_its_second_rating_and_saved_shunt(tmp_path):
    tables = {
        "caseid": ("ic sbase rev", [0, 100, 35]),
        "bus": ("ibus name baskv ide", [[1, "Coast", 110, 3], [2, "Town", 110, 1]]),
        "load": ("ibus loadid pl ql", [[2, "1", 60, 10]]),
        "swshunt": ("ibus shntid modsw binit s1 n1 b1", [[2, "2", 2, 37, 1, 2, 25]]),
        "generator": ("ibus machid pg vs", [[1, "1", 60, 1.0]]),
        "acline": ("ibus jbus ckt rpu xpu bpu rate1 rate2", [[1, 2, "A", *LINE, *RATES[:2]]]),
    }
    content = {"network": {name: {"fields": fields.split(), "data": data} for name, (fields, data) in tables.items()}}
    net = load(written(tmp_path / "coast.rawx", json.dumps(content))).net
    line = net.line.loc[0]
    assert list(net.shunt.q_mvar) == [-37]
    assert [line.x_ohm_per_km, line.max_i_from_ka, line.max_loading_percent_nminus1] == pytest.approx([8, 0.6, 120])


def test_file_cut_off_at_any_line_is_refused(tmp_path):
    lines = coast_raw(33).splitlines()
    for count in range(1, len(lines) - 2):
        assert "cut off" in refusal(written(tmp_path / "coast.raw", "\n".join(lines[:count])))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2, 3, 'B '", "2, 9, 'B '", "line 15: bus 9 is not in the bus data"),
        ("1, 60, 10", "1, 6O, 10", "line 8: field 6 is '6O'"),
        ("3, 'Town'", "2, 'Town'", "line 6: bus 2 is defined twice"),
        ("100.0, 33", "100.0, 30", "its version is 30"),
        ("0, 100.0", "1, 100.0", "changes to another case"),
        ("0.9, 33", "0.9, 2000000000", "more than the limit of 9,999 steps"),
    ],
)
def test_broken_record_is_pointed_at(tmp_path, old, new, message):
    assert message in refusal(written(tmp_path / "coast.raw", coast_raw(33).replace(old, new, 1)))


def test_second_rating_stands_in_for_a_missing_first(tmp_path):
    grid = load(written(tmp_path / "coast.raw", coast_raw(33).replace("160, 176", "0, 176")))
    assert grid.net.trafo.max_s_hv_mva[0] == 176
    assert grid.notes == ("The lowest temporary limit stands in for a missing permanent one: T1.",)


def test_minus_before_a_metered_end_keeps_the_line(tmp_path):
    assert_same_flow(
        load(written(tmp_path / "coast.raw", coast_raw(33).replace("2, 3, 'A", "2, -3, 'A"))).net, coast_grid()
    )


@pytest.mark.parametrize("version", [33, 34, 35])
def test_minus_before_a_controlled_bus_keeps_the_control(tmp_path, version):
    node = "0, " * (version == 35)
    text = coast_raw(version).replace(f"0, 0, {node}1.1, 0.9, 1.1, 0.9", f"1, -2, {node}1.1, 0.9, 1.02, 0.98")
    trafo = load(written(tmp_path / "coast.raw", text)).net.trafo.loc[0]
    assert [trafo.tap_control_bus, trafo.tap_vm_upper_pu] == pytest.approx([1, 1.02])


@pytest.mark.parametrize(
    ("version", "record"),
    [(33, "3,2,0,1,1.0,0.99,0,100,' ',37,2,25"), (35, "3,'2 ',2,0,1,1.0,0.99,0,0,100,' ',37,1,2,25")],
)
def test_switched_shunt_between_its_steps_keeps_its_saved_power(tmp_path, version, record):
    lines = coast_raw(version).splitlines()
    lines.insert(-3, record)
    assert list(load(written(tmp_path / "coast.raw", "\n".join(lines))).net.shunt.q_mvar) == [-37]


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("2, 3, 'B '", "3, 2, 'A '", "only the last counts: branch 2 3 'A '"),
        ("'Town', 110, 1", "'Town', 110, 4", "type 4"),
    ],
)
def test_conflicting_records_are_noted(tmp_path, old, new, note):
    assert note in load(written(tmp_path / "coast.raw", coast_raw(33).replace(old, new))).notes[0]


SUBSTATION = """\
0 / END OF INDUCTION MACHINES
7, 'Town', 0, 0, 0.1
1, 'East', 3, 1
2, 'West', 3, 1
0 / END OF NODES
1, 2, '1 ', 'Coupler', 2, 1, 1, 0.0001, 10, 12, 0
0 / END OF DEVICES
3, 2, 'L', '1 '
3, 1, 'M', '1'
3, 1, 'B', 2, 'A '
3, 2, 'B', 2, 'B '
0 / END OF TERMINALS
0 / END OF SUBSTATIONS
Q
"""


def test_coupler_within_a_substation_has_its_rating(tmp_path):
    net = load(written(tmp_path / "coast.raw", coast_raw(35).replace("Q\n", SUBSTATION))).net
    assert list(net.switch.in_ka) == pytest.approx([10 / 3**0.5 / 110])


def test_substations_of_version_34_are_noted(tmp_path):
    grid = load(written(tmp_path / "coast.raw", coast_raw(34).replace("Q\n", SUBSTATION)))
    assert grid.notes == ("These sections of the case are left out: substation.",)

import numpy as np
import pytest

from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, refusal, solved, written

# The transformer's regulated winding is its second node, and 120 ohm at 380 kV are 10.055 ohm at 110 kV.
COAST = """\
##C 2007.05.01
Made-up grid
##N
##ZDE
DNORTH11 North        0 3 399.00 0.00000 0.00000 0.00000 0.00000
DCOAST51 Küste        0 0        0.00000 0.00000 0.00000 0.00000
DTOWN_51 Town         0 0        60.0000 10.0000 -20.000 0.00000
##L
DCOAST51 DTOWN_51 1 0 2.0000 8.0000 60.00000    600 A
DCOAST51 DTOWN_51 2 0 2.0000 8.0000 60.00000    600 B
##T
DCOAST51 DNORTH11 1 0 110.0 380.0 160.0 0.0419 10.055 0.000000 0.0000        T1
##R
DCOAST51 DNORTH11 1 1.250  9   2
"""


def edited(tmp_path, old, new):
    assert old in COAST
    return written(tmp_path / "coast.uct", COAST.replace(old, new, 1))


@pytest.mark.parametrize(
    "content",
    [COAST.encode(), COAST.encode("utf-16"), COAST.replace("\n", " \r\n\r\n").encode("cp1252") + b"\x1a"],
    ids=["utf-8", "utf-16", "dos"],
)
def test_file_gives_the_flow_of_the_same_grid(tmp_path, content):
    grid = load(written(tmp_path / "coast.uct", content))
    assert grid.notes == ()
    assert list(grid.net.bus.name) == ["DNORTH11", "DCOAST51", "DTOWN_51"]
    assert_same_flow(grid.net, coast_grid(), tolerance=1e-3)


def test_blank_reactive_power_does_not_drop_the_load(tmp_path):
    net = load(edited(tmp_path, "10.0000 -20.000 0.00000", "        -20.000")).net
    assert (net.load.p_mw.sum(), net.sgen.p_mw.sum()) == (60, 20)


def test_equivalent_line_has_the_charging_of_a_line(tmp_path):
    grid = load(edited(tmp_path, "DTOWN_51 2 0", "DTOWN_51 2 1"))
    assert list(grid.net.line.name) == ["A", "B"]
    np.testing.assert_allclose(solved(grid.net).res_bus.vm_pu, solved(coast_grid()).res_bus.vm_pu, atol=1e-5)


def test_current_limit_of_a_transformer_is_its_rating(tmp_path):
    net = solved(load(edited(tmp_path, "0.0000        T1", "0.0000    700 T1")).net)
    assert net.trafo.max_i_lv_ka[0] == pytest.approx(0.7)


def test_line_without_a_limit_is_noted(tmp_path):
    assert "without a rating" in load(edited(tmp_path, "   600 B", "       B")).notes[0]


def test_file_cut_between_records_is_noted(tmp_path):
    assert "cut off from every slack" in load(written(tmp_path / "coast.uct", COAST[: COAST.index("##T")])).notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DTOWN_51 2", "DCITY_51 2", "line 10: the node 'DCITY_51' is not in the block ##N"),
        ("2.0000", "2,0000", "line 9: R (columns 23 to 28) is '2,0000'"),
        (" 8.0000 60.00000    600 A", "", "line 9: X (columns 30 to 35) is empty"),
        ("Town         0", "Town          0", "line 7: the node type"),
        ("DTOWN_51 Town", "DCOAST51 Town", "line 7: the node 'DCOAST51' is defined twice"),
        ("DTOWN_51 1 0", "DTOWN_51 1 5", "line 9: the status is 5"),
        ("DTOWN_51 2 0", "DTOWN_51 1 0", "'DCOAST51 DTOWN_51 1' is defined twice"),
        ("##R\n", "##R\nDCOAST51 DNORTH11 1 1.250  9   7\n", "regulation of 'DCOAST51 DNORTH11 1' is defined twice"),
        (" 60.00000    600 A", "", "line 9: B (columns 37 to 44) is empty"),
        ("DNORTH11 1 1.250", "DNORTH11 2 1.250", "has no transformer"),
    ],
)
def test_broken_record_is_pointed_at(tmp_path, old, new, message):
    assert message in refusal(edited(tmp_path, old, new))


def test_names_are_those_of_release_0_1(tmp_path):
    coupler = "DCOAST51 DTOWN_51 3 7 0.0000 0.0000 0.000000   2000\n"
    text = COAST.replace("   600 B\n", f"   600\n{coupler}").replace("DTOWN_51", "XTOWN 5 ")
    net = load(written(tmp_path / "coast.uct", text)).net
    names = {table: list(net[table].name) for table in ("line", "trafo", "switch", "load", "sgen")}
    assert names == {
        "line": ["A", "DCOAST51_XTOWN 5_2"],
        "trafo": ["T1"],
        "switch": ["DCOAST51_XTOWN 5_3"],
        "load": ["XTOWN 5"],
        "sgen": ["XTOWN 5"],
    }
    assert (net.switch.closed[0], net.switch.in_ka[0]) == (False, pytest.approx(2))


def test_letter_stands_for_a_voltage_level(tmp_path):
    text = COAST.replace("51", "G1").replace("110.0", "20.00")
    assert list(load(written(tmp_path / "coast.uct", text)).net.bus.vn_kv) == [380, 20, 20]


def test_angle_regulation_without_a_type_is_asymmetrical(tmp_path):
    net = solved(load(edited(tmp_path, "1.250  9   2", "1.250  9   2       1.500 90.00 16   8")).net)
    shift = net.res_bus.va_degree[1] - solved(coast_grid()).res_bus.va_degree[1]
    assert abs(shift) == pytest.approx(np.degrees(np.arctan(8 * 0.015)), abs=0.05)


def test_node_of_type_3_is_the_slack_and_without_one_none_is_marked(tmp_path):
    assert list(load(edited(tmp_path, "0 3 399.00", "0 3 399.00")).net.gen.slack) == [True]
    assert list(load(edited(tmp_path, "0 3 399.00", "0 2 399.00")).net.gen.slack) == [False]


def test_charging_rated_power_and_a_couplers_impedance_may_be_blank(tmp_path):
    text = COAST.replace("60.00000    600 A", "            600 A").replace("160.0", "     ")
    text = text.replace("2 0 2.0000 8.0000 60.00000", "2 2" + " " * 23).replace("       T1", "   700 T1")
    net = load(written(tmp_path / "coast.uct", text)).net
    assert [net.line.c_nf_per_km[0], net.switch.in_ka[0], net.trafo.max_i_lv_ka[0]] == pytest.approx([0, 0.6, 0.7])


@pytest.mark.parametrize("regulation", ["1.250      2", "1.250  9   2       1.500       16   8"])
def test_incomplete_regulation_off_neutral_is_noted(tmp_path, regulation):
    assert "are left out: T1" in load(edited(tmp_path, "1.250  9   2", regulation)).notes[0]

"""pandapower's own JSON and Excel files."""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandapower as pp
import pandapower.control
import pandapower.networks
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.errors import InputError
from adapters.grid.files import limits
from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, refusal, saved, solved, written

SAVED = Path(__file__).parent / "saved"
both_formats = pytest.mark.parametrize("suffix", [".json", ".xlsx"])


@pytest.fixture(scope="module")
def coast_json():
    return pp.to_json(coast_grid())


@pytest.fixture
def canary(tmp_path, monkeypatch):
    """A module that does nothing. A test fails if it was imported."""
    written(tmp_path / "grid_canary.py", "class Mine: pass\ndef run(): pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "grid_canary", "_class": "Mine", "_object": "{}"}
    assert "grid_canary" not in sys.modules


def with_entries(tmp_path, text, **entries):
    document = json.loads(text)
    document["_object"].update(entries)
    return written(tmp_path / "grid.json", json.dumps(document))


def table_node(**columns):
    content = pd.DataFrame(columns).to_json(orient="split")
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": content, "orient": "split"}


def edited_workbook(tmp_path, edit):
    path = saved(coast_grid(), tmp_path / "grid.xlsx")
    book = openpyxl.load_workbook(path)
    edit(book)
    book.save(path)
    return path


@both_formats
def test_grid_with_every_common_element_keeps_its_flow(tmp_path, suffix):
    net = pandapower.networks.example_multivoltage()
    grid = load(saved(net, tmp_path / f"grid{suffix}"))
    assert grid.notes == ()
    assert_same_flow(grid.net, net)


@both_formats
def test_names_coordinates_and_options_are_kept(tmp_path, suffix):
    net = coast_grid()
    net.bus["name"] = ["=1+1", "NA", "007"]
    pp.set_user_pf_options(net, trafo_loading="power", init="results")
    grid = load(saved(net, tmp_path / f"grid{suffix}"))
    assert list(grid.net.bus.name) == ["=1+1", "NA", "007"]
    assert json.loads(grid.net.bus.geo[1]) == {"type": "Point", "coordinates": [9.1, 54]}
    assert grid.net.user_pf_options == {"trafo_loading": "power"}
    assert grid.notes == ("These saved power flow options are not used: init.",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_is_read_in_windows_encodings(tmp_path, coast_json, encoding):
    text = coast_json.replace("\\\\u00fc", "ü")
    assert "ü" in text
    assert load(written(tmp_path / "grid.json", text.encode(encoding))).net.bus.name[1] == "Küste"


# The loadings are those that the old release computed itself. The second file has geopandas coordinates,
# a tap controller and a spline of the transformer's impedance over its tap.
@pytest.mark.parametrize(
    ("version", "line", "trafo"), [("1.6.1", 18.488072, 26.202404), ("2.14.11", 18.49923, 26.218452)]
)
def test_file_of_an_old_release_gives_that_releases_flow(version, line, trafo):
    net = solved(load(SAVED / f"pandapower_{version}.json").net)
    assert [*net.res_line.loading_percent, *net.res_trafo.loading_percent] == pytest.approx([line, line, trafo])
    assert json.loads(net.bus.geo[1])["coordinates"] == [9.1, 54]


def test_old_ideal_phase_shifter_with_steps_in_percent_stays_one(tmp_path):
    old = coast_grid()
    old.version = old.format_version = "2.14.0"
    old.trafo = old.trafo.drop(columns="tap_changer_type").assign(tap_phase_shifter=True)
    expected = coast_grid()
    expected.trafo["tap_changer_type"] = "Ideal"
    assert_same_flow(load(saved(old, tmp_path / "grid.json")).net, expected)


def test_newer_format_is_refused(tmp_path, coast_json):
    assert "saved by pandapower 9.0.0" in refusal(
        with_entries(tmp_path, coast_json, version="9.0.0", format_version="9.0.0")
    )


@both_formats
def test_results_are_the_solved_state(tmp_path, suffix):
    net = solved(coast_grid())
    loaded = load(saved(net, tmp_path / f"grid{suffix}")).net
    np.testing.assert_allclose(loaded.bus[["solved_vm_pu", "solved_va_degree"]], net.res_bus[["vm_pu", "va_degree"]])
    np.testing.assert_allclose(loaded.line.solved_i_ka, net.res_line.i_ka)


@pytest.mark.parametrize("results", [table_node(vm_pu=[None, "x"], va_degree=[0, 1]), table_node() | {"_object": 1}, 7])
def test_unusable_results_are_no_solved_state(tmp_path, coast_json, results):
    assert "solved_vm_pu" not in load(with_entries(tmp_path, coast_json, res_bus=results)).net.bus


def test_missing_table_is_empty_unless_it_has_results(tmp_path):
    def without(*tables):
        document = json.loads(pp.to_json(solved(coast_grid())))
        document["_object"] = {key: node for key, node in document["_object"].items() if key not in tables}
        return written(tmp_path / "grid.json", json.dumps(document))

    grid = load(without("gen", "switch"))
    assert grid.notes == ("Tables that the file lacks are taken as empty: switch, gen.",)
    assert_same_flow(grid.net, coast_grid())
    assert "the table load is missing" in refusal(without("load"))


def test_nothing_that_a_json_file_names_is_imported(tmp_path, coast_json, canary):
    function = canary | {"_class": "function", "_object": "run"}
    controller = {"_module": "pandapower.control", "_class": "ConstControl", "_object": json.dumps({"source": canary})}
    curve = controller | {"_class": "SplineCharacteristic", "_object": json.dumps({"x_vals": canary})}
    path = with_entries(
        *(tmp_path, coast_json),
        mine=canary,
        hook=function,
        nested={"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": json.dumps(canary)},
        user_pf_options={"trafo_model": function},
        controller=table_node(object=[canary, controller]),
        characteristic=table_node(object=[curve]),
        load=table_node(name=[canary], bus=[2], p_mw=[60], q_mvar=[10], in_service=[True]) | {"engine": "grid_canary"},
    )
    grid = load(path)
    assert "(Mine, ConstControl)" in grid.notes[0]
    assert "mine, hook, nested, load" in grid.notes[1]
    assert_same_flow(grid.net, coast_grid())


def test_nothing_that_a_workbook_names_is_imported(tmp_path, canary):
    def edit(book):
        sheet = book.create_sheet("controller")
        sheet.append([None, "object", "recycle"])
        sheet.append([0, json.dumps(canary), json.dumps(canary)])
        book["bus"].cell(2, [cell.value for cell in book["bus"][1]].index("geo") + 1, json.dumps(canary))

    grid = load(edited_workbook(tmp_path, edit))
    assert "(Mine)" in grid.notes[0]
    assert grid.net.bus.geo[0] is None


def test_table_that_names_another_file_is_refused(tmp_path, coast_json):
    node = json.loads(coast_json)["_object"]["load"]
    other = written(tmp_path / "other.json", node["_object"])
    assert "load: the entry cannot be read (it names another file" in refusal(
        with_entries(tmp_path, coast_json, load=node | {"_object": str(other)})
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:900], "the file is cut off"),
        (lambda text: text.replace(",", ";", 1), "line 2, column 36: this is not valid JSON"),
        (lambda text: '{"type": "FeatureCollection"}', "not a pandapower grid"),
        (lambda text: "[" * 100_000, "cannot be read"),
        (lambda text: text.replace('"line": {', '"lines": {', 1), "the table line is missing"),
        (
            lambda text: text.replace("380.0,", "", 1),
            "bus: the entry cannot be read (row 0 has 5 values for 6 columns)",
        ),
    ],
)
def test_broken_json_is_pointed_at(tmp_path, coast_json, edit, message):
    assert message in refusal(written(tmp_path / "grid.json", edit(coast_json)))


@settings(max_examples=15)
@given(data=st.data())
def test_mangled_json_gives_a_grid_or_one_error(tmp_path_factory, coast_json, data):
    document = json.loads(coast_json)
    node = document["_object"][data.draw(st.sampled_from(["bus", "line", "trafo", "load", "ext_grid"]))]
    content = json.loads(node["_object"])
    row = data.draw(st.sampled_from([content["index"], content["columns"], *content["data"]]))
    row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
        st.sampled_from([None, -1, 0, 0.5, 10**30, "x", True, [], {}])
    )
    node["_object"] = json.dumps(content)
    try:
        net = load(written(tmp_path_factory.mktemp("mangled") / "grid.json", json.dumps(document))).net
    except InputError as error:
        assert "grid.json" in error.place
    else:
        assert net.line.from_bus.isin(net.bus.index).all()
        assert np.isfinite(net.line.x_ohm_per_km).all()


def test_workbook_edited_by_hand_is_read(tmp_path):
    def edit(book):
        book["line"].insert_rows(3)
        book["line"].cell(2, 40, "check this one")
        book.create_sheet("Notes").append(["Reviewed", "x", "x"])

    assert_same_flow(load(edited_workbook(tmp_path, edit)).net, coast_grid())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda book: book.remove(book["line"]), "the sheet line is missing"),
        (lambda book: book.remove(book["bus"]), "not a pandapower grid"),
        (lambda book: book["load"].cell(2, 4, "60,5"), "load 0 ('Town'): p_mw is the text '60,5'"),
        (lambda book: book["load"].append([None, "New", 2, 5.0]), "load, row 2: the index is empty"),
    ],
)
def test_broken_workbook_is_pointed_at(tmp_path, edit, message):
    assert message in refusal(edited_workbook(tmp_path, edit))


def test_workbook_is_held_to_the_limits(tmp_path, monkeypatch):
    path = saved(coast_grid(), tmp_path / "grid.xlsx")
    assert "damaged or cut off" in refusal(written(tmp_path / "cut.xlsx", path.read_bytes()[:2000]))
    monkeypatch.setattr(limits, "MAX_WORKBOOK_CELLS", 100)
    assert "limit of 100 cells" in refusal(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE r [<!ENTITY a "aa">]><r>&a;</r>')
    assert "DOCTYPE" in refusal(path)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more than" in refusal(path)

"""Tap changers that regulate voltage: pandapower's controllers, and SimBench's columns."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, ContinuousTapControl, DiscreteTapControl

from tests.adapters.grid.files.grids import assert_same_flow, coast_grid, load, saved

BAND = ["tap_vm_lower_pu", "tap_vm_upper_pu"]


def with_transformers(count):
    net = coast_grid()
    net.trafo = pd.concat([net.trafo] * count, ignore_index=True)
    return net


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_tap_controllers_in_service_become_columns_and_others_a_note(tmp_path, suffix):
    net = with_transformers(5)
    DiscreteTapControl(net, [2, 0], np.array([0.98, 0.99]), 1.02)
    DiscreteTapControl.from_tap_step_percent(net, 1, 1.0, side="hv")
    ContinuousTapControl(net, 3, 1.0, tol=0.002)
    ContinuousTapControl(net, 4, 1.0, in_service=False)
    ConstControl(net, "load", "p_mw", 0)
    pp.create_transformer3w(net, 1, pp.create_bus(net, 20), pp.create_bus(net, 10), "63/25/38 MVA 110/20/10 kV")
    DiscreteTapControl(net, 0, 1.0, 1.03, side="mv", element="trafo3w")
    grid = load(saved(net, tmp_path / f"grid{suffix}"))
    trafo = grid.net.trafo
    bands = [[0.99, 1.02], [0.99275, 1.00725], [0.98, 1.02], [0.998, 1.002], [np.nan, np.nan]]
    np.testing.assert_allclose(trafo[BAND], bands)
    assert list(trafo.tap_control_side.dropna()) == ["lv", "hv", "lv", "lv"]
    assert list(trafo.tap_control_continuous) == [False, False, False, True, False]
    assert list(grid.net.trafo3w.loc[0, ["tap_control_side", *BAND]]) == ["mv", 1.0, 1.03]
    assert grid.net.controller.empty
    assert grid.notes == ("The grid's controllers (ConstControl) are not run: what they set stays as saved.",)


def test_controller_of_pandapower_2_is_read_and_its_impedance_curve_noted():
    grid = load(Path(__file__).parent / "saved" / "pandapower_2.14.11.json")
    assert list(grid.net.trafo.loc[0, BAND]) == pytest.approx([0.999, 1.001])
    assert "even if the tap moves: trafo 0" in grid.notes[0]


@pytest.mark.parametrize(
    ("state", "regulates"),
    [
        ({"tid": 0, "side": "lv", "u_lower": 1.0, "u_upper": 1.02}, True),
        ({"tid": 0, "side": "lv"}, False),
        ("{", False),
    ],
)
def test_controller_has_its_first_names_or_is_noted(tmp_path, state, regulates):
    net = coast_grid()
    node = {"_module": "pandapower.control", "_class": "DiscreteTapControl", "_object": state}
    document = json.loads(pp.to_json(net))
    document["_object"]["controller"]["_object"] = json.dumps({"columns": ["object"], "index": [0], "data": [[node]]})
    (tmp_path / "grid.json").write_text(json.dumps(document))
    grid = load(tmp_path / "grid.json")
    assert ("tap_control_side" in grid.net.trafo) == regulates
    assert any("(DiscreteTapControl) are not run" in note for note in grid.notes) != regulates


def test_tap_without_a_changer_type_is_ignored_with_a_warning(tmp_path):
    net = coast_grid()
    net.trafo["tap_changer_type"] = None
    DiscreteTapControl(net, 0, 1.0, 1.02)
    grid = load(saved(net, tmp_path / "grid.json"))
    assert 'trafo 0. Set tap_changer_type to "Ratio"' in grid.notes[0]
    assert "A tap controller has no effect on trafo 0" in grid.notes[1]
    assert_same_flow(grid.net, net)


def test_automatic_tap_keeps_the_flow_and_takes_a_missing_set_point_from_its_partner(tmp_path):
    net = with_transformers(4)
    net.trafo = net.trafo.assign(
        tap_changer_type=None,
        autoTap=[1, 1, 0, 1],
        autoTapSide=["lv", "lv", None, "hv"],
        autoTapSetp=[1.01, np.nan, np.nan, np.nan],
    )
    loaded = load(saved(net, tmp_path / "grid.json")).net
    np.testing.assert_allclose(loaded.trafo[BAND], [[1.00275, 1.01725]] * 2 + [[np.nan, np.nan]] * 2)
    assert list(loaded.trafo.tap_vm_assumed) == [False, True, False, False]
    assert_same_flow(loaded, net)

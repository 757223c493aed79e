import copy

import pandas as pd
import pytest
import simbench

from adapters.grid.files.simbench_grid import cache_path
from tests.adapters.grid.files.grids import assert_same_flow, load, refusal, saved, solved, written

CODE = "1-HV-mixed--1-no_sw"


@pytest.fixture(scope="module")
def original():
    return simbench.get_simbench_net(CODE)


@pytest.fixture
def builds(original, tmp_path, monkeypatch):
    """The codes that SimBench was asked to build, with an empty cache folder."""
    codes = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(simbench, "get_simbench_net", lambda code: codes.append(code) or copy.deepcopy(original))
    return codes


def assert_identical(net, original):
    for name, table in original.items():
        if isinstance(table, pd.DataFrame) and len(table):
            kept = table.columns.drop("tap_changer_type", errors="ignore")
            pd.testing.assert_frame_equal(net[name][kept], table[kept], check_exact=True)
    assert list(net.profiles) == list(original.profiles)
    for name, table in original.profiles.items():
        assert net.profiles[name].equals(table)
    assert net.std_types["line"] == original.std_types["line"]


def test_cached_grid_is_simbenchs_own_bit_for_bit(builds, original):
    assert_identical(load(f"simbench:{CODE}").net, original)
    cached = load(CODE).net
    assert builds == [CODE]
    assert_identical(cached, original)
    assert solved(cached).res_line.equals(solved(copy.deepcopy(original)).res_line)


@pytest.mark.parametrize("damage", [lambda data: data[:1000], lambda data: data.replace(b"110.0", b"111.0", 1)])
def test_damaged_cache_entry_is_rebuilt(builds, original, damage):
    load(CODE)
    written(cache_path(CODE), damage(cache_path(CODE).read_bytes()))
    assert_identical(load(CODE).net, original)
    load(CODE)
    assert len(builds) == 2


def test_unwritable_cache_is_harmless(builds, original, tmp_path):
    written(tmp_path / "cache", "a file where the folder should be")
    assert_identical(load(CODE).net, original)


def test_automatic_taps_regulate_to_simbenchs_set_point(builds):
    grid = load(CODE)
    trafo = grid.net.trafo
    assert set(zip(trafo.tap_control_side, trafo.tap_changer_type, strict=True)) == {("lv", "Ratio")}
    assert [*trafo.tap_vm_lower_pu, *trafo.tap_vm_upper_pu] == pytest.approx([1.019] * 6 + [1.031] * 6)
    assert list(trafo.tap_vm_assumed) == [True, True, False, False, False, False]
    assert not grid.notes


def test_wrong_code_gets_a_suggestion(builds):
    assert f"Did you mean {CODE}?" in refusal("simbench:1-HV-mixed-1-no_sw")


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_saved_grid_keeps_its_profiles(original, tmp_path, suffix):
    net = copy.deepcopy(original)
    net.profiles = {name: table.head(8) for name, table in net.profiles.items()}
    loaded = load(saved(net, tmp_path / f"grid{suffix}")).net
    for name, table in net.profiles.items():
        pd.testing.assert_frame_equal(loaded.profiles[name], table, check_dtype=False)
    assert list(loaded.sgen.profile) == list(net.sgen.profile)
    assert list(loaded.trafo.tap_vm_upper_pu) == pytest.approx([1.031] * 6)
    assert_same_flow(loaded, net)

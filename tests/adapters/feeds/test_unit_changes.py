"""A series that turns a thousand times larger or smaller."""

import numpy as np
import pytest

from tests.adapters.feeds.files import load_mw, series_file, wind_mw


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize(("truth", "change"), [(load_mw(1), 40), (load_mw(30), 2000), (wind_mw(30), 1700)])
def test_a_thousandfold_change_is_undone_and_counted(power, truth, change, factor):
    readings = power(series_file(np.concatenate([truth[:change], truth[change:] * factor]), "A"))
    np.testing.assert_allclose(readings.values["A"], truth)
    (fault,) = readings.faults
    assert (fault.series, fault.fault) == ("A", "unit_change")
    assert (fault.first, fault.readings) == (readings.values.index[change], np.count_nonzero(truth[change:]))


@pytest.mark.parametrize(("factor", "options"), [(1000, {}), (0.001, {"unit_changes": "A"})])
def test_a_unit_that_changes_back(power, factor, options):
    written = load_mw(6)
    written[200:400] *= factor
    readings = power(series_file(written, "A"), **options)
    np.testing.assert_allclose(readings.values["A"], load_mw(6))
    assert [fault.readings for fault in readings.faults] == [200]


CALM = np.random.default_rng(1).uniform(0.01, 0.06, 150)
NIGHT_AND_DAY = [0.7, 0.6, 0.4, 0.5, 0.7, 0.6, 0.9, 60, 300, 600, 800, 850, 800, 600, 300, 60, 1, 0.7, 0.6, 0.7]


@pytest.mark.parametrize(
    "values",
    [
        np.concatenate([CALM, np.full(200, 50.0)]),
        np.concatenate([np.full(200, 0.05), np.full(200, 50.0)]),
        np.concatenate([wind_mw(10), [50], CALM, CALM, [50], wind_mw(10, seed=2)]),
        np.concatenate([wind_mw(10), [50], np.full(1000, -0.04)]),
        np.concatenate([load_mw(3), [40_000], load_mw(3)]),
        np.concatenate([np.full(500, 0.3), np.geomspace(0.3, 300, 12), np.full(500, 300)]),
        NIGHT_AND_DAY,
        wind_mw(365, seed=3),
    ],
    ids=["calm start", "idle start", "long calm", "standby", "spike", "ramp", "sunrise", "a year"],
)
def test_wind_and_sun_are_no_change_of_unit(power, values):
    readings = power(series_file(values, "A"))
    assert readings.faults == ()
    np.testing.assert_allclose(readings.values["A"], values)


CHANGING = np.concatenate([load_mw(3), load_mw(3) / 1000])


@pytest.mark.parametrize(
    ("heading", "options"), [("A [MW]", {}), ("A", {"unit": "MW"}), ("A", {"unit": {"A": "MW"}})], ids=str
)
def test_a_stated_unit_is_never_rescaled_and_the_jump_is_told(power, heading, options):
    readings = power(series_file(CHANGING, heading), **options)
    np.testing.assert_allclose(readings.values["A"], CHANGING)
    assert "1,000 times smaller from 2016-02-04 00:00" in readings.notes[-1]
    assert [(fault.fault, fault.readings) for fault in readings.faults] == [("unit_change", 288)]


NOISE = np.random.default_rng(2).normal(size=288)


@pytest.mark.parametrize("heading", ["A", "A [MW]"])
@pytest.mark.parametrize(
    "values",
    [
        np.concatenate([load_mw(3), np.full(288, 0.039), load_mw(1)]),
        np.concatenate([load_mw(3), 0.04 + 0.004 * NOISE]),
        np.concatenate([0.04 + 0.004 * NOISE, load_mw(3)]),
        np.concatenate([25 * load_mw(3), -4 + 0.5 * NOISE, 25 * load_mw(1)]),
        np.concatenate([25 * load_mw(3), -load_mw(3) / 40]),
        np.concatenate([load_mw(3), load_mw(2) / 1050, load_mw(1)]),
        np.concatenate([load_mw(5) / 200, 2 * load_mw(2)]),
    ],
    ids=[
        "standby",
        "noisy standby",
        "standby first",
        "idle link",
        "idle link with a daily swing",
        "daily standby",
        "start-up",
    ],
)
def test_an_outage_is_no_change_of_unit(power, values, heading):
    readings = power(series_file(values, heading))
    np.testing.assert_allclose(readings.values["A"], values)


def test_a_series_that_changes_its_unit_keeps_its_outage(power):
    right = np.concatenate([load_mw(3), np.full(192, 0.039), load_mw(3), load_mw(3)])
    written = np.concatenate([right[:-288], 1000 * right[-288:]])
    np.testing.assert_allclose(power(series_file(written), unit_changes="A").values["A"], right)

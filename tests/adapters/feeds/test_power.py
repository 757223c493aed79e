from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions


def series_file(values, heading="A [MW]", step="15min"):
    times = pd.date_range("2016-02-01", periods=len(values), freq=step, name="time")
    return pd.DataFrame({heading: values}, times).to_csv()


def wind_mw(days, seed=0):
    """A 50 MW farm under a wind that wanders between calm and storm."""
    noise = np.random.default_rng(seed).normal(size=96 * days + 500)
    speed = 7 + 45 * pd.Series(noise).ewm(alpha=0.015).mean().to_numpy()[500:]
    return 50 * np.clip((speed - 2) / 10, 0, 1) ** 3


def load_mw(days):
    return 40 + 10 * np.sin(np.arange(96 * days) * 2 * np.pi / 96)


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Farm A [kW]", "Farm A", 0.02),
        ("Farm A (Kw)", "Farm A", 0.02),
        ("Farm A in GW", "Farm A", 20_000),
        ("Farm A（kW）", "Farm A", 0.02),
        ("P_kW_mean", "P_kW_mean", 0.02),
        ("KW Nord (20 MW)", "KW Nord (20 MW)", 20),
        ("p_mw", "p", 20),
        ("Farm A [MWh]", "Farm A", 80),
        ("Farm A [kWh/15min]", "Farm A", 0.08),
        ("Farm A [kvar]", "Farm A", 0.02),
        ("Farm (north)", "Farm (north)", 20),
        ("Farm (north) [kW]", "Farm (north)", 0.02),
        ("Farm W", "Farm W", 20),
        ("Farm A (%)", "Farm A", 0.2),
    ],
)
def test_the_heading_gives_name_and_unit(power, heading, name, value):
    readings = power(series_file([20, 20], heading))
    assert readings.values.iloc[0].to_dict() == {name: pytest.approx(value)}
    assert readings.interval == timedelta(minutes=15)
    assert readings.interval_means == ("Wh" in heading)
    assert readings.shares == ({name} if "%" in heading else set())


@pytest.mark.parametrize(
    "text",
    [
        "Values in kW\ntime,A\n2016-02-01,500",
        "time,A\n2016-02-01,500 kW",
        "time,name,value,unit\n2016-02-01,A,500,kW",
        "time,name,value\n2016-02-01,A [kW],500",
    ],
)
def test_units_outside_the_heading(power, text):
    assert power(text).values["A"].tolist() == [0.5]


def test_columns_are_chosen_renamed_and_given_units(power):
    text = "time,North [MW],South,Broken\n2016-02-01,500,0.5,1\n2016-02-02,500,0.5,oops"
    readings = power(text, columns={"Sgen 1": "north", "Sgen 2": "South"}, unit={"Sgen 1": "kW", "South": "share"})
    assert readings.values.iloc[0].to_dict() == {"Sgen 1": 0.5, "Sgen 2": 0.5}
    assert readings.shares == {"Sgen 2"}
    assert any("overrules" in note for note in readings.notes)


def test_a_misspelt_column_gets_a_suggestion(power):
    with pytest.raises(InputError, match=r'Did you mean "North"\? Correct feeds.load.columns'):
        power("time,North\n2016-02-01,1", columns=["Nort"])


def test_other_quantities_are_left_out_and_cannot_be_chosen(power):
    text = "time,PlantNo,P (kW),Wind (m/s)\n2016-02-01,1,500,7"
    assert list(power(text).values) == ["P"]
    with pytest.raises(InputError, match="not power"):
        power(text, columns=["Wind"])


def test_plants_with_names_like_other_headings_are_plants(power):
    text = "time,Hour,Wind farm,Plant [kW],Horizon [MW]\n2016-02-01 00:00,0,10,500,3\n2016-02-01 01:00,1,12,600,4"
    assert power(text).values.iloc[0].to_dict() == {"Wind farm": 10, "Plant": 0.5, "Horizon": 3}


def test_active_and_reactive_power_of_one_load_stay_apart(power):
    assert list(power("time,A [MW],A [Mvar]\n2016-02-01,5,1").values) == ["A [MW]", "A [Mvar]"]


def test_files_in_different_units_continue_each_other(power, write, tmp_path):
    write("time,A [kW]\n2016-02-01,500", "1.csv")
    write("time,A [MW]\n2016-02-02,0.6", "2.csv")
    assert power(tmp_path / "*.csv").values["A"].tolist() == [0.5, 0.6]


def test_energy_follows_a_change_of_interval_but_not_a_gap(power):
    times = [*pd.date_range("2016-02-01", periods=24, freq="h"), *pd.date_range("2016-02-02", periods=24, freq="15min")]
    energy = pd.DataFrame({"A [MWh]": [8] * 24 + [2] * 24}, pd.Index(times, name="time"))
    assert set(power(energy.drop(times[30:33]).to_csv()).values["A"]) == {8}


def test_a_wrong_range_across_the_clock_change_does_not_dilute_energy(power):
    ranges = ["01:15;01:30", "01:30;01:45", "01:45;03:00", "03:00;03:15", "03:15;03:30"]
    assert set(power("Datum;Von;bis;A [MWh]" + "".join(f"\n27.03.16;{each};2" for each in ranges)).values["A"]) == {8}


def test_a_long_file_gives_a_column_a_name(power):
    text = "time,area,type,MW\n" + "".join(
        f"2016-02-01,{area},{kind},{value}\n"
        for area, kind, value in [("N", "wind", 1), ("N", "sun", 2), ("S", "wind", 3)]
    )
    assert power(text).values.iloc[0].to_dict() == {"N / wind": 1, "N / sun": 2, "S / wind": 3}
    assert power(text, where={"type": "Wind"}, columns={"Coast": "S"}).values.iloc[0].to_dict() == {"Coast": 3}


def test_a_long_file_with_several_candidates_asks_for_the_value_column(power):
    text = "ZONEID,TIMESTAMP,TARGETVAR,U10\n1,20120101 1:00,0.5,3\n2,20120101 1:00,NA,4"
    with pytest.raises(InputError, match=r"feeds\.load\.value_column"):
        power(text)
    readings = power(text, value_column="TARGETVAR", unit="share", shift="1096d")
    assert readings.values["1"].to_dict() == {pd.Timestamp("2015-01-01 01:00Z"): 0.5}
    assert readings.shares == {"1", "2"}


@pytest.mark.parametrize("option", [{"unit": "horsepower"}, {"shift": "99999d"}, {"decimal": ";"}, {"file": []}])
def test_bad_options(option):
    with pytest.raises(ValidationError):
        ReadOptions(**{"file": "a.csv"} | option)


@pytest.mark.parametrize("factor", [1000, 0.001])
@pytest.mark.parametrize(("truth", "change"), [(load_mw(1), 40), (load_mw(30), 2000), (wind_mw(30), 1700)])
def test_a_thousandfold_change_is_undone_and_counted(power, truth, change, factor):
    readings = power(series_file(np.concatenate([truth[:change], truth[change:] * factor]), "A"))
    np.testing.assert_allclose(readings.values["A"], truth)
    (fault,) = readings.faults
    assert (fault.series, fault.fault) == ("A", "unit_change")
    assert (fault.first, fault.readings) == (readings.values.index[change], np.count_nonzero(truth[change:]))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_unit_that_changes_back(power, factor):
    written = load_mw(6)
    written[200:400] *= factor
    readings = power(series_file(written, "A"))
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

from datetime import timedelta

import pandas as pd
import pytest
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions
from tests.adapters.feeds.files import series_file, table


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


@pytest.mark.parametrize(
    "other", ["result", "table", "RECORD", "Luftfeuchtigkeit [% r.F.]", "Price (DKK/MWh)", "RRP $/MWh", "SpotPrice"]
)
def test_counters_prices_and_weather_beside_the_power_are_left_out(power, other):
    readings = power(table(f"time,{other},A", "2016-02-01 00:00Z,60,1", "2016-02-01 01:00Z,61,2"))
    assert readings.values.to_dict("list") == {"A": [1, 2]}
    assert other in readings.notes[0]


def test_a_scale_goes_by_the_name_in_the_twin_or_in_the_file(power):
    text = table("time,A [kW],B [kW],C [kW]", "2016-02-01 00:00Z,1000,1000,1000")
    readings = power(text, columns={"North": "A", "South": "B", "West": "C"}, scale={"North": -1, "B": 0.1})
    assert readings.values.iloc[0].to_dict() == pytest.approx({"North": -1, "South": 0.1, "West": 1})
    with pytest.raises(InputError, match=r"feeds\.load\.scale"):
        power(text, scale={"D": 2})

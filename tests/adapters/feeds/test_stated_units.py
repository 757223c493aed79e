"""A unit holds for the column that it is stated for, and one that is assumed gets a note."""

import json

import pytest

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions
from scenarios.build.inputs.metering import read_set_points
from tests.adapters.feeds.files import series_file, table

AT = "2016-02-01 00:00Z"


@pytest.mark.parametrize(
    "content",
    [
        table("Contracted capacity (kW): 90000", "time,A", f"{AT},80"),
        table("Capacity (kW),90000", "time,A", f"{AT},80"),
        table("Availability (%): 98", "time,A", f"{AT},80"),
        table("time,B,Unit,A,Unit", f"{AT},300,kW,80,MW"),
        table("time,Unit,B,Unit,A", f"{AT},kW,300,MW,80"),
        table("time,A,Eenheid", f"{AT},80000,kW"),
        table("time,A,Read Type", f"{AT},80000,Active Import (kW)"),
        table("time,A,Kind", f"{AT},80,Heiz KW"),
        table("Lastgang in kW,2024", "time,A", f"{AT},80000"),
        table("time,A,Typ", f"{AT},80,KW"),
        table("time,capacity,capacity_unit,A", f"{AT},90000,kW,80"),
        table("time,description,unit,A", f"{AT},Power (kW),kW,80000"),
        table("time,Turbines (800 kW)", f"{AT},80"),
        table("time,Unit 1 (CT1)", f"{AT},80"),
        table("time,DT", f"{AT},80"),
        table("time,ActivePowerKW", f"{AT},80000"),
        table("time,HeizKW", f"{AT},80"),
        table("time,Price Street", f"{AT},80"),
    ],
)
def test_80_mw(power, content):
    assert power(content).values.iloc[0, -1] == pytest.approx(80)


@pytest.mark.parametrize(
    ("content", "value"),
    [
        (table("time,Wind speed (km/hr)", f"{AT},36"), 10),
        (table("time,Wind speed (knot)", f"{AT},36"), 18.52),
        (table("time,wind_speed_10m_mph", f"{AT},10"), 4.4704),
        (table("time,wind_speed,unit", f"{AT},36,km/h"), 10),
        (table("unit,km/h", "time,wind_speed", f"{AT},36"), 10),
        (json.dumps({"units": {"wind_speed": "km/h"}, "data": [{"time": AT, "wind_speed": 36}]}), 10),
        (table("time,Temperature (F)", f"{AT},41"), 5),
        (table("time,Temperature (deg F)", f"{AT},41"), 5),
        (table('time,"Wind speed (km/h, 100 m)"', f"{AT},36"), 10),
        (table("time,Wind direction (degrees true)", f"{AT},270"), 270),
        (table("time,temp_f", f"{AT},41"), 5),
        (table("time,Wind Dir (10s deg)", f"{AT},27"), 270),
    ],
)
def test_weather_takes_its_unit_from_wherever_it_is_stated(weather, content, value):
    assert weather(content).values.iloc[0, -1] == pytest.approx(value)


def test_weather_in_an_unknown_unit_is_refused_and_in_none_is_noted(weather):
    with pytest.raises(InputError, match=r'"Bft".*seems to be its unit'):
        weather(table("time,Wind (Bft)", f"{AT},6"))
    assert "without a unit are read in m/s" in weather(table("time,wind_speed", f"{AT},6")).notes[0]
    assert "overrules" in weather(table("time,wind_speed (km/h)", f"{AT},6"), unit="m/s").notes[0]


def test_a_storm_that_looks_like_tenths_goes_through_once_its_unit_is_stated(weather):
    storm = series_file([29, 30] * 12, "wind_speed", "h")
    with pytest.raises(InputError, match=r"If it is in m/s, set feeds\.weather\.unit"):
        weather(storm)
    assert weather(storm, unit={"wind_speed": "m/s"}).values["wind_speed"].max() == 30
    with pytest.raises(InputError, match="cannot be"):
        weather(series_file([29, 30] * 360, "wind_speed (m/s)", "h"))


def test_only_what_is_used_as_wind_is_checked_as_wind(weather):
    rows = [f"2016-02-01 {hour:02}:00Z,5,{95 + hour % 3},50" for hour in range(24)]
    assert set(weather(table("time,wind_speed,U,f", *rows)).values["wind_speed"]) == {5}
    with pytest.raises(InputError, match="components u and v cannot be"):
        weather(table("time,a,u,v", *rows))


def test_energy_that_never_falls_is_pointed_out(power):
    assert "meter's counter" in power(series_file(range(50_000, 52_500, 25), "A [kWh]")).notes[-1]


def test_set_points_from_0_to_1_need_their_unit(write):
    file = write(series_file([1.0, 0.3], "A"))
    with pytest.raises(InputError, match='unit to "share" or "%"'):
        read_set_points(ReadOptions(file=file), "UTC", "feeds.set_points")
    levels = read_set_points(ReadOptions(file=file, unit="share"), "UTC", "feeds.set_points")
    assert levels.values["A"].tolist() == [1, 0.3]

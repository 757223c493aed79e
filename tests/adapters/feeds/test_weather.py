import json
from datetime import timedelta

import pandas as pd
import pytest

from adapters.errors import InputError


def features(readings, row=0):
    return readings.values.drop(columns=["time", "site", "issued"], errors="ignore").iloc[row].to_dict()


def test_the_twins_own_columns_and_extra_features(weather):
    readings = weather(
        "time,site,latitude,longitude,wind_speed,temperature,pressure,QN,station_id\n"
        "2016-02-01 00:00,coast,54.5,8.5,7,3,1013,1,44\n2016-02-01 00:00,hill,54,9,5,2,1001,1,45\n"
    )
    assert readings.values["site"].tolist() == ["coast", "hill"]
    assert features(readings) == {"wind_speed": 7, "temperature": 3, "pressure": 1013}
    assert readings.locations == {"coast": (8.5, 54.5), "hill": (9, 54)}


@pytest.mark.parametrize(
    ("heading", "written", "name", "value"),
    [
        ("Wind Mean (M/S)", 7, "wind_speed", 7),
        ("windspeed_10m (km/h)", 36, "wind_speed", 10),
        ("Wind speed [kn]", 10, "wind_speed", 5.14444),
        ("FF_10", 7, "wind_speed", 7),
        ("풍향(16방위)", 230, "wind_direction", 230),
        ("Temp (°F)", 50, "temperature", 10),
        ("t2m", 283.15, "temperature", 10),
        ("t2m", 10, "temperature", 10),
        ("일사(MJ/m2)", 1.8, "irradiance", 500),
        ("FG_LBERG", 180, "irradiance", 500),
    ],
)
def test_usual_names_and_units(weather, heading, written, name, value):
    readings = weather(f"time,{heading}\n2016-02-01 00:00,{written}\n2016-02-01 01:00,{written}")
    assert features(readings) == {name: pytest.approx(value, rel=1e-5)}


def test_components_at_hub_height_give_the_wind_and_power_is_no_feature(weather):
    readings = weather("ZONEID,TIMESTAMP,TARGETVAR,P (kW),U10,V10,U100,V100\n1,20120101 1:00,0.5,9,0,-3,8,0")
    assert features(readings) == {"wind_speed": 8, "wind_direction": 270, "wind_speed_10m": 3, "wind_direction_10m": 0}


def test_columns_and_units_can_be_named(weather):
    readings = weather("time,Anemo,Vane,x\n2016-02-01,36,90,1", columns={"wind_speed": "anemo"}, unit="km/h")
    assert features(readings) == {"wind_speed": 10}


def test_unknown_headings_ask_for_names(weather):
    with pytest.raises(InputError, match=r"feeds\.weather\.columns"):
        weather("time,Anemo\n2016-02-01,36")


@pytest.mark.parametrize(
    "text",
    [
        "date,hors,ws\n2016020100,1,5\n2016020100,2,6\n2016020101,1,7\n2016020101,2,8",
        "valid time,lead,ws\n2016020101,1,5\n2016020102,2,6\n2016020102,1,7\n2016020103,2,8",
        "issued,time,ws\n2016020100,2016020101,5\n2016020100,2016020102,6\n"
        "2016020101,2016020102,7\n2016020101,2016020103,8",
    ],
)
def test_overlapping_runs_are_kept_apart(weather, text):
    readings = weather(text, shift="1d")
    hours = readings.values[["issued", "time"]].sub(pd.Timestamp("2016-02-02 00:00Z")) / pd.Timedelta("1h")
    assert hours.to_numpy().tolist() == [[0, 1], [0, 2], [1, 2], [1, 3]]
    assert features(readings, 2) == {"wind_speed": 7}
    assert readings.interval == timedelta(hours=1)


OPEN_METEO_CSV = """location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
0,54.5,8.5,3.0,7200,Europe/Berlin,CEST
1,51.5,-0.5,9.0,3600,Europe/London,BST

location_id,time,wind_speed_80m (km/h),wind_speed_120m (km/h)
0,2016-02-01T02:00,18,36
1,2016-02-01T01:00,36,72
"""


def open_meteo_answer(latitude, longitude, offset_s, stamp, speeds):
    names = ["wind_speed_80m", "wind_speed_120m"]
    hourly = {"time": [stamp]} | {name: [speed] for name, speed in zip(names, speeds, strict=True)}
    site = {"latitude": latitude, "longitude": longitude, "utc_offset_seconds": offset_s}
    return site | {"hourly_units": {"time": "iso8601"} | dict.fromkeys(names, "km/h"), "hourly": hourly}


OPEN_METEO_JSON = json.dumps(
    [
        open_meteo_answer(54.5, 8.5, 7200, "2016-02-01T02:00", [18, 36]),
        open_meteo_answer(51.5, -0.5, 3600, "2016-02-01T01:00", [36, 72]),
    ]
)


@pytest.mark.parametrize("text", [OPEN_METEO_CSV, OPEN_METEO_JSON])
def test_open_meteo_gives_each_sites_offset_and_place(weather, text):
    readings = weather(text)
    assert set(readings.values["time"]) == {pd.Timestamp("2016-02-01 00:00Z")}
    assert readings.locations == {"0": (8.5, 54.5), "1": (-0.5, 51.5)}
    assert features(readings, 1) == {"wind_speed": 20, "wind_speed_80m": 10}


def test_tenths_that_the_legend_states_are_converted_with_a_note(weather):
    legend = "FF = Mean wind speed (in 0.1 m/s)\nT = Temperature (in 0.1 degrees Celsius) at 1.50 m\n"
    readings = weather(legend + "time,FF,T\n2021-01-01 00:00Z,30,36\n2021-01-01 01:00Z,40,-92\n")
    assert readings.values[["wind_speed", "temperature"]].to_numpy().ravel() == pytest.approx([3, 3.6, 4, -9.2])
    assert '"FF" is in 0.1 m/s' in readings.notes[0]


def test_a_scale_takes_the_place_of_the_files_tenths(weather):
    readings = weather("time,wind_speed (0.1 m/s)\n2021-01-01 00:00Z,30\n", scale={"wind_speed": 0.1})
    assert readings.values["wind_speed"].tolist() == pytest.approx([3])


def test_a_second_header_row_gives_the_heights(weather):
    readings = weather("name,temperature,wind_speed,wind_speed\nheight,2,10,80\n2010-01-01 00:00+01:00,267.15,5,7\n")
    found = readings.values.iloc[0][["temperature", "wind_speed_10m", "wind_speed"]]
    assert found.tolist() == pytest.approx([-6, 5, 7])


def test_of_several_models_the_first_gives_the_wind(weather):
    readings = weather(
        "time,wind_speed_10m_ecmwf_ifs025 (km/h),wind_speed_10m_icon_eu (km/h)\n2025-11-24 00:00Z,18,36\n"
    )
    assert readings.values["wind_speed"].tolist() == pytest.approx([5])
    assert "ecmwf_ifs025" in readings.notes[0]


def test_a_loggers_column_is_found_without_its_unit(weather):
    text = "TOA5,mast,CR1000\nTimestamp,RECORD,Spd80mN\nTS,RN,Metres/Second\n,,Avg\n2016-01-09 15:00:00,0,8.5\n"
    assert weather(text, columns={"wind_speed": "Spd80mN"}).values["wind_speed"].tolist() == [8.5]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("wind_speed", [8] * 300 + [33, 35] * 12 + [8] * 396),
        ("wind_speed", [24, 26] * 12),
        ("wind_speed", [8] * 700 + [999] * 20),
        ("temperature", [-45, -50] * 360),
        ("temperature", ([30] * 12 + [49] * 12) * 30),
    ],
    ids=["a hurricane", "a stormy day", "a dead sensor", "an arctic month", "a desert"],
)
def test_weather_that_can_be_goes_through(weather, name, values):
    times = pd.date_range("2021-01-01", periods=len(values), freq="h", name="time")
    assert weather(pd.DataFrame({name: values}, times).to_csv()).values[name].tolist() == values


def test_one_month_in_another_unit_is_found_within_a_year(weather):
    speed = pd.Series(7.0, pd.date_range("2021-01-01", periods=8760, freq="h", name="time"), name="wind_speed")
    speed["2021-06"] = 30
    with pytest.raises(InputError, match="around 30 for 30 day"):
        weather(speed.to_csv())

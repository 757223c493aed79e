"""Each remedy that a message offers is followed as it is written, and must give the right readings."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
import yaml

from adapters.errors import InputError
from adapters.feeds.options import ReadOptions
from gridtwin.cli import app
from tests.adapters.feeds.files import load_mw, series_file, table

BERLIN = {"timezone": "Europe/Berlin"}
MARCH = table("time,A", *(f"2016-03-27 0{hour}:00,{hour}.5" for hour in range(1, 5)), "2016-07-01 12:00,9")
MARCH_ENDS = table("time,A", *(f"2016-03-27 {at},{n}" for n, at in enumerate(["01:30", "02:00", "03:30", "04:00"], 1)))
OCTOBER = [(0, 1), (1, 2), (1, 3), (2, 4)]
LOCAL_AS_UTC = table("time,A", *(f"2025-10-26 0{hour}:00+00:00,{value}" for hour, value in OCTOBER))
SUMMER_AS_WINTER = table("time,A", *(f"2016-03-27 0{hour}:00+01:00,{hour}" for hour in (0, 1, 3, 4, 5)))
CHICAGO = table("time,A", *(f"2020-11-01 0{hour}:00,{value}" for hour, value in OCTOBER))
CHANGING = np.concatenate([load_mw(3), load_mw(3) / 1000])
HOURS = pd.date_range("2021-01-01", periods=48, freq="h", name="time")


def hourly(**columns):
    return pd.DataFrame(columns, HOURS).to_csv()


def said(read, content, options):
    try:
        return "\n".join(read(content, **options).notes)
    except InputError as error:
        return str(error)


def advised(message, option, kind="load"):
    """The value that the message gives for the option, read as a scenario would read it."""
    found = re.search(
        rf'feeds\.{kind}\.{option} (?:set )?to ("[^"]*"|\{{.*?\}})|add (".*?") to feeds\.{kind}\.{option}', message
    )
    assert found, message
    return yaml.safe_load(found[1] or found[2])


def at(readings, time):
    return readings.values.loc[pd.Timestamp(time, tz="UTC")].iloc[0]


@pytest.mark.parametrize(
    ("content", "options", "option", "time", "value"),
    [
        (MARCH, BERLIN, "nonexistent", "2016-07-01 10:00", 9),
        (MARCH, BERLIN, "timezone", "2016-03-27 01:00", 2.5),
        (MARCH.replace("time", "time (CET/CEST)"), {}, "force_timezone", "2016-03-27 01:00", 2.5),
        (MARCH_ENDS, BERLIN, "stamps", "2016-03-27 01:00", 3),
        (SUMMER_AS_WINTER, {}, "force_timezone", "2016-03-27 01:00", 3),
        (table("time,A", "2016-10-30 01:00,1", "2016-10-30 02:00,2"), BERLIN, "ambiguous", "2016-10-30 01:00", 2),
        (
            table("time (EST),A", "2016-07-01 12:00,1"),
            {"timezone": "America/Toronto"},
            "timezone",
            "2016-07-01 17:00",
            1,
        ),
        (table("time,A", "01/02/2016 00:00,1"), {}, "date_order", "2016-02-01", 1),
        (table("time\tA", "2016-02-01 00:00\t1.234"), {}, "decimal", "2016-02-01", 1.234),
        (table("date,hour,A", "2016-02-01,1,5", "2016-02-01,2,6"), {}, "stamps", "2016-02-01 00:00", 5),
        (
            table("time,A", "2016-02-01 08:00,1", "2016-02-01 16:00,2", "2016-02-02 00:00,3"),
            {},
            "stamps",
            "2016-02-01",
            1,
        ),
        (series_file(CHANGING, "A"), {"unit": "MW"}, "unit_changes", "2016-02-04", 40),
        (series_file([40_000] * 20 + [41] * 20, "A [kW]"), {}, "unit_changes", "2016-02-01 05:00", 41),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_the_value_that_a_message_gives_works(power, content, options, option, time, value):
    options = options | {option: advised(said(power, content, options), option)}
    assert at(power(content, **options), time) == pytest.approx(value)


@pytest.mark.parametrize(
    ("content", "options", "setting", "time", "value"),
    [
        (LOCAL_AS_UTC, {"timezone": "Europe/Dublin"}, {"force_timezone": "Europe/Dublin"}, "2025-10-26 01:00", 3),
        (CHICAGO, {}, {"timezone": "America/Chicago"}, "2020-11-01 07:00", 3),
        (table("time,A", "2016-07-01 12:00Z,1"), BERLIN, {"force_timezone": "Europe/Berlin"}, "2016-07-01 10:00", 1),
        (table("time,A", "13022016 2345,1"), {}, {"time_format": "%d%m%Y %H%M"}, "2016-02-13 23:45", 1),
        (table("wann,A", "2016/044 23h45,1"), {}, {"time_format": "%Y/%j %Hh%M"}, "2016-02-13 23:45", 1),
        (
            table("date,period,A", "2016-02-01,1,5", "2016-02-01,2,6"),
            {},
            {"periods_per_day": 72},
            "2016-02-01 00:20",
            6,
        ),
        (table("time,A", "2016-02-01,1", "2016-02-02,2", "2016-02-03,off"), {}, {"missing": "off"}, "2016-02-02", 2),
        (table("time,A [10 kW]", "2016-02-01,150"), {}, {"unit": "kW", "scale": 10}, "2016-02-01", 1.5),
        (table("time,A [MW],unit", "2016-02-01,1500,kW"), {}, {"unit": "kW"}, "2016-02-01", 1.5),
        (
            table("one,other,A", "2016-02-03 01:00,2016-02-01 01:00,5"),
            {},
            {"time_column": "other"},
            "2016-02-01 01:00",
            5,
        ),
        (table("time,A", "2016-02-01,1500"), {}, {"unit": "kW"}, "2016-02-01", 1.5),
        (series_file(CHANGING, "A"), {}, {"unit": "MW"}, "2016-02-04", 0.04),
        (table("time,no,A", "2016-02-01,1,5", "2016-02-01,2,6"), {}, {"name_column": "no"}, "2016-02-01", 5),
        (table("time,name,a,b", "2016-02-01,X,5,7", "2016-02-01,Y,6,8"), {}, {"value_column": "b"}, "2016-02-01", 7),
        (table("time,issued,A", "2016-02-01,2016-02-03,5"), {}, {"time_column": "time"}, "2016-02-01", 5),
        (table("time,Frequency", "2016-02-01,5"), {}, {"columns": ["Frequency"]}, "2016-02-01", 5),
        (
            '{"a": [["2016-02-01", 1], ["2016-02-02", 2]], "b": [["2016-02-01", 7]]}',
            {},
            {"sheet": "b"},
            "2016-02-01",
            7,
        ),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 20 else "",
)
def test_the_option_that_a_message_names_works(power, content, options, setting, time, value):
    assert f"feeds.load.{next(iter(setting))}" in said(power, content, options)
    assert at(power(content, **options | setting), time) == pytest.approx(value)


SWING = np.sin(np.arange(48) * np.pi / 12)


@pytest.mark.parametrize(
    ("name", "written", "option", "right"),
    [
        ("wind_speed", 30 + 10 * SWING, "scale", 3 + SWING),
        ("wind_speed", 36 + 3.6 * SWING, "unit", 10 + SWING),
        ("wind_speed", 29 + SWING, "scale", 2.9 + SWING / 10),
        ("temperature", 180 + 40 * SWING, "scale", 18 + 4 * SWING),
        ("temperature", -92 + 10 * SWING, "scale", -9.2 + SWING),
        ("temperature", 68 + 9 * SWING, "unit", 20 + 5 * SWING),
        ("irradiance", 3600 * (300 + 200 * SWING), "unit", 300 + 200 * SWING),
    ],
)
def test_weather_that_cannot_be_stops_with_the_likely_cause(weather, name, written, option, right):
    content = hourly(**{name: written})
    with pytest.raises(InputError, match="cannot be") as refusal:
        weather(content)
    setting = {option: advised(str(refusal.value), option, "weather")}
    np.testing.assert_allclose(weather(content, **setting).values[name], right, atol=1e-9)


def test_every_option_that_the_reader_names_exists_and_has_its_flags():
    folder = Path(__file__).parents[3] / "adapters" / "feeds"
    named = {name for file in folder.glob("*.py") for name in re.findall(r"""option\(["'](\w+)""", file.read_text())}
    of_files = named - {"influx", "tags"}
    assert of_files <= set(ReadOptions.model_fields)
    commands = typer.main.get_command(app).commands
    feed, score = ({each.name for each in commands[name].params} for name in ("feed", "score"))
    assert of_files - feed == {"unit", "unit_changes", "scale", "value_column"}  # `feed` converts nothing
    assert of_files - score == {"file", "scale"}

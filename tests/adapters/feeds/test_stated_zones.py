"""A zone that the file names holds for the column that it is named for."""

import json

import pytest

from adapters.errors import InputError
from tests.adapters.feeds.files import table

NOON = "2019-07-01 12:00"


@pytest.mark.parametrize(
    ("content", "utc"),
    [
        (
            table("# time in UTC, local_time in Europe/Amsterdam", "time,local_time,A", f"{NOON},2019-07-01 14:00,1"),
            "12",
        ),
        (table("# local_time in Europe/Amsterdam, A in kW", "local_time,A", f"{NOON},1"), "10"),
        (table("HourDK,HourUTC,A", f"2019-07-01 14:00,{NOON},1"), "12"),
        (json.dumps({"records": [{"Minutes5UTC": NOON, "Minutes5DK": "2019-07-01 14:00", "A": 1}]}), "12"),
        (table("time_utc,A", f"{NOON},1"), "12"),
        (table("Time (UTC+09:30),A", "2019-07-01 12:30,1"), "03"),
        (table("Datetime (America/Denver),A", f"{NOON},1"), "18"),
        (
            table("Source,Time Zone,Elevation", "Satellite,-7,2100", "Year,Month,Day,Hour,Minute,A", "2019,7,1,12,0,1"),
            "19",
        ),
        (table("Time Zone,Local Time Zone", "0,-7", "time,A", f"{NOON},1"), "12"),
        (table("Site Timezone,-7,Data Timezone,0", "time,A", f"{NOON},1"), "12"),
        (table("time_utc,timezone,A", f"{NOON},+02:00,1"), "12"),
        (json.dumps({"meta": {"timezone": "Europe/Berlin"}, "data": [{"time": NOON, "A": 1}]}), "10"),
        (table("Time zone: Europe/Helsinki", "time,A", f"{NOON},1"), "09"),
        (table("MTU,A", "01.07.2019 12:00 - 01.07.2019 13:00 (CET/CEST),1"), "10"),
        (table("time,A", f"{NOON} PDT,1"), "19"),
        (table("time,Time Zone,A", f"{NOON},EDT,1"), "16"),
    ],
)
@pytest.mark.parametrize("timezone", [None, "Asia/Tokyo"])
def test_the_file_names_the_zone(printed, content, utc, timezone):
    result = printed(content, timezone=timezone)
    assert result.times == [f"2019-07-01T{utc}:00"]
    assert ("force_timezone" in result.notes) == bool(timezone)


@pytest.mark.parametrize(
    "head",
    [
        "Exported: 2019-07-03 08:00 CEST",
        "Date: 3 July 08:00 CEST",
        "Farm: West GMT Ltd",
        "Times are in local time (not UTC)",
        "Time zone: (UTC+01:00) Berlin",
    ],
)
def test_a_zone_that_is_named_for_something_else_is_not_used(printed, head):
    assert printed(table(head, "Date,A", f"{NOON},1"), timezone="Asia/Tokyo").times == ["2019-07-01T03:00"]


@pytest.mark.parametrize("rows", [("time", f"{NOON}Z"), ("time (UTC)", NOON), ("time", f"{NOON}+01:00")])
def test_a_forced_zone_beats_the_file(printed, rows):
    content = table(f"{rows[0]},A", f"{rows[1]},1")
    assert printed(content, force_timezone="Europe/Berlin").times == ["2019-07-01T10:00"]


def test_a_column_in_utc_has_the_hour_that_the_local_column_skips(printed):
    rows = [f"2019-03-31 0{utc}:00,2019-03-31 0{local}:00,{utc}" for utc, local in ((0, 1), (1, 3), (2, 4))]
    result = printed(table("# time in UTC, local_time in Europe/Amsterdam", "time,local_time,A", *rows))
    assert result.times == [f"2019-03-31T0{hour}:00" for hour in range(3)]


def test_hour_ending_marks_the_repeated_hour_with_dst(power):
    rows = [f"11/01/2020 {at},{value}" for value, at in enumerate(["01:00", "02:00", "02:00 DST", "03:00"])]
    readings = power(table("Hour Ending,A", *rows), timezone="America/Chicago", date_order="mdy")
    assert readings.values["A"].rename(lambda time: time.hour).to_dict() == {5: 0, 6: 1, 7: 2, 8: 3}


@pytest.mark.parametrize(
    ("name", "zone", "utc"), [("CST", "Asia/Shanghai", "04"), ("MST", "America/Phoenix", "19"), ("CST", "UTC", "17")]
)
def test_an_abbreviation_that_the_scenarios_zone_has_too_means_that_zone(printed, name, zone, utc):
    assert printed(table(f"Time ({name}),A", f"{NOON},1"), zone).times == [f"2019-07-01T{utc}:00"]


def test_one_repeated_reading_does_not_decide_whether_cet_has_summer_time(printed):
    rows = [f"2019-03-31 0{hour}:00,{value}" for hour, value in enumerate([410, 412, 412, 415])]
    assert printed(table("Time (CET),A", *rows, f"{NOON},1")).times[-1] == "2019-07-01T11:00"


def test_rows_in_several_zones_are_refused(printed):
    with pytest.raises(InputError, match="several zones"):
        printed(table("time,site,timezone,A", f"{NOON},a,Europe/Berlin,1", f"{NOON},b,America/New_York,1"))

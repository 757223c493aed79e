"""Numbered periods, stamp formats, fillers in the skipped hour, and records within JSON."""

import json

import pandas as pd
import pytest

from adapters.errors import InputError
from tests.adapters.feeds.files import table
from tests.adapters.feeds.test_formats import zipped


def grid_of(count, days=1):
    return list(pd.date_range("2020-01-01", periods=days * count, freq=pd.Timedelta("1D") / count).strftime("%FT%H:%M"))


@pytest.mark.parametrize(("count", "days"), [(24, 1), (48, 1), (144, 1), (288, 1), (1440, 1), (6, 2), (72, 2)])
def test_a_day_has_any_number_of_periods(printed, count, days):
    rows = [f"2020,1,{day + 1},{period + 1},5" for day in range(days) for period in range(count)]
    assert printed(table("Year,Month,Day,Period,A", *rows)).times == grid_of(count, days)


def test_periods_may_run_along_the_row_or_within_the_hour(printed):
    along = table("date," + ",".join(str(period + 1) for period in range(288)), "2020-01-01" + ",5" * 288)
    within = [f"2020-01-01,{hour + 1},{interval + 1},5" for hour in range(24) for interval in range(12)]
    assert printed(along).times == printed(table("Date,Hour,Interval,A", *within)).times == grid_of(288)


@pytest.mark.parametrize(("heading", "count"), [("Hora", 24), ("Hr_End", 24), ("SP", 48), ("Time Block", 96)])
def test_a_column_that_counts_through_each_day_numbers_it_whatever_its_heading(printed, heading, count):
    rows = [f"2020-01-0{day},{period + 1},5" for day in (1, 2) for period in range(count)]
    assert printed(table(f"Date,{heading},A", *rows)).times == grid_of(count, 2)


def test_a_counter_of_daily_rows_numbers_no_day(printed):
    rows = [f"{day},2020-01-{day:02},5" for day in range(1, 25)]
    assert printed(table("No,Date,A", *rows)).times == grid_of(1, 24)


@pytest.mark.parametrize(
    "content",
    [
        table("UTC Time at End of Hour,A", "2020-01-01 01:00,1", "2020-01-01 02:00,1"),
        table("Zeitstempel (Intervallende),A", "2020-01-01 01:00,1", "2020-01-01 02:00,1"),
        table("Weekend time,A", "2020-01-01 00:00,1", "2020-01-01 01:00,1"),
        table(
            "inserted_at,measured_at,A", "2020-01-05 09:00,2020-01-01 00:00,1", "2020-01-05 09:01,2020-01-01 01:00,1"
        ),
        table("Year,Month,DayOfWeek,Day,Hour,A", "2020,1,3,1,0,1", "2020,1,3,1,1,1"),
        table("Date,Hour,Tariff period,A", "2020-01-01,0,1,1", "2020-01-01,1,2,1"),
        table("Date,Time,Date (UTC),Time (UTC),A", *(f"2020-01-01,0{h + 1}:00,2020-01-01,0{h}:00,1" for h in (0, 1))),
        table("Date,Time (UTC),Duration,A", "2020-01-01,00:00,01:00,1", "2020-01-01,01:00,01:00,1"),
        table("YEAR,MO,DY,HR,A", "2020,1,1,0,1", "2020,1,1,1,1"),
    ],
)
def test_a_heading_tells_what_its_stamps_mark(printed, content):
    assert printed(content).times == grid_of(24)[:2]


def test_an_interval_that_is_written_up_to_its_last_minute_is_whole(power):
    content = table("date,start time,end time,A [MWh]", "2020-01-01,00:00,00:14,1", "2020-01-01,00:15,00:29,1")
    assert power(content).values["A"].tolist() == [4, 4]


@pytest.mark.parametrize(
    ("stamp", "time_format", "time"),
    [
        ("2016 44 30", "%Y %j %H%M", "2016-02-13T00:30"),
        ("2016 2 13 24", "%Y %m %d %H", "2016-02-14T00:00"),
        ("13022016 1200 GMT+2", "%d%m%Y %H%M GMT+2", "2016-02-13T10:00"),
        ("Sun Jul 14 12:00:00 CEST 2024", "%a %b %d %H:%M:%S %Z %Y", "2024-07-14T10:00"),
    ],
)
def test_a_format_keeps_dropped_zeros_midnights_and_zones(printed, stamp, time_format, time):
    assert printed(table("time,A", f"{stamp},1"), time_format=time_format).times == [time]


def test_a_period_beyond_the_stated_day_is_refused(printed):
    with pytest.raises(InputError, match="runs up to 96, in a day of 48 periods"):
        printed(table("date,period,A", "2020-01-01,96,5"), periods_per_day=48)


def test_a_format_may_span_columns(printed):
    content = table("Jahr,Tag,Uhr,A", "2016,044,2345,1")
    assert printed(content, time_column=["Jahr", "Tag", "Uhr"], time_format="%Y %j %H%M").rows == [
        "2016-02-13T23:45:00Z,1"
    ]


def test_a_stamp_in_another_format_than_the_stated_one_is_refused(printed):
    with pytest.raises(InputError, match=r"line 4.*not a stamp in the format"):
        printed(table("time,A", "01022016,1", "02022016,2", "2016-02-03,3"), time_format="%d%m%Y")


def test_one_file_settles_the_date_order_of_the_others(printed):
    files = zipped(a_csv=table("time,A", "02/03/2016 12:00,1"), b_csv=table("time,A", "02/13/2016 12:00,2"))
    assert printed(files).times == ["2016-02-03T12:00", "2016-02-13T12:00"]


@pytest.mark.parametrize("fillers", [(0, 0), (11, 12), (12, 12), (13, 14)], ids=str)
def test_zeros_and_copies_in_the_skipped_hour_are_dropped_with_a_note(printed, fillers):
    clocks = [f"0{hour}:{minute}" for hour in (1, 2, 3) for minute in ("00", "30")]
    rows = [f"2025-03-30 {at},{value}" for at, value in zip(clocks, (11, 12, *fillers, 13, 14), strict=True)]
    result = printed(table("time,A", *rows, "2025-07-01 12:00,55"), timezone="Europe/Paris")
    assert [row[5:] for row in result.rows] == [
        *(f"03-30T0{at}:00Z,{value}" for value, at in enumerate(["0:00", "0:30", "1:00", "1:30"], 11)),
        "07-01T10:00:00Z,55",
    ]
    assert "left out 2 row(s) from 2025-03-30 02:00" in result.notes


def test_fillers_among_end_stamps(printed):
    rows = ["01:30;23", "02:00;21", "02:30;0", "03:00;0", "03:30;22", "04:00;24"]
    result = printed(
        table("Tag;Zeit;A", *(f"25.03.2012;{row}" for row in rows)), timezone="Europe/Berlin", stamps="end"
    )
    assert [row[11:] for row in result.rows] == ["00:00:00Z,23", "00:30:00Z,21", "01:00:00Z,22", "01:30:00Z,24"]


@pytest.mark.parametrize("values", [[0] * 5, [7] * 5, [5, 6, 6, 7, 8]], ids=str)
def test_a_steady_series_or_a_chance_repeat_does_not_show_rows_to_be_fillers(printed, values):
    with pytest.raises(InputError, match="does not exist in Europe/Paris"):
        printed(
            table("time,A", *(f"2025-03-30 0{hour}:00,{value}" for hour, value in enumerate(values))),
            timezone="Europe/Paris",
        )


STAMPS = ["2022-10-31T10:00Z", "2022-10-31T11:00Z"]
RECORDS = [{"time": STAMPS[0], "A": 20}, {"time": STAMPS[1], "A": 21}]


@pytest.mark.parametrize(
    "document",
    [
        {"response": {"total": 2, "data": RECORDS}},
        {"errors": [], "links": [{"rel": "self"}] * 5, "a": {"b": {"c": [{"rows": RECORDS}]}}},
        {"data": [{"period": stamp[:13], "A": value} for stamp, value in zip(STAMPS, (20, 21), strict=True)]},
        {"data": [{"time": each["time"], "power": {"A": each["A"]}} for each in RECORDS]},
        {"series": [[1667210400000, 20], [1667214000000, 21]]},
        {"result": {"A": dict(zip(STAMPS, (20, 21), strict=True))}},
        {"series": [{"columns": ["time", "A"], "values": [[STAMPS[0], 20], [STAMPS[1], 21]]}]},
        {"columns": ["A"], "index": STAMPS, "data": [[20], [21]]},
        {"unix_seconds": [1667210400, 1667214000], "types": [{"name": "A", "data": [20, 21]}]},
        {"days": [{"date": "2022-10-31", "A": 41, "hours": [{"time": "10:00", "A": 20}, {"time": "11:00", "A": 21}]}]},
        {"result": {"block": {"time": STAMPS, "A": [20, 21]}}},
    ],
)
def test_records_are_found_at_any_depth(printed, document):
    assert printed(json.dumps(document)).rows == ["2022-10-31T10:00:00Z,20", "2022-10-31T11:00:00Z,21"]


@pytest.mark.parametrize("within", [list, lambda farms: {"farms": farms}])
def test_each_records_own_table_keeps_its_name_and_unit_but_not_its_figures(power, within):
    farms = [
        {"name": name, "unit": unit, "capacity_mw": 50, "values": [{"time": STAMPS[0], "output": value}]}
        for name, unit, value in (("North", "kW", 5000), ("South", "MW", 7))
    ]
    assert power(json.dumps(within(farms))).values.iloc[0].to_dict() == {"North": 5, "South": 7}


def test_readings_go_before_the_lists_within_them(power):
    revisions = [{"time": stamp, "A": 9} for stamp in STAMPS]
    records = [{"time": f"2022-10-30T0{hour}:00Z", "A": 5, "revisions": revisions} for hour in range(3)]
    assert power(json.dumps({"data": records})).values["A"].tolist() == [5, 5, 5]

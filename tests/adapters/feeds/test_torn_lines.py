from datetime import timedelta
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from adapters.feeds import bookmark, reading_store
from adapters.feeds.arriving import ArrivingFiles
from adapters.feeds.measurements import MEASUREMENT_HEADINGS, read_measurements
from adapters.feeds.options import ReadOptions
from adapters.feeds.power import read_power
from adapters.feeds.request import Request

TIMES = pd.date_range("2026-01-01 09:00Z", periods=6, freq="15min", name="time")
ROWS = [f"{time:%Y-%m-%dT%H:%M}Z,{number}1.5,{number}2.5" for number, time in enumerate(TIMES, 1)]
LONG = "time,element,name,side,quantity,value\n"


def source_of(file, reader=read_power, headings=()):
    request = Request(ReadOptions(file=str(file)), "UTC", "feeds.x", headings)
    return ArrivingFiles(request, partial(reader, timezone="UTC", place="feeds.x"), bookmarks=bool(headings))


def append(file, text):
    with file.open("a") as opened:
        opened.write(text)


@pytest.mark.parametrize(
    "torn",
    [
        "2026-01-01T09:22Z,6" + "2026-01-01T09:23Z,64.2,7",
        "2026-01-01T09:22Z,6",
        "2026-01-0" + "2026-01-01T09:23Z,64.2,7",
        "2026-01-41T09:22Z,6,7",
        "2026-01-01T09:22Z,6.1.2,7",
        '2026-01-01T09:22Z,"6,7',
        "\0\0\0\0",
    ],
)
@pytest.mark.parametrize("position", [0, 2])
def test_a_torn_line_costs_that_line_and_is_told_once(tmp_path, torn, position):
    file = tmp_path / "wind.csv"
    file.write_text("\n".join(["time,A,B", *ROWS[:position], torn, *ROWS[position:5], ""]))
    source = source_of(file)
    first = source.fetch(TIMES[4], None)
    append(file, ROWS[5] + "\n")
    second = source.fetch(TIMES[5], None)
    assert [loss.place for loss in first.losses] == [f"wind.csv, line {position + 2}"]
    assert (first.troubles, second.troubles, second.losses) == ([], [], [])
    assert second.readings[0].values.A.to_dict() == dict(zip(TIMES, [11.5, 21.5, 31.5, 41.5, 51.5, 61.5], strict=True))


def test_a_glued_stamp_that_could_be_one_in_milliseconds_is_not_taken(tmp_path):
    (tmp_path / "wind.csv").write_text("time,A\n1768467600,1\n176" + "1768469400,2\n1768470300,3\n")
    arrival = source_of(tmp_path / "wind.csv").fetch(TIMES[5], None)
    assert (len(arrival.losses), arrival.readings[0].values.A.tolist()) == (1, [1, 3])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_half_a_letter_or_a_short_line_in_any_encoding(tmp_path, encoding):
    torn = b"\xc3" if encoding == "utf-8" else b""
    head, rest = "\r\n".join(["time,Süd,Höhe", *ROWS[:3], "2026"]), "\r\n".join(["", *ROWS[3:], ""])
    data = (head + rest).encode(encoding)
    (tmp_path / "wind.csv").write_bytes(data.replace(b"2026\r", b"2026" + torn + b"\r"))
    arrival = source_of(tmp_path / "wind.csv").fetch(TIMES[5], None)
    assert (len(arrival.losses), arrival.readings[0].values["Süd"].count()) == (1, 6)


@pytest.mark.parametrize(("ending", "said"), [(",7", "has 4 cells"), ("x", "not a number")])
def test_a_file_that_is_wrong_throughout_is_refused(tmp_path, ending, said):
    (tmp_path / "wind.csv").write_text("time,A,B [MW]\n" + "".join(f"{row}{ending}\n" for row in ROWS))
    arrival = source_of(tmp_path / "wind.csv").fetch(TIMES[5], None)
    assert (arrival.readings, arrival.losses) == ([], [])
    assert arrival.troubles[0].place == "wind.csv, line 2"
    assert said in arrival.troubles[0].cause


def test_of_a_large_file_that_has_grown_only_the_end_is_read(tmp_path):
    file, sizes = tmp_path / "scada.csv", []
    times = pd.date_range("2026-01-01", periods=400, freq="1min")
    minutes = ["".join(f"{time}Z,bus,B{n},,vm_kv,{100 + n}\n" for n in range(50)) for time in times]

    def reader(options, **others):
        sizes.append(Path(options.file[0]).stat().st_size)
        return read_measurements(options, **others)

    source = source_of(file, reader, MEASUREMENT_HEADINGS)
    file.write_text(LONG + "".join(minutes[:-1]))
    source.fetch(times[-2], None)
    append(file, f"{times[-1]}Z,bus,B1,,vm_kv,1x1\n{minutes[-1]}")
    arrival = source.fetch(times[-1], None)
    assert max(sizes[1:]) < 1.1 * bookmark.OVERLAP_BYTES < sizes[0] / 4
    assert [loss.place for loss in arrival.losses] == [f"scada.csv, line {1 + 399 * 50 + 1}"]
    assert arrival.readings[0].values.iloc[-1].sum() == 50 * 100 + 49 * 25
    file.write_text(file.read_text().replace("vm_kv,100", "vm_kv,200", 1))
    assert source.fetch(times[-1], None).readings[0].values.iloc[0, 0] == 200


def test_thinning_keeps_what_each_step_gets_to_know(write):
    rows = [("10:01", "A", 1), ("10:09", "A", 2), ("10:12", "B", 3), ("10:15", "A", 4), ("10:16", "A", 5)]
    text = LONG + "".join(f"2026-01-01 {time}Z,bus,{name},,vm_kv,{value}\n" for time, name, value in rows)
    readings = read_measurements(ReadOptions(file=write(text)), "UTC", "feeds.x")
    for delay_min, expected in ((0, {15: [4, 3], 16: [5, 0]}), (5, {9: [2, 0], 15: [4, 3], 16: [5, 0]})):
        values = reading_store.thinned(readings, timedelta(minutes=15), timedelta(minutes=delay_min)).values
        assert dict(zip(values.index.minute, values.fillna(0).to_numpy().tolist(), strict=True)) == expected

import gzip
import json
from functools import partial

import pandas as pd
import pytest

from adapters.feeds import reading_store
from adapters.feeds.arriving import ArrivingFiles
from adapters.feeds.options import ReadOptions
from adapters.feeds.power import read_power
from adapters.feeds.request import Request

TIMES = pd.date_range("2024-01-15", periods=4, freq="15min", tz="UTC", name="time")
TABLE = pd.DataFrame({"North": [12.25, 123.5, 31.75, 44.5]}, TIMES)
RECORDS = [{"time": time.isoformat(), "North": mw} for time, mw in TABLE.North.items()]
SPELLINGS = {
    "csv": TABLE.to_csv().encode(),
    "crlf": TABLE.to_csv(lineterminator="\r\n").encode(),
    "utf-16": TABLE.to_csv().encode("utf-16"),
    "gz": gzip.compress(TABLE.to_csv().encode()),
    "json": json.dumps(RECORDS).encode(),
    "parquet": TABLE.reset_index().to_parquet(),
}


def source_of(pattern):
    options = ReadOptions(file=str(pattern))
    return ArrivingFiles(Request(options, "UTC", "feeds.load"), partial(read_power, timezone="UTC", place="feeds.load"))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_beginning_of_a_file_gives_a_wrong_reading(tmp_path, spelling):
    data, source = SPELLINGS[spelling], source_of(tmp_path / "meter")
    for length in range(len(data) % 3, len(data), 3 if len(data) < 400 else 99):
        (tmp_path / "meter").write_bytes(data[:length])
        for readings in source.fetch(TIMES[-1], None).readings:
            assert readings.values.North.tolist() == TABLE.North.tolist()[: len(readings.values)]
    (tmp_path / "meter").write_bytes(data)
    assert source.fetch(TIMES[-1], None).readings[0].values.North.tolist() == TABLE.North.tolist()


def test_dropped_files_are_read_once_and_a_broken_one_holds_up_no_other(tmp_path):
    source, energy = source_of(tmp_path / "*.csv"), (TABLE / 4).add_suffix(" [MWh]")
    energy[:2].to_csv(tmp_path / "1.csv")
    readings = reading_store.first_of(source.fetch(TIMES[1], None).readings)
    assert source.fetch(TIMES[1], readings).readings == []
    energy[2:3].to_csv(tmp_path / "2.csv")  # one row does not tell how long its interval is
    readings = reading_store.merged(readings, source.fetch(TIMES[2], readings).readings)
    (tmp_path / "1.csv").unlink()
    (tmp_path / "3.csv").write_text("Internal Server Error\n")
    (TABLE[2:] + 1).assign(Newcomer=1.0).to_csv(tmp_path / "4.csv")
    arrival = source.fetch(TIMES[3], readings)
    assert readings.values.North.tolist() == [12.25, 123.5, 31.75]
    assert reading_store.merged(readings, arrival.readings).values.to_dict("list") == {
        "North": [12.25, 123.5, 32.75, 45.5]
    }
    assert [trouble.place for trouble in arrival.troubles] == ["3.csv"]

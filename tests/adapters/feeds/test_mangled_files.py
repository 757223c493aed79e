"""Whatever happens to a file, the reader gives a table or an InputError."""

import gzip
import re
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adapters.errors import InputError
from tests.adapters.feeds.test_formats import workbook, zipped
from tests.adapters.feeds.test_weather import OPEN_METEO_CSV, OPEN_METEO_JSON

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = "time,A [kWh],wind_speed\n2016-02-01 00:00,1.5,7\n2016-02-01 00:15,2,8\n2016-02-01 00:30,-999,9\n"
SEEDS = [
    PLAIN.encode(),
    PLAIN.encode("utf-16"),
    b"Werte in kW\nDatum;Von;bis;A\n30.10.16;02:45;02:00;1.002,5\n30.10.16;02:00;02:15;-\n30.10.16;02:45;03:00;3\n",
    b'"MTU (CET/CEST)","Type","MW"\n"27/03/2016 01:00 - 27/03/2016 03:00","Wind","4"\n"27/03/2016 03:00","Sun","n/e"\n',
    b"date,hors,site,u,v\n2016020100,1,a,2.5,-1\n2016020100,2,a,2,1\n2016020112,1,b,2,1\n",
    b"Year,Month,Day,Hour,Minute,ws\n2016,2,13,23,45,1.5\n2016,2,14,0,0,2\n",
    b"Interval end,issued,ws\n2016-10-30 02:00,2016-10-30 01:00,1\n2016-10-30 03:00,2016-10-30 01:00,2\n",
    ("날짜," + ",".join(f"{hour}시" for hour in range(1, 25)) + "\n2016-02-01" + ",5" * 24).encode("cp949"),
    OPEN_METEO_CSV.encode(),
    OPEN_METEO_JSON.encode(),
    b'{"a": {"data": [{"site": "x", "rows": [{"time": "2016-02-01T00", "p": {"ws": 7}}, {"time": "2016-02-01T01"}]}]}}',
    b"FF = speed (in 0.1 m/s)\nTime Zone,-7\nDate,Period,FF\n20160201,1,30\n20160201,2,40\n20160201,288,40\n",
    b"name,temperature,wind_speed\nheight,2,80\n2016-03-27 01:00,5,7\n2016-03-27 02:00,0,0\n2016-03-27 03:00,6,8\n",
    gzip.compress(PLAIN.encode(), mtime=0),
    zipped(a_csv=PLAIN),
    workbook(Data=[line.split(",") for line in PLAIN.splitlines()]),
    pd.DataFrame({"ws": [1.5, 2], "site": "a"}, pd.date_range("2016-02-01", periods=2, tz="UTC")).to_parquet(),
]
SCRAPS = [b"", b"\n", b"\r", b",", b";", b"\t", b'"', b" ", b"-", b".", b":", b"0", b"99", b"\x00", b"\xff", b"[", b"{"]
SCRAPS += [b"1e999", b"24:00", b"9999-12-31", b"time", b"hour", b"name", b"(", b"=1+1", "٣²".encode(), b"\x1b[2J"]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 3), st.sampled_from(SCRAPS)), min_size=1, max_size=4)


def mangled(seed, edits):
    pieces = re.findall(rb"(?s)\w{1,8}|.", seed)
    for position, length, scrap in edits:
        start = position % (len(pieces) + 1)
        pieces[start : start + length] = [scrap]
    return b"".join(pieces)


@settings(max_examples=300, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(SEEDS), EDITS, st.sampled_from([None, "Europe/Berlin"]))
def test_a_mangled_file_gives_a_table_or_a_clear_error(printed, power, weather, seed, edits, timezone):
    for read in (printed, power, weather):
        try:
            result = read(mangled(seed, edits), timezone=timezone)
        except InputError as error:
            assert "feed.csv" in error.place and error.cause and error.remedy
            assert str(error).replace("\n", "", 1).isprintable()
            continue
        if read is printed:
            assert result.header.startswith("time,") and result.rows
        elif read is power:
            assert result.values.index.is_unique and result.values.index.is_monotonic_increasing
            assert not np.isinf(result.values.to_numpy()).any()
        else:
            assert not result.values.filter(["time", "site", "issued"]).duplicated().any()


@settings(max_examples=80, suppress_health_check=list(HealthCheck))
@given(st.sampled_from([seed for seed in SEEDS[:9] if b'"' not in seed]), EDITS)
def test_reading_all_rows_at_once_gives_what_reading_them_in_turn_does(printed, seed, edits):
    def outcome():
        try:
            return printed(mangled(seed, edits))
        except InputError as error:
            return str(error)

    with patch("adapters.feeds.delimited._columns_at_once", return_value=None):
        in_turn = outcome()
    assert outcome() == in_turn

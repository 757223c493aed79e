import gzip
import io
import json
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

from adapters.errors import InputError
from adapters.feeds import limits

TEXT = "time,A\n2016-02-01 00:00,1.234\n2016-02-01 00:15,\n"
ROWS = ["2016-02-01T00:00:00Z,1.234", "2016-02-01T00:15:00Z,"]


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return stream.getvalue()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_archives(printed):
    assert printed(gzip.compress(TEXT.encode())).rows == ROWS
    assert printed(zipped(readme_txt="About", Metadaten_txt="x", data_csv=TEXT, logo_png="")).rows == ROWS


def test_parquet_with_a_zoned_index(printed):
    times = pd.date_range("2016-02-01 01:00", periods=2, freq="15min", tz="Europe/Berlin")
    assert printed(pd.DataFrame({"A": [1.234, None]}, times, dtype="float32").to_parquet()).rows == ROWS


def test_parquet_with_categories(printed):
    frame = pd.DataFrame({"time": [datetime(2016, 2, 1)] * 2, "name": pd.Categorical(["N", "S"]), "p": [1, 2]}, [7, 3])
    assert printed(frame.to_parquet()).values == ["N,1", "S,2"]


def test_the_sheet_with_the_time_series_is_found(printed):
    data = [["Wind"], [], [None, "time", "A"], [None, datetime(2016, 2, 1), 1.234]]
    data.append([None, datetime(2016, 2, 1, 0, 14, 59, 998000), "#N/A"])
    content = workbook(About=[["Contact", "Operations"]], Data=data, Other=[["time", "B"], [date(2016, 2, 1), 5]])
    assert printed(content).rows == ROWS
    assert printed(content, sheet="other").values == ["5"]


def test_stored_numbers_are_not_subject_to_the_decimal_mark(printed):
    rows = [["Datum", "Zeit", "A"], [date(2016, 2, 1), time(23, 45), 1.234], [date(2016, 2, 1), timedelta(1), "2,5"]]
    assert printed(workbook(Data=rows)).rows == ["2016-02-01T23:45:00Z,1.234", "2016-02-02T00:00:00Z,2.5"]


def test_a_formula_that_was_never_calculated_is_no_gap(printed):
    with pytest.raises(InputError, match=r'row 3: "=B2\*2"'):
        printed(workbook(Data=[["time", "A"], [date(2016, 2, 1), 1], [date(2016, 2, 2), "=B2*2"]]))


def test_json_records(printed):
    records = [{"time": "2016-02-01T00:00", "A": 1.234}, {"time": "2016-02-01T00:15", "A": None}]
    assert printed(json.dumps(records)).rows == printed(json.dumps({"data": records})).rows == ROWS


def test_a_glob_joins_periods_and_series(printed, write, tmp_path):
    write("time,A\n2016-02-01,1\n2016-02-02,2", "part1.csv")
    write("Zeit;a\n02.02.2016;2\n03.02.2016;3", "part2.csv")
    write("time,B\n2016-02-02,7", "part10.csv")
    result = printed(tmp_path / "part*.csv")
    assert (result.header, result.values) == ("time,A,B", ["1,", "2,7", "3,"])


def test_files_can_name_their_series(power, write, tmp_path):
    write("time,p\n2016-02-01,1", "North.csv")
    write("time,p\n2016-02-01,2", "South.csv")
    with pytest.raises(InputError, match='name_column to "file"'):
        power(tmp_path / "*.csv")
    assert power(tmp_path / "*.csv", name_column="file").values.iloc[0].to_dict() == {"North": 1, "South": 2}


def test_a_path_that_exists_is_no_glob(printed, write, tmp_path):
    write(TEXT, "wind [1].csv")
    assert printed(tmp_path / "wind [1].csv").rows == ROWS


@pytest.mark.parametrize(
    ("name", "message"), [("none.csv", "no such file"), ("*.csv", "no file matches"), ("", "folder")]
)
def test_missing_files(printed, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        printed(tmp_path / name)


LONG = "time,A\n" + "2016-02-01,1\n" * 100_000
LONG_FRAME = pd.DataFrame({"time": datetime(2016, 2, 1), "A": 1.0, "note": ["x" * 2000] * 1000})


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_MB", lambda: LONG),
        ("UNPACKED_MB", lambda: gzip.compress(LONG.encode())),
        ("UNPACKED_MB", lambda: zipped(a_csv=LONG)),
        ("UNPACKED_MB", lambda: workbook(Data=[[f"{row}" + "x" * 30_000] for row in range(40)])),
        ("UNPACKED_MB", LONG_FRAME.to_parquet),
        ("JSON_MB", lambda: json.dumps({"about": LONG})),
        ("FILES", lambda: zipped(a_csv=TEXT, b_csv=TEXT)),
        ("LINE_CHARACTERS", lambda: TEXT),
        ("ROWS", lambda: TEXT),
        ("CELLS", LONG_FRAME.to_parquet),
    ],
)
def test_limits(printed, monkeypatch, limit, content):
    what = getattr(limits, limit).what
    monkeypatch.setattr(limits, limit, limits.Limit(1, what))
    with pytest.raises(InputError, match=f"limit of 1 {what}"):
        printed(content())


@pytest.mark.parametrize("limit", ["ROWS", "CELLS"])
@pytest.mark.parametrize(
    "content",
    [lambda: gzip.compress(LONG.encode()), lambda: zipped(a_csv=LONG), lambda: workbook(Data=[["x", 1]] * 200)],
    ids=["gz", "zip", "xlsx"],
)
def test_a_packed_file_over_a_limit_is_refused_before_it_is_parsed(printed, monkeypatch, limit, content):
    content = content()
    monkeypatch.setattr(limits, limit, limits.Limit(100, "things"))
    monkeypatch.delattr("adapters.feeds.formats.read_delimited")
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(InputError, match="limit of 100 things"):
        printed(content)


def test_too_many_columns(printed):
    with pytest.raises(InputError, match="limit of 10,000 columns"):
        printed("time" + ",A" * 10_000 + "\n2016-02-01" + ",1" * 10_000)


def test_deeply_nested_json(printed):
    with pytest.raises(InputError, match="nested too deeply"):
        printed("[" * 100_000)

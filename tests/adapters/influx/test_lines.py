import math
from datetime import timedelta
from urllib.parse import unquote

import pyarrow as pa
import pytest
import requests
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.influx.lines import Points, encode, payload
from adapters.influx.percent_codes import tag_value
from tests.adapters.influx.runs import INTACT_NAMES, START

AWKWARD_TEXT = st.text(st.sampled_from([*'\\\\\\  ,,==""\'%5C#ü\n\r\t\0']), min_size=1, max_size=10)


def lines(tags=(), escapes_backslash=False, **columns):
    rows = len(next(iter(columns.values())))
    table = pa.table({"time": [START + timedelta(seconds=row) for row in range(rows)], **columns})
    return encode(Points("m", tags, table), escapes_backslash)


def test_each_type_is_written_as_the_protocol_says():
    written = lines(("name",), name=["a b,c=d"], real=[60.0], whole=[3], flag=[True], text=['a "b" \\'], at=[START])
    assert written.to_pylist() == [
        r'm,name=a\ b\,c\=d real=60,whole=3i,flag=true,text="a \"b\" \\",at=1454284800i 1454284800' + "\n"
    ]


def test_unknown_values_and_empty_tags_are_left_out():
    written = lines(("name",), name=["a", "", None], x=[math.nan, 1.5, -math.inf], y=[2.5, None, math.inf])
    assert payload(written) == b"m,name=a y=2.5 1454284800\nm x=1.5 1454284801\nm empty=true 1454284802\n"


def test_a_batch_holds_only_its_own_lines():
    assert payload(lines(x=[1, 2, 3])[1:2]) == b"m x=2i 1454284801\n"


@pytest.mark.parametrize("name", INTACT_NAMES)
def test_ordinary_names_are_not_encoded(name):
    assert tag_value(name) == name


@pytest.mark.parametrize(("name", "tag"), [("a\\", "a%5C"), ("a\nb", "a%0Ab"), ("a%5C", "a%255C")])
def test_what_a_tag_cannot_hold_is_percent_encoded(name, tag):
    assert tag_value(name) == tag


@settings(max_examples=25)
@given(st.lists(st.tuples(AWKWARD_TEXT, AWKWARD_TEXT, st.floats(allow_nan=False, allow_infinity=False)), min_size=60))
def test_any_text_and_number_comes_back_from_influxd(influxd, rows):
    database = influxd.new_database()
    names, texts, numbers = map(list, zip(*rows, strict=True))
    body = payload(lines(("name", "run"), name=names, run=["a run"] * len(rows), text=texts, number=numbers))
    reply = requests.post(f"{influxd.url}/write", params={"db": database, "precision": "s"}, data=body, timeout=60)
    assert reply.status_code == 204, reply.text

    points = influxd.query("SELECT * FROM m", database)
    assert [(unquote(point["name"]), unquote(point["text"]), float(point["number"])) for point in points] == rows

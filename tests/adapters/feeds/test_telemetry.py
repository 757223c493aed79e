from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from adapters.errors import InputError
from adapters.feeds.measurements import read_measurements
from adapters.feeds.meter_names import MeterName
from adapters.feeds.options import MeasurementOptions, ReadOptions
from adapters.feeds.outage_plan import read_outage_plan
from adapters.feeds.switch_states import read_switch_states

LONG = "time,element,name,side,quantity,value\n"
TAGS = "tag,element,name,side,quantity,scale\nA|P,line,North,from,p_mw,-0.001\n45000,bus,7,,vm_kv,\nC,bus,8,,vm_pu\n"
T0, T1 = "2026-01-01T10:00:00Z", "2026-01-01T10:00:07Z"


@pytest.fixture
def measured(write):
    def measured(content, tags=None, **options):
        options = MeasurementOptions(file=write(content), tags=tags and write(tags, "tags.csv"), **options)
        return read_measurements(options, "UTC", "feeds.measurements")

    return measured


@pytest.fixture
def states(write):
    return lambda content, **options: read_switch_states(ReadOptions(file=write(content), **options), "UTC", "feeds.s")


@pytest.fixture
def plan(write):
    return lambda content: read_outage_plan(ReadOptions(file=write(content)), "Europe/Berlin", "feeds.outages")


def cells(readings):
    """None for a missing value."""
    return readings.values.astype(object).where(readings.values.notna(), None).to_dict("list")


def test_a_meter_name_survives_its_column():
    meter = MeterName("trafo", "A/B, 1//", "", "tap_pos")
    assert MeterName.of(meter.column) == meter


def test_the_long_form_keeps_names_as_text_and_drops_a_side_that_means_nothing(measured):
    rows = [f"{T1},Line,2026-01-01,FROM,p_mw,-3.5", f"{T0},bus,007,hv,vm_pu,1.02", f'{T0},trafo,"A, B",lv,tap_pos,-2']
    readings = measured(LONG + "\n".join(rows))
    assert list(readings.values.index) == [pd.Timestamp(T0), pd.Timestamp(T1)]
    assert cells(readings) == {
        "line/2026-01-01/from/p_mw": [None, -3.5],
        "bus/007//vm_pu": [1.02, None],
        "trafo/A, B//tap_pos": [-2, None],
    }


def test_one_row_without_a_column_of_sides_will_do(measured):
    readings = measured(
        "Time;Element;Name;Quantity;Value\n13.01.2026 10:00;bus;5;vm_kv;110,5", timezone="Europe/Berlin"
    )
    assert readings.values.to_dict() == {"bus/5//vm_kv": {pd.Timestamp("2026-01-13 09:00Z"): 110.5}}


def test_a_meter_that_freezes_or_turns_a_thousandfold_is_left_as_it_is(measured):
    values = [20.5] * 200 + [20500.0] * 200
    times = pd.date_range(T0, periods=400, freq="15min")
    readings = measured(LONG + "".join(f"{t},line,L,to,p_mw,{v}\n" for t, v in zip(times, values, strict=True)))
    assert (cells(readings), readings.interval) == ({"line/L/to/p_mw": values}, timedelta(minutes=15))


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("cable,L,from,p_mw,1", 'element "cable"'),
        ("line,L,,p_mw,1", "needs the side from or to"),
        ("trafo,T,mv,i_ka,1", 'hv or lv, not "mv"'),
        ("line,L,from,tap_pos,1", 'quantity "tap_pos"'),
        ("load,L,,vm_pu,1", 'quantity "vm_pu"'),
        ("bus,,,vm_pu,1", "no name"),
        ("bus,B,,vm_pu,high", "not a number"),
        ("bus,A,,vm_pu,1.1", "duplicate of line 2"),
    ],
)
def test_a_row_that_no_grid_could_have_is_refused_with_its_line(measured, row, said):
    with pytest.raises(InputError, match=f"feed.csv, line 3: .*{said}"):
        measured(f"{LONG}{T0},bus,A,,vm_pu,1\n{T0},{row}\n")


@pytest.mark.parametrize(
    "export",
    [
        f"time,a|p,45000,Pump\n{T0},2500,I/O Timeout,running\n{T1},Bad,111,stopped\n",
        f"time,tag,value\n{T0},A|P,2500\n{T0},45000,I/O Timeout\n{T0},Pump,running\n{T1},A|P,Bad\n{T1},45000,111\n",
        f"Tag,Timestamp,Value,Quality\nA|P,{T0},2500,Good\nA|P,{T1},0,Bad\n45000,{T1},111,Good\nPump,{T0},1,Good\n",
    ],
)
def test_a_historians_export_is_read_through_its_tag_list(measured, export):
    readings = measured(export, TAGS)
    assert cells(readings) == {"line/North/from/p_mw": [-2.5, None], "bus/7//vm_kv": [None, 111]}
    for note in ('lacks: "Pump"', 'no readings: "C"', '"Bad" are taken as missing'):
        assert note in " ".join(readings.notes)


@pytest.mark.parametrize(
    ("tags", "said"),
    [
        (None, "feeds.measurements.tags"),
        (TAGS + "C,bus,9,,vm_pu,\n", "line 5: .* listed twice"),
        (TAGS + "D,bus,8,,vm_pu,\n", "line 5: .* the same meter"),
        (TAGS + "D,bus,9,,vm_pu,0\n", "line 5: .* no factor"),
        (TAGS + "D,line,9,,p_mw,1\n", "line 5: .* needs the side"),
        ("tag,element,name,quantity\nD,bus,9,vm_pu\n", 'none of "C" is in the tag list'),
        ("tag,element,name,quantity\n,bus,9,vm_pu\n", "no tags"),
        ("C,bus,9,vm_pu\n", "no header"),
    ],
)
def test_a_wrong_tag_list_is_refused(measured, tags, said):
    with pytest.raises(InputError, match=said):
        measured(f"time,C\n{T0},1\n", tags)


def test_switch_states_in_any_spelling_under_any_name(states):
    readings = states(f"time,1-2-1,17,Coupler (MW)\n{T0},closed,TRUE,0\n{T1},Off,,0.0\n")
    assert cells(readings) == {"1-2-1": [1, 0], "17": [1, None], "Coupler (MW)": [0, 0]}
    assert cells(states(f"time,S\n{T0},1")) == {"S": [1]}


@pytest.mark.parametrize("order", [1, -1])
def test_a_breaker_that_recloses_within_a_second_is_closed(states, order):
    rows = [f"{T0},B,open", f"{T1},A,0", f"{T1},A,1"][::order]
    assert cells(states("time,name,value\n" + "\n".join(rows))) == {"B": [0, None], "A": [None, 1]}


@pytest.mark.parametrize("value", ["2", "0.5", "half"])
def test_any_other_state_is_refused_with_its_line(states, value):
    with pytest.raises(InputError, match=f'feed.csv, line 3: "{value}" is no state of "S"'):
        states(f"time,S\n{T0},1\n{T1},{value}\n")
    assert np.isnan(states(f"time,S\n{T0},1\n{T1},{value}\n", missing=value).values["S"].iloc[1])


def test_the_plan_is_in_utc_and_may_leave_an_end_open(plan):
    first, second = plan("Name;Start;End\n1-2-1;01.07.2026 08:00;13.07.2026\nLine B;02.01.2026 08:00\n").rows
    assert (first.name, first.place) == ("1-2-1", "feed.csv, line 2")
    assert (first.start, first.end) == (datetime(2026, 7, 1, 6, tzinfo=UTC), datetime(2026, 7, 12, 22, tzinfo=UTC))
    assert (second.start, second.end) == (datetime(2026, 1, 2, 7, tzinfo=UTC), None)


@pytest.mark.parametrize("header", ["name,start,end\n", "name;start;end"])
def test_a_header_alone_is_an_empty_plan(plan, header):
    assert plan(header).rows == ()


@pytest.mark.parametrize(
    ("row", "said"), [(f"A,{T0},{T0}", "does not end after"), (f",{T0},", "no name"), (f"A,{T0},soon", "not a date")]
)
def test_a_wrong_outage_is_refused_with_its_line(plan, row, said):
    with pytest.raises(InputError, match=f"feed.csv, line 3: .*{said}"):
        plan(f"name,start,end\nB,{T0},{T1}\n{row}\n")


def test_unfilled_rows_of_the_template_are_no_part_of_its_header(measured):
    readings = measured(f"{LONG},line,North,from,p_mw,\n,line,South,from,p_mw,\n{T0},line,South,from,p_mw,5\n")
    assert cells(readings) == {"line/South/from/p_mw": [5]}

"""`/api/orders`, and the orders and the estimate in the view."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from adapters.console.address import Address
from adapters.console.board import Board, Status
from adapters.console.orders import RECENT_ORDERS, orders_view, retained
from adapters.console.recording import Recording
from adapters.console.server import serving
from tests.adapters.console import shift
from tests.adapters.console.metered import NOON, STEP
from tests.adapters.console.shift import NORTH, Console


def brief(orders):
    return [(each["id"], each["name"], each["status"], each["by"]) for each in orders]


def test_an_order_keeps_its_number_from_the_proposal_to_the_meter_and_through_a_restart(watched):
    orders = {name: orders_view(posting.orders) for name, posting in watched.postings.items()}
    assert [brief(orders[name])[0] for name in ("proposed", "ordered", "not followed", "confirmed")] == [
        (1, "South", "proposed", "twin"),
        (1, "South", "ordered", "operator"),
        (1, "South", "not_followed", "operator"),
        (1, "South", "confirmed", "operator"),
    ]
    assert orders["restarted"] == orders["not followed"]
    assert orders["confirmed"][0] == {
        "id": 1,
        "issued": "2024-01-05T12:15:00+00:00",
        "effective": "2024-01-05T12:30:00+00:00",
        "kind": "set_point",
        "element": "sgen",
        "index": 1,
        "name": "South",
        "value": 0,
        "status": "confirmed",
        "by": "operator",
        "settled": "2024-01-05T12:45:00+00:00",
    }
    assert orders["no scans"] == orders_view(watched.run.table("orders"))


def test_a_rehearsal_has_an_order_at_once_and_can_narrow_the_list(console):
    def asked(**query):
        return brief(console.get("/api/orders", params=query).json())

    assert asked() == []
    console.act(type="set_level", plants=[NORTH], level_percent=30)
    assert asked() == [(1, NORTH, "ordered", "operator")]
    console.step(2)
    console.act(type="switch_off", branch="Trafo a")
    in_force, ordered = (1, NORTH, "in_force", "operator"), (2, "Trafo a", "ordered", "operator")
    assert asked() == asked(since="2024-01-05T00:15+01:00") == [in_force, ordered]
    assert asked(status="ordered") == asked(since="2024-01-05T00:30+01:00") == [ordered]
    for query in ({"status": "done"}, {"since": "2024-01-05T00:15"}, {"state": "ordered"}):
        assert console.get("/api/orders", params=query).status_code == 422


def test_a_twin_that_is_preparing_does_not_claim_to_have_no_orders():
    session = SimpleNamespace(board=Board(Status("live", "coast", "UTC")))
    with serving(session, Address("127.0.0.1", 0)) as url, Console(url) as console:
        assert console.get("/api/orders").status_code == 409


def test_old_orders_are_dropped_unless_they_are_open_or_hold():
    old = [(0, "confirmed"), (0, "not_followed"), (0, "withdrawn"), (1, "lapsed"), (1, "proposed")]
    rows = pd.DataFrame(old + [(2, "in_force")] * (RECENT_ORDERS + 1), columns=["index", "status"])
    rows = rows.assign(id=rows.index, element="sgen", effective=NOON, settled=NOON)
    rows.loc[4, "settled"] = pd.NaT
    assert retained(rows, NOON + STEP)["id"].tolist() == [1, 4, *range(6, RECENT_ORDERS + 6)]


def test_a_recording_has_the_orders_and_the_estimate_of_each_step(watched):
    recording = Recording(watched.run)
    for name in ("ordered", "not followed", "switched", "no scans"):
        seen = watched.postings[name].state
        state = json.loads(json.dumps(recording.seek(seen["step"]), allow_nan=False))
        for key in ("orders", "estimate", "open_switches", "stale", "too_old"):
            assert state[key] == seen[key], (name, key)
    with serving(recording, Address("127.0.0.1", 0)) as url, Console(url) as console:
        assert console.get("/api/orders").json() == orders_view(watched.postings["no scans"].orders)


def test_a_drill_shows_what_the_meters_tell_and_not_what_is_so(tmp_path):
    """Outer a carries half of North's 80 MW towards its `from` end."""
    events = [
        {"type": "wrong_meter", "branches": "Outer a", "fault": "tenfold", "at": "2024-01-05 00:15"},
        {"type": "unreported_breaker", "branches": "Inner b", "at": "2024-01-05 00:30"},
    ]
    with shift.rehearsing(tmp_path, events=events) as console:
        state = console.step(2)
    assert (state["state"], state["too_old"], state["estimate"]["breaker"]) == ("unknown", False, "Inner b")
    assert not any(state["branches"]["out"])
    assert "outage" not in [entry["kind"] for entry in state["log"]]
    (meter,) = state["estimate"]["meters"]
    assert (meter["name"], meter["fault"]) == ("Outer a", "scaled")
    assert (meter["measured"], meter["estimated"]) == pytest.approx((-400, -40), rel=0.05)

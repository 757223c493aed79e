"""The server on loopback, with a session that only notes what reaches it."""

import json
import socket
from contextlib import ExitStack
from dataclasses import dataclass, field

import httpx
import pytest

from adapters.console import stream
from adapters.console.address import TOKEN_VARIABLE, Address
from adapters.console.board import Board, Status
from adapters.console.guards import MOST_BODY_BYTES
from adapters.console.server import serving
from adapters.errors import InputError
from tests.adapters.console.shift import TOKEN, Console

PAUSE = {"type": "pause"}


@dataclass
class Noting:
    board: Board = field(default_factory=lambda: Board(Status("rehearsal", "drill", "UTC", "paused")))
    requests: list = field(default_factory=list)

    def pace(self, request):
        self.requests.append(request)

    act = what_if = pace


def served(stack, session, token=""):
    return stack.enter_context(Console(stack.enter_context(serving(session, Address("127.0.0.1", 0, token)))))


@pytest.fixture
def stack():
    with ExitStack() as resources:
        yield resources


@pytest.fixture(scope="module")
def untouched():
    """For requests that must all be turned away."""
    session = Noting()
    with ExitStack() as resources:
        yield served(resources, session)
    assert not session.requests


def events(reply):
    return (json.loads(line[6:]) for line in reply.iter_lines() if line.startswith("data: "))


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "console.example", "127.0.0.1.example"])
def test_any_address_but_loopback_needs_a_token(host, monkeypatch):
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        Address.checked(host)
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert Address.checked(host).token == TOKEN
    assert TOKEN not in repr(Address.checked(host))


def test_loopback_is_the_default_and_needs_none():
    assert Address.checked().host == "127.0.0.1"
    assert not any(Address.checked(host).token for host in ("localhost", "::1", "127.0.0.2"))


@pytest.mark.parametrize("token", ["sesame", "ä" * 20])
def test_a_weak_token_is_refused_without_being_repeated(token, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, token)
    with pytest.raises(InputError) as caught:
        Address.checked()
    assert token not in str(caught.value)


def test_a_port_that_is_taken_or_impossible_is_bad_input():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="is in use"):
        Address.checked(port=taken.getsockname()[1]).bound()
    with pytest.raises(InputError, match="no port"):
        Address.checked(port=65536)


def test_a_token_guards_every_route_but_the_page_and_health(stack):
    session = Noting()
    client = served(stack, session, TOKEN)
    for wrong in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": f"Basic {TOKEN}"}):
        for path in (
            "/api/view",
            "/api/events",
            "/api/report",
            "/api/steps/0",
            "/api/orders",
            f"/api/view?token={TOKEN}",
        ):
            assert client.get(path, headers=wrong).status_code == 401
        assert client.post("/api/pace", json=PAUSE, headers=wrong).status_code == 401
    assert not session.requests
    assert [client.get(path).status_code for path in ("/", "/page/main.js", "/health")] == [200] * 3
    behind_proxy = {"Authorization": f"Bearer {TOKEN}", "Host": "twin.example", "Origin": "https://twin.example"}
    assert client.post("/api/pace", json=PAUSE, headers=behind_proxy).status_code == 200
    assert [request.type for request in session.requests] == ["pause"]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "localhost.rebound.example"},
    ],
)
def test_other_origins_and_names_can_neither_command_nor_read(untouched, headers):
    assert untouched.post("/api/pace", json=PAUSE, headers=headers).status_code == 403
    assert untouched.get("/api/view", headers=headers).status_code == 403


def test_a_body_must_be_json_of_a_known_and_modest_size(untouched):
    as_json = {"Content-Type": "application/json"}
    assert untouched.post("/api/pace", content=json.dumps(PAUSE)).status_code == 415
    assert untouched.post("/api/pace", data=PAUSE).status_code == 415
    assert untouched.post("/api/pace", content=iter([b"{}"]), headers=as_json).status_code == 411
    assert untouched.post("/api/pace", content=b" " * (MOST_BODY_BYTES + 1), headers=as_json).status_code == 413


@pytest.mark.parametrize(
    ("route", "body", "place"),
    [
        ("pace", '{"type": "speed", "speed": 0}', "speed"),
        ("pace", '{"type": "speed", "speed": 1e9}', "speed"),
        ("pace", '{"type": "speed", "speed": NaN}', "speed"),
        ("pace", '{"type": "speed", "speed": true}', "speed"),
        ("pace", '{"type": "speed"}', "speed goes with"),
        ("pace", '{"type": "pause", "sped": 3}', "sped"),
        ("pace", '{"type": ', "Invalid JSON"),
        pytest.param("pace", "[" * 5000, "Invalid JSON", id="deep"),
        ("actions", '{"type": "set_level", "level_percent": 101}', "level_percent"),
        ("actions", '{"type": "switch_off"}', "branch goes with"),
        ("actions", '{"type": "accept", "at": "2024-01-05T00:00"}', "at"),
        ("actions", '{"type": "accept", "plants": ["\\ud800"]}', "Invalid JSON"),
        pytest.param("actions", json.dumps({"type": "accept", "plants": ["x"] * 2001}), "plants", id="plants"),
        pytest.param("what-if", json.dumps({"actions": [{"type": "accept"}] * 21}), "actions", id="actions"),
    ],
)
def test_a_bad_request_gets_one_sentence_that_names_the_place(untouched, route, body, place):
    reply = untouched.post(f"/api/{route}", content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code == 422
    assert place in reply.json()["error"]


def test_only_the_pages_own_files_are_served_and_under_a_strict_policy(untouched):
    policy = untouched.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    for path in ("/page/..%2Froutes.py", "/page/none.js", "/docs", "/openapi.json", "/api/report"):
        assert untouched.get(path).status_code == 404


def test_commands_wait_for_the_twin_and_keep_to_the_mode(stack):
    session = Noting(Board(Status("live", "grid", "UTC")))
    client = served(stack, session)
    assert client.post("/api/actions", json={"type": "accept"}).json() == {"error": "The twin is still preparing."}
    session.board.announce(phase="running")
    assert client.post("/api/pace", json=PAUSE).status_code == client.get("/api/steps/0").status_code == 409
    assert not session.requests
    assert client.post("/api/actions", json={"type": "accept"}).status_code == 200


def test_health_tells_ok_from_degraded_and_failed(stack):
    session = Noting()
    client, replies = served(stack, session), []
    for changes in ({}, {"problems": ("A feed is late.",)}, {"phase": "failed"}):
        session.board.announce(**changes)
        replies.append(client.get("/health"))
    assert [(each.status_code, each.json()["status"]) for each in replies] == [
        (200, "ok"),
        (200, "degraded"),
        (503, "failed"),
    ]


def test_a_stream_begins_with_everything_and_then_sends_what_changes(stack):
    session = Noting()
    session.board.show_grid({"buses": []})
    with served(stack, session).stream("GET", "/api/events") as reply:
        received = events(reply)
        assert next(received).keys() == {"version", "status", "grid", "state", "debrief"}
        session.board.show_state({"step": 1})
        update = next(received)
    assert update.keys() == {"version", "status", "state"}
    assert update["state"] == {"step": 1}


def test_streams_are_limited_and_a_closed_one_frees_its_place(stack):
    client = served(stack, Noting())
    replies = [stack.enter_context(client.stream("GET", "/api/events")) for _ in range(stream.MOST_STREAMS + 1)]
    assert [reply.status_code for reply in replies] == [200] * stream.MOST_STREAMS + [503]
    replies[0].close()

    def admitted():
        with client.stream("GET", "/api/events") as reply:
            return reply.status_code == 200

    assert any(admitted() for _ in range(500))


def test_stopping_ends_open_streams_in_order_with_the_last_word(stack):
    session = Noting()
    with serving(session, Address("127.0.0.1", 0)) as url:
        received = events(stack.enter_context(stack.enter_context(Console(url)).stream("GET", "/api/events")))
        next(received)
        session.board.announce(phase="finished")
    assert list(received)[-1]["status"]["phase"] == "finished"  # a stream that was cut off would raise
    with Console(url) as client, pytest.raises(httpx.ConnectError):
        client.get("/health")

"""The page in a real browser, as an operator uses it."""

import copy
import re
import subprocess
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from adapters.console.address import Address
from adapters.console.board import Board, Status
from adapters.console.recording import Recording
from adapters.console.server import serving
from tests import coast
from tests.adapters.console.browsing import SCREEN, expect, see
from tests.adapters.console.shift import NORTH, TOKEN, TRIPPED, rehearsing, write_drill
from tests.adapters.report import runs


def step_to(page, *clocks):
    for clock in clocks:
        page.keyboard.press("n")
        see(page, "#clock", clock)


@pytest.fixture
def rehearse(tmp_path):
    """The address that the command prints."""
    command = coast.command("rehearse", write_drill(tmp_path), "--out", tmp_path / "run", "--port", 0)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().removeprefix("Console: ").strip()
        process.terminate()
        process.communicate()


def test_a_line_trips_the_operator_curtails_and_the_debrief_shows_it(rehearse, visit):
    seen = visit(rehearse, **SCREEN)
    page = seen.page
    see(page, "#verdict", "N-1 secure")
    see(page, "#alarms", "No overload")

    step_to(page, "00:15", "00:30")
    see(page, "#verdict", "Alert: 2 N-1 overloads")
    see(page, "#outages", TRIPPED)
    see(page, ".alarm.overload", re.compile(r"Inner . \+1 parallel.*1[23]\d.%Overloaded if Inner . fails"))
    see(page, "#proposals", re.compile("To relieve Inner . if Inner . fails"))
    expect(page.locator("#map .branch.over")).to_have_count(2)
    expect(page.locator("#map .branch.out")).to_have_count(1)

    page.get_by_role("button", name=f"{NORTH} to 30 %").click()
    see(page, "#trial-verdict", "▲ Alert2 N-1 overloads✓ N-1 secure")
    page.click("#order")
    see(page, ".alarm.overload", "within the limit")
    step_to(page, "00:45")
    see(page, "#verdict", "N-1 secure")
    see(page, ".alarm.held", "Held by curtailment")
    expect(page.locator("#map .branch.over")).to_have_count(0)
    expect(page.locator("#map .site.cut")).to_have_count(1)

    page.click("#finish")
    page.click("#confirm")
    see(page, "#debrief", "Insecure time")
    cells = [" ".join(text.split()) for text in page.locator("#debrief td:nth-child(2)").all_inner_texts()]
    assert [*cells[:4], *cells[6:]] == ["15 min", "0 min", "0.0 MWh", "0.0 MWh", "1", "15 min (1 incident)"]
    assert float(cells[4].removesuffix(" MWh")) == pytest.approx((80 - 30) / 4, abs=0.1)
    assert float(cells[5].replace(",", "")) == pytest.approx(100 * (80 - 30) / 4, abs=10)

    with page.expect_popup() as opening:
        page.click("#report")
    see(opening.value, "#log", f"The operator sets {NORTH} to 30 %.")
    opening.value.wait_for_selector("#debrief-loading .scatterlayer .trace")
    assert seen.problems == []
    assert all(request.startswith(rehearse) for request in seen.requests)


def test_the_keyboard_does_it_all_and_keeps_its_place_through_updates(console, visit):
    seen = visit(str(console.base_url), **SCREEN)
    page = seen.page
    see(page, "#clock", "00:00")
    for key in ("5", "ArrowDown", "ArrowRight"):
        page.keyboard.press(key)
    step_to(page, "00:15", "00:30")
    expect(page.get_by_label("South to 60 %")).to_be_focused()
    page.keyboard.press("Enter")
    see(page, "#trial-verdict", "2 N-1 overloads▲ Alert2 N-1 overloads")
    page.keyboard.press("Escape")
    page.wait_for_selector("#trial", state="hidden")

    for key, selector, text in [
        ("t", "#trial-verdict", "✓ N-1 secure"),
        ("o", "main:has(#trial[hidden]) #decided", "ordered"),
        ("r", "#log", "rejects the proposal"),
        ("a", "#decided", "ordered"),
        ("s", "#trial", re.compile("Inner . off")),
        ("o", "main:has(#trial[hidden]) #outages", "goes out next"),
        ("m", "[aria-pressed=true]", "Automatic"),
        (".", "#speed:has(option[value='120']:checked)", "120"),
        ("p", "#phase", "Step in"),
        ("p", "#phase", "Paused"),
        ("?", "dialog", "Next step"),
    ]:
        page.keyboard.press(key)
        see(page, selector, text)
    page.keyboard.press("Escape")
    expect(page.get_by_label("South to 60 %")).to_be_focused()
    page.keyboard.press("/")
    expect(page.locator("#filter")).to_be_focused()
    page.keyboard.type("onerror")  # letters that are shortcuts elsewhere
    expect(page.locator(".plant")).to_have_count(1)
    assert console.view()["status"]["phase"] == "paused"
    assert seen.problems == []


def test_the_slider_moves_through_a_recording_that_offers_no_commands(played, visit):
    with serving(Recording(played.run), Address("127.0.0.1", 0)) as url:
        seen = visit(url, **SCREEN)
        page = seen.page
        page.click("#later")
        see(page, "#clock", "00:30")
        see(page, "#verdict", "Alert")
        page.locator("#time").press("End")
        see(page, "#clock", "02:45")
        assert page.locator("#pause, #accept, #switch, .plant button").count() == 0

        wire = page.locator("#map .wire").first
        whole = wire.get_attribute("points")
        for key in ("+", "ArrowLeft"):
            page.locator("#map").press(key)
            expect(wire).not_to_have_attribute("points", whole)
            page.keyboard.press("0")
            expect(wire).to_have_attribute("points", whole)
        page.locator("#chart").press("ArrowRight")
        see(page, "#reading", "03:00")
        page.click("#open-debrief")
        see(page, "#debrief", "Perfect foresight")
        assert seen.problems == []


def test_a_grid_without_a_solution_is_shown_as_unknown_and_insecure(tmp_path, visit):
    run = runs.collapsing(tmp_path)
    steps = run.table("steps")
    with serving(Recording(run), Address("127.0.0.1", 0)) as url:
        seen = visit(url, **SCREEN)
        seen.page.fill("#time", str(steps["diverged_cases"].idxmax()))
        see(seen.page, "#verdict", "unsolved")
        see(seen.page, "#alarms", "Unknown is not secure")
        seen.page.click("text=Outlook peak")
        see(seen.page, "[aria-pressed=true]", "Outlook peak")
        assert "NaN" not in seen.page.inner_html("main")
        assert seen.problems == []


def try_switching(page, *branches):
    for branch in branches:
        page.select_option("#branch", label=branch)
        page.click("#switch")
        see(page, "#trial .chips", branch)


def test_a_blackout_is_shown_beforehand_ordered_in_one_request_and_named(console, visit):
    """Town draws a little under 40 MW, and the farms give about 125."""
    seen = visit(str(console.base_url), **SCREEN)
    page = seen.page
    try_switching(page, "Trafo a", "Trafo b")
    see(page, "#trial-verdict", re.compile(r"N-1 secure■ Emergency3\d\.\d.MW of load without supply"))
    see(page, "#trial", re.compile(r"Generation cut off0\.0.MW12[45]\.\d.MW"))

    refusal = {"status": 409, "content_type": "application/json", "body": '{"error": "Not now."}'}
    page.route("**/api/actions", lambda route: route.fulfill(**refusal), times=1)
    page.click("#order")
    see(page, "#notice", "Not now.")
    expect(page.locator("#trial .chips li")).to_have_count(2)

    with page.expect_request("**/api/actions") as ordering:
        page.click("#order")
    assert [action["branch"] for action in ordering.value.post_data_json["actions"]] == ["Trafo a", "Trafo b"]
    page.wait_for_selector("#trial", state="hidden")
    see(page, "#alarms", "an emergency is expected at 00:15")
    step_to(page, "00:15")
    see(page, "#verdict.emergency", "MW of load without supply")
    see(page, "#alarms", "of generation is cut off")
    assert "No overload" not in page.inner_text("#alarms")


def test_under_a_notice_levels_and_switchings_have_their_own_times(tmp_path, visit):
    with rehearsing(tmp_path, curtailment={"notice": "1h"}) as console:
        page = visit(str(console.base_url), **SCREEN).page
        see(page, "#proposals h2", "Proposed for 01:00")
        try_switching(page, "Trafo a")
        see(page, "#trial .bar", "At 00:15")
        page.get_by_role("button", name="South to 30 %").click()
        see(page, "#trial .bar", "At 01:00")


@pytest.fixture
def show(played, visit):
    """Opens a step of the played shift as a live twin's, with some entries replaced."""
    board = Board(Status("live", "coast", "UTC", "running"))
    board.show_grid(played.grid)
    with serving(SimpleNamespace(board=board), Address("127.0.0.1", 0)) as url:

        def shown(step, **entries):
            state = copy.deepcopy(played.states[step])
            for key, value in entries.items():
                state[key] = state[key] | value if isinstance(value, dict) else value
            board.show_state(state)
            seen = visit(url, **SCREEN)
            seen.page.wait_for_selector("#alarms h2")
            assert seen.problems == []
            return seen.page

        yield shown


def test_a_real_overload_has_its_real_loading(played, show):
    alarm, names = played.states[2]["alarms"][0], [branch["name"] for branch in played.grid["branches"]]
    real = [name == alarm["branches"][0] for name in names]
    page = show(
        2,
        state="emergency",
        alarms=[alarm | {"real": True, "loading_percent": 108.0, "outage": "base case"}],
        branches={"really_overloaded": real, "loading_percent": [108.0 if each else 20.0 for each in real]},
    )
    see(page, "#verdict", "Emergency: 1 real overload, 1 N-1 overload")
    see(page, ".alarm.real", re.compile("108.%Really overloaded now"))
    see(page, "#map .label.real", re.compile("108.% real"))
    assert "fails" not in page.inner_text("#alarms") + page.inner_text("#outlook-figures")


def test_nothing_reassures_where_a_case_is_unsolved_or_data_is_stale(played, show):
    leads = len(played.states[0]["outlook"]["lead_minutes"])
    alarm = played.states[2]["alarms"][0] | {"next_percent": 0.0}
    for step, entries, words in [
        (2, {"alarms": [alarm], "next_state": "unknown", "next_diverged_cases": 1}, "as ordered: unknown"),
        (0, {"outlook": {"unsolved": [lead == 3 for lead in range(leads)]}}, "without a solution, first at 00:00"),
        (0, {"state": "unknown", "secure": False, "stale": True}, "Unknown: data too old"),
        (5, {"state": "unknown", "secure": False, "diverged_cases": 1}, "Whether it is enough is unknown"),
    ]:
        text = show(step, **entries).inner_text("body")
        assert words in text
        assert not re.search("within the limit|No overload|[Hh]eld", text)


def test_the_page_asks_for_the_token_waits_for_the_twin_and_reconnects(played, visit):
    session = SimpleNamespace(board=Board(Status("live", "coast", "UTC", message="Learning from the history.")))
    with serving(session, Address("127.0.0.1", 0, TOKEN)) as url:
        seen = visit(url, **SCREEN)
        page = seen.page
        for token, selector, text in [("guess", "dialog", "That token is wrong"), (TOKEN, "#waiting", "Learning")]:
            page.fill("#token", token)
            page.keyboard.press("Enter")
            see(page, selector, text)
        session.board.show_grid(played.grid)
        session.board.show_state(played.states[0])
        see(page, "#clock", "23:00")
    see(page, "#banners", "Connection lost. What you see is from 23:00")
    session.board.show_state(played.states[1])
    with serving(session, Address("127.0.0.1", urlsplit(url).port, TOKEN)):
        see(page, "#clock", "23:15")
        expect(page.locator("#banners")).not_to_contain_text("Connection lost")
    assert not any(TOKEN in request for request in seen.requests)

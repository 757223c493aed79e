"""The page of a live twin in a real browser."""

import re
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from adapters.console.address import Address
from adapters.console.board import Board
from adapters.console.server import serving
from tests import coast
from tests.adapters.console import metered
from tests.adapters.console.browsing import SCREEN, expect, see
from tests.adapters.console.shift import Console

REASSURING = re.compile("within the limit|No overload|Held by|N-1 secure|No set-point changes|proposes no change")


@pytest.fixture
def live(tmp_path, chromium):
    """A client of the command, on the real clock, once that has caught up."""
    scenario = metered.write_site(tmp_path, pd.Timestamp.now("UTC"))
    command = coast.command("live", scenario, "--out", tmp_path / "run", "--port", 0)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with Console(process.stdout.readline().removeprefix("Console: ").strip()) as console:
                console.reach("running")
                yield console
        finally:
            process.terminate()
            process.communicate()


def test_a_farm_that_ignores_the_twin_is_shown_as_its_meter_reads(live, visit):
    """Every step is like the one before, so it does not matter which the page shows."""
    seen = visit(str(live.base_url), **SCREEN)
    page, south_mw = seen.page, r"4[45]\.\d.MW"
    see(page, "#verdict", "Alert: 2 N-1 overloads")
    see(page, ".alarm.overload", re.compile(r"Inner . \+1 parallel1[23]\d.%.*over the limit"))
    see(page, ".plant", re.compile(rf"South{south_mw}.*Not followed: 0.%, by the twin at \d\d:\d\d"))
    see(page, ".alarm.not_followed", re.compile(rf"South.*Ordered to 0.% \(0\.0.MW\), and the meter reads {south_mw}"))
    see(page, "#proposals", re.compile(rf"for you to pass on:South0.%now {south_mw}"))
    see(page, "#estimate", "Estimate sound: 20 readings, 1 rejected")
    see(page, ".alarm.bad_meter", re.compile(r"Outer a, P \(from\).*Reversed: it reads 39\.\d.MW, estimated .39\.\d"))
    see(page, ".entry.not_followed", "South does not follow")
    assert not REASSURING.search(page.inner_text("body"))
    (order,) = live.get("/api/orders").json()
    assert [order[key] for key in ("name", "value", "status", "by")] == ["South", 0, "not_followed", "twin"]
    assert seen.problems == []


def test_each_stage_of_an_order_and_each_finding_has_its_words(watched, visit):
    postings = watched.postings
    board = Board(postings["proposed"].status)
    board.latest = replace(postings["proposed"], version=0)
    with serving(SimpleNamespace(board=board), Address("127.0.0.1", 0)) as url:
        seen = visit(url, **SCREEN)
        page = seen.page

        def show(name, *texts, never=REASSURING, **entries):
            board.show_state(postings[name].state | entries)
            for selector, text in texts:
                see(page, selector, re.compile(text))
            expect(page.locator("body")).not_to_contain_text(never)

        show("proposed", (".proposal", "Proposed by the twin at 12:00"), (".plant", "Proposed: 0.%"))
        show(
            "ordered", (".proposal", "Ordered by the operator at 12:15"), (".alarm", "only if the orders are followed")
        )
        show("restarted", (".alarm.not_followed", "by the operator at 12:15"), (".proposal", "North100 → 30"))
        reported = ("#outages", "Coupler is reported open")
        show("confirmed", (".alarm.held", "Held by"), (".plant", "Confirmed: 0.%"), reported, never="Not followed")
        show("switched", (".alarm.unsure", "not confirmed yet"), (".proposal", "Trafo aswitch off"), never="Held by")
        failed = ("#verdict", "Unknown: estimate failed, assuming 1 switching"), (".alarm", "readings are overdue")
        show("no scans", *failed, (".alarm.not_followed", "Coupler.*still reported open"), never="too old")

        findings = {"status": "doubtful", "breaker": "Inner b", "cause": "the flows say that it is open"}
        findings |= {"overruled": [{"name": "North", "p_mw": 12.0}], "unobserved": ["Grid"]}
        show(
            "no scans",
            ("#verdict", "Unknown: data too old, estimate doubtful"),
            (".alarm.breaker_contradicted", "Inner b.*the flows say"),
            (".alarm.feed_contradicted", r"North.*they show 12\.0"),
            (".alarm.unobserved", "Grid"),
            ("#outages summary", "9 open switches"),
            never="NaN",
            estimate=postings["no scans"].state["estimate"] | findings,
            too_old=True,
            open_switches=[f"<b>{number}" for number in range(9)],
        )
        assert seen.problems == []

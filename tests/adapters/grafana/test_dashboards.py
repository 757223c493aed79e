import json

import pytest

from adapters.influx.percent_codes import tag_value
from adapters.run.reader import RunFolder
from tests.adapters.grafana.expansion import BOARDS, PANELS, empty_queries
from tests.adapters.grafana.published import START_S, STEP_S, published
from tests.adapters.influx.runs import NAMES, START, STEP, MadeUpRun


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return MadeUpRun(tmp_path_factory.mktemp("runs") / "Süd (1), a+b").add_parts(2).complete()


@pytest.fixture(scope="module")
def view(influxd, run):
    return published(influxd, run)


def test_every_query_returns_data_under_the_link(view):
    assert empty_queries(view) == []


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"twin"}))
def test_choosing_a_branch_shows_that_branch(view, run, name):
    branches = RunFolder.open(run.path).table("branches")
    expected = branches.loc[branches["name"] == name, "n1_loading_percent"].dropna().tolist()
    rows = view.choosing(branch=tag_value(name)).shown("Loading of $branch")
    assert [row["N-1"] for row in rows if row["N-1"] is not None] == expected


def test_an_annotation_has_its_kind_as_title_and_its_message_as_text(influxd, tmp_path):
    kinds = ["outage", "unsupplied", "supply_restored", "set_point", "retraining"]
    events = [{"time": START + n * STEP, "kind": kind, "message": f"No. {n}"} for n, kind in enumerate(kinds)]
    view = published(influxd, MadeUpRun(tmp_path / "1 (a)").add_parts(events=events))
    notes = [(START_S + n * STEP_S, kind, f"No. {n}") for n, kind in enumerate(kinds)]
    assert {each["name"]: view.annotations(each) for each in BOARDS[0]["annotations"]["list"]} == {
        "Faults and notes": [notes[0]],
        "Lost supply": [notes[2], notes[1]],
        "Set-point changes": [notes[3]],
        "Retrainings": [notes[4]],
    }


def test_no_link_or_toggle_is_hidden_in_a_menu():
    assert "inControlsMenu" not in json.dumps(BOARDS)


def test_the_base_map_needs_no_key():
    assert PANELS["N-1 loading now"]["options"]["basemap"]["type"] == "osm-standard"


def test_no_two_panels_share_a_title():
    assert len(PANELS) == sum(len(board["panels"]) for board in BOARDS)


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["title"])
def test_panels_have_their_own_ids_and_places(board):
    assert len({panel["id"] for panel in board["panels"]}) == len(board["panels"])
    boxes = [panel["gridPos"] for panel in board["panels"]]
    cells = [(b["x"] + x, b["y"] + y) for b in boxes for x in range(b["w"]) for y in range(b["h"])]
    assert len(set(cells)) == len(cells)
    assert max(x for x, _ in cells) == 23

"""Each panel's values against the run folder, at the resolution that Grafana chooses for each kind of view."""

import json
import math
import re
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.adapters.grafana.expansion import BOARDS, PANELS, interpolated, with_first_options
from tests.adapters.grafana.expected import assert_panels_show
from tests.adapters.grafana.published import DAY_S, HOUR_S, START_S, STEP_S, published, steps
from tests.adapters.influx import runs
from tests.adapters.influx.runs import START, STEP, MadeUpRun

NAMES = [
    "380/110 kV T1",
    "110 kV Nord (line 7)",
    "20 kV \"Süd\" 'alt'",
    r"1\2\/3",
    "5 $run ${lead} $&",
    "7|380.110 kV T1",
    "Ost [a+b]* ^{2}? & 50% #1",
]
STATES = ["emergency", "alert", "unknown", "normal"]
STEPS = 12
LAST_S = START_S + (STEPS - 1) * STEP_S
PRESENT_S = START_S + 3000 * DAY_S + 7
SCHEDULE = "Power and the curtailment schedule"


class SteadyCurtailment(MadeUpRun):
    """Random values, but for a schedule of 4 and 6 MW at each step except the sixth."""

    def _filled(self, table, keys):
        row = super()._filled(table, keys)
        if table == "steps":
            return row | {"state": STATES[(keys["time"] - START) // STEP % 4]}
        return row | {"level_percent": 30.0} if table == "injections" else row  # a plant's level is never unknown

    def played(self):
        issues = [START + n * STEP for n in range(STEPS) if n != 5]
        plants = [{"index": index, "name": NAMES[index], "curtailed_mw": mw} for index, mw in enumerate([4.0, 6.0])]
        schedule = [plant | {"issued": issued, "time": issued + STEP} for issued in issues for plant in plants]
        return self.add_parts(schedule=schedule).complete()


def rehearsal(seconds_apart):
    stamps = [PRESENT_S + n * seconds_apart for n in range(STEPS)]
    return {"mode": "rehearsal", "present_stamps": stamps, "now": stamps[-1] + 1}


MODES = {
    "live": {"mode": "live", "now": LAST_S + 100},
    "rehearsal at speed 60": rehearsal(15),
    "rehearsal at full speed": rehearsal(1),
    "month": {"end": "2016-03-01T00:00:00+00:00"},
}


@pytest.fixture(scope="module")
def shown(influxd, tmp_path_factory):
    """The view of its link and the folder, for a run of each mode."""
    views = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "NAMES", NAMES)
        for mode, summary in MODES.items():
            run = SteadyCurtailment(tmp_path_factory.mktemp("runs") / "2016 (a+b) 'x' \\ $5|,%2F", None, STEPS).played()
            view = published(influxd, run, **summary).choosing(branch=NAMES[0], plant=NAMES[1], lead="1h")
            views[mode] = view, run.path
    return views


@pytest.mark.parametrize("mode", MODES)
def test_every_panel_shows_what_the_run_folder_holds(shown, mode):
    assert_panels_show(*shown[mode])


def test_every_column_that_a_panel_styles_sorts_or_links_exists(shown):
    view = shown["live"][0]
    for title, panel in PANELS.items():
        columns = {"Time"} | {column for n in range(len(panel["targets"])) for column in view.shown(title, n)[0]}
        text = json.dumps(panel)
        named = set(re.findall(r'"(?:field|fieldName|targetField|byName", "options)": "([^"]+)"', text))
        named |= set(re.findall(r"__data\.fields\.(\w+)", text)) | set(re.findall(r'"fields": "/\^(.*?)\$/"', text))
        assert named <= columns, title


def test_a_range_that_ends_in_the_past_shows_what_the_operator_saw_then(shown):
    view, path = shown["live"]
    assert_panels_show(replace(view, start=START_S + STEP_S, end=START_S + 7 * STEP_S + 30), path)


@pytest.mark.parametrize("screen_pixels", [800, 3840])
@pytest.mark.parametrize("mode", MODES)
def test_a_steady_10_mw_is_drawn_as_10_mw(shown, mode, screen_pixels):
    assert {row["max"] for row in replace(shown[mode][0], screen_pixels=screen_pixels).shown(SCHEDULE, 1)} == {10}


def test_no_line_joins_the_schedule_across_a_step_without_curtailment():
    (override,) = PANELS[SCHEDULE]["fieldConfig"]["overrides"]
    assert override["matcher"] == {"id": "byFrameRefID", "options": PANELS[SCHEDULE]["targets"][1]["refId"]}
    assert {"id": "custom.drawStyle", "value": "points"} in override["properties"]


def test_zooming_into_a_rehearsal_shows_each_step(shown):
    view = replace(shown["rehearsal at full speed"][0], start=PRESENT_S, end=PRESENT_S + 300)
    assert len(view.shown(SCHEDULE)) == STEPS


def test_an_unknown_loading_is_a_gap_and_not_the_one_before(influxd, tmp_path):
    rows = steps(n1_loading_percent=[50.0, math.nan, 60.0])
    view = published(influxd, MadeUpRun(tmp_path / "run", None, 3).add_parts(steps=rows))
    assert [row["Realised"] for row in view.shown("Highest N-1 loading, and its outlook")] == [50, None, 60]
    assert replace(view, end=START_S + STEP_S).shown("N-1 loading")[0]["N-1 loading"] is None


def test_nothing_is_green_for_long_after_the_twin_has_stopped(shown):
    view = shown["live"][0]
    assert view.shown("State now")
    assert not replace(view, now=view.now + HOUR_S, end=view.end + HOUR_S).shown("State now")
    assert [title for title, panel in PANELS.items() if "green" in str(panel)] == ["State now"]


@pytest.mark.parametrize("title", ["State now", "State", "Outlook", "N-1 loading", "N-1 loading now", "Branches now"])
def test_a_missing_value_has_the_colour_of_unknown(title):
    assert re.search(r'"match": "null\+nan", "result": {[^}]*"color": "purple"', json.dumps(PANELS[title]))


def test_one_bad_step_shows_in_a_month(influxd, tmp_path):
    rows = steps(state=["normal"] * 29 * 96, n1_loading_percent=[50.0] * 29 * 96)
    rows[1001] |= {"state": "alert", "n1_loading_percent": 130.0}
    rows[1502] |= {"state": "emergency", "n1_loading_percent": 0.0}  # a blackout
    rows[2003] |= {"state": "unknown", "n1_loading_percent": math.nan}
    view = published(influxd, MadeUpRun(tmp_path / "run", None, 1).add_parts(steps=rows), **MODES["month"])
    loadings = view.shown("Highest N-1 loading, and its outlook")
    assert len(loadings) == 29 * 48  # two steps to a pixel
    assert [(row["time"], row["Realised"]) for row in loadings if row["Realised"] != 50] == [
        (START_S + 1000 * STEP_S, 130)
    ]
    assert [view.shown("Steps by state", target) for target in range(3)] == [
        [{"time": START_S + 1502 * STEP_S, "Emergency": 1}],
        [{"time": START_S + 1000 * STEP_S, "Alert": 1}],
        [{"time": START_S + 2002 * STEP_S, "Unknown": 1}],
    ]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_can_be_chosen_and_finds_only_its_own_rows(shown, name):
    view, path = shown["month"]
    view = view.choosing(branch=name, plant=name)
    for board in BOARDS:
        with_first_options(view, board)
    assert_panels_show(view, path, only=("Loading of $branch", "Probability of overload", "Forecast for $plant"))


@pytest.mark.parametrize("name", NAMES)
def test_links_carry_any_name(name):
    styles = [
        style for panel in PANELS.values() for each in panel["fieldConfig"]["overrides"] for style in each["properties"]
    ]
    urls = [link["url"] for style in styles if style["id"] == "links" for link in style["value"]]
    assert urls
    for url in urls:
        query = dict(parse_qsl(urlsplit(interpolated(url, {"run": name, "__value.raw": name})).query))
        assert {value for key, value in query.items() if key.startswith("var-")} == {name}

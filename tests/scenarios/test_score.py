"""The run has North, with 70 MW available, at 30 % from 07:00 to 09:00 UTC: 8 of its 24 steps, and 80 MWh."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridtwin
from adapters.feeds.options import ReadOptions
from adapters.feeds.request import Request
from adapters.records.measures import read_measures
from adapters.run.reader import RunFolder
from scenarios.modes.score import score
from tests import coast
from twin.scores.agreement import covered_share

HEADER = "Start;Ende;Stufe (%);Anlagenschlüssel;Anforderer;Netzbetreiber\n"


def run_with(folder, first, last):
    net = coast.coast_net()
    net.sgen["p_mw"] = [70, 10]
    actions = [
        {"at": f"2024-01-05 {at}Z", "type": "set_level", "plants": "North", "level_percent": level}
        for at, level in ((first, 30), (last, 100))
    ]
    period = {"start": "2024-01-05 06:00Z", "end": "2024-01-05 12:00Z", "timezone": "Europe/Berlin"}
    scenario = coast.write_scenario(folder, net, {}, operator={"mode": "manual", "actions": actions}, **period)
    return gridtwin.replay(scenario, folder / "run").path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_with(tmp_path_factory.mktemp("score"), "06:45", "08:45")


@pytest.fixture
def compare(run, tmp_path):
    def compare(text, plants=(), **options):
        (tmp_path / "records.csv").write_text(text)
        return score(RunFolder.open(run), ReadOptions(file=str(tmp_path / "records.csv"), **options), plants)

    return compare


def figures(scores):
    return [scores[key] for key in ("dice", "precision", "recall", "f1", "recorded_mwh", "energy_error_percent")]


def test_a_list_in_local_time_is_scored_in_total_and_by_level(compare):
    result = compare(
        HEADER
        + "05.01.2024 09:00:00;05.01.2024 10:00:00;0;E1;TenneT;Küstennetz AG\n"
        + "05.01.2024 10:00:00;05.01.2024 10:35:00;60;E1;Küstennetz;Küstennetz AG\n",
        ["North"],
    )
    recorded_mwh = 70 + 10 * 35 / 60
    assert figures(result["levels"]["total"]) == pytest.approx(
        [8 / 14, 4 / 8, 4 / 6, 8 / 14, recorded_mwh, 100 * (80 / recorded_mwh - 1)]
    )
    assert [result["levels"][level]["false_negative_steps"] for level in ("transmission", "distribution")] == [4, 2]


def test_overlapping_and_impossible_rows_are_reported_and_the_rest_is_scored(compare):
    rows = [
        "05.01.2024 08:00;05.01.2024 10:00;60",
        "05.01.2024 09:00;05.01.2024 09:30;0",
        "05.01.2024 11:00;05.01.2024 10:00;0",
        "31.02.2024 11:00;05.01.2024 12:00;0",
        "05.01.2024 11:00;;0",
        "05.01.2024 11:00;05.01.2024 12:00;300",
    ]
    result = compare(HEADER + "".join(f"{row};North;;\n" for row in rows))
    assert figures(result["levels"]["total"])[:5] == pytest.approx([1, 1, 1, 1, 10 * 1.5 + 70 * 0.5])
    assert list(result["levels"]) == ["total"]
    assert [note.split(":")[0][-1] for note in result["notes"][:5]] == ["4", "5", "6", "7", "3"]


def test_without_a_plant_the_recorded_energy_is_unknown(compare):
    result = compare(HEADER + "05.01.2024 08:00;05.01.2024 10:00;0;E1;;\n")
    assert figures(result["levels"]["total"]) == [1, 1, 1, 1, None, None]
    assert "--plant" in result["notes"][0]


def test_a_time_series_of_curtailed_energy(compare):
    text = "time,transmission [MWh]\n" + "".join(
        f"2023-01-05 {hour:02}:00,{50 * (hour == 8)}\n" for hour in range(7, 11)
    )
    result = compare(text, shift="365d")
    assert result["steps"] == 16
    assert figures(result["levels"]["total"]) == pytest.approx([8 / 12, 0.5, 1, 8 / 12, 50, 60])
    assert result["levels"]["transmission"]["recall"] == 0


def test_a_run_agrees_with_its_own_ledger(compare, run):
    assert figures(compare((run / "ledger.csv").read_text())["levels"]["total"]) == pytest.approx([1, 1, 1, 1, 80, 0])


def test_the_command_compares_two_runs(run, tmp_path):
    result = coast.call("score", run, "--records", run_with(tmp_path, "07:45", "10:45"), "--json")
    assert figures(json.loads(result.stdout)["levels"]["total"]) == pytest.approx([0.4, 0.5, 1 / 3, 0.4, 120, -100 / 3])


def test_recorded_energy_is_read_with_its_thousands_separator(compare):
    result = compare("start;end;plant;lost_mwh\n05.01.2024 08:00;05.01.2024 10:00;North;1.200,5\n")
    assert result["levels"]["total"]["recorded_mwh"] == pytest.approx(1200.5)


def test_a_list_without_rows_is_refused(compare):
    with pytest.raises(gridtwin.InputError, match="no rows below the header"):
        compare("start,end,level\n")


def test_records_of_another_time_are_refused(compare):
    with pytest.raises(gridtwin.InputError, match=r"nothing here falls within the run.*\n.*--shift"):
        compare(HEADER + "05.01.2023 08:00;05.01.2023 10:00;0;E1;;\n")


@given(st.lists(st.tuples(st.integers(-20, 120), st.integers(1, 50)), max_size=6))
def test_coverage_equals_a_count_second_by_second(intervals):
    start, length = np.array(intervals, int).reshape(-1, 2).T
    second = np.arange(100)[:, None]
    counted = ((start <= second) & (second < start + length)).any(axis=1).reshape(10, 10).mean(axis=1)
    np.testing.assert_allclose(covered_share(start, start + length, np.arange(0, 101, 10)), counted)


def test_schleswig_holsteins_list_is_read_with_its_faults(real_data):
    file = real_data / "records" / "shnetz.xlsx"
    measures, plain = read_measures(Request(ReadOptions(file=str(file)), "Europe/Berlin", "")), pd.read_excel(file)
    start, end = (pd.to_datetime(plain[column], dayfirst=True) for column in ("Start", "Ende"))
    assert sum("does not end after" in fault for fault in measures.faults) == (end <= start).sum() == 1
    assert sum("overlaps" in fault for fault in measures.faults) == 3
    assert len(measures.rows) == 636
    assert measures.rows.start.min() == start.min().tz_localize("Europe/Berlin")
    upstream = plain.Anforderer.astype(str).isin(["TenneT", "4033872000058"]) & (end > start)
    assert (measures.rows.requested_by == "transmission").sum() == upstream.sum()


def test_a_list_may_split_date_and_time_and_hold_measures_in_both_directions(compare):
    header = (
        "BEGINN_DATUM;BEGINN_UHRZEIT;ZEITZONE_VON;ENDE_DATUM;ENDE_UHRZEIT;ZEITZONE_BIS;RICHTUNG;GESAMTE_ARBEIT_MWH\n"
    )
    result = compare(
        header
        + "05.01.2024;07:00;UTC;05.01.2024;09:00;UTC;Wirkleistungseinspeisung reduzieren;80\n"
        + "05.01.2024;09:00;UTC;05.01.2024;11:00;UTC;Wirkleistungseinspeisung erhöhen;50\n"
    )
    assert figures(result["levels"]["total"]) == pytest.approx([1, 1, 1, 1, 80, 0])
    assert any("raise power" in note for note in result["notes"])

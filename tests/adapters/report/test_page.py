"""The report's figures against the run's tables, worked out again with pandas."""

import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

from adapters.report import fans, page
from adapters.report.chart import THEME
from adapters.report.page import write_report
from adapters.report.states import state_totals
from adapters.report.summary import summary_of
from adapters.run.reader import RunFolder
from tests.adapters.report import runs
from tests.adapters.report.reading import Report, unpacked


def with_outcome(run, table, outcomes, column, hours):
    issued = run.table(table)
    issued = issued[issued["time"] - issued["issued"] == pd.Timedelta(hours=hours)]
    return issued.merge(run.table(outcomes)[["time", "name", column]], on=["time", "name"])


def rebuilt(run, **entries):
    write_report(runs.edited(run, **entries))
    return Report(run)


def test_headlines_come_from_the_summary_as_given(spare):
    report = rebuilt(spare, insecure_steps=17, congested_steps=1234, curtailed_mwh=250.0, available_mwh=1000.0)
    assert "Insecure steps 17 of 196 1,234 without curtailment" in report.text()
    assert "250 MWh 25.0 % of 1,000 MWh available" in report.text()
    assert "29 Oct 2016, 00:00 to 31 Oct 2016, 00:00. All times are in Europe/Berlin." in report.text()


def test_every_chart_is_a_valid_plotly_figure(windy, collapsing):
    for chart in [*Report(windy).charts.values(), *Report(collapsing).charts.values()]:
        assert go.Figure(chart["data"], chart["layout"] | {"template": THEME}).data


def test_bottlenecks_have_their_peaks_hours_and_worst_outage(windy):
    rows = {row[0]: row[1:] for row in Report(windy).rows("bottlenecks")}
    assert rows.keys() == {runs.LINE, runs.TWIN}
    line = windy.table("branches").query("name == @runs.LINE")
    figures = [
        text
        for loading in (line["n1_uncurtailed_percent"], line["n1_loading_percent"])
        for text in (f"{loading.max():.1f}", f"{(loading > 100).sum() / 4:.2f}")
    ]
    assert rows[runs.LINE] == [runs.TWIN, "100", *figures]


def test_curtailed_plants_have_their_lost_energy(windy):
    plants = windy.table("injections").query("element == 'sgen'")
    lost_mwh = (plants["available_mw"] - plants["p_mw"]).groupby(plants["name"]).sum() / 4
    expected = [[name, f"{mwh:,.1f}"] for name, mwh in lost_mwh.sort_values(ascending=False).items() if mwh]
    assert expected
    assert [row[:2] for row in Report(windy).rows("plants")] == expected


def test_map_colours_each_branch_by_its_worst_loading(windy):
    worst = windy.table("branches").groupby("name")["n1_uncurtailed_percent"].max()
    marks = [trace for trace in Report(windy).charts["map-uncurtailed"]["data"] if "symbol" in trace.get("marker", {})]
    bands = pd.cut(worst, [0, 50, 80, 100, 120, np.inf], labels=False).value_counts()
    labels = ["up to 50 %", "50 to 80 %", "80 to 100 %", "100 to 120 %", "over 120 %"]
    assert {trace["name"]: len(trace["x"]) for trace in marks} == {labels[band]: n for band, n in bands.items()}
    assert len({point for trace in marks for point in zip(trace["x"], trace["y"], strict=True)}) == 6


def test_map_says_which_positions_are_computed(windy, calm, collapsing):
    assert "computed" not in Report(windy).text("map-caption")
    assert "layout is computed" in Report(calm).text("map-caption")
    assert "computed positions: 2 of 5 buses" in Report(collapsing).text("map-caption")


def test_series_are_in_local_time_and_the_repeated_hour_keeps_its_peak(windy):
    steps = windy.table("steps")
    expected = steps.groupby(steps["time"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None))["available_mw"].max()
    trace = Report(windy).trace("power", "Available")
    assert (trace["x0"], trace["dx"]) == ("2016-10-29 00:00:00", 900_000)
    assert trace["y"] == pytest.approx(expected.tolist(), abs=0.051)


def test_a_long_run_is_thinned_and_keeps_its_peaks(spare, monkeypatch):
    monkeypatch.setattr(page, "MOST_POINTS", 20)
    monkeypatch.setattr(page, "MOST_COLUMNS", 10)
    report = rebuilt(spare)
    line = spare.table("branches").query("name == @runs.LINE")
    loading = line.set_index(line["time"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None))["n1_uncurtailed_percent"]
    row = report.charts["heat-map"]["variants"]["0"][0]["z"][0]
    assert row == pytest.approx(loading.resample("6h").max().tolist(), abs=0.051)
    highest = report.trace("loading", "Without curtailment")["y"]
    assert (len(highest), max(highest)) == (16, pytest.approx(loading.max(), abs=0.051))
    assert "highest value of 3 h" in report.text("loading")


@pytest.mark.parametrize("most_steps", [3000, 40])
def test_fans_stand_at_the_time_they_were_for(spare, monkeypatch, most_steps):
    monkeypatch.setattr(fans, "MOST_STEPS", most_steps)
    report = rebuilt(spare)
    chart, rows = report.charts["fans"], with_outcome(spare, "forecasts", "injections", "available_mw", hours=3)
    rows = rows[rows["name"] == "Cape wind"]
    rows = rows.groupby(rows["time"].dt.tz_convert("Europe/Berlin").dt.tz_localize(None)).max(numeric_only=True)
    columns = ["q10_mw", "q90_mw", "q30_mw", "q70_mw", "q50_mw", "available_mw"]
    shown = pd.DataFrame(np.transpose([unpacked(trace["y"]) for trace in chart["variants"]["1,2"]]), columns=columns)
    shown = shown.set_axis(pd.date_range(chart["data"][0]["x0"], periods=len(shown), freq="15min")).dropna()
    assert 20 < len(shown) <= most_steps
    assert shown.to_numpy() == pytest.approx(rows.loc[shown.index, columns].to_numpy(), abs=0.001)
    assert ("around the highest loading" in report.text("fans")) == (most_steps == 40)


def test_decile_reliability_is_the_share_of_outcomes_below(windy):
    rows = with_outcome(windy, "forecasts", "injections", "available_mw", hours=3)
    trace = Report(windy).trace("deciles", "3\xa0h")
    assert trace["customdata"] == [len(rows)] * 9
    for level, shown in zip(range(10, 100, 10), trace["y"], strict=True):
        miss = rows["available_mw"] - rows[f"q{level}_mw"]
        assert 100 * (miss < -1e-4).mean() - 0.051 <= shown <= 100 * (miss <= 1e-4).mean() + 0.051


def test_overload_reliability_is_the_share_of_overloads_that_came(windy):
    rows = with_outcome(windy, "outlook", "branches", "n1_uncurtailed_percent", hours=1)
    likely = rows[rows["overload_probability"] >= 0.9]
    trace = Report(windy).trace("probability", "1\xa0h")
    expected = [100 * likely["overload_probability"].mean(), 100 * (likely["n1_uncurtailed_percent"] > 100).mean()]
    assert [trace["x"][-1], trace["y"][-1]] == pytest.approx(expected, abs=0.051)
    assert trace["customdata"][-1] == len(likely)


def test_voltages_are_listed_by_bus(windy):
    cape = windy.table("voltages").query("name == 'Cape'")
    figures = [f"{cape['n1_min_vm_pu'].min():.3f}", f"{cape['n1_max_vm_pu'].max():.3f}", f"{len(cape) / 4:.2f}"]
    intact = f"{(cape['vm_pu'] > 1.03001).sum() / 4:.2f}"
    assert Report(windy).rows("buses")[0] == ["Cape", "110", "0.900 to 1.030", *figures, intact]


def test_a_gap_in_a_feed_is_counted(windy):
    report = Report(windy)
    gap = ["Cape wind", "generation", "missing", "6", "30 Oct 2016, 05:00", "30 Oct 2016, 06:15"]
    assert report.rows("findings") == [gap]
    assert report.rows("feeds")[0][:2] == ["generation", "6"]


def test_a_calm_run_with_perfect_forecasts_says_so(calm):
    report = Report(calm)
    for sentence in ("secure throughout 4 steps", "No plant was curtailed", "nothing to calibrate", "found no gaps"):
        assert sentence in report.text()
    assert [row[0] for row in report.rows("scores")] == ["15 min", "30 min", "45 min"]
    assert not {"deciles", "probability", "voltage"} & report.charts.keys()


def test_what_curtailment_cannot_cure_is_listed(collapsing):
    report = Report(collapsing)
    assert "no plant that could be curtailed" in report.text("curtailment")
    assert report.rows("unresolved")[0][0] == "Hill line"
    assert report.rows("diverged") == [["base case", "1", "29 Oct 2016, 04:00"]]
    assert len(report.rows("islanding")) == 2


def test_a_blackout_leads_the_verdict_with_its_energy_and_its_cost(tmp_path):
    report = Report(runs.darkened(tmp_path))
    verdict = report.text("verdict")
    assert verdict.startswith(
        "The grid was in an emergency in 4 of 12 steps. Load was without supply for 1 h: 20.0 MWh"
    )
    assert re.findall(r"(\w+) (\d+) steps", report.text("states")) == [
        ("Emergency", "4"),
        ("Alert", "0"),
        ("Unknown", "0"),
        ("Normal", "8"),
    ]
    assert "Cost 200,000" in report.text()
    assert [row[1] for row in report.rows("log")] == ["Outage", "Supply", "Outage", "Supply"]


def test_real_overloads_and_unknown_steps_are_named(collapsing):
    """The line is overloaded from 02:00 to 08:00, but for the hour without a solution."""
    report = Report(collapsing)
    peak = collapsing.table("branches").query("name == 'Hill line'")["loading_percent"].max()
    assert report.rows("real-overloads") == [["Hill line", "100", f"{peak:.1f}", "5.00"]]
    for words in ("emergency in 20 of 32 steps", "1 branch was really overloaded", "state of 4 steps is unknown"):
        assert words in report.text("verdict")


def test_doubtful_steps_are_named_beside_the_verdict(spare):
    assert "In 6 of 196 steps, the simulated grid ran on a frozen" in rebuilt(spare, doubtful_steps=6).text("doubtful")


def test_a_step_that_format_1_called_secure_counts_by_its_derived_state(calm):
    steps = calm.table("steps").assign(state=["normal", "unknown", None, "normal"], unsupplied_load_mw=np.nan)
    totals = state_totals(summary_of(calm), steps)
    assert (totals.insecure_steps, totals.steps["unknown"], totals.unrecorded_steps) == (2, 2, 4)


def test_a_step_without_a_solution_is_not_drawn_as_lightly_loaded(collapsing):
    report, hour = Report(collapsing), [16, 17, 18, 19]
    loading = report.trace("loading", "With curtailment")["y"]
    assert [step for step, percent in enumerate(loading) if percent is None] == hour
    assert report.trace("loading", "A case diverged")["x"][0] == "2016-10-29 04:00:00"
    assert {row[step] for row in report.charts["heat-map"]["variants"]["1"][0]["z"] for step in hour} == {None}


def test_a_single_step_without_a_solution_leaves_every_loading_unknown(tmp_path):
    report = Report(runs.collapsing(tmp_path, start="04:00", end="04:15"))
    assert "Highest N-1 loading – %" in report.text()
    assert {trace.get("name") for trace in report.charts["map-actual"]["data"]} == {None, "Plants", "unknown"}


def test_without_a_strategy_nothing_is_shown_as_curtailed(spare):
    report = rebuilt(spare, strategy="none")
    assert "map-actual" not in report.charts
    assert "Curtailment was switched off" in report.text("verdict")


def test_an_interrupted_run_is_reported_and_scored_as_far_as_it_got(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        runs.windy(tmp_path, runs.Interrupting(done=0.5))
    report = rebuilt(RunFolder.open(tmp_path / "run"))
    assert "covers 96 of its 196 steps, up to 30 Oct 2016, 00:00" in report.text("unfinished")
    assert len(report.trace("power", "Available")["y"]) == 96
    assert [row[0] for row in report.rows("scores")] == ["15 min", "1 h", "3 h"]


def test_a_run_with_nothing_but_its_summary_has_a_page_without_charts(windy, tmp_path):
    report = rebuilt(RunFolder(tmp_path, windy.summary), status="running", parts=0, steps=0, scores={}, seconds={})
    assert "None of its 196 steps is stored yet" in report.text("unfinished")
    assert report.scripts == 0


def test_simbench_is_credited_and_synthetic_data_named(windy, spare):
    assert "ODbL" not in Report(windy).text()
    report = rebuilt(spare, grid="simbench:1-HV-mixed--1-no_sw", synthetic=["The weather is <made up>."])
    assert "Open Database License (ODbL)" in report.text()
    assert "The weather is <made up>." in report.text("synthetic")

"""The congestion study: its samples of Jeju's readings, its agreement with a count over the demo year, and its speed.

[GRIDTWIN_DATA=FOLDER] python -m benchmarks.congestion_study [jeju] [count] [speed]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.forecast_models import JEJU_WIND_MW, SEOUL, scenario_in
from benchmarks.unit import run_contingency_seconds
from scenarios.config.loading import load_scenario
from scenarios.progress import Unwatched
from scenarios.studies.congestion.history import StudyHistory, history_of
from scenarios.studies.congestion.run import analyst_of, findings_of, samples_of
from scenarios.studies.congestion.workers import analysing
from twin.congestion.analysis import Findings
from twin.congestion.statistics import nmae

SAMPLINGS = ("independent", "joint")
SEEDS = range(5)


def jeju_history(data: Path, folder: Path, sampling: str) -> StudyHistory:
    """The island's hourly wind power and demand in 2023."""
    in_two_units = {"unit": "kWh", "unit_changes": "Town"}
    feeds = {
        "generation": {"file": str(data / "jeju" / "wind_solar_*.csv"), "columns": {"Wind": "풍력발전량(MWh)"}},
        "load": {"file": str(data / "jeju" / "kpx_demand_*.csv"), "columns": {"Town": "value"}, **in_two_units},
    }
    keys = {"timezone": SEOUL, "start": "2023-01-01", "end": "2024-01-01", "feeds": feeds}
    file = scenario_in(
        folder, {"Wind": ("wind", JEJU_WIND_MW)}, {}, study={"congestion": {"sampling": sampling}}, **keys
    )
    return history_of(load_scenario(file), file.name)


def jeju(folder: Path) -> None:
    if not (data := os.environ.get("GRIDTWIN_DATA")):
        print("Jeju: skipped, since GRIDTWIN_DATA is not set.")
        return
    for sampling in SAMPLINGS:
        history, rows = jeju_history(Path(data).resolve(), folder, sampling), []
        peak_mw = max(history.totals.demand_mw(history.inputs.truth[own.rows]).max() for own in history.classes)
        for seed in SEEDS:
            for own, samples in zip(history.classes, samples_of(history, seed), strict=True):
                row = {"season": own.time_class.season, "time_of_day": own.time_class.time_of_day}
                for name, each, capacity in (("wind", samples.wind, 1), ("demand", samples.demand, peak_mw)):
                    figures = {"nmae": 100 * nmae(each.kernels.centre, each.values, capacity), "quantity": name}
                    rows.append(row | figures | {"accepted": each.acceptance_rate, "size": each.effective_size})
        table = pd.DataFrame(rows)
        print(f"\nJeju, {sampling}: the worst NMAE of {len(SEEDS)} seeds in % (aim: below 5.91)")
        print(table.pivot_table("nmae", "season", ["quantity", "time_of_day"], "max", sort=False).round(2).to_string())
        print(table[["nmae", "accepted", "size"]].agg(["min", "median", "max"]).round(3).to_string())


def count(folder: Path) -> None:
    history = history_of(load_scenario("congestion"), "congestion")
    counted = [_every_step(history, own.rows) for own in history.classes]
    congested = np.concatenate([found.congested for found in counted])
    curtailed_mwh = np.concatenate([found.curtailed_mw.sum(axis=1) for found in counted]) * 0.25
    week = history.inputs.feeds.calendar.day[np.concatenate([own.rows for own in history.classes])] // 7
    weeks = pd.DataFrame({"congested": congested, "steps": 1}).groupby(week).sum().to_numpy()
    again = np.random.default_rng(0).choice(weeks, (2000, len(weeks))).sum(axis=1)
    low, high = np.quantile(again[:, 0] / again[:, 1], [0.025, 0.975])
    print(f"\nAll {len(congested):,} steps of the demo year: {congested.mean():.2%} congested")
    print(f"  ({low:.1%} to {high:.1%} by resampling its weeks), {curtailed_mwh.sum():,.0f} MWh curtailed")
    for sampling in SAMPLINGS:
        out = _studied(folder, sampling)
        whole, classes = json.loads((out / "summary.json").read_text("utf-8")), pd.read_csv(out / "classes.csv")
        print(
            "{sampling}: {congested_probability:.2%} congested ({congested_low:.2%} to {congested_high:.2%}), "
            "{curtailed_mwh:,.0f} MWh ({curtailed_low_mwh:,.0f} to {curtailed_high_mwh:,.0f})".format(**whole)
        )
        _compare(classes, "congested", np.array([found.congested.mean() for found in counted]))
        overloads = np.concatenate([found.overloaded.mean(axis=0) for found in counted])
        _compare(pd.read_csv(out / "overloads.csv"), "overload", overloads)
        measured = classes["measured_correlation"]
        print(
            f"  correlation of wind and demand: {measured.min():.2f} to {measured.max():.2f} in the history,", end=" "
        )
        print(f"and the samples' is {(classes['sampled_correlation'] - measured).abs().mean():.3f} from it on average")


def speed(folder: Path) -> None:
    history = history_of(load_scenario("congestion"), "congestion")
    analyst, sampled = analyst_of(history), list(samples_of(history, seed=0))
    analyst = replace(analyst, planner=replace(analyst.planner, strategy=None))
    analyst.analyse(sampled[0].sources[:1], None)  # loads the compiled solver
    unit_s, began = run_contingency_seconds(), time.perf_counter()
    with analysing(None, None, Unwatched()) as analyse:
        analyses = sum(len(found.overloaded) for found in findings_of(history, analyst, sampled, analyse, Unwatched()))
    seconds = time.perf_counter() - began
    print(f"\nOne unit: {unit_s:.2f} s")
    print(f"{analyses:,} N-1 analyses: {seconds:.1f} s, {seconds / unit_s:.1f} units (aim: 10)")
    began = time.perf_counter()
    _studied(folder, "independent")
    seconds = time.perf_counter() - began
    print(f"The whole command, with sampling, curtailment and report: {seconds:.1f} s, {seconds / unit_s:.1f} units")


def _every_step(history: StudyHistory, rows: np.ndarray) -> Findings:
    analyst, sources = analyst_of(history), history.inputs.truth[rows]
    chunks = analyst.chunks(history.totals.wind_factor(sources))
    return Findings.joined([analyst.analyse(sources[chunk], None) for chunk in chunks], chunks)


def _studied(folder: Path, sampling: str) -> Path:
    out = Path(tempfile.mkdtemp(dir=folder))
    arguments = ["study", "congestion", "--out", str(out), "--set", f"study.congestion.sampling={sampling}"]
    subprocess.run([sys.executable, "-m", "gridtwin", *arguments], check=True, capture_output=True)
    return out


def _compare(table: pd.DataFrame, event: str, counted: np.ndarray) -> None:
    """Over the rows in which either side has the event."""
    estimate, low, high = (table[f"{event}_{column}"] for column in ("probability", "low", "high"))
    seen = (estimate > 0) | (counted > 0)
    points, inside = 100 * (estimate - counted)[seen], ((low <= counted) & (counted <= high))[seen]
    print(f"  {event}, {seen.sum()} rows: {points.abs().mean():.2f} points off on average,", end=" ")
    print(f"{points.abs().max():.1f} at most, bias {points.mean():+.2f}; {inside.mean():.1%} inside their interval")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (jeju, count, speed)}
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))

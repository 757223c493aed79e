"""The report of a run: reads the run folder, and fills in `run.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adapters.report.calibration import FEWEST_CASES, decile_chart, overload_chart, shown_leads
from adapters.report.chart import Chart
from adapters.report.courses import debrief_charts, loading_chart, power_chart, voltage_chart
from adapters.report.document import write_page
from adapters.report.estimates import estimation_of
from adapters.report.fans import fans_of
from adapters.report.grid_map import grid_map
from adapters.report.heat_map import MOST_ROWS, heat_map
from adapters.report.loadings import loadings_of
from adapters.report.plants import plant_totals
from adapters.report.states import state_totals
from adapters.report.summary import Summary, summary_of
from adapters.report.timeline import Timeline
from adapters.report.troubles import DataQuality, conditions_of, data_quality_of, log_of, voltages_of
from adapters.run.layout import REPORT
from adapters.run.matrices import Matrices
from adapters.run.reader import RunFolder
from adapters.run.scores import HIGH_LOADING_PERCENT, scores_of

MOST_POINTS = 3000  # of a line: a month of quarter hours
MOST_COLUMNS = 750  # of the heat map: a month of hours


def write_report(run: RunFolder) -> Path:
    """Reports the run as `run.summary` describes it, whatever summary.json says by now."""
    summary = summary_of(run)
    results = _results(run, summary) if run.parts else {}
    quality = data_quality_of(run)
    content = {"run": summary, "quality": quality, "from_simbench": _from_simbench(summary, quality), **results}
    write_page(run.path / REPORT, "run.html", summary.timezone, **content)
    return run.path / REPORT


def _from_simbench(summary: Summary, quality: DataQuality | None) -> bool:
    """Also for a SimBench grid in a file, if the file is named for it or its profiles were a feed."""
    return "simbench" in summary.grid.lower() or (quality is not None and "simbench" in set(quality.feeds["feed"]))


def _results(run: RunFolder, summary: Summary) -> dict[str, Any]:
    matrices, steps, buses = Matrices.of(run), run.table("steps"), run.table("grid_buses")
    timeline, columns = (
        Timeline.of(summary.times, summary.step_minutes, summary.timezone, most) for most in (MOST_POINTS, MOST_COLUMNS)
    )
    loadings, plants = loadings_of(matrices, columns), plant_totals(matrices, summary.step_minutes)
    steps.loc[loadings.unknown, ["n1_loading_percent", "n1_uncurtailed_percent"]] = np.nan
    limits = matrices.branches["n1_limit_percent"].unique()
    limit_percent = float(limits[0]) if len(limits) == 1 else None
    leads = shown_leads(matrices.leads, summary.step_minutes, summary.steps)
    worst_step = int(np.argmax(steps["n1_uncurtailed_percent"].fillna(0)))
    return {
        "steps": steps,
        "states": state_totals(summary, steps),
        "real_overloads": loadings.really_overloaded,
        "timeline": timeline,
        "branches": loadings.branches,
        "plants": plants,
        "limit_percent": limit_percent,
        "grid_map": grid_map(buses, loadings.branches, plants, summary.geographic),
        "power_chart": power_chart(steps, timeline),
        "loading_chart": loading_chart(steps, timeline, limit_percent, summary.curtails),
        "heat_map": heat_map(loadings, summary.curtails),
        "heat_map_rows": MOST_ROWS,
        "heat_map_timeline": columns,
        "fans": fans_of(matrices, summary, plants, leads, worst_step),
        "decile_chart": decile_chart(matrices, leads, summary.step_minutes),
        "overload_chart": overload_chart(matrices, leads, summary.step_minutes),
        "fewest_cases": FEWEST_CASES,
        "scores": _scores(run, summary),
        "high_loading_percent": HIGH_LOADING_PERCENT,
        "estimation": estimation_of(run, summary, steps, timeline),
        "debrief_charts": _debrief_charts(summary, limit_percent),
        "log": log_of(run, in_full=summary.debrief is not None),
        "conditions": conditions_of(run),
        "voltages": voltages_of(run, buses),
        "voltage_chart": voltage_chart(steps, timeline),
    }


def _debrief_charts(summary: Summary, limit_percent: float | None) -> tuple[Chart, Chart] | None:
    if not summary.debrief:
        return None
    times = pd.date_range(summary.start, periods=summary.debrief.steps, freq=f"{summary.step_minutes}min")
    timeline = Timeline.of(times, summary.step_minutes, summary.timezone, MOST_POINTS)
    return debrief_charts(summary.debrief, timeline, limit_percent)


def _scores(run: RunFolder, summary: Summary) -> list[dict[str, Any]]:
    """Of the leads that the run outlasted. An unfinished run has none in its summary."""
    scores = (summary.scores or scores_of(run)).values()
    return [score for score in scores if (score.get("lead_minutes") or 0) < summary.steps * summary.step_minutes]

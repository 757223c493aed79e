"""The report of the congestion study, from its tables."""

from calendar import month_abbr
from pathlib import Path
from typing import Any

import pandas as pd

from adapters.report import congestion_charts as charts
from adapters.report.document import write_page
from twin.congestion.classes import TIMES_OF_DAY, TimeClass
from twin.grid.elements import some_of

TABLE_BRANCHES = 6
CHART_BRANCHES = 30


def write_congestion_report(path: Path, summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    classes, overloads, histograms, densities = (
        table.assign(label=table["season"].str.capitalize() + " " + table["time_of_day"])
        for table in (tables[name] for name in ("classes", "overloads", "histograms", "densities"))
    )
    branches, plants = tables["branches"], tables["plants"]
    overloaded = branches[branches["overload_probability"] > 0]
    shown = branches[: max(min(len(overloaded), CHART_BRANCHES), TABLE_BRANCHES)]
    by_branch = {name: overloads[overloads["name"] == name] for name in shown["name"]}
    write_page(
        path,
        "congestion.html",
        summary["timezone"],
        study=summary,
        classes=classes.to_dict("records"),
        seasons=_seasons(classes),
        times_of_day=TIMES_OF_DAY,
        branches=branches.to_dict("records"),
        overloaded=len(overloaded),
        table_columns=_table_columns(by_branch),
        plants=plants[plants["curtailed_mwh"] > 0].to_dict("records"),
        probability_map=charts.probability_map(classes, by_branch) if len(overloaded) else None,
        loading_ranges=charts.loading_ranges(classes, shown, by_branch),
        histogram=charts.histogram(classes, shown, histograms),
        curtailment=charts.curtailment(classes),
        wind_density=charts.density(densities[densities["quantity"] == "wind_factor"], "Capacity factor (%)", 100),
        demand_density=charts.density(densities[densities["quantity"] == "demand_mw"], "Demand (MW)", 1),
    )


def _table_columns(by_branch: dict[str, pd.DataFrame]) -> dict[str, list[dict[str, Any]]]:
    """The paper's table 7, by heading. Branches with the same figures, as parallel circuits have, share a column."""
    alike: dict[bytes, list[str]] = {}
    for name, own in by_branch.items():
        alike.setdefault(own[["overload_probability", "overload_high"]].to_numpy().tobytes(), []).append(name)
    return {some_of(names, 2): by_branch[names[0]].to_dict("records") for names in [*alike.values()][:TABLE_BRANCHES]}


def _seasons(classes: pd.DataFrame) -> dict[str, str]:
    """The months of each."""
    months = {
        row.season: TimeClass(row.season, row.time_of_day, row.first_month).months for row in classes.itertuples()
    }
    return {season: f"{month_abbr[own[0]]} to {month_abbr[own[-1]]}" for season, own in months.items()}

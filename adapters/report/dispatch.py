"""The report of a dispatch study."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from adapters.report.dispatch_charts import KEY, MOST_SET_POINTS, DispatchCharts
from adapters.report.document import write_page
from twin.arrays import Reals
from twin.dispatch.problem import TOLERANCE


def write_dispatch_report(
    path: Path, summary: dict[str, Any], tables: dict[str, pd.DataFrame], wind_mw: dict[str, Reals]
) -> None:
    """`wind_mw` has, for each kind of scenario, the farms' total [scenarios, hours]. Without wind it is empty."""
    charts, violations = DispatchCharts(summary), tables["violations"]
    own, fresh = (violations[violations.judged_on == each] for each in ("own", "fresh"))
    write_page(
        path,
        "dispatch.html",
        summary["timezone"],
        study=summary,
        version=version("gridtwin"),
        own_violations=_worst_first(own).to_dict("records"),
        fresh_violations=_by_limit(fresh).to_dict("records"),
        wind=charts.wind(wind_mw) if wind_mw else None,
        balance=charts.balance(tables["hours"]),
        set_points=charts.set_points(tables["schedule"]),
        within_limits=charts.within_limits(tables["hours"]) if wind_mw else None,
        most_set_points=MOST_SET_POINTS,
        tolerance=TOLERANCE,
    )


def _worst_first(violations: pd.DataFrame) -> pd.DataFrame:
    """By the excess in units of its tolerance, as the search weighs them. Divergence comes before all."""
    weight = violations.excess.astype(float) / violations.quantity.map(TOLERANCE).astype(float)
    return violations.loc[weight.sort_values(ascending=False, na_position="first", kind="stable").index]


def _by_limit(violations: pd.DataFrame) -> pd.DataFrame:
    """Each limit of each schedule once: at its worst hour, and with the number of hours in which it is passed."""
    groups = _worst_first(violations).groupby([*KEY, "quantity", "element", "index"], dropna=False, sort=False)
    return groups.head(1).assign(hours=groups.time.transform("nunique"))

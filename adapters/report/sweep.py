"""The report of a sweep."""

from pathlib import Path
from typing import Any

import pandas as pd

from adapters.report.document import write_page
from adapters.report.sweep_cases import PERIOD, SweepCases
from adapters.report.sweep_charts import by_period, trade_off


def write_sweep_report(path: Path, summary: dict[str, Any], table: pd.DataFrame) -> None:
    cases = SweepCases(table, summary["axes"])
    totals, periods = cases.totals, summary["axes"][PERIOD]
    has_results = not cases.finished.empty
    write_page(
        path,
        "sweep.html",
        summary["timezone"],
        sweep=summary,
        keys=cases.keys,
        fixed={axis: labels[0] for axis, labels in summary["axes"].items() if axis not in (PERIOD, *cases.keys)},
        periods=periods,
        left_out=[period for period in periods if period not in cases.shared_periods],
        case_count=len(table) // len(periods),
        cases=[dict(row, title=cases.title(row)) for _, row in totals.iterrows()],
        safest_position=cases.safest(),
        means={key: cases.means(key, totals).reset_index(names="label").to_dict("records") for key in cases.keys},
        runs=table.to_dict("records"),
        start=table["start"].min(),
        end=table["end"].max(),
        trade_off=trade_off(cases) if has_results else None,
        by_period=by_period(cases) if has_results and len(periods) > 1 else None,
    )

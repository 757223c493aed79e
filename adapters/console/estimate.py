"""The state estimate as the page gets it, from the running twin or from a run's tables."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adapters.console.board import View
from adapters.report.chart import listed
from sim.components import Components
from sim.estimation import StepEstimate
from twin.estimate.bad_data import MeterFault
from twin.estimate.findings import EstimateStatus, StateEstimate

_METER = ("element", "name", "side", "quantity", "fault")
_DIGITS = 4


def estimate_view(components: Components, estimate: StepEstimate | None, last: StateEstimate | None) -> View | None:
    """Between two scans, the `last` estimate that was made gives the figures."""
    if not (estimate and (estimation := components.forecasting.estimation)):
        return None
    grid, meters, findings = components.system.grid, estimation.estimator.meters, estimate.findings
    found = estimate.new or (None if findings.status == EstimateStatus.FAILED else last)
    measured, estimated = (found.measured, found.estimated) if found else np.full((2, len(meters)), np.nan)
    bad = np.flatnonzero(findings.fault) if found else np.empty(0, int)
    rejected = {name: getattr(meters, name)[bad] for name in _METER[:-1]} | {
        "fault": [MeterFault(each).name.lower() for each in findings.fault[bad]],
        "measured": measured[bad],
        "estimated": estimated[bad],
    }
    return {
        "status": findings.status.value,
        "cause": findings.cause or None,
        "readings": int(np.isfinite(measured).sum()),
        "rejected": int(np.isfinite(measured[bad]).sum()),
        "breaker": grid.branches.name[findings.breaker] if findings.contradicts_breaker else None,
        "meters": _meters(pd.DataFrame(rejected)),
        "overruled": [
            {"name": grid.injections.name[each], "p_mw": listed([found.power_mva.real[each]])[0] if found else None}
            for each in np.flatnonzero(findings.overruled & components.kinds.has_series)
        ],
        "unobserved": grid.infeeds.name[estimation.estimator.slacks[findings.unobserved]].tolist(),
    }


def stored_estimate(estimates: pa.Table, residuals: pa.Table, time: pd.Timestamp) -> View | None:
    """From the same part of both tables."""
    if not (rows := estimates.filter(pc.field("time") <= time).to_pylist()):
        return None
    now = {key: value for key, value in rows[-1].items() if key != "time"}
    scan = next((row for row in reversed(rows) if row["readings"] or row["status"] == EstimateStatus.FAILED), rows[-1])
    read = residuals.filter(pc.field("time") == scan["time"])
    meters = _meters(read.filter(pc.field("rejected")).to_pandas())
    counts = {key: scan[key] for key in ("readings", "rejected")}
    return {**now, **counts, "meters": meters, "overruled": [], "unobserved": []}


def _meters(rows: pd.DataFrame) -> list[View]:
    return [
        {key: row[key] if isinstance(row[key], str) and row[key] else None for key in _METER}
        | dict(zip(("measured", "estimated"), listed([row["measured"], row["estimated"]], _DIGITS), strict=True))
        for row in rows.to_dict("records")
    ]

"""The section "Model against measurements": how the state estimate fared."""

from dataclasses import dataclass

import pandas as pd

from adapters.report.chart import Chart
from adapters.report.document import NBSP
from adapters.report.estimate_charts import BoundaryCharts, boundary_charts, meter_chart
from adapters.report.residuals import QUANTITIES, branch_fits, meter_fits, residual_sums
from adapters.report.summary import Summary
from adapters.report.timeline import Timeline
from adapters.run.reader import RunFolder
from twin.estimate.findings import EstimateStatus
from twin.grid.verdict import GridState

WORST_METERS = 5


@dataclass(frozen=True)
class EstimationReport:
    steps: dict[str, int]  # by status
    unknown_steps: int  # whose state is unknown, and whose estimate is not sound
    causes: pd.DataFrame  # by `status` and `cause`, the commonest first: `steps`, `first`, `last`
    breakers: pd.DataFrame  # each stretch in which one was contradicted: `breaker`, `steps`, `first`, `last`
    meters: pd.DataFrame  # `meter_fits`, with the `label` of quantity and side, the `unit` and its `digits`
    worst_meters: pd.DataFrame
    branches: pd.DataFrame  # `branch_fits`
    meter_chart: Chart | None
    boundary: BoundaryCharts | None


def estimation_of(run: RunFolder, summary: Summary, steps: pd.DataFrame, timeline: Timeline) -> EstimationReport | None:
    """None for a run without telemetry."""
    estimates = run.table("estimates")
    if estimates.empty:
        return None
    unsound, sums = estimates[estimates["status"] != EstimateStatus.SOUND], residual_sums(run)
    meters = _labelled(meter_fits(sums))
    worst = meters.dropna(subset="all_rms_sigmas")[:WORST_METERS]
    return EstimationReport(
        steps={each.value: int((estimates["status"] == each).sum()) for each in EstimateStatus},
        unknown_steps=int(steps["time"][steps["state"] == GridState.UNKNOWN].isin(unsound["time"]).sum()),
        causes=_spans(unsound, ["status", "cause"]).sort_values("steps", ascending=False, kind="stable"),
        breakers=_contradictions(estimates),
        meters=meters,
        worst_meters=worst,
        branches=branch_fits(sums, meters),
        meter_chart=meter_chart(run, worst, summary.times, timeline) if len(worst) else None,
        boundary=boundary_charts(run, summary.times, timeline),
    )


def _spans(estimates: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = estimates.groupby(keys, dropna=False, sort=False, as_index=False)
    return groups.agg(steps=("time", "size"), first=("time", "first"), last=("time", "last"))


def _contradictions(estimates: pd.DataFrame) -> pd.DataFrame:
    breaker = estimates["breaker"].fillna("")
    stretches = estimates.assign(stretch=(breaker != breaker.shift()).cumsum())
    return _spans(stretches[breaker != ""], ["stretch", "breaker"])


def _labelled(meters: pd.DataFrame) -> pd.DataFrame:
    words = pd.DataFrame([QUANTITIES[each] for each in meters["quantity"]], meters.index, ["label", "unit", "digits"])
    sides = [f",{NBSP}{side}{NBSP}side" if side else "" for side in meters["side"]]
    return meters.join(words.assign(label=[word + side for word, side in zip(words["label"], sides, strict=True)]))

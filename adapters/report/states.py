"""The steps of a run by state, with the supply that was lost and the cost."""

from dataclasses import dataclass

import pandas as pd

from adapters.report.summary import Summary
from twin.grid.verdict import GridState


@dataclass(frozen=True)
class StateTotals:
    steps: dict[str, int]  # by state, the gravest first
    insecure_steps: int
    unsupplied_steps: int  # with load that has no supply
    unrecorded_steps: int  # of format 1, which did not count lost supply
    cost: float | None


def state_totals(summary: Summary, steps: pd.DataFrame) -> StateTotals:
    """Format 1 called a step secure even if supply was lost. Where its derived state says otherwise, that counts."""
    state = steps["state"].fillna(GridState.UNKNOWN.value)
    overlooked = (state != GridState.NORMAL) & ~steps["insecure"].astype(bool)
    return StateTotals(
        steps={each.value: int((state == each).sum()) for each in GridState},
        insecure_steps=summary.insecure_steps + int(overlooked.sum()),
        unsupplied_steps=int((steps["unsupplied_load_mw"] > 0).sum()),
        unrecorded_steps=int(steps["unsupplied_load_mw"].isna().sum()),
        cost=steps["cost"].sum(min_count=1) if summary.cost is None else summary.cost,
    )

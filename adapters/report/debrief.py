"""A shift in figures: the operator against the automatic twin, and against perfect foresight."""

from typing import Any

import numpy as np
import pandas as pd

from adapters.report.chart import listed
from adapters.run.reader import RunFolder
from adapters.run.summary import totals_of
from sim.orders import SWITCHING
from twin.arrays import Flags
from twin.grid.verdict import GridState


def debrief_of(operator: RunFolder, automatic: RunFolder, perfect: RunFolder) -> dict[str, Any]:
    """For `debrief` in summary.json. All three are judged on the steps that the operator's run has stored."""
    runs = {"operator": operator, "automatic": automatic, "perfect": perfect}
    steps, step_minutes = int(operator.summary["steps"]), int(operator.summary["step_minutes"])
    return {"steps": steps} | {name: _figures(run, steps, step_minutes) for name, run in runs.items()}


def _figures(run: RunFolder, steps: int, step_minutes: int) -> dict[str, Any]:
    table = run.table("steps")[:steps]
    switchings = _times_of_switchings(run, table).value_counts().reindex(table["time"], fill_value=0).to_numpy()
    insecure, orders = table["insecure"].to_numpy(bool), table["set_point_changes"].to_numpy() + switchings
    answered = (switchings > 0) | table["time"].isin(_times_of_cuts(run)).to_numpy()
    reactions = reaction_steps(insecure, answered)
    totals = totals_of(table, step_minutes)
    return {
        "insecure_minutes": int(insecure.sum()) * step_minutes,
        "emergency_minutes": totals["emergency_steps"] * step_minutes,
        **{name: round(totals[name], 3) for name in ("curtailed_mwh", "unsupplied_mwh", "unsupplied_generation_mwh")},
        "cost": round(totals["cost"], 2),
        "orders": int(orders.sum()),
        "reaction_minutes": round(float(np.mean(reactions)) * step_minutes, 1) if reactions else None,
        "incidents": len(reactions),
        "n1_loading_percent": listed(table["n1_loading_percent"].mask(table["state"] == GridState.UNKNOWN)),
        "curtailed_mw": listed(table["curtailed_mw"]),
    }


def reaction_steps(insecure: Flags, answered: Flags) -> list[int]:
    """For each incident, a stretch of insecure steps: from its first to the first later one with a countermeasure.

    An order takes at least a step to take effect. An incident without one counts in full.
    """
    edges = np.flatnonzero(np.diff(insecure, prepend=False, append=False)).tolist()
    return [
        next((step for step in range(first + 1, end) if answered[step]), end) - first
        for first, end in zip(edges[::2], edges[1::2], strict=True)
    ]


def _times_of_switchings(run: RunFolder, steps: pd.DataFrame) -> pd.Series:
    """When each took effect. Steps of format 1 have no orders, and there it was when the log has it."""
    orders, events = run.table("orders"), run.table("events", ["time", "kind", "branch"])
    of_format_1 = events["time"].isin(steps.loc[steps["unsupplied_load_mw"].isna(), "time"])
    logged = events.loc[of_format_1 & (events["kind"] == "operator") & events["branch"].notna(), "time"]
    return pd.concat([logged, orders.loc[orders["kind"].isin(SWITCHING), "effective"]])


def _times_of_cuts(run: RunFolder) -> pd.Series:
    """When some plant's level was lowered."""
    events = run.table("events", ["time", "kind", "plant", "level_percent"])
    changes = events[events["kind"] == "set_point"]
    before = changes.groupby("plant")["level_percent"].shift(fill_value=100.0)
    return changes.loc[changes["level_percent"] < before, "time"]

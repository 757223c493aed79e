"""The running totals in summary.json."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adapters.run.schema import TABLES
from twin.grid.verdict import GridState

# The total, and the column of `steps` whose non-zero rows it counts.
_COUNTS = {
    "retrainings": "retrained",
    "congested_steps": "congested",
    "insecure_steps": "insecure",
    "unresolved_steps": "unresolved",
    "diverged_steps": "diverged_cases",
    "doubtful_steps": "doubtful_series",
    "voltage_violation_steps": "voltage_violations",
}
_EVENT_COUNTS = {"fallback_steps": "fallback", "generator_limit_alarms": "generator_limit"}
_STATE_COUNTS = {"emergency_steps": GridState.EMERGENCY, "unknown_steps": GridState.UNKNOWN}
# The total, and the column of `steps` that it integrates over time.
_ENERGIES = {
    "available_mwh": "available_mw",
    "curtailed_mwh": "curtailed_mw",
    "unsupplied_mwh": "unsupplied_load_mw",
    "unsupplied_generation_mwh": "unsupplied_generation_mw",
}


def no_totals() -> dict[str, Any]:
    return {
        "parts": 0,
        **totals_of(TABLES["steps"].empty_table(), 0),
        **dict.fromkeys(_EVENT_COUNTS, 0),
        "scores": {},
        "seconds": {},
    }


def totals_of(steps: pa.Table | pd.DataFrame, step_minutes: float) -> dict[str, Any]:
    """Of these rows of `steps`. A null counts as 0."""
    if not isinstance(steps, pa.Table):
        steps = pa.Table.from_pandas(steps, TABLES["steps"])

    def total(values: pa.ChunkedArray) -> Any:
        return pc.sum(values, min_count=0).as_py()

    return {
        "steps": len(steps),
        **{name: total(steps[column]) * (step_minutes / 60) for name, column in _ENERGIES.items()},
        **{name: total(steps[name]) for name in ("cost", "set_point_changes")},
        **{name: total(steps[column].cast(pa.bool_())) for name, column in _COUNTS.items()},
        **{name: total(pc.equal(steps["state"], state.value)) for name, state in _STATE_COUNTS.items()},
    }


def with_part(summary: dict[str, Any], tables: dict[str, pa.Table]) -> dict[str, Any]:
    added = totals_of(tables["steps"], summary["step_minutes"])
    kinds = tables["events"]["kind"].to_pylist()
    added |= {"parts": 1} | {total: kinds.count(kind) for total, kind in _EVENT_COUNTS.items()}
    seconds = dict(summary["seconds"])
    for row in tables["timings"].select(["stage", "seconds"]).to_pylist():
        seconds[row["stage"]] = seconds.get(row["stage"], 0.0) + row["seconds"]
    totals = {total: summary.get(total, 0) + more for total, more in added.items()}
    return summary | totals | {"seconds": seconds, "notes": _notes(summary, tables["events"])}


def _notes(summary: dict[str, Any], events: pa.Table) -> list[str]:
    """With those that the twin has entered, such as what its ratings assume, and each warning on generators once."""
    entered = events.filter(pc.field("kind") == "note")["message"].to_pylist()
    for warning in events.filter(pc.field("kind") == "generator_limit")["message"].to_pylist():
        if not any(note.startswith(warning.partition(":")[0]) for note in (*summary["notes"], *entered)):
            entered.append(warning)
    return [*summary["notes"], *(note for note in entered if note not in (*summary["notes"], *summary["synthetic"]))]

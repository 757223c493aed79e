"""The runs of a sweep side by side, from what their folders hold."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from adapters.cluster_tasks import TaskFailure
from adapters.errors import InputError
from adapters.run.ledger import LEDGER
from adapters.run.reader import RunFolder
from scenarios.studies.sweep.job import SweepJob
from scenarios.studies.sweep.plan import PlannedRun
from twin.grid.verdict import GridState

TABLE = "comparison"
COMPLETE, FAILED = "complete", "failed"
KEPT_OF_FORMAT_1 = "Runs that are kept from release 0.1 did not count lost supply. Delete their folders to replay them."

_COUNTS = (
    "steps",
    "congested_steps",
    "insecure_steps",
    "emergency_steps",
    "unresolved_steps",
    "diverged_steps",
    "voltage_violation_steps",
    "set_point_changes",
)
_AMOUNTS = ("available_mwh", "curtailed_mwh", "curtailed_percent", "unsupplied_mwh", "cost", "dice_1h", "nmae_1h")
_COLUMNS = ("status", "start", "end", *_COUNTS, *_AMOUNTS, "bottleneck", "folder", "error")


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame  # a row for each combination: its label on each axis, then _COLUMNS
    summary: dict[str, Any]


def comparison_of(job: SweepJob, outcomes: Mapping[str, Path | TaskFailure], kept: int) -> Comparison:
    """`outcomes` has each run's folder by its fingerprint. `kept` of them were there before."""
    folders = {key: RunFolder.open(each) for key, each in outcomes.items() if isinstance(each, Path)}
    failures = {key: each for key, each in outcomes.items() if isinstance(each, TaskFailure)}
    results = {key: _results(folder, job.folder) for key, folder in folders.items()}
    results |= {key: {"status": FAILED, "error": " ".join(each.cause.split("\n"))} for key, each in failures.items()}
    axes = list(job.runs[0].labels)
    rows = [
        run.labels | {"start": run.scenario.start, "end": run.scenario.end} | results[run.fingerprint]
        for run in job.runs
    ]
    table = pd.DataFrame(rows, columns=[*axes, *_COLUMNS])
    table = table.astype(dict.fromkeys(_COUNTS, "Int64") | dict.fromkeys(_AMOUNTS, float))
    summaries = [folders[run.fingerprint].summary for run in job.runs if run.fingerprint in folders]
    summary = {
        "gridtwin_version": version("gridtwin"),
        "status": COMPLETE,
        "scenario": job.name,
        "timezone": job.scenario.timezone,
        "grids": list(dict.fromkeys(Path(run.scenario.grid).name for run in job.runs)),
        "axes": {axis: table[axis].unique().tolist() for axis in axes},
        "replayed_runs": len(folders) - kept,
        "kept_runs": kept,
        "failed_runs": len(failures),
        "run_versions": sorted({each["gridtwin_version"] for each in summaries}),
        "synthetic": list(dict.fromkeys(sentence for each in summaries for sentence in each["synthetic"])),
        "notes": _notes(summaries),
        "runs": [_entry(run, results[run.fingerprint], failures.get(run.fingerprint)) for run in job.runs],
    }
    return Comparison(table, summary)


def _notes(summaries: list[dict[str, Any]]) -> list[str]:
    counts = Counter(note for each in summaries for note in dict.fromkeys(each["notes"]))
    counts.update(KEPT_OF_FORMAT_1 for each in summaries if each["format_version"] == 1)
    return [f"{note} (In {n} of {len(summaries)} runs.)" if n < len(summaries) else note for note, n in counts.items()]


def _results(run: RunFolder, sweep_folder: Path) -> dict[str, Any]:
    summary, scores = run.summary, run.summary["scores"].get("1h", {})
    if summary["format_version"] == 1:  # it took a blackout for secure
        with suppress(InputError):  # its tables may have been deleted
            states = run.table("steps", ["state"])["state"].dropna()
            summary = summary | {
                "insecure_steps": max(int((states != GridState.NORMAL).sum()), summary["insecure_steps"])
            }
    ledger = run.part(LEDGER, 0, ["bottleneck", "lost_mwh"]).to_pandas()
    lost_mwh = ledger.groupby("bottleneck")["lost_mwh"].sum()
    return {key: summary.get(key) for key in (*_COUNTS, *_AMOUNTS)} | {
        "status": COMPLETE,
        "curtailed_percent": 100 * summary["curtailed_mwh"] / (summary["available_mwh"] or 1),
        "dice_1h": scores.get("dice"),
        "nmae_1h": scores.get("nmae"),
        "bottleneck": lost_mwh.idxmax() if lost_mwh.any() else None,
        "folder": run.path.relative_to(sweep_folder).as_posix(),
    }


def _entry(run: PlannedRun, results: dict[str, Any], failure: TaskFailure | None) -> dict[str, Any]:
    entry = {"fingerprint": run.fingerprint, "title": run.title}
    entry |= {key: results[key] for key in ("status", "folder", "error") if key in results}
    return entry | {"details": failure.details} if failure else entry

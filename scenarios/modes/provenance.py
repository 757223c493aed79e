"""What a run was made from, so that it is never continued from something else."""

import hashlib
import re
import secrets
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.run.layout import SCENARIO
from adapters.run.reader import RunFolder
from adapters.run.schema import FORMAT_VERSION
from adapters.run.summary import no_totals
from scenarios.build.inputs.assembly import Inputs
from scenarios.config.job import Job
from scenarios.config.loading import load_scenario
from scenarios.config.schema.scenario import Scenario

_COMMANDS = {"rehearsal": "rehearse"}
_MAY_CHANGE = re.compile(
    r"feeds\.\w+\.(file|tags|(influx|open_meteo)(\.\w+)?)|live\.wait"
)  # where data comes from, and when


def new_summary(job: Job, inputs: Inputs) -> dict[str, Any]:
    scenario = job.scenario
    return {
        "format_version": FORMAT_VERSION,
        "gridtwin_version": version("gridtwin"),
        "run_id": f"{job.folder.resolve().name}-{secrets.token_hex(3)}",
        "mode": "replay",
        "status": "running",
        "start": scenario.start.isoformat(),
        "end": scenario.shift_end.isoformat(),
        "step_minutes": round(scenario.step.total_seconds() / 60),
        "horizon_minutes": round(scenario.forecast.horizon.total_seconds() / 60),
        "notice_minutes": round(scenario.notice.total_seconds() / 60),
        "timezone": scenario.timezone,
        "grid": Path(scenario.grid).name,
        "geographic": inputs.grid.model.grid.buses.geographic,
        "model": scenario.forecast.model,
        "uncertainty": scenario.uncertainty.method,
        "percentile": scenario.uncertainty.percentile,
        "strategy": scenario.curtailment.strategy,
        "planned_steps": len(inputs.rows),
        **no_totals(),
        "synthetic": inputs.synthetic,
        "notes": inputs.notes,
        "input_files": [{"name": file.name, "sha256": _digest(file)} for file in job.files],
    }


def require_same_run(run: RunFolder, job: Job, fresh: dict[str, Any]) -> dict[str, Any]:
    """The summary to go on with. Files may have moved, and the InfluxDB server may be another."""
    if not (run.path / SCENARIO).exists() and not run.parts:
        return fresh
    if (mode := run.summary.get("mode", "replay")) != fresh["mode"]:
        remedy = f"Continue it with gridtwin {_COMMANDS.get(mode, mode)}, or choose another folder with --out."
        raise InputError(run.path, f"this is not a {fresh['mode']}.", remedy)
    require_same_settings(run, job)
    digests = [[file["sha256"] for file in summary["input_files"]] for summary in (run.summary, fresh)]
    if digests[0] != digests[1]:
        changed = [file["name"] for file in fresh["input_files"] if file["sha256"] not in digests[0]]
        cause = f"{changed[0] if changed else 'the set of input files'} has changed since the run was started."
        raise InputError(run.path, cause, "Restore the earlier data, or replay into a new folder.")
    return run.summary | ({"live": fresh["live"]} if "live" in fresh else {})  # its wait may have changed


def require_same_settings(run: RunFolder, job: Job) -> None:
    if not (run.path / SCENARIO).exists() and not run.parts:
        return
    stored = load_scenario(run.path / SCENARIO, None, type(job.scenario))
    before, now = dict(_settings(stored)), dict(_settings(job.scenario))
    for key in (key for key in before | now if before.get(key) != now.get(key)):
        cause = f"the run was started with {key}={before.get(key)}, not {now.get(key)}."
        if run.summary.get("mode") == "live":
            raise InputError(run.path, cause, "Set it back, or begin a new run with another --out.")
        raise InputError(run.path, cause, f"Resume with just --resume --out {run.path}, or replay into a new folder.")


def _settings(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    def flat(value: Any, key: str) -> Iterator[tuple[str, Any]]:
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from flat(inner, f"{key}.{name}" if key else name)
        elif not _MAY_CHANGE.fullmatch(key):
            yield key, Path(value).name if key == "grid" else value

    return flat(scenario.model_dump(mode="json", exclude={"influx", "study"}), "")


def _digest(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()

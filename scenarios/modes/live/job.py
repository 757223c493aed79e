"""What to run live. The same command finds the same folder, and so resumes by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.grid.files.source import identify
from adapters.run.layout import holds_run, require_vacant, stored_summary
from scenarios.config.job import RUNS, Job
from scenarios.config.loading import load_scenario
from scenarios.config.schema.live import UNSET_START, LiveScenario


@dataclass(frozen=True)
class LiveJob(Job):
    scenario: LiveScenario


def live_job(source: str | Path, out: Path | None, overrides: Mapping[str, Any], now: datetime) -> LiveJob:
    scenario, folder = load_scenario(source, overrides, LiveScenario), out or RUNS / f"{Path(source).stem}-live"
    start = scenario.start
    if holds_run(folder):
        if (summary := stored_summary(folder)).get("mode") != "live":
            raise InputError(folder, "this folder holds a run that is not live.", "Choose another folder with --out.")
        start = datetime.fromisoformat(summary["start"]) if start == UNSET_START else start
    else:
        require_vacant(folder)
        start = step_due(scenario, now) if start == UNSET_START else start
        if start > now:
            raise InputError(f"{source}, start", "it lies in the future.", "Leave it out to begin now.")
        if scenario.end <= start:
            raise InputError(f"{source}, end", "it has passed.", "Leave it out to run until the twin is stopped.")
    scenario = scenario.model_copy(update={"start": start})
    return LiveJob(scenario, str(source), tuple(identify(scenario.grid).files), folder, resume=True)


def step_due(scenario: LiveScenario, now: datetime) -> datetime:
    """The newest step whose wait is over. Steps are counted in UTC, so a change of the local clock is none."""
    epoch = datetime.fromtimestamp(0, UTC)
    return epoch + (now - scenario.live.wait - epoch) // scenario.step * scenario.step

"""What to sweep and where to put it. All that is quick to check is checked here, before anything heavy is imported."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.run.layout import SCENARIO, holds_run, require_empty
from scenarios.config.job import study_folder
from scenarios.config.loading import load_scenario
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.study import Study
from scenarios.config.schema.sweep import Sweep
from scenarios.studies.sweep.axes import Origin, as_resolved, axes_of
from scenarios.studies.sweep.folder import KIND, stored_sweep
from scenarios.studies.sweep.plan import PlannedRun, planned_runs

EXAMPLE = "sweep"


@dataclass(frozen=True)
class SweepJob:
    scenario: Scenario  # with absolute paths in its sweep too
    place: str  # names the scenario in messages
    name: str  # and in the report
    runs: list[PlannedRun]
    folder: Path


def sweep_job(
    source: str | Path | None, out: str | Path | None, overrides: Mapping[str, Any], resume: bool
) -> SweepJob:
    """A sweep continues a folder whose finished runs are all among its own. With `resume`, any sweep's folder."""
    folder = Path(out) if out else study_folder(KIND, source or EXAMPLE, resume=True)
    stored, name = stored_sweep(folder), Path(source or EXAMPLE).name
    if source is None and resume:
        if not (stored and (folder / SCENARIO).exists()):
            raise InputError(
                folder, "there is no sweep here to resume.", "Name its folder with --out, or its scenario."
            )
        source, name = folder / SCENARIO, stored.name
    scenario, origin = load_scenario(source or EXAMPLE, overrides), Origin(source or EXAMPLE, overrides)
    sweep = (scenario.study and scenario.study.sweep) or Sweep()
    axes = axes_of(scenario, sweep, origin)
    runs = planned_runs(scenario, axes, origin)
    if not (stored and (resume or stored.fingerprints <= {run.fingerprint for run in runs})):
        folder = folder if out else study_folder(KIND, source or EXAMPLE, resume=False)
        _require_vacant(folder)
    resolved = scenario.model_copy(update={"study": Study(sweep=as_resolved(sweep, axes))})
    return SweepJob(resolved, origin.source, name, runs, folder)


def _require_vacant(folder: Path) -> None:
    if stored_sweep(folder):
        remedy = "Add --resume to reuse the runs that still apply and replace its table, or choose another --out."
        raise InputError(folder, "this folder holds a sweep with other settings or input files.", remedy)
    if holds_run(folder):
        raise InputError(folder, "this folder holds other results.", "Give --out a folder that is new or empty.")
    require_empty(folder)

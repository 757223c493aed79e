"""What to rehearse. Quick to check, like any job."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.run.layout import SCENARIO, holds_run, stored_summary
from scenarios.config.job import Job, job_of
from scenarios.config.loading import load_scenario

DEFAULT_DRILL = "drill-trip"


def rehearsal_job(
    source: str | None, out: Path | None, overrides: Mapping[str, Any], resume: bool, wait_for_retraining: bool
) -> Job:
    """A resumed shift goes on with its own log, which also says whether it waits for retraining."""
    job = job_of(source, out, overrides, resume, DEFAULT_DRILL)
    if resume and holds_run(job.folder) and (job.folder / SCENARIO).exists():
        if stored_summary(job.folder).get("status") == "complete":
            raise InputError(job.folder, "this shift is over.", f"To look back at it: gridtwin serve {job.folder}")
        operator = load_scenario(job.folder / SCENARIO).operator
    else:
        operator = job.scenario.operator.model_copy(update={"retrainings": None if wait_for_retraining else []})
    return replace(job, scenario=job.scenario.model_copy(update={"operator": operator}))

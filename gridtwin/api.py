"""The commands, as functions."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from gridtwin.run import Run
from gridtwin.shadowing import PACKAGES, require_own


def replay(
    scenario: str | Path | None = None,
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Run:
    """Do what `gridtwin replay` does, and return the run. Raises `InputError` for bad input.

    `scenario` is a file or a built-in name, by default `demo`. `out` is the run folder, by default a new one in
    `runs/`. `overrides` has dotted keys, as `--set` does. `progress` shows notes and progress on standard error.
    """
    require_own(*PACKAGES)
    from adapters.terminal import TerminalWatcher
    from scenarios.config.job import job_of
    from scenarios.progress import Unwatched

    job = job_of(scenario, out, overrides or {}, resume)
    from scenarios.modes.replay import replay as run

    with TerminalWatcher() if progress else nullcontext(Unwatched()) as watcher:
        outcome = run(job, watcher)
    if outcome.delivery and not outcome.delivery.complete:
        warnings.warn(outcome.delivery.message, stacklevel=2)
    return Run(job.folder)

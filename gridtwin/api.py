"""The commands, as functions."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adapters.errors import InputError
from gridtwin.run import Run
from gridtwin.shadowing import PACKAGES, require_own

if TYPE_CHECKING:
    import pandas as pd
    from pandapower import pandapowerNet


def check(grid: pandapowerNet | str | Path, *, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """One N-1 analysis: what `gridtwin check --json` prints. Raises `InputError` for bad input.

    `grid` is a pandapower net, which is left as it is, a path, or `simbench:CODE`. `overrides` has dotted keys under
    `power_flow`, `n1` and `branches`, as `--set` does.
    """
    require_own(*PACKAGES)
    from adapters.grid.files.load import load_grid
    from scenarios.modes.check import check_grid
    from scenarios.modes.memory.staging import staged

    with staged() as staging:
        source = staging.grid(grid)
        return check_grid(load_grid(source), staging.reworded(source), overrides or {})


def replay(
    scenario: str | Path | None = None,
    out: str | Path | None = None,
    *,
    grid: pandapowerNet | str | Path | None = None,
    feeds: Mapping[str, pd.DataFrame | pd.Series | str | Path] | None = None,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    progress: bool = False,
) -> Run:
    """Do what `gridtwin replay` does, and return the run. Raises `InputError` for bad input.

    `scenario` is a file or a built-in name: by default `demo`, or none if there is a `grid`. `out` is the run folder,
    by default a new one in `runs/`. `overrides` has dotted keys, as `--set` does. `progress` shows notes and progress
    on standard error.

    `grid` and `feeds`, by their keys in a scenario, take the place of its files, and tell `start` and `end` if nothing
    else does. A frame has times as its index or in a column, and a column for each element, by name or integer row.
    Net and frames are left as they are, and the run folder keeps a copy of them.
    """
    require_own(*PACKAGES)
    from adapters.terminal import TerminalWatcher
    from scenarios.config.job import job_of
    from scenarios.progress import Unwatched

    if isinstance(scenario, Mapping):  # as a net is
        raise InputError("scenario", "this is not a file or a name.", "Give a net as grid=, and keys as overrides=.")
    with ExitStack() as stack:
        if grid is None and feeds is None:
            job = job_of(scenario, out, overrides or {}, resume)
        else:
            from scenarios.modes.memory.job import staged_job

            given = {} if feeds is None else feeds
            job = stack.enter_context(staged_job(scenario, out, overrides or {}, resume, grid, given))
        from scenarios.modes.replay import replay as run

        outcome = run(job, stack.enter_context(TerminalWatcher()) if progress else Unwatched())
    if outcome.delivery and not outcome.delivery.complete:
        warnings.warn(outcome.delivery.message, stacklevel=2)
    return Run(job.folder)

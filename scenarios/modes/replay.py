"""The main job: run a scenario from start to end as fast as it goes, with a checkpoint after each day."""

from contextlib import ExitStack

from adapters.cores import usable_cores
from scenarios.build.wiring import components_of
from scenarios.config.job import Job
from scenarios.config.schema.models import REGISTERED
from scenarios.modes.running import Running, RunOutcome, checked_inputs, running
from scenarios.progress import Watcher
from sim.prefetch import briefings


def replay(job: Job, watcher: Watcher) -> RunOutcome:
    inputs = checked_inputs(job, watcher)
    # Neither pandapower's solver nor a user's forecaster need be fit for threads.
    threads = usable_cores() > 1 and inputs.grid.model.exact and job.scenario.forecast.model not in REGISTERED
    with running(job, inputs, components_of(job.scenario, inputs), watcher) as run:
        if not run.complete:
            _run_to_the_end(run, threads)
            run.finish()
        return run.outcome()


def _run_to_the_end(run: Running, threads: bool) -> None:
    twin, parts = run.twin, run.twin.desk.parts
    rows, calendar = parts.rows, parts.feeds.calendar
    checkpoints = {*rows[:: calendar.steps_per_day], rows.stop}
    with ExitStack() as stack:
        if threads:
            twin.follow(stack.enter_context(briefings(parts, range(twin.clock.row, rows.stop), checkpoints)))
        while not twin.finished:
            twin.step()
            row = twin.clock.row
            run.watcher.advance("Replaying", (row - rows.start) / len(rows), calendar.time(row - 1))
            if row in checkpoints:
                run.commit()

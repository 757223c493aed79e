"""The main job: run a scenario from start to end as fast as it goes, with a checkpoint after each day."""

from dataclasses import replace

from adapters.cores import spare_threads
from scenarios.job import Job
from scenarios.progress import Watcher
from scenarios.running import Outcome, checked_inputs, running
from scenarios.wiring import parts_of


def replay(job: Job, watcher: Watcher) -> Outcome:
    inputs = checked_inputs(job, watcher)
    rows, calendar = inputs.rows, inputs.feeds.calendar
    parts, threads = parts_of(job.scenario, inputs), spare_threads(inputs.grid.model.exact)  # pandapower cannot share
    with threads as executor, running(job, inputs, replace(parts, executor=executor), watcher) as run:
        while not run.complete and not run.twin.finished:
            run.twin.step()
            row = run.twin.clock.row
            watcher.advance("Replaying", (row - rows.start) / len(rows), calendar.time(row - 1))
            if (row - rows.start) % calendar.steps_per_day == 0 or run.twin.finished:
                run.commit()
        if not run.complete:
            run.finish()
        return run.outcome()

"""The main job: run a scenario from start to end as fast as it goes, with a checkpoint after each day."""

from contextlib import nullcontext

from adapters.cores import usable_cores
from scenarios.build.wiring import components_of, series_of
from scenarios.config.job import Job
from scenarios.config.schema.models import REGISTERED
from scenarios.modes.running import Running, RunOutcome, checked_inputs, running
from scenarios.progress import Watcher


def replay(job: Job, watcher: Watcher) -> RunOutcome:
    scenario, inputs = job.scenario, checked_inputs(job, watcher)
    # Neither pandapower's solver nor a user's forecaster need be fit for threads.
    threads = usable_cores() > 1 and inputs.grid.model.exact and scenario.forecast.model not in REGISTERED
    with running(job, inputs, components_of(scenario, inputs), series_of(scenario, inputs), watcher) as run:
        if not run.complete:
            _run_to_the_end(run, threads)
            run.finish()
        return run.outcome()


def _run_to_the_end(run: Running, threads: bool) -> None:
    twin, components = run.twin, run.twin.components
    steps, steps_per_day = components.steps, twin.series.feeds.calendar.steps_per_day
    checkpoints = {*steps[steps_per_day - 1 :: steps_per_day], steps[-1]}
    with twin.prefetching(checkpoints) if threads else nullcontext():
        while not twin.finished:
            twin.step()
            step = twin.state.step
            run.watcher.advance("Replaying", (step + 1 - steps.start) / len(steps), components.time(step))
            if step in checkpoints:
                run.commit()

"""Running a sweep: what is not yet finished goes to the cluster, and all of it into one table and report."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from distributed import Client

from adapters.atomic import write_text
from adapters.cluster import cluster, default_workers
from adapters.cluster_tasks import TaskFailure, completed
from adapters.errors import InputError
from adapters.report.sweep import write_sweep_report
from adapters.run.layout import REPORT, SCENARIO, locked
from adapters.study import write_summary, write_table
from scenarios.config.loading import as_yaml
from scenarios.progress import Watcher
from scenarios.studies.sweep.comparison import TABLE, Comparison, comparison_of
from scenarios.studies.sweep.folder import KIND, RunStore
from scenarios.studies.sweep.job import SweepJob
from scenarios.studies.sweep.parcel import Parcel
from scenarios.studies.sweep.plan import PlannedRun
from scenarios.studies.sweep.worker import replay_parcel

NO_STREAMING = "A sweep does not stream, so influx is ignored. `gridtwin publish RUN` sends any of its runs."


def sweep(job: SweepJob, watcher: Watcher, scheduler: str | None = None, workers: int | None = None) -> Comparison:
    """A run that fails is reported, and tried again by the next sweep in this folder."""
    if job.scenario.influx:
        watcher.note(NO_STREAMING)
    if len(job.runs) == 1:
        watcher.note("Nothing is varied, so there is one run. Give months, keys or variants under study.sweep.")
    progress = Progress(job, RunStore(job.folder), watcher)
    kept, waiting = len(progress.outcomes), progress.waiting()
    with ExitStack() as stack:
        if waiting:
            _require_known_names(waiting, job, watcher)
            watcher.advance("Starting the workers" if scheduler is None else "Connecting to the scheduler")
            if scheduler is None and workers is None:
                workers = min(default_workers(), len(waiting))
            client = stack.enter_context(cluster(scheduler, workers))
        stack.enter_context(locked(job.folder))  # this makes the folder, so it follows all that may refuse the sweep
        if waiting:
            progress.run(waiting, client)
        watcher.advance("Writing the report")
        comparison = comparison_of(job, progress.outcomes, kept)
        write_text(job.folder / SCENARIO, as_yaml(job.scenario))
        write_table(job.folder, TABLE, comparison.table)
        write_sweep_report(job.folder / REPORT, comparison.summary, comparison.table)
        write_summary(job.folder, KIND, comparison.summary)
    return comparison


def _require_known_names(runs: list[PlannedRun], job: SweepJob, watcher: Watcher) -> None:
    watcher.advance("Checking the names in the grid")
    from scenarios.studies.sweep.names import require_known_names

    require_known_names(runs, job.place)


class Progress:
    """The outcome of each run by its fingerprint, as the runs come back."""

    def __init__(self, job: SweepJob, store: RunStore, watcher: Watcher) -> None:
        self._job, self._store, self._watcher = job, store, watcher
        found = {run.fingerprint: store.finished(run) for run in job.runs}
        self.outcomes: dict[str, Path | TaskFailure] = {key: path for key, path in found.items() if path}
        if self.outcomes:
            watcher.note(f"Finished before, and kept: {len(self.outcomes):,} of {len(found):,} runs.")

    def waiting(self) -> list[PlannedRun]:
        """Combinations that come to the same scenario share one run."""
        firsts: dict[str, PlannedRun] = {}
        for run in self._job.runs:
            firsts.setdefault(run.fingerprint, run)
        return [run for fingerprint, run in firsts.items() if fingerprint not in self.outcomes]

    def run(self, runs: list[PlannedRun], client: Client) -> None:
        before, phase = len(self.outcomes), f"Replaying {len(runs):,} run{'s' * (len(runs) > 1)}"

        def advance(under_way: float) -> None:
            done = (len(self.outcomes) - before + under_way) / len(runs)
            self._watcher.advance(phase, done)

        self._mark_as_running()
        with closing(completed(client, replay_parcel, self._parcels(runs), advance, self._watcher.note)) as arrivals:
            for run, result in arrivals:
                self._receive(run, result)

    def _mark_as_running(self) -> None:
        """From here on, the folder can be resumed."""
        runs = [{"fingerprint": run.fingerprint} for run in self._job.runs]
        write_summary(self._job.folder, KIND, {"status": "running", "scenario": self._job.name, "runs": runs})
        write_text(self._job.folder / SCENARIO, as_yaml(self._job.scenario))

    def _parcels(self, runs: list[PlannedRun]) -> Iterator[tuple[PlannedRun, Parcel]]:
        for run in runs:
            try:
                yield run, run.packing_list.packed(self._store.name_for(run))
            except InputError as error:
                self._receive(run, TaskFailure(str(error)))

    def _receive(self, run: PlannedRun, result: dict[str, bytes] | TaskFailure) -> None:
        try:
            outcome = result if isinstance(result, TaskFailure) else self._store.put(run, result)
        except InputError as error:
            outcome = TaskFailure(str(error))
        self.outcomes[run.fingerprint] = outcome
        if isinstance(outcome, TaskFailure):
            self._watcher.note(f"The run {run.title} failed. {outcome.cause}")

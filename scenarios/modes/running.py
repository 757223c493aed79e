"""A twin that writes a run folder. Replay, rehearsal and live all step one of these."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from threadpoolctl import threadpool_limits

from adapters.influx.stream import Delivery, Streamer, check_server
from adapters.report.page import write_report
from adapters.run.layout import holds_run, locked, require_vacant
from adapters.run.ledger_files import LedgerWriter
from adapters.run.reader import RunFolder
from adapters.run.scores import scores_of
from adapters.run.writer import RunWriter
from scenarios.build.inputs.assembly import Inputs, inputs_of
from scenarios.build.wiring import tabulator_of
from scenarios.config.job import Job
from scenarios.config.loading import as_yaml
from scenarios.config.schema.scenario import Scenario
from scenarios.modes.provenance import new_summary, require_same_run
from scenarios.progress import Watcher
from sim import checkpoint
from sim.components import Components
from sim.record import Sink
from sim.series import InputSeries
from sim.twin import Twin


@dataclass(frozen=True)
class RunOutcome:
    run: RunFolder
    delivery: Delivery | None


@dataclass(frozen=True)
class Running:
    twin: Twin  # not yet prepared or restored if the run is `complete`
    writer: RunWriter
    ledger: LedgerWriter
    streamer: Streamer | None
    watcher: Watcher

    @property
    def complete(self) -> bool:
        return bool(self.writer.summary["status"] == "complete")

    def commit(self, **entries: Any) -> None:
        """Store the steps since the last commit, with a checkpoint. Call it right after a step."""
        self.writer.commit(self.twin.checkpoint(), self.twin.state.orders.unrecorded, **entries)
        if self.streamer:
            self.streamer.wake()
        self.update_ledger()

    def update_ledger(self) -> None:
        self.ledger.update(RunFolder(self.writer.path, self.writer.summary))

    def finish(self, **entries: Any) -> None:
        """A run is complete only once its report is there, so that resuming makes up for a missing one."""
        self.watcher.advance("Writing the report")
        writer = self.writer
        scores = scores_of(RunFolder(writer.path, writer.summary))
        results = entries | {"scores": scores, "status": "complete", "last_part_open": False}
        finished = RunFolder(writer.path, writer.summary | results)
        self.ledger.finish(finished)
        write_report(finished)
        writer.update(**results)

    def outcome(self) -> RunOutcome:
        if self.streamer:
            self.watcher.advance("Sending the rest to InfluxDB")
        return RunOutcome(RunFolder.open(self.writer.path), self.streamer.finish() if self.streamer else None)


def check_influx(scenario: Scenario, watcher: Watcher) -> None:
    if scenario.influx and (warning := check_server(scenario.influx)):
        watcher.note(warning)


def checked_inputs(job: Job, watcher: Watcher) -> Inputs:
    check_influx(job.scenario, watcher)
    inputs = inputs_of(job.scenario, job.place)
    for note in (*inputs.synthetic, *inputs.notes_with_quality):
        watcher.note(note)
    return inputs


@contextmanager
def running(
    job: Job,
    inputs: Inputs,
    components: Components,
    series: InputSeries,
    watcher: Watcher,
    *sinks: Sink,
    entries: Mapping[str, Any] | None = None,
) -> Iterator[Running]:
    """Holds the folder's lock, and gives a twin that is ready for its next step. `entries` go into a new summary."""
    summary = new_summary(job, inputs) | dict(entries or {})
    for note in (note for note in (*series.notes, *components.notes) if note not in (*inputs.synthetic, *inputs.notes)):
        watcher.note(note)
    with locked(job.folder), threadpool_limits(1):  # the matrices are small, and more threads would only wait
        if job.resume and holds_run(job.folder):
            summary = require_same_run(RunFolder.open(job.folder), job, summary)
        else:
            require_vacant(job.folder)
        writer = RunWriter(
            job.folder,
            summary,
            tabulator_of(job.scenario, inputs, components).continuing(RunFolder(job.folder, summary)),
        )
        if not summary["parts"]:
            writer.begin(as_yaml(job.scenario, job.copies), job.copies, inputs.data_quality)
        with streaming(job) as streamer:
            run = Running(Twin(components, series, writer, *sinks), writer, LedgerWriter(job.folder), streamer, watcher)
            if not run.complete:
                _make_ready(run)
            yield run


def _make_ready(run: Running) -> None:
    components = run.twin.components
    last_step = components.steps.start + run.writer.summary["steps"] - 1
    if state := run.writer.restored(lambda arrays: checkpoint.restored(components, arrays, last_step)):
        run.twin.resume(state)
        run.update_ledger()  # the process may have stopped between a commit and its ledger
        return

    def progress(done: float) -> None:
        if done < 1:
            run.watcher.advance("Learning from the history", done)
        else:
            run.watcher.advance("Starting the solver, which is compiled on its first use")

    began = perf_counter()
    progress(0)
    run.twin.prepare(progress)
    run.writer.update(seconds={"prepare": perf_counter() - began})
    run.commit()


@contextmanager
def streaming(job: Job) -> Iterator[Streamer | None]:
    if not job.scenario.influx:
        yield None
        return
    streamer = Streamer(job.scenario.influx, job.folder)
    streamer.start()
    try:
        yield streamer
    except BaseException as error:
        error.add_note(streamer.abort().message)
        raise

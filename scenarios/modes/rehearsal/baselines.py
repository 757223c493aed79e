"""The same shift once more, by the automatic twin and with perfect foresight."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from adapters.report.debrief import debrief_of
from adapters.run.reader import RunFolder
from adapters.run.writer import RunWriter
from scenarios.build.inputs.assembly import Inputs, inputs_of
from scenarios.build.wiring import components_of, series_of, tabulator_of
from scenarios.config.job import Job
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.shift import Operator
from scenarios.modes.provenance import new_summary
from scenarios.progress import Watcher
from sim.forecasting import Forecasting
from sim.retraining import Retrainer
from sim.twin import Twin
from twin.arrays import State


@dataclass(frozen=True)
class Trained:
    """The shift's own forecasting, whose network is compiled already, and its state before the first step."""

    forecasting: Forecasting
    state: State


def debrief(job: Job, inputs: Inputs, trained: Trained | None, watcher: Watcher) -> dict[str, Any]:
    """`job` has the shift's log. Without `trained`, the automatic twin learns from the history again."""
    scenario = job.scenario
    automatic = scenario.model_copy(update={"operator": Operator(until=scenario.operator.until)})
    perfect = automatic.model_copy(update={"forecast": scenario.forecast.model_copy(update={"model": "perfect"})})
    with TemporaryDirectory() as scratch:

        def baseline(name: str, scenario: Scenario, trained: Trained | None) -> RunFolder:
            own = replace(job, scenario=scenario, files=(), folder=Path(scratch, name))
            return _replayed(own, inputs_of(scenario, job.place, inputs.grid), trained, watcher)

        baselines = baseline("the automatic twin", automatic, trained), baseline("perfect foresight", perfect, None)
        return debrief_of(RunFolder.open(job.folder), *baselines)


def _replayed(job: Job, inputs: Inputs, trained: Trained | None, watcher: Watcher) -> RunFolder:
    phase, components = f"Replaying the shift with {job.folder.name}", components_of(job.scenario, inputs)
    if trained:
        trained.forecasting.restore(trained.state)
        retrainer = Retrainer(trained.forecasting.forecaster, inputs.sources.is_plant)
        components = replace(components, forecasting=trained.forecasting, retrainer=retrainer)
    job.folder.mkdir()
    writer = RunWriter(job.folder, new_summary(job, inputs), tabulator_of(job.scenario, inputs, components))
    twin = Twin(components, series_of(job.scenario, inputs), writer)
    if trained:
        twin.begin()
    else:
        twin.prepare(lambda _: watcher.advance(phase, 0))
    for done, _ in enumerate(inputs.rows, 1):
        twin.step()
        watcher.advance(phase, done / len(inputs.rows))
        if done % inputs.feeds.calendar.steps_per_day == 0 or twin.finished:
            writer.commit({})
    return RunFolder.open(job.folder)

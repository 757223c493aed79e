"""The dispatch study from its job to its folder."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from adapters.grid.files.costs import with_costs
from adapters.report.dispatch import write_dispatch_report
from adapters.run.layout import claimed
from adapters.study import write_results
from scenarios.config.job import Job
from scenarios.config.loading import as_yaml
from scenarios.config.schema.dispatch import Dispatch
from scenarios.config.schema.study import Study
from scenarios.config.schema.values import HOUR
from scenarios.progress import Watcher
from scenarios.studies.dispatch.day import Day, day_of
from scenarios.studies.dispatch.problem import Posed, posed
from scenarios.studies.dispatch.schedules import schedules_for
from scenarios.studies.dispatch.tables import tables_of


@dataclass(frozen=True)
class DispatchOutcome:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def dispatch(job: Job, watcher: Watcher) -> DispatchOutcome:
    study = job.scenario.study or Study()
    settings = study.dispatch or Dispatch()
    scenario = job.scenario.model_copy(update={"study": study.model_copy(update={"dispatch": settings})})
    day = day_of(scenario, settings, job.place)
    model = replace(day.inputs.grid.model, net=with_costs(day.inputs.grid.model.net, scenario.grid))
    question = posed(model, day.driven, settings, scenario.grid, job.place)
    for note in (*day.synthetic, *day.notes, *question.notes):
        watcher.note(note)
    with claimed(job.folder), threadpool_limits(1):
        tables = tables_of(question, day, list(schedules_for(question, day, settings, scenario.seed, watcher)))
        watcher.advance("Writing the report")
        summary = _summary(job, settings, question, day) | {"schedules": tables["comparison"].to_dict("records")}
        wind_mw = {kind: day.wind_mw(kind).sum(axis=2) for kind in day.wind if day.is_wind.any()}
        report = partial(write_dispatch_report, summary=summary, tables=tables, wind_mw=wind_mw)
        write_results(job.folder, "dispatch", as_yaml(scenario), tables, summary, report)
    return DispatchOutcome(summary, tables)


def _summary(job: Job, settings: Dispatch, question: Posed, day: Day) -> dict[str, Any]:
    problem = question.problem
    voltages = int((problem.regulators.lowest_pu < problem.regulators.highest_pu).sum())
    return {
        "scenario": Path(job.place).name,
        "grid": Path(job.scenario.grid).name,
        "start": day.times[0].isoformat(),
        "end": (day.times[-1] + HOUR).isoformat(),
        "hours": len(day.times),
        "timezone": job.scenario.timezone,
        "seed": job.scenario.seed,
        "bees": settings.bees,
        "cycles": settings.cycles,
        "wind_farms": int(day.farms.sum()),
        "scenarios": {kind: len(wind) for kind, wind in day.wind.items()},
        "controls": {
            "p_mw": len(problem.units),
            "vm_pu": voltages,
            "tap_pos": len(problem.taps),
            "step": len(problem.shunts),
        },
        "synthetic": day.synthetic,
        "notes": [*day.notes, *question.notes],
    }

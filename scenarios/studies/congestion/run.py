"""The congestion study from its job to its folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from adapters.report.congestion import write_congestion_report
from adapters.run.layout import claimed
from adapters.study import write_results
from scenarios.build.strategies import planner_of
from scenarios.config.job import Job
from scenarios.config.loading import as_yaml
from scenarios.config.schema.study import Study
from scenarios.progress import Watcher
from scenarios.studies.congestion.history import StudyHistory, history_of, settings_of
from scenarios.studies.congestion.tables import Tables
from scenarios.studies.congestion.workers import Analyse, analysing
from twin.congestion.analysis import Analyst, Findings
from twin.congestion.sampling import Sampler, Samples
from twin.grid.elements import some_of


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def study_congestion(job: Job, watcher: Watcher, scheduler: str | None = None, workers: int | None = None) -> Result:
    with threadpool_limits(1):  # the matrices are small, and the sums must not depend on the number of threads
        history = history_of(job.scenario, job.place)
        for note in (*history.inputs.synthetic, *history.notes):
            watcher.note(note)
        with analysing(scheduler, workers, watcher) as analyse, claimed(job.folder):
            result = result_of(job, history, analyse, watcher)
            watcher.advance("Writing the report")
            _write(job, result)
    return result


def samples_of(history: StudyHistory, seed: int) -> Iterator[Samples]:
    """Each class has a random stream of its own, so its samples do not depend on which others there are."""
    settings = settings_of(history.scenario)
    sampler = Sampler(history.totals, settings.sampling == "joint", settings.draws, settings.burn_in)
    for own in history.classes:
        yield sampler.sample(history.inputs.truth[own.rows], np.random.default_rng([own.number, seed]))


def analyst_of(history: StudyHistory) -> Analyst:
    """Where the engine models the whole grid, it goes without pandapower: a case that diverges counts as unknown."""
    grid = history.inputs.grid
    engine = grid.model.engine(grid.outages, backup=False)
    return Analyst(planner_of(history.scenario, history.inputs, engine))


def findings_of(
    history: StudyHistory, analyst: Analyst, sampled: list[Samples], analyse: Analyse, watcher: Watcher
) -> Iterator[Findings]:
    """For each class. A sample has the line ratings of the step that gave it its weather."""
    groups, chunks = [analyst.chunks(samples.wind.values) for samples in sampled], []
    for own, samples, group in zip(history.classes, sampled, groups, strict=True):
        chunks += [(samples.sources[each], history.rating(own.rows[samples.wind.step[each]])) for each in group]
    phase, found, done = f"Analysing {sum(map(len, sampled)):,} samples", analyse(analyst, chunks), 0
    for group in groups:
        parts = []
        for _ in group:
            watcher.advance(phase, done / len(chunks))
            parts.append(next(found))
            done += 1
        yield Findings.joined(parts, group)


def result_of(job: Job, history: StudyHistory, analyse: Analyse, watcher: Watcher) -> Result:
    analyst, tables, sampled, began = analyst_of(history), Tables(history), list[Samples](), perf_counter()
    for samples in samples_of(history, job.scenario.seed):
        sampled.append(samples)
        watcher.advance("Sampling", len(sampled) / len(history.classes))
    seconds = {"sampling": perf_counter() - began}
    diverged, fell_back = np.zeros(len(analyst.engine.cases.contingency), int), 0
    findings = findings_of(history, analyst, sampled, analyse, watcher)
    for own, samples, found in zip(history.classes, sampled, findings, strict=True):
        tables.add(own, samples, found)
        diverged, fell_back = diverged + found.diverged.sum(axis=0), fell_back + int(found.fell_back.sum())
    seconds["analysis"] = perf_counter() - began - seconds["sampling"]
    frames, whole = tables.finished()
    outages = analyst.engine.cases.contingency[np.argsort(-diverged, kind="stable")[: np.count_nonzero(diverged)]]
    notes = _notes(frames["samples"], analyst.planner.assessor.grid.contingencies.named(outages).tolist(), fell_back)
    for note in notes:
        watcher.note(note)
    counts = {"classes": len(sampled), "samples": len(frames["samples"]), "outages": len(diverged) - 1}
    words = {"synthetic": history.inputs.synthetic, "notes": history.notes + notes}
    return Result(_described(job, history) | counts | whole | words | {"seconds": seconds}, frames)


def _notes(samples: pd.DataFrame, diverging: list[str], fell_back: int) -> list[str]:
    unknown = (samples["diverged_cases"] > 0).sum()
    notes = {
        f"In {unknown:,} of the {len(samples):,} samples a case did not converge: {some_of(diverging)}. They count as "
        "insecure, and their loadings and curtailment are those of the other cases.": unknown,
        f"In {fell_back:,} of the samples the optimisation ran out of time, so sensitivity decided.": fell_back,
    }
    return [note for note, applies in notes.items() if applies]


def _described(job: Job, history: StudyHistory) -> dict[str, Any]:
    scenario = job.scenario
    return {
        "scenario": Path(job.place).name,
        "grid": Path(scenario.grid).name,
        "start": scenario.start.isoformat(),
        "end": scenario.end.isoformat(),
        "timezone": scenario.timezone,
        "seed": scenario.seed,
        **settings_of(scenario).model_dump(),
        "hemisphere": history.hemisphere,
        "strategy": scenario.curtailment.strategy,
        "wind_capacity_mw": float(history.totals.wind_mw.sum()),
        "steps": sum(len(own.rows) for own in history.classes),
    }


def _write(job: Job, result: Result) -> None:
    scenario = job.scenario
    settings = settings_of(scenario).model_copy(update={"hemisphere": result.summary["hemisphere"]})
    study = (scenario.study or Study()).model_copy(update={"congestion": settings})
    resolved = as_yaml(scenario.model_copy(update={"study": study}))
    report = partial(write_congestion_report, summary=result.summary, tables=result.tables)
    write_results(job.folder, "congestion", resolved, result.tables, result.summary, report)

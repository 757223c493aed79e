"""A backtest from its job to its folder."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from adapters.backtest.folder import FORMAT_VERSION, BacktestFolder
from adapters.errors import InputError
from adapters.report.backtest import write_backtest_report
from adapters.report.backtest_charts import Exhibits
from adapters.run.layout import REPORT, claimed
from scenarios.build.inputs.assembly import Inputs
from scenarios.config.job import Job
from scenarios.config.loading import as_yaml
from scenarios.modes.backtest.inputs import backtest_inputs, plants_of
from scenarios.modes.backtest.job import models_of
from scenarios.modes.backtest.ranking import pools, ranking, score_table
from scenarios.modes.backtest.rolling import Rolling, measured
from scenarios.progress import Watcher
from twin.scores.tally import Tally


def backtest(job: Job, watcher: Watcher) -> dict[str, Any]:
    """Returns the summary."""
    scenario, inputs = job.scenario, backtest_inputs(job.scenario, job.place)
    judge, summary = _Judge(job, inputs), _new_summary(job, inputs)
    for note in (*inputs.synthetic, *inputs.notes_with_quality):
        watcher.note(note)
    runs = {model: Rolling(scenario, inputs, model) for model in [*models_of(scenario), "persistence"]}
    with claimed(job.folder), threadpool_limits(1):
        folder = BacktestFolder(job.folder)
        with folder.writing(as_yaml(scenario if scenario.grid else scenario.model_copy(update={"grid": None}))):
            tallies = {
                model: judge.follow(model, run, folder if model in summary["models"] else None, watcher)
                for model, run in runs.items()
            }
            watcher.advance("Writing the report")
            table = score_table(tallies, judge.plants, summary["step_minutes"])
            summary |= {"scores": ranking(table), "seconds": {model: run.seconds for model, run in runs.items()}}
            for note in _refusals(runs):
                watcher.note(note)
                summary["notes"].append(note)
            folder.add_outcomes(judge.times[inputs.rows.start :], judge.plants, judge.outcome_mw[inputs.rows.start :])
            folder.add_scores(table)
            write_backtest_report(job.folder / REPORT, summary, table, judge.exhibits, tallies)
            folder.finish(summary)
    return summary


class _Judge:
    """Holds the outcomes, which no model gets to see."""

    def __init__(self, job: Job, inputs: Inputs) -> None:
        self.plants = plants_of(inputs, job.place)
        self._source, self._weight_mw = self.plants["source"].to_numpy(), self.plants["weight_mw"].to_numpy()
        outcomes = np.where(np.isnan(inputs.capped), measured(inputs), np.nan)  # a reconstruction is no measurement
        self.outcome_mw = outcomes[:, self._source] * self._weight_mw
        self.times = pd.to_datetime(inputs.feeds.calendar.unix_s, unit="s", utc=True)
        self._month = self.times.tz_convert(job.scenario.timezone).month.to_numpy()
        self._leads = np.arange(1, job.scenario.forecast.horizon // job.scenario.step + 1)
        scored = ~np.isnan(self.outcome_mw[inputs.rows.start + 1 : -1]).all(axis=0)
        if not scored.any():
            remedy = "Set start and end to a period with sound readings."
            raise InputError(job.place, "no plant has a reading to score a forecast against.", remedy)
        shown = self.plants.loc[next(iter(pools(self.plants[scored]).values()))]
        self.exhibits = Exhibits(shown, self.times, self.outcome_mw, inputs.rows, len(self._leads))

    def follow(self, model: str, run: Rolling, folder: BacktestFolder | None, watcher: Watcher) -> Tally:
        tally = Tally(len(self._leads), self.plants["capacity_mw"].to_numpy())
        for block in run.blocks(watcher):
            deciles_mw = block.deciles[:, :, self._source] * self._weight_mw[:, None]
            targets = block.origins[:, None] + self._leads
            tally.add(deciles_mw, self.outcome_mw[targets], self._month[targets])
            self.exhibits.add(model, block.origins, deciles_mw)
            if folder:
                folder.add_forecasts(
                    model, self.times[block.origins], self.times[targets.ravel()], self.plants, deciles_mw
                )
        return tally


def _refusals(runs: dict[str, Rolling]) -> list[str]:
    return [
        f"Retrainings of {model} that were not used: {len(run.refusals):,}. The first, because {run.refusals[0]}."
        for model, run in runs.items()
        if run.refusals
    ]


def _new_summary(job: Job, inputs: Inputs) -> dict[str, Any]:
    scenario = job.scenario
    return {
        "kind": "backtest",
        "format_version": FORMAT_VERSION,
        "gridtwin_version": version("gridtwin"),
        "scenario": Path(job.place).name,
        "grid": Path(scenario.grid).name or None,
        "start": scenario.start.isoformat(),
        "end": scenario.end.isoformat(),
        "timezone": scenario.timezone,
        "step_minutes": round(scenario.step.total_seconds() / 60),
        "horizon_minutes": round(scenario.forecast.horizon.total_seconds() / 60),
        "steps": len(inputs.rows),
        "models": models_of(scenario),
        "synthetic": inputs.synthetic,
        "notes": inputs.notes_with_quality,
    }

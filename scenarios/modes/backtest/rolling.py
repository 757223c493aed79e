"""A rolling-origin evaluation: at every step each model sees what is known by then, as it would in a replay."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from scenarios.build.forecasters import forecasting_of, trial_rows
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.series import seconds
from scenarios.config.schema.forecast import Uncertainty
from scenarios.config.schema.scenario import Scenario
from scenarios.modes.backtest.job import with_model
from scenarios.progress import Watcher
from sim.retraining import Retrainer
from twin.arrays import Integers, Reals

BLOCK_STEPS = 192


@dataclass(frozen=True)
class Block:
    origins: Integers  # rows
    deciles: Reals  # [origins, leads, sources, deciles]


class Rolling:
    """One model's way through the period."""

    def __init__(self, scenario: Scenario, inputs: Inputs, model: str) -> None:
        alone = with_model(scenario, model).model_copy(update={"uncertainty": Uncertainty(method="none")})
        self._inputs, self._model, self._period_s = inputs, model, seconds(scenario.forecast.retrain_every)
        self._forecasting = forecasting_of(alone, inputs)
        self.seconds = dict.fromkeys(("prepare", "retrain", "forecast"), 0.0)
        self.refusals: list[str] = []

    def blocks(self, watcher: Watcher) -> Iterator[Block]:
        inputs, began = self._inputs, perf_counter()
        feeds = copy.deepcopy(inputs.feeds)  # their time only moves forward
        self._forecasting.prepare(
            feeds, trial_rows(inputs), lambda done: watcher.advance(f"Training {self._model}", done)
        )
        self._forecasting.forecast(feeds.known_at(inputs.rows.start - 1))  # as a replay does, for its first set-points
        self.seconds["prepare"] = perf_counter() - began
        retrainer = Retrainer(self._forecasting.forecaster, inputs.sources.is_plant)
        for first in inputs.rows[::BLOCK_STEPS]:
            origins, deciles = range(first, min(first + BLOCK_STEPS, inputs.rows.stop)), []
            for row in origins:
                known, now_s, began = feeds.known_at(row), int(feeds.calendar.unix_s[row]), perf_counter()
                if now_s % self._period_s == 0:
                    retrainer.begin(known)
                    if (result := retrainer.adopt(now_s)) and result.refusal:
                        self.refusals.append(result.refusal)
                retrained = perf_counter()
                deciles.append(self._forecasting.forecast(known)[0])
                self.seconds["retrain"] += retrained - began
                self.seconds["forecast"] += perf_counter() - retrained
            done = (origins.stop - inputs.rows.start) / len(inputs.rows)
            watcher.advance(f"Forecasting with {self._model}", done, feeds.calendar.time(origins[-1]))
            yield Block(np.array(origins), np.array(deciles))


def measured(inputs: Inputs) -> Reals:
    """[rows, sources]: what forecasts are scored against. NaN without a meter, and for a gap or a doubtful reading."""
    readings = copy.deepcopy(inputs.feeds).known_at(len(inputs.feeds.calendar) - 1).sources.values
    return np.where(inputs.sources.metered, readings, np.nan)

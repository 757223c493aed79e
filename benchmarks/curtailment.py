"""What each strategy and lever is worth on a built-in month: the tables of docs/curtailment.md.

    python -m benchmarks.curtailment demo|gefcom [levers] [percentiles]

Forecasts do not depend on what is curtailed, so they are made once and played back for every row. There is no advice,
and later leads are assessed only for the hold logic.
"""

import copy
import sys
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from scenarios.build.forecasters import trial_rows
from scenarios.build.inputs.assembly import inputs_of
from scenarios.build.inputs.grid import studied_grid
from scenarios.build.wiring import components_of, series_of
from scenarios.config.loading import load_scenario
from sim.forecasting import Forecasting
from sim.processes import ForecastLoop
from sim.record import Record
from sim.retraining import Retrainer
from sim.twin import Twin
from twin.arrays import Reals
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known
from twin.risk.archive import ErrorArchive
from twin.risk.ensemble import ForecastEnsemble

Keys = dict[str, Any]

OPTIMAL = {"curtailment.strategy": "optimal"}
HOLD = {"curtailment.min_hold": "1h", "curtailment.cost_per_order": 1500}
STORAGE = {"curtailment.storage": True}
RATING = {"ratings.dynamic": True}
PERFECT = {"forecast.model": "perfect"}
LEVERS: dict[str, Keys] = {
    "`sensitivity`": {},
    "`lifo`": {"curtailment.strategy": "lifo"},
    "`pro_rata`": {"curtailment.strategy": "pro_rata"},
    "`optimal`": OPTIMAL,
    "Continuous levels": {"curtailment.levels": "continuous"},
    "Turns within 10 %": {"curtailment.equal_within_percent": 10},
    "Hold": HOLD,
    "Storage": STORAGE,
    "Dynamic rating": RATING,
    "All levers": OPTIMAL | HOLD | STORAGE | RATING,
    "`perfect`, `sensitivity`": PERFECT,
    "`perfect`, `optimal`": PERFECT | OPTIMAL,
}
PERCENTILES: dict[str, Keys] = {
    f"{percentile}, `{method}`": {"uncertainty.percentile": percentile, "uncertainty.method": method}
    for percentile in (0.5, 0.8, 0.9, 0.99)
    for method in ("empirical", "cornish_fisher")
}
TABLES = {"levers": LEVERS, "percentiles": PERCENTILES}


@dataclass(frozen=True)
class RecordedForecasts:
    deciles: dict[int, Reals]  # by row: the model's own
    archive: ErrorArchive  # as it was before the first forecast


@dataclass(frozen=True)
class Playback:
    """Stands in for `Forecasting`."""

    deciles: dict[int, Reals]
    archive: ErrorArchive
    leads: int | None

    def forecast(self, known: Known) -> tuple[Reals, ForecastEnsemble]:
        deciles = self.deciles[known.now]
        self.archive.update(known, deciles)
        return deciles, ForecastEnsemble(deciles[..., MEDIAN], self.archive.draw(deciles)[0])[: self.leads]


class Totals(defaultdict[str, float]):
    def publish(self, record: Record) -> None:
        actual = record.actual
        self["mwh"] += actual.curtailed_mw.sum() / 4
        self["congested"] += not actual.uncurtailed.secure
        self["insecure"] += not actual.verdict.secure
        self["orders"] += sum(event.kind == "set_point" for event in record.events)
        self["fallbacks"] += record.plan.fell_back
        self["seconds"] += record.seconds["curtail"]


class Month:
    def __init__(self, name: str) -> None:
        self._name, self._grid = name, studied_grid(load_scenario(name), name)

    def record(self) -> RecordedForecasts:
        scenario = load_scenario(self._name)
        inputs = inputs_of(scenario, self._name, self._grid)
        components, series = components_of(scenario, inputs), series_of(scenario, inputs)
        forecasting, steps = components.forecasting, components.steps
        forecasting.prepare(inputs.feeds, trial_rows(inputs), lambda _: None)
        assert forecasting.archive
        uncalibrated = replace(components, forecasting=Forecasting(forecasting.forecaster, None))
        loop = ForecastLoop(uncalibrated, series, steps.start - 1, retraining_from=steps.start)
        deciles = {row: loop.next_bundle().deciles for row in range(inputs.rows.start - 1, inputs.rows.stop)}
        return RecordedForecasts(deciles, forecasting.archive)

    def figures(self, recording: RecordedForecasts, keys: Keys) -> dict[str, float]:
        scenario = load_scenario(self._name, keys)
        inputs = inputs_of(scenario, self._name, self._grid)
        components = replace(components_of(scenario, inputs), scheduled_leads=np.array([1]))
        if scenario.forecast.model != "perfect":
            playback = Playback(
                recording.deciles, copy.deepcopy(recording.archive), None if components.planner.hold else 1
            )
            never = Retrainer(components.forecasting.forecaster, inputs.sources.is_plant, adoptions={})
            components = replace(components, forecasting=cast(Forecasting, playback), retrainer=never)
        twin = Twin(components, series_of(scenario, inputs), totals := Totals(float))
        twin.begin()
        while not twin.finished:
            twin.step()
        return totals


def line(label: str, totals: dict[str, float]) -> str:
    counts = (f"{totals[key]:,.0f}" for key in ("mwh", "congested", "insecure", "orders", "fallbacks"))
    return f"| {label} | {' | '.join(counts)} | {totals['seconds']:.1f} |"


def main() -> None:
    name, *tables = sys.argv[1:] or ["demo"]
    month = Month(name)
    with threadpool_limits(1):
        recording = month.record()
        for table in tables or TABLES:
            print(
                f"\n| {name} | Curtailed MWh | Congested | Insecure | Orders | Fallbacks | Deciding, s |\n{'|---' * 7}|"
            )
            for label, keys in TABLES[table].items():
                print(line(label, month.figures(recording, keys)), flush=True)


if __name__ == "__main__":
    main()

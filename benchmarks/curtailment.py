"""What each strategy and lever is worth on a built-in month: the tables of docs/curtailment.md.

    python -m benchmarks.curtailment demo|gefcom [levers] [percentiles]

Forecasts do not depend on what is curtailed, so they are made once and played back for every row. Only what the
binding set-points depend on is computed: no advice, later leads only for the hold logic, and no step that is far from
any limit while nothing is curtailed or stored.
"""

import copy
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from scenarios.build.inputs.assembly import Inputs, assemble
from scenarios.build.inputs.grid import studied_grid
from scenarios.build.inputs.readings import read_feeds
from scenarios.build.wiring import components_of
from scenarios.config.loading import load_scenario
from sim.components import Components
from sim.desk import Desk
from sim.forecasting import Forecasting
from twin.arrays import Reals
from twin.control.fleet import FULL
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known
from twin.risk.archive import ErrorArchive
from twin.risk.outlook import ForecastEnsemble

Keys = dict[str, Any]

CALM_PERCENT = 90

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
class Recording:
    deciles: dict[int, Reals]  # by row: the model's own
    next_errors: dict[int, Reals]  # by row: those of the first lead. All leads would fill gigabytes.
    archive: ErrorArchive  # as it was before the first forecast
    calm: set[int]  # the rows that are, and were expected to be, far from every limit


@dataclass(frozen=True)
class Playback:
    """Stands in for `Forecasting`, with the first lead alone unless it has an archive to draw the errors from."""

    recording: Recording
    archive: ErrorArchive | None = None

    def forecast(self, known: Known) -> tuple[Reals, ForecastEnsemble]:
        deciles = self.recording.deciles[known.now]
        if self.archive is None:
            return deciles, ForecastEnsemble(deciles[:1, :, MEDIAN], self.recording.next_errors[known.now])
        return deciles, ForecastEnsemble(deciles[..., MEDIAN], self.archive.errors(deciles))


class Month:
    def __init__(self, name: str, keys: Keys | None = None) -> None:
        self._name, self._keys = name, keys or {}
        self._scenario = load_scenario(name, self._keys)
        self._grid, self._readings = studied_grid(self._scenario, name), read_feeds(self._scenario)

    def record(self) -> Recording:
        parts = components_of(self._scenario, self._inputs())
        forecasting, desk = parts.forecasting, Desk(parts)
        forecasting.prepare(parts.feeds, parts.trial, lambda _: None)
        assert forecasting.archive
        recording = Recording({}, {}, copy.deepcopy(forecasting.archive), set())
        for row in range(parts.rows.start - 1, parts.rows.stop):
            desk.observe(row)
            if row in parts.rows:
                desk.retrain(row)
            recording.deciles[row] = deciles = forecasting.forecaster.predict(desk.known)
            forecasting.archive.update(desk.known, deciles)
            recording.next_errors[row] = forecasting.archive.errors(deciles)[:1].copy()
            ensemble = ForecastEnsemble(deciles[:1, :, MEDIAN], recording.next_errors[row])
            if _calm(parts, row + 1, ensemble):
                recording.calm.add(row + 1)
        return recording

    def figures(self, recording: Recording, keys: Keys) -> dict[str, float]:
        scenario = load_scenario(self._name, self._keys | keys)
        parts = components_of(scenario, self._inputs())
        archive = copy.deepcopy(recording.archive) if parts.planner.hold else None
        if scenario.forecast.model != "perfect":
            parts = replace(parts, forecasting=cast(Forecasting, Playback(recording, archive)))
        desk, totals = Desk(replace(parts, scheduled_leads=np.array([1]))), defaultdict[str, float](float)
        for row in range(parts.rows.start - 1, parts.rows.stop):
            desk.observe(row)
            if archive:
                archive.update(desk.known, recording.deciles[row])
            if row in parts.rows and not (row in recording.calm and _at_rest(desk)):
                _realise(desk, row, totals)
            if not (row + 1 in recording.calm and _at_rest(desk)):
                _decide(desk, totals)
        return totals

    def _inputs(self) -> Inputs:
        return assemble(self._scenario, self._name, self._grid, self._readings)


def _calm(parts: Components, row: int, ensemble: ForecastEnsemble) -> bool:
    engine, reality = parts.topologies.intact, parts.reality
    outlook = parts.planner.assessor.outlook([engine], ensemble)
    if outlook.overload_probability.max() > 0 or outlook.q90_percent.max() > CALM_PERCENT:
        return False
    security = reality.security(engine, reality.coupling.power_mva(reality.truth[row]))
    return security.secure and bool(security.n1_loading_percent.max() < CALM_PERCENT)


def _at_rest(desk: Desk) -> bool:
    curtailed = (desk.controls.in_force.level_percent < FULL) | (desk.controls.ordered.level_percent < FULL)
    return not (curtailed.any() or desk.storage_mw.any() or (desk.account.stored_mwh > 1e-3).any())


def _realise(desk: Desk, row: int, totals: dict[str, float]) -> None:
    desk.realise(row)
    realised, reality = desk.realised, desk.parts.reality
    lost_mw = realised.available_mw - realised.power_mva.real[reality.fleet.injection]
    totals["mwh"] += lost_mw.sum() * reality.step_s / 3600
    totals["congested"] += not realised.uncurtailed.secure
    totals["insecure"] += not realised.security.secure
    totals["orders"] += sum(event.kind == "set_point" for event in desk.events)
    desk.events.clear()


def _decide(desk: Desk, totals: dict[str, float]) -> None:
    desk.forecast()
    whole, desk.ensemble = desk.ensemble, desk.ensemble[:1]
    desk.assess()
    curtails = len(desk.outlook.congestion.state) or (desk.controls.in_force.level_percent < FULL).any()
    if desk.parts.planner.hold and curtails:
        desk.ensemble = whole
        desk.assess()
    began = time.process_time()
    desk.curtail()
    totals["seconds"] += time.process_time() - began
    totals["fallbacks"] += desk.plan.fell_back


def line(label: str, totals: dict[str, float]) -> str:
    counts = (f"{totals[key]:,.0f}" for key in ("mwh", "congested", "insecure", "orders", "fallbacks"))
    return f"| {label} | {' | '.join(counts)} | {totals['seconds']:.1f} |"


def main() -> None:
    name, *tables = sys.argv[1:] or ["demo"]
    month = Month(name)
    with threadpool_limits(1):
        recording = month.record()
        for table in tables or TABLES:
            print(f"\n| {name} | Curtailed MWh | Congested | Insecure | Orders | Fallbacks | CPU s |\n{'|---' * 7}|")
            for label, keys in TABLES[table].items():
                print(line(label, month.figures(recording, keys)), flush=True)


if __name__ == "__main__":
    main()

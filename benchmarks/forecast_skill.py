"""The figures of docs/forecasting.md, and then those of docs/forecast-models.md.

GRIDTWIN_DATA=FOLDER python -m benchmarks.forecast_skill [ranking] [competition] [rolling] [jeju] [models]
"""

import os
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from benchmarks import forecast_models
from gridtwin import backtest
from scenarios.config.loading import load_scenario
from scenarios.config.schema.models import REGISTERED
from scenarios.modes.backtest.inputs import backtest_inputs
from scenarios.modes.backtest.job import BacktestScenario
from twin.arrays import Integers
from twin.forecast.forecaster import MEDIAN, ForecastModel, Task
from twin.forecast.known import Known
from twin.forecast.models.arma import Arma
from twin.forecast.models.lstm import BATCH, DEPTHS, LOOKBACK, WEIGHT_DECAY, Lstm, falling_rate
from twin.forecast.models.stations import Architecture, Stations
from twin.forecast.neural.network import QuantileNetwork
from twin.forecast.neural.windows import WindowMaker, Windows, fit_scales
from twin.scores.metrics import pinball
from twin.scores.tally import SEASONS

NETWORKS = ("rlstm", "rlstm2", "rlstm1", "lstm", "lstm2", "lstm1")
MODELS = (*NETWORKS, "xgboost", "random_forest", "arma", "ar2", "gdfm", "node", "physical", "persistence")
LEVELS = np.array([1, 5, *range(10, 100, 10), 95, 99]) / 100  # learnt for the competition; the others lie between
PERCENTILES = np.arange(1, 100) / 100
NEVER_READ = 10**6  # steps


def gefcom(data: Path, folder: Path, start: str, end: str = "2013-12-01") -> Path:
    files = {"file": str(data / "gefcom2014" / "Task15_W_Zone*.csv"), "name_column": "ZONEID"}
    feeds = {
        "generation": files | {"value_column": "TARGETVAR", "unit": "share"},
        "weather_forecast": files | {"columns": ["U10", "V10", "U100", "V100"]},
    }
    return written(folder, start=start, end=end, feeds=feeds, forecast={"history": "730d"})


def written(folder: Path, **keys: Any) -> Path:
    (folder / "scenario.yaml").write_text(yaml.safe_dump({"step": "1h"} | keys), encoding="utf-8")
    return folder / "scenario.yaml"


def hindsight(file: Path) -> tuple[Known, Task]:
    """What is known at the end. Models get `back_at` of it, which is exact here, since no reading is late."""
    scenario = load_scenario(file, None, BacktestScenario)
    inputs = backtest_inputs(scenario, file.name)
    columns = np.arange(len(inputs.sources))
    task = Task(columns, inputs.sources.take(columns), scenario.forecast.horizon // scenario.step, 0)
    return inputs.feeds.known_at(inputs.rows.stop), task


def row_of(known: Known, day: object) -> int:
    return known.calendar.row(pd.Timestamp(str(day), tz="UTC"))


def ranking(data: Path, folder: Path) -> pd.DataFrame:
    """GEFCom2014, September to November 2013, issued hourly, leads 1 to 6 h."""
    REGISTERED["ar2"] = lambda task: Arma(task, order=(2, 0))
    result = backtest(gefcom(data, folder, "2013-09-01"), folder / "out", models=MODELS)
    pooled = result.scores[result.scores["name"].isna() & result.scores["season"].isna()]
    coverage = pooled.dropna(subset="lead_minutes").pivot(index="model", columns="lead_minutes", values="coverage")
    return pd.DataFrame(result.summary["scores"]).T[["nmae", "nrmse", "pinball", "skill"]].astype(float).join(coverage)


def competition(data: Path, folder: Path) -> pd.DataFrame:
    """GEFCom2014, tasks 4 to 14: each month of 2013 from the weather forecast alone, pinball over 99 quantiles."""
    known, task = hindsight(gefcom(data, folder, "2013-01-01"))
    firsts = [row_of(known, month) for month in pd.period_range("2013-01", "2013-12", freq="M")]
    maker, plants = WindowMaker(task, LOOKBACK, fit_scales(task, known.back_at(firsts[0]))), task.columns
    random, losses = np.random.default_rng(0), {}

    def blind(origins: Integers, of: Integers) -> Windows:
        return maker.windows(known, origins, of, NEVER_READ)

    network = QuantileNetwork(blind(plants, plants), len(plants), DEPTHS[1], 0, LEVELS)
    for number, first, end in zip(range(4, 15), firsts, firsts[1:], strict=False):
        batches, before = 2000 if number == 4 else 200, known.back_at(first)
        for batch in range(batches):
            drawn = random.integers(first, size=BATCH), random.choice(plants, BATCH)
            network.learn(blind(*drawn), maker.targets(before, *drawn), falling_rate(batch, batches), WEIGHT_DECAY[0])
        # An hour is the mean of the three windows that have it in their middle.
        origins = np.minimum(first - 3 + np.arange(31 * 24 + 2), known.now)  # one size, which is compiled once
        each = network.predict(blind(origins.repeat(len(plants)), np.tile(plants, len(origins))))
        each = each.reshape(len(origins), len(plants), task.horizon, -1)[: end - first + 2]
        learnt = (each[2:, :, 1] + each[1:-1, :, 2] + each[:-2, :, 3]) / 3
        quantiles = learnt @ np.array([np.interp(PERCENTILES, LEVELS, unit) for unit in np.eye(len(LEVELS))])
        losses[f"Task{number}"] = np.nanmean(pinball(quantiles, PERCENTILES, known.sources.values[first + 1 : end + 1]))
    board = pd.read_csv(data / "gefcom2014" / "leaderboard.csv", index_col=0)
    table = pd.DataFrame({"gridtwin": losses, "kPower": board.loc["kPower", list(losses)]})
    return pd.concat([table, table.mean().to_frame("mean").T])


def errors_of(model: ForecastModel, known: Known, rows: range, period_h: int | None) -> pd.Series:
    """The NMAE of every seventh hour's forecast, retraining at this period. The model is left as it was."""
    state, errors = model.state(), {}
    for row in rows:
        if period_h and known.calendar.unix_s[row] % (period_h * 3600) == 0:
            model.retrain(known.back_at(row))
        if row % 7 == 0 and row + 6 <= known.now:
            median = model.predict(known.back_at(row))[..., MEDIAN]
            error = np.abs(median - known.sources.values[row + 1 : row + 7])
            errors[known.calendar.time(row)] = np.nan if np.isnan(error).all() else np.nanmean(error)
    model.restore(state)
    return pd.Series(errors)


def rolling(data: Path, folder: Path) -> pd.DataFrame:
    """NMAE after training up to November 2012: the next year, retrained daily; a changed power curve, every 6 h."""
    known, task = hindsight(gefcom(data, folder, "2012-12-01"))
    model, start = Lstm(task, rolling=True), row_of(known, "2012-12-01")
    model.train(known.back_at(start), lambda done: None)

    def both_ways(case: Known, end: int, period_h: int) -> pd.DataFrame:
        periods = {"once": None, "rolling": period_h}
        return pd.DataFrame({way: errors_of(model, case, range(start, end), each) for way, each in periods.items()})

    year = both_ways(known, known.now, 24)
    seasons = year.groupby(np.array(SEASONS)[year.index.month % 12 // 3], sort=False).mean()
    change, values = start + 7 * 24, known.sources.values.copy()
    values[change:, ::2] *= 0.7  # every second farm loses three turbines in ten
    weeks = both_ways(replace(known, sources=replace(known.sources, values=values)), change + 28 * 24, 6)
    after = weeks.groupby((weeks.index - known.calendar.time(change)).days // 14 + 1).mean()
    return pd.concat([seasons, year.mean().to_frame("year").T, after.rename("fortnight {} of the change".format)])


def jeju(data: Path, folder: Path) -> pd.DataFrame:
    """Jeju's wind power, September to November 2023, from the wind at four stations up to that hour."""
    stations = ["184", "185", "188", "189"]
    generation = forecast_models.jeju_generation(data)["generation"]
    generation |= {"columns": {"Wind": generation["columns"]["Wind"]}, "spread": {"Wind": stations}}
    weather = {"file": str(data / "jeju" / "kma_asos_2023.csv"), "columns": ["풍속(m/s)"], "name_column": "지점"}
    keys = {"start": "2023-09-01", "end": "2023-12-01", "timezone": forecast_models.SEOUL}
    keys |= {"feeds": {"generation": generation, "weather": weather}, "forecast": {"history": "243d", "horizon": "1h"}}
    known, task = hindsight(written(folder, **keys, plants={"*": {"capacity_mw": forecast_models.JEJU_WIND_MW / 4}}))
    rows, table = np.arange(243 * 24, known.now), {}
    for architecture in get_args(Architecture):
        model = Stations(task, architecture, LOOKBACK)
        model.train(known.back_at(rows[0]))
        error = model.course(known, rows, model.state())[:, 0] - known.sources.values[rows]
        table[architecture] = {"rMAE": np.nanmean(np.abs(error)), "rRMSE": np.sqrt(np.nanmean(error**2))}
    return pd.DataFrame(table).T


def main(wanted: list[str]) -> None:
    parts = {part.__name__: part for part in (ranking, competition, rolling, jeju)}
    for name in wanted or [*parts, "models"]:
        if name == "models":
            forecast_models.main()
            continue
        with TemporaryDirectory() as folder, threadpool_limits(1):
            table = parts[name](Path(os.environ["GRIDTWIN_DATA"]).resolve(), Path(folder))
        print(f"{parts[name].__doc__}\n{table.round(5).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

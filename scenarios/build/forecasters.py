"""The forecast models by name, and the forecasting that a scenario asks for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from adapters.errors import InputError
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.coverage import WEATHER_MODELS
from scenarios.config.schema.forecast import Forecast
from scenarios.config.schema.models import REGISTERED
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import HOUR
from sim.forecasting import Forecasting, archive_stride, trial_steps
from twin.forecast.calibration import Calibration
from twin.forecast.forecaster import ForecastModel, Task
from twin.forecast.models.arma import Arma
from twin.forecast.models.factor import FactorModel
from twin.forecast.models.lstm import DEPTHS, Lstm
from twin.forecast.models.node import NodeModel
from twin.forecast.models.perfect import Perfect
from twin.forecast.models.persistence import Persistence
from twin.forecast.models.physical import Physical
from twin.forecast.models.profile import Profile
from twin.forecast.models.solar import Solar
from twin.forecast.models.stations import Stations
from twin.forecast.models.trees import Boosted, Forest
from twin.forecast.portfolio import Portfolio
from twin.forecast.sources import PLANT_KINDS
from twin.risk.archive import ErrorArchive

Maker = Callable[[Task], ForecastModel]

_FROM_WIND_SPEED = (*WEATHER_MODELS, "station_lstm", "station_stacked", "station_cnn")


def _wind_models(lookback: int) -> dict[str, Maker]:
    def lstm(rolling: bool, depth: int) -> Maker:
        return partial(Lstm, rolling=rolling, layers=DEPTHS[depth], lookback=lookback)

    return {
        "rlstm": lstm(True, 3),
        "rlstm1": lstm(True, 1),
        "rlstm2": lstm(True, 2),
        "lstm": lstm(False, 3),
        "lstm1": lstm(False, 1),
        "lstm2": lstm(False, 2),
        "station_lstm": partial(Stations, architecture="lstm", lookback=lookback),
        "station_stacked": partial(Stations, architecture="stacked", lookback=lookback),
        "station_cnn": partial(Stations, architecture="cnn", lookback=lookback),
        "arma": Arma,
        "xgboost": Boosted,
        "random_forest": Forest,
        "physical": Physical,
        "node": NodeModel,
        "gdfm": FactorModel,
        **REGISTERED,
    }


def _maker(settings: Forecast, kind: str) -> Maker:
    """The model's name chooses who forecasts the wind. All that has no model of its own follows a profile."""
    if settings.model == "persistence":
        return Persistence if kind in PLANT_KINDS else Profile
    if kind == "wind":
        return _wind_models(settings.lookback)[settings.model]
    return Solar if kind == "solar" else Profile


def _require_wind_speed(model: str, inputs: Inputs) -> None:
    has_wind_speed = any("wind_speed" in feed.readings.values for feed in inputs.weather.values())
    if model in _FROM_WIND_SPEED and "wind" in inputs.sources.kind and not has_wind_speed:
        remedy = "Give feeds.weather or feeds.weather_forecast, or choose another model."
        raise InputError(f"the model {model}", "it needs a wind speed, and no feed has one.", remedy)


def forecaster_of(scenario: Scenario, inputs: Inputs) -> ForecastModel:
    horizon = scenario.forecast.horizon // scenario.step
    if scenario.forecast.model == "perfect":
        return Perfect(inputs.truth, horizon)
    _require_wind_speed(scenario.forecast.model, inputs)
    sources, members = inputs.sources, []
    for kind, has_history in dict.fromkeys(zip(sources.kind, sources.has_history, strict=True)):
        columns = np.flatnonzero((sources.kind == kind) & (sources.has_history == has_history))
        task = Task(columns, sources.take(columns), horizon, scenario.seed)
        members.append((task, _maker(scenario.forecast, kind)(task) if has_history else Physical(task)))
    return Portfolio(members, horizon)


def trial_rows(inputs: Inputs, notice: int = 1) -> range:
    """They end where the twin first decides, which is `notice` steps before the start."""
    end, steps_per_day = inputs.rows.start - notice, inputs.feeds.calendar.steps_per_day
    return range(end - trial_steps(max(inputs.common_history - notice + 1, 0), steps_per_day), end)


def forecasting_of(scenario: Scenario, inputs: Inputs) -> Forecasting:
    forecaster, sources, model = forecaster_of(scenario, inputs), inputs.sources, scenario.forecast.model
    if model == "perfect":
        return Forecasting(forecaster, None)
    horizon, stride = scenario.forecast.horizon // scenario.step, archive_stride(len(trial_rows(inputs)))
    archive = calibration = None
    if scenario.uncertainty.method != "none":
        capacity_mw = inputs.coupling.weight_mva.real.sum(axis=1) * sources.is_plant
        archive = ErrorArchive(sources, capacity_mw, horizon, stride, inputs.usual_age)
    farms = np.flatnonzero((sources.kind == "wind") & sources.has_history & sources.metered)
    if len(farms) and model not in ("persistence", *REGISTERED):
        calibration = Calibration(farms, horizon, stride if scenario.step < HOUR else 1, inputs.usual_age)
    return Forecasting(forecaster, archive, calibration)

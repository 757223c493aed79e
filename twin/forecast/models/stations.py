"""The networks of Li et al. (2023): power from the recent wind at several stations, and the time of day and year."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from twin.arrays import Integers, Reals, State, nested, part_of, ratio
from twin.forecast.calendar import DAY_S
from twin.forecast.fitting.point import PointModel
from twin.forecast.forecaster import Task
from twin.forecast.known import Known

if TYPE_CHECKING:
    from twin.forecast.neural.station_network import StationNetwork

Architecture = Literal["lstm", "stacked", "cnn"]

YEAR_S = 365.2425 * DAY_S
MOST_WINDOWS = 10_000


class Stations(PointModel):
    """The paper estimates the present power. Here the last layer has that as lead 0, and a unit for every later lead.

    The stations are the weather sites of all plants. Where one has no observation, its last forecast stands in. As in
    the paper, the network sees neither past power nor the weather ahead, and is trained once.
    """

    _network: "StationNetwork | None" = None

    def __init__(self, task: Task, architecture: Architecture, lookback: int) -> None:
        super().__init__(task)
        self._architecture, self._lookback = architecture, lookback

    def learn(self, known: Known, origins: Integers, held_out: Integers) -> State:
        wind = _wind(known, np.array([known.now]), np.arange(known.now + 1)[None])[0]
        readings = (~np.isnan(wind)).sum(axis=0)
        mean = ratio(np.nansum(wind, axis=0), readings)
        spread = np.sqrt(ratio(np.nansum((wind - mean) ** 2, axis=0), readings))
        scales = {"mean": mean, "spread": np.where(spread > 1e-6, spread, np.inf)}
        power = known.sources.values[:, self.task.columns]

        def examples(rows: Integers) -> tuple[Reals, Reals]:
            rows = rows[:: 1 + len(rows) // MOST_WINDOWS]
            targets = np.concatenate([power[rows, None], self.later(power, rows)[:, : self.task.horizon]], axis=1)
            return self.windows(known, rows, scales), targets.reshape(len(rows), -1).astype(np.float32)

        training = examples(origins)
        return scales | nested("weights", self._network_for(training[0]).learn(training, examples(held_out)))

    def retrain(self, known: Known) -> None:
        return None

    def medians(self, known: Known, origins: Integers, fitted: State) -> Reals:
        return self.course(known, origins, fitted)[:, 1:]

    def course(self, known: Known, origins: Integers, fitted: State) -> Reals:
        """[origins, leads from 0, plants]"""
        windows = self.windows(known, origins, fitted)
        power = self._network_for(windows).predict(windows, part_of(fitted, "weights"))
        return np.clip(power, 0, 1).reshape(len(origins), -1, len(self.task.columns))

    def windows(self, known: Known, origins: Integers, scales: State) -> Reals:
        """[origins, look-back, features]: each station's wind, then the daily and the yearly sine and cosine."""
        rows = np.maximum(origins[:, None] + np.arange(1 - self._lookback, 1), 0)
        wind = _wind(known, origins, rows)
        last_read = np.maximum.accumulate(~np.isnan(wind) * np.arange(self._lookback)[:, None], axis=1)
        standard = np.nan_to_num((np.take_along_axis(wind, last_read, axis=1) - scales["mean"]) / scales["spread"])
        year = 2 * np.pi * known.calendar.unix_s[rows, None] / YEAR_S
        features = [standard, known.calendar.hour_angle(rows), np.sin(year), np.cos(year)]
        return np.concatenate(features, axis=-1, dtype=np.float32)

    def _network_for(self, windows: Reals) -> "StationNetwork":
        if self._network is None:
            from twin.forecast.neural.station_network import StationNetwork  # TensorFlow takes seconds to import

            outputs = (self.task.horizon + 1) * len(self.task.columns)
            self._network = StationNetwork(self._architecture, windows.shape[1:], outputs, self.task.seed)
        return self._network


def _wind(known: Known, origins: Integers, rows: Integers) -> Reals:
    """[origins, rows, stations], as known at each origin."""
    forecast, variables = known.weather_forecast, known.weather_variables
    wind = np.full((*rows.shape, len(forecast.sites)), np.nan)
    if "wind_speed" in variables:
        wind = known.weather.as_seen_at(origins[:, None, None], rows[..., None], forecast.sites * len(variables))
    if "wind_speed" in forecast.variables:
        wind = np.where(np.isnan(wind), forecast.at(rows[..., None], forecast.sites)[..., 0], wind)
    return wind

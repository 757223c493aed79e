"""Backtests from Python, and forecasters of your own."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from adapters.errors import InputError
from gridtwin.shadowing import PACKAGES, require_own

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from twin.forecast.forecaster import Task
    from twin.forecast.known import Known


class History:
    """What is known of the wind plants by `now`. Times are in UTC, and a value that is missing or late is NaN.

    gridtwin makes these. Plants that follow the same series at the same site are one plant here.
    """

    def __init__(self, known: Known, task: Task) -> None:
        self._known, self._task = known, task

    @property
    def now(self) -> pd.Timestamp:
        return self._index(self._known.now, 1)[0]

    @property
    def times(self) -> pd.DatetimeIndex:
        """The times to forecast: every step after `now`, up to the horizon."""
        return self._index(self._known.now + 1, self._task.horizon)

    @property
    def plants(self) -> list[str]:
        return list(self._task.sources.name)

    @property
    def seed(self) -> int:
        """The scenario's."""
        return self._task.seed

    @cached_property
    def power(self) -> pd.DataFrame:
        """Available power as a share of capacity: a row for each step up to `now`, and a column for each plant."""
        return self._frame(self._known.sources.values[:, self._task.columns])

    @cached_property
    def weather(self) -> Mapping[str, pd.DataFrame]:
        """For each observed variable, such as `wind_speed`, a table like `power`."""
        variables, sites = self._known.weather_variables, self._task.sources.site
        values = self._known.weather.values
        return {name: self._frame(values[:, sites * len(variables) + n]) for n, name in enumerate(variables)}

    @cached_property
    def weather_forecast(self) -> Mapping[str, pd.DataFrame]:
        """Like `weather`, but on to the last of `times`. A past step has the last forecast that was known for it."""
        import numpy as np

        archive, now, sites = self._known.weather_forecast, self._known.now, self._task.sources.site
        past, ahead = archive.at(np.arange(now)[:, None], sites), archive.ahead(np.array([now]), sites)
        values = np.concatenate([past, ahead.swapaxes(0, 1)])
        return {name: self._frame(values[..., n]) for n, name in enumerate(archive.variables)}

    def _index(self, first: int, count: int) -> pd.DatetimeIndex:
        import pandas as pd

        calendar = self._known.calendar
        return pd.date_range(calendar.time(first), periods=count, freq=f"{calendar.step_s // 60}min", name="time")

    def _frame(self, values: Any) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(values, self._index(0, len(values)), self.plants)


class Forecaster(Protocol):
    """A wind forecaster of your own. A new one is made and fitted at the start and at every retraining."""

    def fit(self, history: History) -> object:
        """Learn from the history. A resumed run repeats the last fit, so draw random numbers from `history.seed`."""

    def predict(self, history: History) -> ArrayLike:
        """Shares of capacity: [times, plants, 9] for the deciles, or [times, plants] for the median alone."""


def register_forecaster(name: str, factory: Callable[[], Forecaster]) -> None:
    """Make `name` a value of `forecast.model` in this process. `factory` is usually the class itself.

    Registering a name again replaces the forecaster. A built-in name cannot be taken.
    """
    require_own("scenarios")
    from scenarios.config.schema.models import BUILT_IN, REGISTERED

    place = "register_forecaster"
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w.-]{0,39}", name):
        raise InputError(
            place, f"{name!r} cannot be a name.", "Use up to 40 letters, digits, _, . or -, a letter first."
        )
    if name in BUILT_IN:
        raise InputError(place, f"{name} is a built-in model.", "Choose another name.")
    if not callable(factory):
        raise InputError(place, "the factory cannot be called.", "Give the class, not an object of it.")

    def make(task: Task) -> object:
        from scenarios.build.registered import Registered

        return Registered(task, name, factory, History)

    REGISTERED[name] = make


class Backtest:
    """The folder of a backtest. Each table is read when first asked for."""

    def __init__(self, path: str | Path) -> None:
        from adapters.backtest.folder import read_summary

        self.path = Path(path).absolute()
        self.summary: dict[str, Any] = read_summary(self.path)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._table("scores")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        return self._table("forecasts")

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        return self._table("outcomes")

    def __repr__(self) -> str:
        return f"Backtest({str(self.path)!r})"

    def _table(self, name: str) -> pd.DataFrame:
        from adapters.backtest.folder import read_table

        return read_table(self.path, name)


def backtest(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    models: Sequence[str] = (),
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Backtest:
    """Do what `gridtwin backtest` does. `models` replace the scenario's; the rest is as for `replay`."""
    require_own(*PACKAGES)
    from adapters.terminal import TerminalWatcher
    from scenarios.modes.backtest.job import backtest_job
    from scenarios.progress import Unwatched

    job = backtest_job(scenario, out, overrides or {}, [models] if isinstance(models, str) else list(models))
    from scenarios.modes.backtest.run import backtest as run

    with TerminalWatcher() if progress else nullcontext(Unwatched()) as watcher:
        run(job, watcher)
    return Backtest(job.folder)

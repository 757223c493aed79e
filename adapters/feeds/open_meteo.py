"""Weather forecasts from Open-Meteo. Each reply is a run, issued at the step that asked for it."""

import math
import os
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import pandas as pd
import requests

from adapters.errors import InputError
from adapters.feeds.arriving import AnyReadings, Arrival
from adapters.feeds.weather import WeatherReadings
from adapters.influx.credentials import Credentials

KEY_VARIABLE = "OPEN_METEO_API_KEY"
REFRESH = timedelta(hours=3)
RESERVE = timedelta(hours=24)  # kept of each run beyond the horizon, to serve during an outage
MOST_PAST_DAYS = 92
VARIABLES = {
    "wind_speed_100m": "wind_speed",
    "wind_direction_100m": "wind_direction",
    "temperature_2m": "temperature",
    "shortwave_radiation_instant": "irradiance",
}

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_PAST_RUN_EVERY = timedelta(hours=6)
_PUBLISHED_WITHIN = timedelta(hours=12)  # of a model's start; the usual ones take four to nine hours
_PUBLIC_URL = re.compile(r"https?://(customer-)?api\.open-meteo\.com", re.IGNORECASE)
_TIMEOUT_SECONDS = 30.0


class _Busy(InputError):
    """The same request may succeed in a minute."""


@dataclass(frozen=True)
class OpenMeteo:
    url: str
    sites: dict[str, tuple[float, float]]  # longitude and latitude
    horizon: timedelta
    history: timedelta
    place: str

    def fetch(self, now: datetime, kept: AnyReadings | None) -> Arrival:
        """The first time, it also gives the history."""
        if kept is not None and "issued" in kept.values and now - kept.values["issued"].max() < REFRESH:
            return Arrival()
        try:
            table = self._forecast(past_days=1)
            run = table[table["time"].between(now - _HOUR, now + self.horizon + RESERVE)].assign(issued=now)
            if not (run["time"] > now).any():
                raise InputError(self.place, "the reply has no forecast for the hours ahead.", "Check this clock.")
            history, losses = self._history(now) if kept is None else (None, [])
        except InputError as trouble:
            return Arrival(troubles=[trouble])
        values = pd.concat([history, run], ignore_index=True)
        return Arrival([WeatherReadings(values, self.sites, _HOUR, "Open-Meteo", (), ())], losses=losses)

    def _forecast(self, past_days: int) -> pd.DataFrame:
        days = {"past_days": str(past_days), "forecast_days": str(math.ceil((self.horizon + RESERVE) / _DAY) + 1)}
        return self._tables("api", [""], days)[0]

    def _history(self, now: datetime) -> tuple[pd.DataFrame, list[InputError]]:
        """Without past runs, the forecast's past days count as one old run, and the user is told."""
        try:
            return self._past_runs(now), []
        except _Busy:
            raise
        except InputError as trouble:
            table = self._forecast(min(math.ceil(self.history / _DAY), MOST_PAST_DAYS))
            past = table[table["time"] <= now + self.horizon + _HOUR]
            return past.assign(issued=table["time"].min() - _HOUR), [_without_past_runs(trouble)]

    def _past_runs(self, now: datetime) -> pd.DataFrame:
        """`_previous_dayN` is from a model that started N days or more before the hour that it is for.

        Each lead takes the least N whose model was published by the issue time. A run reaches a horizon past the next.
        """
        first = pd.Timestamp(now - self.history).floor(_PAST_RUN_EVERY)
        issues = pd.DataFrame({"issued": pd.date_range(first, now, freq=_PAST_RUN_EVERY, inclusive="left")})
        leads = [hours * _HOUR for hours in range(math.ceil((self.horizon + _PAST_RUN_EVERY) / _HOUR) + 1)]
        ages = [math.ceil((lead + _PUBLISHED_WITHIN) / _DAY) for lead in leads]
        dates = {"start_date": f"{first:%Y-%m-%d}", "end_date": f"{issues['issued'].max() + leads[-1]:%Y-%m-%d}"}
        tables = self._tables("previous-runs-api", [f"_previous_day{age}" for age in range(1, ages[-1] + 1)], dates)
        runs = pd.concat(
            tables[age - 1].merge(issues.assign(time=issues["issued"] + lead), on="time")
            for lead, age in zip(leads, ages, strict=True)
        )
        if lacking := self.sites.keys() - set(runs["site"]):
            raise InputError(self.place, f"the reply has none for the site {min(lacking)!r}.", "Check its coordinates.")
        return runs

    def _tables(self, service: str, suffixes: list[str], period: dict[str, str]) -> list[pd.DataFrame]:
        """One for each suffix of the variables. The reply is an object for one site, and a list for several."""
        key = Credentials(secret=os.environ.get(KEY_VARIABLE, "").strip())
        url = _address(self.url, service, has_key=bool(key.secret))
        hourly = ",".join(name + suffix for suffix in suffixes for name in VARIABLES)
        document = self._reply(url, key, period | {"hourly": hourly})
        try:
            answers = dict(zip(self.sites, document if isinstance(document, list) else [document], strict=True))
            return [_table(answers, suffix) for suffix in suffixes]
        except (KeyError, TypeError, ValueError, OverflowError):
            cause = f"the reply from {url} is not the forecast that was asked for."
            raise InputError(self.place, cause, "Check the url, which is the part before /v1/forecast.") from None

    def _reply(self, url: str, key: Credentials, query: dict[str, str]) -> Any:
        """No message has the request in it, and no redirect is followed, since the request holds the key."""
        longitudes, latitudes = (",".join(map(str, each)) for each in zip(*self.sites.values(), strict=True))
        common = {
            "latitude": latitudes,
            "longitude": longitudes,
            "cell_selection": "nearest",  # the default would move a site near the shore onto land
            "wind_speed_unit": "ms",
            "timeformat": "unixtime",
            "apikey": key.secret or None,
        }
        try:
            reply = requests.get(f"{url}/v1/forecast", common | query, timeout=_TIMEOUT_SECONDS, allow_redirects=False)
            document = reply.json()
        except requests.JSONDecodeError:
            document = None
        except requests.RequestException as error:
            cause = f"Open-Meteo at {url} is not available ({type(error).__name__})."
            raise InputError(self.place, cause, "Check the url and the network.") from None
        if reply.status_code != 200:
            reason = document.get("reason", reply.reason) if isinstance(document, dict) else reply.reason
            cause = f"Open-Meteo at {url} refuses ({key.quotable(f'{reply.status_code}, {reason}')})."
            if reply.status_code == 429 or reply.status_code >= 500:
                raise _Busy(self.place, cause, "Try again later.")
            raise InputError(self.place, cause, f"Check the url, the sites' coordinates and {KEY_VARIABLE}.")
        return document


def _address(url: str, service: str, has_key: bool) -> str:
    """The public API has a host for each service, and another for customers. Any other server answers for all."""
    if not (public := _PUBLIC_URL.fullmatch(url)):
        return url
    return f"https://{'customer-' if has_key or public[1] else ''}{service}.open-meteo.com"


def _table(answers: dict[str, Any], suffix: str) -> pd.DataFrame:
    """An unknown value is null."""
    if any(answer["hourly_units"][f"wind_speed_100m{suffix}"] != "m/s" for answer in answers.values()):
        raise ValueError
    names = {"time": "time"} | {theirs + suffix: ours for theirs, ours in VARIABLES.items()}
    table = pd.concat(
        pd.DataFrame({ours: answer["hourly"][theirs] for theirs, ours in names.items()}, dtype=float).assign(site=site)
        for site, answer in answers.items()
    )
    table["time"] = pd.to_datetime(table["time"].astype("int64"), unit="s", utc=True)
    return table.dropna(subset="wind_speed").reset_index(drop=True)


def _without_past_runs(trouble: InputError) -> InputError:
    cause = (
        f"there are no past runs: {trouble.cause} The forecast's past days stand in for them. Those are nearer the"
        " truth than any forecast was, so the quantiles may be too narrow until the twin has errors of its own."
    )
    return InputError(trouble.place, cause, "Once past runs can be had, begin a new run with another --out.")

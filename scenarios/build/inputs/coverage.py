"""Whether the feeds reach back far enough to learn from, and on to the end of the run."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from adapters.errors import InputError
from adapters.feeds.power import PowerReadings
from adapters.settings import format_duration
from scenarios.build.inputs.coupling import Binding
from scenarios.build.inputs.drivers import SIMBENCH, VERTICAL_FLOW
from scenarios.build.inputs.series import Series, seconds
from scenarios.build.inputs.unmetered import WEATHER_FEEDS
from scenarios.config.schema.scenario import Scenario
from sim.feeds import RecordedSeries
from twin.arrays import Flags
from twin.forecast.sources import Sources

NETWORK_HISTORY = timedelta(days=3)
PROFILE_HISTORY = timedelta(days=1)
WEATHER_MODELS = ("physical", "node")


def history_steps(
    scenario: Scenario, binding: Binding, live: bool, has_wind_speed: bool, measurements: PowerReadings | None
) -> tuple[int, int]:
    """The steps of history that some feed has, and that all have. Refuses a feed that does not cover the run.

    Wind that the physical model forecasts needs no history: derived from the weather, or in a feed of new farms only.
    """
    start_s, reach_s, optional_s = int(scenario.start.timestamp()), [], []
    for feed in dict.fromkeys(series.feed for series in binding.series):
        members = [position for position, series in enumerate(binding.series) if series.feed == feed]
        series, is_wind = [binding.series[member] for member in members], binding.sources.kind[members] == "wind"
        first_s = min(each.span_s[0] for each in series)
        is_new = has_wind_speed and is_wind.all() and feed == "generation" and start_s <= first_s
        if not live:
            _require_coverage(scenario, series, scenario.end - scenario.step if is_new else scenario.start)
        reach = min(start_s - first_s, seconds(scenario.forecast.history))
        if is_new or feed in WEATHER_FEEDS:
            optional_s.append(max(reach, 0))
            continue
        needed, by = (
            needed_history(scenario, has_wind=bool(is_wind.any())),
            f"forecast.model {scenario.forecast.model}",
        )
        if feed == VERTICAL_FLOW and binding.sources.is_plant[members].any():
            needed, by = NETWORK_HISTORY, "separating a net flow"
        if start_s - first_s < seconds(needed):
            cause = (
                f"too little history: the readings begin at {_local(scenario, first_s)}, and {by} "
                f"needs {format_duration(needed)} of them before the start."
            )
            earliest = _local(scenario, first_s + seconds(needed))
            remedy = f"Set start to {earliest} or later, or add earlier readings."
            if needed > scenario.notice and feed != VERTICAL_FLOW:
                remedy += f" With forecast.model persistence, {format_duration(scenario.notice)} of them will do."
            raise InputError(series[0].origin, cause, remedy)
        reach_s.append(reach)
    if measurements and not binding.series:
        optional_s.append(
            max(seconds(min(scenario.start - measurements.values.index[0], scenario.forecast.history)), 0)
        )
    # A live twin still waits for the outcome of the forecasts of its last horizon.
    least = scenario.forecast.horizon + scenario.step if live and not binding.series else scenario.notice
    step_s = seconds(scenario.step)
    return max([*reach_s, *optional_s, seconds(least)]) // step_s, min(reach_s or optional_s, default=0) // step_s


def require_wind_speed(scenario: Scenario, sources: Sources, has_wind_speed: bool, place: str) -> None:
    if scenario.forecast.model in WEATHER_MODELS and "wind" in sources.kind and not has_wind_speed:
        cause = f"forecast.model {scenario.forecast.model} needs a wind speed, and no feed has one."
        raise InputError(place, cause, "Give feeds.weather_forecast or feeds.weather, or choose another model.")


def has_history(scenario: Scenario, sources: Sources, recording: RecordedSeries, start: int) -> Flags:
    """False for wind without a meter, or with less than a third of the history that the model needs."""
    readings = (~np.isnan(recording.values[:start])).sum(axis=0)
    fewest = max(needed_history(scenario, has_wind=True) // 3 // scenario.step, 1)
    return (sources.kind != "wind") | (sources.metered & (readings >= fewest))


def _require_coverage(scenario: Scenario, series: list[Series], latest_begin: datetime) -> None:
    """Single series may begin late or end early; that counts as a gap."""
    first_s, end_s = min(each.span_s[0] for each in series), max(each.span_s[1] for each in series)
    if first_s <= latest_begin.timestamp() and scenario.end.timestamp() <= end_s:
        return
    run = f"{_local(scenario, scenario.start.timestamp())} to {_local(scenario, scenario.end.timestamp())}"
    cause = f"the readings cover {_local(scenario, first_s)} to {_local(scenario, end_s)}, but the run is from {run}."
    otherwise = "shift your feeds there" if series[0].feed == SIMBENCH else f"set feeds.{series[0].feed}.shift"
    raise InputError(series[0].origin, cause, f"Set start and end within the readings, or {otherwise}.")


def needed_history(scenario: Scenario, has_wind: bool) -> timedelta:
    if scenario.forecast.model == "perfect":
        return timedelta(0)
    if scenario.forecast.model == "persistence":
        return scenario.notice
    return max(NETWORK_HISTORY if has_wind else PROFILE_HISTORY, scenario.notice)


def _local(scenario: Scenario, unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, ZoneInfo(scenario.timezone)):%Y-%m-%d %H:%M}"

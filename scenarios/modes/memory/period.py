"""The period of a run whose scenario gives none: all that the feeds cover, after the history that the model needs."""

from datetime import datetime

import pandas as pd

from adapters.errors import InputError
from adapters.feeds.arriving import AnyReadings
from adapters.settings import format_duration
from scenarios.build.inputs.coverage import NETWORK_HISTORY, needed_history
from scenarios.build.inputs.drivers import VERTICAL_FLOW
from scenarios.build.inputs.readings import read_feeds
from scenarios.config.schema.live import NO_END, UNSET_START
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import Moment


class OpenScenario(Scenario):
    """A scenario that may leave its period to its feeds."""

    start: Moment = UNSET_START
    end: Moment = NO_END


def default_period(scenario: OpenScenario) -> dict[str, datetime]:
    """Those of `start` and `end` that the scenario lacks, if a feed can tell them."""
    lacking = {"start", "end"} - scenario.model_fields_set
    if not lacking or not (spans := _spans(scenario)):
        return {}
    earliest = {key: first + _history(scenario, key) for key, (_, first, _) in spans.items()}
    last_ready, first_over = max(spans, key=earliest.__getitem__), min(spans, key=lambda key: spans[key][2])
    start = earliest[last_ready].ceil(scenario.step) if "start" in lacking else scenario.start
    end = spans[first_over][2].floor(scenario.step) if "end" in lacking else scenario.end
    if start < end:
        return {key: moment for key, moment in (("start", start), ("end", end)) if key in lacking}
    zone = scenario.timezone
    if "start" not in lacking or end <= spans[last_ready][1]:
        cause = f"the run would start at {_local(start, zone)} and end at {_local(end, zone)}."
        remedy = "Give feeds that cover the same period, and keep start and end within it."
        raise InputError(spans[first_over if "end" in lacking else last_ready][0], cause, remedy)
    origin, first, _ = spans[last_ready]
    cause = (
        f"too little history: the readings begin at {_local(first, zone)}, the first "
        f"{format_duration(_history(scenario, last_ready))} are to learn from, and the run ends at {_local(end, zone)}."
    )
    learns = last_ready != VERTICAL_FLOW and scenario.forecast.model != "persistence"
    otherwise = ', or choose a model that need not learn: overrides={"forecast.model": "persistence"}' if learns else ""
    raise InputError(origin, cause, f"Add earlier readings{otherwise}.")


def _spans(scenario: Scenario) -> dict[str, tuple[str, pd.Timestamp, pd.Timestamp]]:
    """Each feed's origin, first reading, and the end of its last. Weather counts only where there is no power."""
    feeds = scenario.feeds.model_copy(update=dict.fromkeys(("measurements", "switch_states", "outages")))
    readings = read_feeds(scenario.model_copy(update={"feeds": feeds}))
    read: dict[str, AnyReadings] = {**readings.power, **{key: feed.readings for key, feed in readings.weather.items()}}
    times = {key: each.values.dropna(how="all").index for key, each in readings.power.items()}
    times = times or {key: feed.readings.values["time"] for key, feed in readings.weather.items()}
    spans = {
        key: (feed.origin, times[key].min(), times[key].max() + feed.interval)
        for key, feed in read.items()
        if len(times.get(key, ()))
    }
    if times and not spans:
        raise InputError(read[next(iter(times))].origin, "every reading is missing.", "Check the feed.")
    return spans


def _history(scenario: Scenario, key: str) -> pd.Timedelta:
    return pd.Timedelta(NETWORK_HISTORY if key == VERTICAL_FLOW else needed_history(scenario, key == "generation"))


def _local(moment: datetime, zone: str) -> str:
    return f"{pd.Timestamp(moment).tz_convert(zone):%Y-%m-%d %H:%M}"

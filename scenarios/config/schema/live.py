"""The scenario of a live twin: it needs no start or end, and its feeds may come from servers."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from adapters.influx.settings import checked_url
from adapters.settings import Duration, Settings
from scenarios.config.schema.feeds import (
    FeedSettings,
    LineRatingFeed,
    PowerFeed,
    QueryFeed,
    RatingUnits,
    SwitchFeed,
    as_options,
)
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.values import HOUR, Conflict, Moment

UNSET_START, NO_END = datetime(1970, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


class OpenMeteoSettings(Settings):
    """Asks for the forecast at each of `sites`. A key, if needed, comes from OPEN_METEO_API_KEY."""

    model_config = ConfigDict(hide_input_in_errors=True)

    url: Annotated[str, AfterValidator(checked_url)]
    """The address without `/v1/forecast`, such as `https://api.open-meteo.com`. Any other server gets every request."""


class LiveFeed(QueryFeed):
    """A feed with one source. Its files may grow, come and go."""


class LivePowerFeed(LiveFeed, PowerFeed):
    """A feed of power with one source."""


class LiveRatingFeed(LiveFeed, LineRatingFeed):
    """A feed of ratings with one source."""

    unit: RatingUnits = None
    """The unit of all columns, or of each. Default: the header's."""


class LiveSwitchFeed(LiveFeed, SwitchFeed):
    """A feed of switch states with one source."""


class LiveForecastFeed(LiveFeed):
    """A weather forecast with one source."""

    open_meteo: OpenMeteoSettings | None = None
    """The Open-Meteo forecast API, in place of `file`."""


_Power = Annotated[LivePowerFeed | None, BeforeValidator(as_options)]
_Other = Annotated[LiveFeed | None, BeforeValidator(as_options)]


class LiveFeeds(FeedSettings):
    """As in a replay, but `generation` is always taken as metered."""

    generation: _Power = None
    """Metered power of plants (`sgen`) and generators (`gen`), a column for each name."""
    load: _Power = None
    """Active power of loads."""
    load_reactive: _Power = None
    """Reactive power of loads, in Mvar."""
    storage: _Power = None
    """Power of storage units; charging is positive."""
    vertical_flow: _Power = None
    """The net flow into a medium-voltage grid."""
    set_points: _Other = None
    """The plants' levels as they really were. Default: those that the twin ordered."""
    weather: _Other = None
    """Observed weather."""
    weather_forecast: Annotated[LiveForecastFeed | None, BeforeValidator(as_options)] = None
    """Forecast weather."""
    rating: Annotated[LiveRatingFeed | None, BeforeValidator(as_options)] = None
    """Current ratings of lines."""
    switch_states: Annotated[LiveSwitchFeed | None, BeforeValidator(as_options)] = None
    """The positions of switches and branches."""


class Live(Settings):
    """How the wall clock is followed."""

    wait: Annotated[Duration, Field(ge=timedelta(0), le=HOUR)] = timedelta(minutes=1)
    """How long after its time a step is taken, so that its readings have arrived."""


class LiveScenario(Scenario):
    """Paths are relative to the scenario file."""

    start: Moment = UNSET_START
    """The first step, from which the twin catches up. Default: the step that is due when it first starts."""
    end: Moment = NO_END
    """The first step that is not taken. Default: never."""
    feeds: LiveFeeds = LiveFeeds()
    """The time series."""
    live: Live = Live()
    """The pace."""

    @model_validator(mode="after")
    def _can_run_live(self) -> Self:
        if self.forecast.model == "perfect":
            raise Conflict("forecast.model", "a live twin cannot know the future")
        for position, event in enumerate(self.events):
            if event.type not in ("trip", "maintenance"):
                raise Conflict(f"events.{position}.type", "a live twin takes only trip and maintenance")
        for key in (key for key, feed in self.feeds if feed and feed.unit_changes):
            raise Conflict(
                f"feeds.{key}.unit_changes", "a live twin reads each file alone, so each must state its unit"
            )
        if self.estimation.simulated_meters:
            raise Conflict("estimation.simulated_meters", "a live twin takes only real meters")
        for key in ("actions", "retrainings", "until"):
            if getattr(self.operator, key):
                raise Conflict(f"operator.{key}", "a live twin repeats no log")
        if self.feeds.weather_forecast and self.feeds.weather_forecast.open_meteo and not self.sites:
            raise Conflict("feeds.weather_forecast.open_meteo", "it needs the coordinates of one or more `sites`")
        return self

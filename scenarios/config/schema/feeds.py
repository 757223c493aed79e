"""The `feeds` and `sites` sections."""

from datetime import timedelta
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.feeds.options import MeasurementOptions, ReadOptions
from adapters.influx.settings import InfluxQuery
from adapters.settings import Duration, Settings
from scenarios.config.schema.values import Selection

_OF_VALUES = ("unit", "scale", "unit_changes")


def _checked_rating_unit(unit: str) -> str:
    if unit not in ("A", "kA", "MVA", "%", "share"):
        raise ValueError(f"{unit!r} is not a unit of ratings: A, kA, MVA, % or share")
    return unit


RatingUnit = Annotated[str, AfterValidator(_checked_rating_unit)]
RatingUnits = RatingUnit | dict[str, RatingUnit] | None


def as_options(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | list) else value


class Feed(ReadOptions):
    """A feed: a path, or a mapping with `file` and any of these options."""

    delay: Annotated[Duration, Field(ge=timedelta(0), le=timedelta(days=7))] = timedelta(0)
    """How long after its stamp, or after `issued`, a reading arrives."""

    meaningless: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _has_no_meaningless_option(self) -> Self:
        for key in self.meaningless:
            if getattr(self, key) != type(self).model_fields[key].get_default(call_default_factory=True):
                raise ValueError(f"this feed takes no {key}")
        return self


class QueryFeed(Feed):
    """A feed with one source."""

    file: str | Annotated[list[str], Field(min_length=1)] = ""
    """A path or a glob, or a list of them."""
    influx: InfluxQuery | None = None
    """A query, in place of `file`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        possible = [key for key in ("file", "influx", "open_meteo") if key in type(self).model_fields]
        if sum(bool(getattr(self, key)) for key in possible) != 1:
            raise ValueError(f"a feed takes exactly one of {', '.join(possible)}")
        return self


class LineRatingFeed(Feed):
    """A feed of ratings, whose `unit` is A, kA, MVA, % or share."""

    unit: RatingUnits = None
    """The unit of all columns, or of each. Default: the header's."""

    meaningless = ("unit_changes",)


class MeasurementFeed(QueryFeed, MeasurementOptions):
    """A feed of measurements, from `file` or `influx`. It takes no `unit`, `scale` or `columns`."""

    meaningless = (*_OF_VALUES, "columns")


class SwitchFeed(Feed):
    """A feed of switch states, which takes no `unit`, `scale` or `stamps`."""

    meaningless = (*_OF_VALUES, "stamps")


class OutageFeed(Feed):
    """The maintenance plan, which is known beforehand and takes no `delay`."""

    meaningless = (*_OF_VALUES, "delay", "columns", "stamps", "time_column", "name_column", "value_column")


class PowerFeed(Feed):
    """A feed of power, which has these options as well."""

    resample: Literal["interpolate", "hold"] | None = None
    """Between readings longer apart than a step. Default: `hold` for energies and time ranges, else `interpolate`."""
    spread: dict[str, Selection] = Field(default_factory=dict)
    """For a regional series, the elements that share it by capacity: names, patterns with `*`, or `wind`, `solar`."""


PowerFeedOrPath = Annotated[PowerFeed | None, BeforeValidator(as_options)]
FeedOrPath = Annotated[Feed | None, BeforeValidator(as_options)]


class FeedSettings(Settings):
    """Every feed is optional. An element that none names keeps its SimBench profile, or else its value in the grid."""

    generation: PowerFeedOrPath = None
    """Available power of plants (`sgen`) and the power of generators (`gen`), a column for each name."""
    load: PowerFeedOrPath = None
    """Active power of loads, which keep the power factor that they have in the grid."""
    load_reactive: PowerFeedOrPath = None
    """Reactive power of loads, in Mvar."""
    storage: PowerFeedOrPath = None
    """Power of storage units; charging is positive."""
    vertical_flow: PowerFeedOrPath = None
    """The net flow into a medium-voltage grid, a column for each load name: its load less its wind and solar power."""
    set_points: FeedOrPath = None
    """Levels of plants in percent, each until the next row. With it, `generation` is metered, not available power."""
    rating: Annotated[LineRatingFeed | None, BeforeValidator(as_options)] = None
    """Current ratings of lines, a column for each name."""
    weather: FeedOrPath = None
    """Observed weather: `time`, `site`, `wind_speed`, `wind_direction`, `temperature`, `irradiance`, and any more."""
    weather_forecast: FeedOrPath = None
    """The same, with `issued` if there are several runs. Without it, a value is known a horizon ahead."""
    measurements: Annotated[MeasurementFeed | None, BeforeValidator(as_options)] = None
    """Flows, voltages and taps: `time`, `element`, `name`, `side`, `quantity`, `value`, or an export with `tags`."""
    switch_states: Annotated[SwitchFeed | None, BeforeValidator(as_options)] = None
    """A column for each switch or branch: 1 closed, 0 open, each until the next row."""
    outages: Annotated[OutageFeed | None, BeforeValidator(as_options)] = None
    """The maintenance plan: `name`, `start`, `end`."""


class Site(Settings):
    """Where a weather site is, if its feed does not say."""

    longitude: Annotated[float, Field(ge=-180, le=180)]
    """Degrees east."""
    latitude: Annotated[float, Field(ge=-90, le=90)]
    """Degrees north."""

"""The `ratings` section."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from adapters.settings import Settings
from scenarios.config.schema.values import Selection, listed

Factor = Annotated[float, Field(ge=10, le=300)]
Height = Annotated[float, Field(ge=2, le=300)]
Surface = Annotated[float, Field(ge=0.2, le=1)]


class Season(Settings):
    """A rating for some months of the year."""

    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], BeforeValidator(listed), Field(min_length=1)]
    """From 1 to 12, in the scenario's time zone."""
    percent: Factor
    """Of the rating in the grid."""
    branches: Selection | None = None
    """Names, patterns with `*`, or `line`, `trafo`, `trafo3w`. Default: the overhead lines."""


class Line(Settings):
    """What the grid does not say about a line. The key is its name, or a pattern with `*`."""

    overhead: bool | None = None
    """Default: whether its `type` is `ol`, or it has no type and its `std_type` names a bare conductor."""
    diameter_mm: Annotated[float, Field(ge=3, le=80)] | None = None
    """Of one conductor. Default: from the cross-sections in its `std_type`."""
    max_temperature: Annotated[float, Field(ge=50, le=250)] | None = None
    """The conductor's highest temperature in °C. Default: 80."""
    emissivity: Surface | None = None
    """Default: 0.8."""
    absorptivity: Surface | None = None
    """Default: 0.8."""
    height_m: Height | None = None
    """Of the conductor above the ground. Default: 10."""
    max_percent: Factor | None = None
    """Default: `ratings.max_percent`."""
    site: str | None = None
    """Whose weather applies. Default: the worse of the sites nearest to its two ends."""


class StaticWeather(Settings):
    """The weather that the ratings in the grid assume."""

    wind_speed: Annotated[float, Field(ge=0, le=5)] = 0.6
    """In m/s, across the line."""
    temperature: Annotated[float, Field(ge=-30, le=45)] = 35
    """In °C."""
    irradiance: Annotated[float, Field(ge=0, le=1200)] = 900
    """In W/m²."""


class RatingSettings(Settings):
    """How much current the lines may carry. `feeds.rating` goes before the weather, and that before the season."""

    dynamic: bool = False
    """Rate the overhead lines by the weather, according to IEEE 738."""
    max_percent: Factor = 150
    """The highest dynamic rating, in percent of the rating in the grid."""
    wind_angle_deg: Annotated[float, Field(ge=0, le=90)] = 30
    """The angle that is assumed between the wind and every line."""
    weather_height_m: Height = 100
    """The height of `wind_speed` in `feeds.weather`. The default is cautious: a weather station's is 10 m."""
    weather_forecast_height_m: Height = 100
    """The height of `wind_speed` in `feeds.weather_forecast`."""
    roughness_m: Annotated[float, Field(gt=0, le=1.5)] = 0.3
    """The terrain's roughness length, for bringing the wind down to the conductor."""
    static_weather: StaticWeather = StaticWeather()
    """The weather that the ratings in the grid assume."""
    lines: dict[str, Line] = Field(default_factory=dict)
    """Settings for single lines or groups. A later entry overrides an earlier one."""
    seasons: list[Season] = Field(default_factory=list)
    """Ratings by month. A later entry overrides an earlier one."""

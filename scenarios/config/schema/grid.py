"""The `plants`, `branches` and `n1` sections."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.settings import Settings
from scenarios.config.schema.curtailment import PlantControl
from scenarios.config.schema.values import Percent, Selection

Height = Annotated[float, Field(ge=1, le=500)]


class PlantSettings(PlantControl):
    """What the grid does not say about a plant. The key is its name, a pattern with `*`, or `wind` or `solar`."""

    type: Literal["wind", "solar", "other"] | None = None
    """Default: from the grid's `type` column."""
    capacity_mw: Annotated[float, Field(gt=0)] | None = None
    """Installed capacity. Default: `sn_mva`, else `p_mw`."""
    scale: Annotated[float, Field(ge=0.001, le=1000)] | None = None
    """A build-out: capacity and power are multiplied by this. Feeds and `capacity_mw` are those before. Default: 1."""
    site: str | Annotated[list[str], Field(min_length=1)] | None = None
    """Whose weather applies, or a list of sites whose mean does.
    Default: the site with the plant's or its series' name, else the nearest or only one."""
    from_weather: bool | None = None
    """For a wind plant that no feed names: derive its power from the wind at its site. The run calls it synthetic."""
    commissioning_year: Annotated[int, Field(ge=1970, le=2200)] | None = None
    """Chooses the physical model's power curve: before 2005, before 2015, or since. Default: the middle one."""
    hub_height_m: Height | None = None
    """Default: 75, 100 or 136 m, by the commissioning year."""
    weather_height_m: Height | None = None
    """The height of `wind_speed` in `feeds.weather`. Default: 10 m."""
    weather_forecast_height_m: Height | None = None
    """The height of `wind_speed` in `feeds.weather_forecast`. Default: 100 m."""
    hellmann_exponent: Annotated[float, Field(ge=0, le=1)] | None = None
    """How fast the wind rises with height. Default: 0.28, for land with woods and villages."""


class Branch(Settings):
    """A reinforcement of a line or a two-winding transformer. The key is its name, a pattern with `*`, or `line` or
    `trafo`."""

    added_circuits: Annotated[int, Field(ge=0, le=10)] | None = None
    """Further circuits of the same kind, in parallel. An outage takes one of them. Default: 0."""
    rating_percent: Percent | None = None
    """The rating of each circuit, in percent of that in the grid. The impedance stays. Default: 100."""


class Contingencies(Settings):
    """What the N-1 analysis covers. Lists take names, patterns with `*`, or `line`, `trafo`, `trafo3w`."""

    outages: Selection = Field(default_factory=lambda: ["*"])
    """The branches that may fail."""
    branches: Annotated[Selection, Field(min_length=1)] = Field(default_factory=lambda: ["*"])
    """The branches whose loading is judged and stored."""
    emergency_rating_percent: Annotated[float, Field(ge=100, le=1000)] = 100
    """The limit of a branch while another is out, as a percentage of its normal limit."""

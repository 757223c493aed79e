"""The `plants`, `branches`, `power_flow` and `n1` sections."""

from typing import Annotated, Literal

from pydantic import Field

from adapters.settings import Settings
from scenarios.config.schema.curtailment import PlantControl
from scenarios.config.schema.values import Percent, Selection

Height = Annotated[float, Field(ge=1, le=500)]
EmergencyPercent = Annotated[float, Field(ge=100, le=1000)]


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
    """Ratings or a reinforcement of a branch. The key is its name, a pattern with `*`, or a table such as `line`."""

    added_circuits: Annotated[int, Field(ge=0, le=10)] | None = None
    """Further circuits of a line or a two-winding transformer, in parallel. An outage takes one of them. Default: 0."""
    rating_percent: Percent | None = None
    """The rating of each circuit, in percent of that in the grid. The impedance stays. Default: 100."""
    emergency_rating_percent: EmergencyPercent | None = None
    """Its limit after a contingency, as a percentage of its normal limit. Default: as in `n1`."""


class ContingencySettings(Settings):
    """What the N-1 analysis covers. Lists take names, patterns with `*`, or a table such as `line` or `trafo`."""

    outages: Selection = Field(default_factory=lambda: ["*"])
    """What may fail. `*` is every line and transformer; add `gen`, `sgen`, `dcline` or `bus`, or names of theirs.
    An empty list leaves the base case alone."""
    groups: dict[str, Annotated[Selection, Field(min_length=1)]] = Field(default_factory=dict)
    """Further contingencies by name, each a list of what fails together. A branch loses a circuit for each mention."""
    branches: Annotated[Selection, Field(min_length=1)] = Field(default_factory=lambda: ["*"])
    """The branches whose loading is judged and stored."""
    emergency_rating_percent: EmergencyPercent = 100
    """The limit of every branch after a contingency, as a percentage of its normal limit. At 100, a branch keeps the
    temporary rating that the grid gives it."""


class PowerFlowSettings(Settings):
    """How the power flow is solved."""

    slack: Annotated[str, Field(min_length=1)] | None = None
    """The generator or external grid that takes up the imbalance. Default: the file's, else the largest generator."""
    distributed_slack: bool | None = None
    """Share the imbalance by `slack_weight`, or else by each running generator's maximum power. Default: as saved in
    the grid, else off."""
    reactive_limits: bool | None = None
    """A generator at a reactive limit lets go of its voltage. Default: on for CGMES, UCTE, PSS/E and XIIDM; else as
    saved in the grid, or off."""
    regulate_taps: bool = False
    """Tap changers with a voltage set-point regulate in the base case, and are held during a contingency."""


class GridSettings(Settings):
    """The sections that say how a grid is studied, which are all that `gridtwin check` takes."""

    branches: dict[str, Branch] = Field(default_factory=dict)
    power_flow: PowerFlowSettings = PowerFlowSettings()
    n1: ContingencySettings = ContingencySettings()

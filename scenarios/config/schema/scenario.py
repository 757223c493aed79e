"""The scenario as a whole, and the checks across its sections."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from adapters.influx.settings import InfluxSettings
from adapters.settings import Duration, Settings, Timezone, format_duration
from scenarios.config.schema.curtailment import Curtailment
from scenarios.config.schema.estimation import EstimationSettings
from scenarios.config.schema.feeds import FeedSettings, Site
from scenarios.config.schema.forecast import Forecast, Uncertainty
from scenarios.config.schema.grid import Branch, ContingencySettings, PlantSettings, PowerFlowSettings
from scenarios.config.schema.ratings import RatingSettings
from scenarios.config.schema.shift import TELEMETRY_EVENTS, DrillEvent, Operator
from scenarios.config.schema.study import Study
from scenarios.config.schema.values import HOUR, Conflict, Moment, in_utc

USUAL_LEADS = (timedelta(minutes=15), HOUR, 3 * HOUR, 6 * HOUR)
_UNDONE_BY_METERS = ("ramp", "cut_out", "transit", "unreported_breaker")


class Output(Settings):
    """What the run folder keeps."""

    leads: Literal["all"] | Annotated[list[Duration], Field(min_length=1)] | None = None
    """The leads of `forecasts`, `outlook` and `schedule`. Default: one step, the notice, 15min, 1h, 3h and 6h."""


class Scenario(Settings):
    """Paths are relative to the scenario file."""

    grid: Annotated[str, Field(min_length=1)]
    """A grid file, or `simbench:CODE`, which brings its own profiles for 2016."""
    timezone: Timezone = "UTC"
    """For stamps without an offset, here and in feeds, and for the time of day in load profiles."""
    start: Moment
    """The first step. Data before it is history to learn from."""
    end: Moment
    """The end, which is not a step of the run any more."""
    step: Annotated[Duration, Field(ge=timedelta(minutes=1))] = timedelta(minutes=15)
    """Whole minutes that divide an hour."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The same scenario and seed give the same tables on the same machine."""
    feeds: FeedSettings = FeedSettings()
    """The time series."""
    synthetic_weather: bool = False
    """Without weather feeds, derive weather and its forecast from the SimBench wind profiles, with seeded errors."""
    plants: dict[str, PlantSettings] = Field(default_factory=dict)
    """Settings for single plants or groups. A later entry overrides an earlier one."""
    branches: dict[str, Branch] = Field(default_factory=dict)
    """Ratings and reinforcements of single branches or groups. A later entry overrides an earlier one."""
    sites: dict[str, Site] = Field(default_factory=dict)
    """Coordinates of weather sites, by name."""
    power_flow: PowerFlowSettings = PowerFlowSettings()
    """The slack, reactive limits and tap changers."""
    n1: ContingencySettings = ContingencySettings()
    """The outages and branches to study."""
    ratings: RatingSettings = RatingSettings()
    """Line ratings that change with the weather or the season."""
    estimation: EstimationSettings = EstimationSettings()
    """The state estimator."""
    forecast: Forecast = Forecast()
    """The forecast model."""
    uncertainty: Uncertainty = Uncertainty()
    """Quantiles and thresholds."""
    curtailment: Curtailment = Curtailment()
    """Strategy, levels and limit."""
    events: list[DrillEvent] = Field(default_factory=list)
    """A drill: what goes wrong, and when."""
    operator: Operator = Operator()
    """The mode, and a log of actions to repeat."""
    output: Output = Output()
    """What is stored."""
    influx: InfluxSettings | None = None
    """Streams the run to this InfluxDB server."""
    study: Study | None = None
    """Settings of the planning studies."""

    @field_validator("start", "end")
    @classmethod
    def _in_utc(cls, moment: datetime, info: ValidationInfo) -> datetime:
        return in_utc(moment, info.data.get("timezone", "UTC"))

    @model_validator(mode="after")
    def _moments_are_steps(self) -> Self:
        moments = {
            f"events.{n}.{key}": vars(each)[key] for n, each in enumerate(self.events) for key in ("at", "until")
        }
        moments |= {f"operator.actions.{n}.at": each.at for n, each in enumerate(self.operator.actions)}
        for n, adoption in enumerate(self.operator.retrainings or ()):
            moments |= {f"operator.retrainings.{n}.{key}": moment for key, moment in adoption}
        for key, moment in (moments | {"operator.until": self.operator.until}).items():
            try:
                if moment and in_utc(moment, self.timezone).timestamp() % self.step.total_seconds():
                    raise ValueError(f"{moment:%H:%M} is not on the time grid of {format_duration(self.step)}")
            except ValueError as error:
                raise Conflict(key, str(error)) from None
        for position, event in enumerate(self.events):
            if event.until and in_utc(event.until, self.timezone) <= in_utc(event.at, self.timezone):
                raise Conflict(f"events.{position}.until", "it must be later than at")
        for position, action in enumerate(actions := self.operator.actions):
            if action.with_previous and not (
                position and self.step_at(actions[position - 1].at) == self.step_at(action.at)
            ):
                raise Conflict(
                    f"operator.actions.{position}.with_previous", "the action before it must have the same at"
                )
        if self.operator.until and not self.start < self.shift_end <= self.end:
            raise Conflict("operator.until", "it must be later than start, and not later than end")
        return self

    @model_validator(mode="after")
    def _on_the_time_grid(self) -> Self:
        step = format_duration(self.step)
        if HOUR % self.step or self.step.total_seconds() % 60:
            raise Conflict("step", f"{step} does not divide an hour into whole minutes")
        for key, moment in (("start", self.start), ("end", self.end)):
            if moment.timestamp() % self.step.total_seconds():
                raise Conflict(key, f"{moment:%H:%M:%S} UTC is not on the time grid of {step}")
        if self.end <= self.start:
            raise Conflict("end", "it must be later than start")
        durations = [
            ("forecast.horizon", self.forecast.horizon),
            ("forecast.retrain_every", self.forecast.retrain_every),
            ("curtailment.notice", self.notice),
        ]
        for key, duration in durations + [("output.leads", lead) for lead in self.stored_leads]:
            if duration % self.step:
                raise Conflict(key, f"{format_duration(duration)} is not a multiple of the step, {step}")
        if self.notice > self.forecast.horizon:
            raise Conflict("curtailment.notice", "it must be at most forecast.horizon")
        if self.stored_leads[0] < self.step or self.stored_leads[-1] > self.forecast.horizon:
            raise Conflict("output.leads", "a lead must be at least one step, and at most forecast.horizon")
        return self

    @model_validator(mode="after")
    def _is_the_grid_that_was_measured(self) -> Self:
        changes = {f"events.{n}.type": each.type in _UNDONE_BY_METERS for n, each in enumerate(self.events)}
        changes |= {f"plants.{name}.scale": each.scale not in (None, 1) for name, each in self.plants.items()}
        changes |= {
            f"branches.{name}.added_circuits": bool(each.added_circuits) for name, each in self.branches.items()
        }
        changes["estimation.simulated_meters"] = bool(self.estimation.simulated_meters)
        for key in (key for key, changed in changes.items() if changed and self.feeds.measurements):
            raise Conflict(key, "it makes up another grid than the one that feeds.measurements has recorded")
        return self

    @property
    def simulated_meters(self) -> list[str]:
        """The branches that get them, or none if telemetry is not simulated."""
        needed = not self.feeds.measurements and any(each.type in TELEMETRY_EVENTS for each in self.events)
        return self.estimation.simulated_meters or (["*"] if needed else [])

    @property
    def shift_end(self) -> datetime:
        return in_utc(self.operator.until, self.timezone) if self.operator.until else self.end

    @property
    def notice(self) -> timedelta:
        return self.curtailment.notice or self.step

    def step_at(self, moment: datetime) -> int:
        """As the twin's clock counts them."""
        return int(in_utc(moment, self.timezone).timestamp() // self.step.total_seconds())

    @property
    def stored_leads(self) -> list[timedelta]:
        every = [self.step * lead for lead in range(1, self.forecast.horizon // self.step + 1)]
        if self.output.leads is None:
            return [lead for lead in every if lead in (self.step, self.notice, *USUAL_LEADS)]
        return every if self.output.leads == "all" else sorted(set(self.output.leads))

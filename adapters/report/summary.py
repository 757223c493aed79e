"""What the report takes from summary.json, checked, since people edit that file."""

from datetime import datetime, timedelta

import pandas as pd
from pydantic import AwareDatetime, NonNegativeInt, PositiveInt, TypeAdapter, ValidationError
from pydantic.dataclasses import dataclass

from adapters.errors import InputError
from adapters.run.layout import SUMMARY
from adapters.run.reader import RunFolder
from adapters.settings import Timezone


@dataclass(frozen=True)
class Shift:
    """One of a debrief's three runs. The lists have a value for each step."""

    insecure_minutes: NonNegativeInt
    curtailed_mwh: float
    orders: NonNegativeInt
    reaction_minutes: float | None
    incidents: NonNegativeInt
    n1_loading_percent: list[float | None]
    curtailed_mw: list[float | None]
    # Format 1 has none of these.
    emergency_minutes: NonNegativeInt | None = None
    unsupplied_mwh: float | None = None
    unsupplied_generation_mwh: float | None = None
    cost: float | None = None


@dataclass(frozen=True)
class Debrief:
    steps: PositiveInt
    operator: Shift
    automatic: Shift
    perfect: Shift

    def __post_init__(self) -> None:
        for shift in (self.operator, self.automatic, self.perfect):
            if not len(shift.n1_loading_percent) == len(shift.curtailed_mw) == self.steps:
                raise ValueError("a series does not have one value for each step")


@dataclass(frozen=True)
class Summary:
    gridtwin_version: str
    run_id: str
    status: str
    start: AwareDatetime
    end: AwareDatetime
    step_minutes: PositiveInt
    horizon_minutes: PositiveInt
    timezone: Timezone
    grid: str
    geographic: bool
    model: str
    uncertainty: str
    percentile: float
    strategy: str
    planned_steps: PositiveInt
    steps: NonNegativeInt
    retrainings: int
    available_mwh: float
    curtailed_mwh: float
    set_point_changes: int
    congested_steps: int
    insecure_steps: int
    unresolved_steps: int
    diverged_steps: int
    voltage_violation_steps: int
    synthetic: list[str]
    notes: list[str]
    seconds: dict[str, float]
    scores: dict[str, dict[str, float | None]]
    mode: str = "replay"
    debrief: Debrief | None = None
    notice_minutes: PositiveInt | None = None  # one step
    doubtful_steps: NonNegativeInt = 0  # run on a frozen reading, or on a straight line across a gap
    # Format 1 has none of these.
    unsupplied_mwh: float | None = None
    unsupplied_generation_mwh: float | None = None
    cost: float | None = None

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, periods=self.steps, freq=timedelta(minutes=self.step_minutes))

    @property
    def reached(self) -> datetime:
        """The end of the last stored step."""
        return self.start + timedelta(minutes=self.steps * self.step_minutes)

    @property
    def curtails(self) -> bool:
        return self.strategy != "none"


def summary_of(run: RunFolder) -> Summary:
    try:
        return TypeAdapter(Summary).validate_python(run.summary)
    except ValidationError as error:
        cause = f"the entry {error.errors()[0]['loc'][0]} is missing or damaged."
        raise InputError(run.path / SUMMARY, cause, "Restore the file, or replay the scenario again.") from None

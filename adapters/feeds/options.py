"""How to read a feed. Only `file` is needed where the file says enough about itself."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from adapters.errors import InputError
from adapters.feeds.units import checked_unit
from adapters.settings import Duration, Settings, Timezone, reason_of

UnitName = Annotated[str, AfterValidator(checked_unit)]


def _within_a_century(shift: timedelta) -> timedelta:
    if abs(shift) > timedelta(days=36_500):
        raise ValueError("a shift can be at most 36500d")
    return shift


def _checked_time_format(pattern: str) -> str:
    if ("%I" in pattern) != ("%p" in pattern):
        raise ValueError("an hour with AM or PM is written %I with %p, and any other %H")
    moment = datetime(2016, 2, 13, tzinfo=UTC)
    with suppress(ValueError, re.error):
        if datetime.strptime(moment.strftime(pattern), pattern).date() == moment.date():
            return pattern
    raise ValueError("a format gives year, month and day in the codes of strptime, as in %d%m%Y %H:%M")


def _divides_a_day(periods: int) -> int:
    if periods < 1 or 86_400 % periods:
        raise ValueError("the periods must divide a day into whole seconds, as 24, 96 and 288 do")
    return periods


class ReadOptions(Settings):
    """The files of one feed, and what they leave unsaid."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    file: str | Annotated[list[str], Field(min_length=1)]
    """A path or a glob, or a list of them: CSV, TSV, xlsx, Parquet or JSON, also in zip or gz."""
    timezone: Timezone | None = None
    """The zone of stamps for which the file names none. Default: the scenario's."""
    force_timezone: Timezone | None = None
    """The zone of all stamps, whatever offset or zone the file gives them."""
    columns: dict[str, str] | list[str] | None = None
    """The series to keep: a list, or a mapping from the name in the twin to the name in the file. Default: all."""
    unit: UnitName | dict[str, UnitName] | None = None
    """The unit of all columns, or of each, such as kW, MWh (per interval), share or km/h. Default: the header's."""
    scale: float | dict[str, float] = 1.0
    """A factor for all readings, or one for each column, such as 0.1 for tenths or -1 for the other sign."""
    unit_changes: str | list[str] = Field(default_factory=list)
    """The series of power that change their unit by a factor of 1000. Each is scaled back to its first unit."""
    shift: Annotated[Duration, AfterValidator(_within_a_century)] = timedelta(0)
    """Added to every stamp, to replay one period's readings in another."""
    ambiguous: Literal["first", "second"] | None = None
    """Which pass is meant where the clock repeats an hour and the file has it once. Default: the first, with a note."""
    nonexistent: Literal["drop"] | None = None
    """Drops the rows in an hour that the clock skips. Default: only if they are empty, zero or copies."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. Default: the start, but the end for hours numbered from 1."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates do not settle it."""
    time_format: Annotated[str, AfterValidator(_checked_time_format)] | None = None
    """How the stamps are written, in the codes of `strptime`, such as `%d%m%Y %H%M`. Default: found by content."""
    periods_per_day: Annotated[int, AfterValidator(_divides_a_day)] | None = None
    """Where a day's intervals are numbered, how many a day has. Default: found from the highest number."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers do not settle it."""
    time_column: str | list[str] | None = None
    """The column with the stamps, or the columns with the date and the time of day. Default: found by content."""
    name_column: str | list[str] | None = None
    """In a long file, the column or columns that name each row's series or site; `file` is each file's name.
    Default: found by content."""
    value_column: str | None = None
    """In a long file of power with several columns of numbers, the one to read."""
    where: dict[str, str | list[str]] = Field(default_factory=dict)
    """Keeps only the rows that have this value, or one of these values, in each of these columns."""
    missing: str | list[str] = Field(default_factory=list)
    """Markers for a missing value, besides the usual ones such as -999, - and n/e."""
    sheet: str | None = None
    """The worksheet, or the path of a block of JSON, such as `response.data`. Default: the one with a time series."""

    @property
    def wanted_columns(self) -> dict[str, str]:
        """`columns` as a mapping from the name in the twin to the name in the file."""
        return self.columns if isinstance(self.columns, dict) else {name: name for name in self.columns or ()}


class MeasurementOptions(ReadOptions):
    tags: str | None = None
    """For a historian's export, the path of its tag list: `tag`, `element`, `name`, `side`, `quantity`, `scale`."""


def as_list(value: str | list[str] | None) -> list[str]:
    """An option that takes one value or several, as a list."""
    return [value] if isinstance(value, str) else list(value or ())


def options_from_flags(flags: Mapping[str, Any]) -> ReadOptions:
    """From a command's parameters of the options' names. A wrong value is blamed on its flag."""
    given = {name: list(value) if isinstance(value, tuple) else value for name, value in flags.items()}
    given = {
        name: value for name, value in given.items() if name in ReadOptions.model_fields and value not in (None, [])
    }
    try:
        return ReadOptions.model_validate(given | {"where": _conditions(given.get("where", []))})
    except ValidationError as error:
        problem = error.errors()[0]
        flag = "--" + str(problem["loc"][0]).replace("_", "-")
        raise InputError(flag, reason_of(problem) + ".", "Correct the option.") from None


def _conditions(pairs: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise InputError("--where", f"{pair!r} has no equals sign.", "Write COLUMN=VALUE.")
        conditions.setdefault(column, []).append(value)
    return conditions

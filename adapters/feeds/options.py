"""How to read a feed. Only `file` is needed where the file says enough about itself."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field, ValidationError

from adapters.errors import InputError
from adapters.feeds.units import checked_unit
from adapters.settings import Duration, Settings, Timezone, reason_of

UnitName = Annotated[str, AfterValidator(checked_unit)]


def _within_a_century(shift: timedelta) -> timedelta:
    if abs(shift) > timedelta(days=36_500):
        raise ValueError("a shift can be at most 36500d")
    return shift


class ReadOptions(Settings):
    """The files of one feed, and what they leave unsaid."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    file: str | Annotated[list[str], Field(min_length=1)]
    """A path or a glob, or a list of them: CSV, TSV, xlsx, Parquet or JSON, also in zip or gz."""
    timezone: Timezone | None = None
    """The zone of stamps for which the file names none. Default: the scenario's."""
    columns: dict[str, str] | list[str] | None = None
    """The series to keep: a list, or a mapping from the name in the twin to the name in the file. Default: all."""
    unit: UnitName | dict[str, UnitName] | None = None
    """The unit of all columns, or of each, such as kW, MWh (per interval), share or km/h. Default: the header's."""
    shift: Annotated[Duration, AfterValidator(_within_a_century)] = timedelta(0)
    """Added to every stamp, to replay one period's readings in another."""
    ambiguous: Literal["first", "second"] | None = None
    """Which pass is meant where the clock repeats an hour and the file has it once. Default: the first, with a note."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. Default: the start, but the end for hours numbered from 1."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates do not settle it."""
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
    """The sheet of a workbook or the block of a JSON file. Default: the one that holds a time series."""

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


def options_from_flags(flags: Mapping[str, object]) -> ReadOptions:
    """A wrong value is blamed on the command-line flag of that option."""
    try:
        return ReadOptions.model_validate(flags)
    except ValidationError as error:
        problem = error.errors()[0]
        flag = "--" + str(problem["loc"][0]).replace("_", "-")
        raise InputError(flag, reason_of(problem) + ".", "Correct the option.") from None

"""The flags that say how to read a file of readings. Each has the name of the feed's option in a scenario."""

from typing import Annotated, Any

import typer


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="How to read the file")


Several = list[str] | None

ForceTimezone = Annotated[str | None, _flag("TZ", "Of all stamps, whatever offset or zone the file gives.")]
Columns = Annotated[Several, _flag("NAME", "Read only this column. Repeatable.")]
Where = Annotated[Several, _flag("COLUMN=VALUE", "Keep only such rows. Repeatable.")]
TimeColumn = Annotated[Several, _flag("NAME", "Holds the time. Repeatable.")]
NameColumn = Annotated[Several, _flag("NAME", "Names each row's series. Repeatable.")]
ValueColumn = Annotated[str | None, _flag("NAME", "Holds the readings of a long file.")]
UnitOfValues = Annotated[str | None, _flag("kW|MWh|%|...", "The unit of the readings.")]
UnitChanges = Annotated[Several, _flag("NAME", "Changes its unit by a factor of 1000. Repeatable.")]
TimeFormat = Annotated[str | None, _flag("FORMAT", "How stamps are written, as in %d%m%Y %H%M.")]
DateOrder = Annotated[str | None, _flag("dmy|mdy|ymd", "The order within a date.")]
PeriodsPerDay = Annotated[int | None, _flag("N", "How many numbered intervals a day has.")]
DecimalMark = Annotated[str | None, _flag(".|,", "The decimal mark.")]
StampsMark = Annotated[str | None, _flag("start|end", "What a stamp marks of its interval.")]
Ambiguous = Annotated[str | None, _flag("first|second", "Which pass of a repeated hour the file has.")]
Nonexistent = Annotated[str | None, _flag("drop", "Drop the rows in an hour that the clock skips.")]
Missing = Annotated[Several, _flag("TEXT", "Marks a missing value. Repeatable.")]
SheetName = Annotated[str | None, _flag("NAME", "The worksheet, or the block of JSON.")]

"""The kinds of value that several sections use."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field
from pydantic_core import PydanticKnownError

HOUR = timedelta(hours=1)


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def one_of(names: Sequence[str], value: Any) -> Any:
    """For names that are not all known beforehand. Refused as a `Literal` would be, which earns it a suggestion."""
    if value not in names:
        *others, last = map(repr, names)
        raise PydanticKnownError("literal_error", {"expected": f"{', '.join(others)} or {last}"})
    return value


def _moment(value: Any) -> datetime:
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else str(value).strip())
    except ValueError:
        raise ValueError(f"{value!r} is not a time such as 2016-02-01 or 2016-02-01 06:00") from None
    if not 1900 <= moment.year <= 2200:
        raise ValueError("the year must be from 1900 to 2200")
    return moment


def in_utc(moment: datetime, timezone: str) -> datetime:
    """`timezone` is that of a moment without an offset."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(timezone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(
                f"the clocks of {timezone} skip or repeat {moment:%Y-%m-%d %H:%M}; add an offset like +01:00"
            )
    return moment.astimezone(UTC)


Moment = Annotated[datetime, BeforeValidator(_moment)]
Selection = Annotated[list[str], BeforeValidator(listed)]
Share = Annotated[float, Field(ge=0, le=1)]
Percent = Annotated[float, Field(gt=0, le=1000)]


class Conflict(ValueError):
    """A value that is wrong only beside the others, with the dotted key to blame."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key

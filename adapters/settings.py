"""What all sections of a scenario file share: strictness, and the way durations and time zones are written."""

import ast
import inspect
import re
from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainSerializer

_SECONDS = {"d": 86400, "h": 3600, "min": 60, "s": 1}
_DURATION = re.compile(r"([+-]?\d{1,9}(?:\.\d+)?)\s*(d|h|min|s)", re.IGNORECASE)


class Settings(BaseModel):
    """A section of a scenario file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def description_of(section: type[BaseModel], key: str) -> str:
    """The docstring below the field. pydantic could read them all, but that takes a fifth of a command's start."""
    owner = next(each for each in section.__mro__ if key in inspect.get_annotations(each))
    for statements in pairwise(ast.iter_child_nodes(ast.parse(inspect.getsource(owner)).body[0])):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))) if name == key:
                return inspect.cleandoc(text)
    return ""


def parse_duration(value: object) -> timedelta:
    """Read `15min`, `6h` or `-1.5d`. A bare number other than 0 is refused, since its unit would be a guess."""
    if isinstance(value, timedelta):
        return value
    if value in (0, "0"):
        return timedelta(0)
    if match := _DURATION.fullmatch(str(value).strip()):
        return timedelta(seconds=float(match[1]) * _SECONDS[match[2].lower()])
    raise ValueError(f"{value!r} is not a duration such as 15min, 6h or 30d")


def format_duration(duration: timedelta) -> str:
    """The inverse of `parse_duration`, in the largest unit that fits."""
    seconds = round(duration.total_seconds())
    unit = next(unit for unit, size in _SECONDS.items() if seconds % size == 0) if seconds else "min"
    return f"{seconds // _SECONDS[unit]}{unit}"


def checked_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as UTC or Europe/Berlin") from None
    return name


Duration = Annotated[timedelta, BeforeValidator(parse_duration), PlainSerializer(format_duration, when_used="json")]
Timezone = Annotated[str, AfterValidator(checked_timezone)]


def reason_of(finding: Mapping[str, Any]) -> str:
    """For one of pydantic's findings: a validator's own words where one has refused, else pydantic's."""
    return str(finding["ctx"]["error"] if finding["type"] == "value_error" else finding["msg"])

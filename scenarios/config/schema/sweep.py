"""The `study.sweep` section."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from adapters.settings import Settings
from scenarios.config.schema.values import Conflict, Moment, listed

_MONTH = re.compile(r"(19\d\d|2[01]\d\d)-(0?[1-9]|1[0-2])")


def _months(value: Any) -> Any:
    if value in (None, "all"):
        return value
    months = []
    for each in listed(value):
        if not (match := _MONTH.fullmatch(str(each).strip())):
            raise ValueError(f"{each!r} is not a month such as 2016-02")
        months.append(f"{match[1]}-{match[2]:0>2}")
    if not months or len(set(months)) < len(months):
        raise ValueError("it should name at least one month, and none twice")
    return months


def _with_lists(keys: Any) -> Any:
    if not isinstance(keys, dict):
        return keys
    for key, values in keys.items():
        if isinstance(values, dict) or values in (None, []):
            raise ValueError(f"the key {key} needs a list of at least one value")
    return {key: listed(values) for key, values in keys.items()}


def _by_name(value: Any) -> Any:
    """A variant with nothing after its name changes nothing."""
    return {name: {} if keys is None else keys for name, keys in value.items()} if isinstance(value, dict) else value


class Period(Settings):
    """A stretch of time to replay. The key is its name."""

    start: Moment
    """The first step."""
    end: Moment
    """The end, which is not a step of the run any more."""


class Sweep(Settings):
    """`gridtwin study sweep` replays every combination of a period, a variant, and a value of each key."""

    months: Annotated[list[str] | Literal["all"] | None, BeforeValidator(_months)] = None
    """Months such as `2016-02`, in the scenario's time zone, or `all` for `start` to `end` month by month."""
    periods: dict[str, Period] = Field(default_factory=dict)
    """Other periods, by name. Without these or months, the one period is `start` to `end`."""
    keys: Annotated[dict[str, list[Any]], BeforeValidator(_with_lists)] = Field(default_factory=dict)
    """Dotted scenario keys, each with a list of its values, as in `curtailment.strategy: [lifo, optimal]`."""
    variants: Annotated[dict[str, dict[str, Any]], BeforeValidator(_by_name)] = Field(default_factory=dict)
    """Cases by name, each of which sets any number of dotted keys at once, or none."""

    @model_validator(mode="after")
    def _periods_have_their_own_names(self) -> Self:
        for name in self.periods:
            if self.months and _MONTH.fullmatch(name):
                raise Conflict("study.sweep.periods", f"{name} would be taken for one of the months")
        return self

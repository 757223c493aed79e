"""What a sweep varies: its periods, its variants and each of its keys, as settings that know where they were made."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from adapters.errors import InputError
from adapters.yaml_text import Keys
from scenarios.config.dotted import key_parts
from scenarios.config.loading import whereabouts, with_absolute_paths
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.sweep import Sweep

PERIOD, VARIANT = "period", "variant"

_USE_PERIODS = "Name the times under study.sweep.months or study.sweep.periods."
_NOT_SWEPT = {
    "start": _USE_PERIODS,
    "end": _USE_PERIODS,
    "influx": "Remove it. `gridtwin publish RUN` sends a finished run to InfluxDB.",
    "study": "Remove it.",
}


@dataclass(frozen=True)
class Setting:
    key: str
    parts: tuple[str, ...]
    value: Any  # as written, but with absolute paths
    place: str


@dataclass(frozen=True)
class Axis:
    name: str  # PERIOD, VARIANT or a dotted key
    points: dict[str, tuple[Setting, ...]]  # by label


class Origin:
    """Where the entries of `study.sweep` stand: in the scenario file, or in a `--set`."""

    def __init__(self, source: str | Path, overrides: Mapping[str, Any]) -> None:
        self.source = str(source)
        self._folder, self._lines = whereabouts(source)
        self._overridden = {tuple(key_parts(key, value, Scenario)): key for key, value in overrides.items()}

    def place(self, at: Keys) -> str:
        at = ("study", "sweep", *at)
        if key := self._override(at):
            return f"--set {key}"
        line = next((self._lines[at[:length]] for length in range(len(at), 0, -1) if at[:length] in self._lines), None)
        return f"{self.source}, line {line}" if line else self.source

    def setting(self, key: str, value: Any, at: Keys) -> Setting:
        parts, place = key_parts(key, value, Scenario), self.place(at)
        if parts[0] in _NOT_SWEPT:
            raise InputError(place, f"a sweep cannot vary {parts[0]}.", _NOT_SWEPT[parts[0]])
        folders = [Path.cwd(), self._folder] if self._override(("study", "sweep", *at)) else [self._folder]
        return Setting(key, tuple(parts), with_absolute_paths(parts, value, folders, place), place)

    def override_of(self, key: str, value: Any) -> str | None:
        """The `--set` of exactly this key of the scenario, if there is one."""
        return self._overridden.get(tuple(key_parts(key, value, Scenario)))

    def _override(self, at: Keys) -> str | None:
        return next((key for parts, key in self._overridden.items() if at[: len(parts)] == parts), None)


def axes_of(scenario: Scenario, sweep: Sweep, origin: Origin) -> list[Axis]:
    """The variants if there are any, then the keys, then the periods."""
    variants = {
        name: tuple(origin.setting(*each) for each in _leaves(keys, ("variants", name)))
        for name, keys in sweep.variants.items()
    }
    for setting in (setting for settings in variants.values() for setting in settings):
        if setting.key in sweep.keys:
            cause = f"{setting.key} is set by a variant, and swept under keys as well."
            raise InputError(setting.place, cause, "Keep one of the two.")
    for key, values in sweep.keys.items():
        if given := origin.override_of(key, values[0]):
            raise InputError(f"--set {given}", "the sweep varies this key.", f"Set study.sweep.keys.{key} to a list.")
    keys = [_key_axis(key, values, origin) for key, values in sweep.keys.items()]
    return [*[Axis(VARIANT, variants)] * bool(variants), *keys, Axis(PERIOD, dict(_periods(scenario, sweep, origin)))]


def as_resolved(sweep: Sweep, axes: list[Axis]) -> Sweep:
    """The same sweep with absolute paths, so that it can be stored in another folder."""
    points = {axis.name: axis.points for axis in axes}
    variants = {name: {each.key: each.value for each in points[VARIANT][name]} for name in sweep.variants}
    keys = {key: [setting.value for (setting,) in points[key].values()] for key in sweep.keys}
    return sweep.model_copy(update={"variants": variants, "keys": keys})


def texts_in(value: Any) -> Iterator[str]:
    """Every key and scalar of a value as written."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        yield from (text for inner in value for text in texts_in(inner))
    else:
        yield str(value)


def _leaves(keys: dict[str, Any], at: Keys, parent: str = "") -> Iterator[tuple[str, Any, Keys]]:
    """A variant may nest its keys as a scenario does. It changes those that it names, not their whole sections."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*at, key), f"{parent}{key}.")
        else:
            yield parent + key, value, (*at, key)


def _key_axis(key: str, values: list[Any], origin: Origin) -> Axis:
    settings = [origin.setting(key, value, ("keys", key, position)) for position, value in enumerate(values)]
    folders = [Path(text).parent for each in settings for text in texts_in(each.value) if Path(text).is_absolute()]
    shared = os.path.join(os.path.commonpath(folders), "") if folders else ""  # noqa: PTH118 (ends it in a separator)
    points: dict[str, tuple[Setting, ...]] = {}
    for setting in settings:
        if (label := _label(setting.value, shared)) in points:
            raise InputError(setting.place, f"{key} has the value {label} twice.", "Keep one of the two.")
        points[label] = (setting,)
    return Axis(key, points)


def _label(value: Any, shared_folder: str) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_label(inner, shared_folder)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_label(inner, shared_folder) for inner in value) + "]"
    return "null" if value is None else str(value).removeprefix(shared_folder)


def _periods(scenario: Scenario, sweep: Sweep, origin: Origin) -> Iterator[tuple[str, tuple[Setting, ...]]]:
    def between(start: datetime, end: datetime, *at: str | int) -> tuple[Setting, ...]:
        moments = {"start": start, "end": end}
        return tuple(Setting(key, (key,), each.isoformat(), origin.place(at)) for key, each in moments.items())

    zone = ZoneInfo(scenario.timezone)
    start, end = scenario.start.astimezone(zone), scenario.end.astimezone(zone)
    if sweep.months == "all":
        while start < end:
            following = min(_next_month(start), end)
            yield f"{start:%Y-%m}", between(start, following, "months")
            start = following
    elif sweep.months:
        for position, month in enumerate(sweep.months):
            first = datetime.fromisoformat(f"{month}-01")
            yield month, between(first, _next_month(first), "months", position)
    elif not sweep.periods:
        yield f"{start:%Y-%m-%d} to {end:%Y-%m-%d}", ()
    for name, period in sweep.periods.items():
        yield name, between(period.start, period.end, "periods", name)


def _next_month(moment: datetime) -> datetime:
    return datetime(moment.year + moment.month // 12, moment.month % 12 + 1, 1, tzinfo=moment.tzinfo)

"""Which steps of a run a server has, kept in the run folder for each target."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from adapters.atomic import write_text
from adapters.influx.settings import InfluxSettings

MARKS = "delivered.json"
PART = 100_000  # a step's position is its part times this, plus its number within the part

Span = tuple[int, int]  # the first position, and the one after the last


class Marks:
    """A mark that is missing, damaged or cannot be written costs only that its steps are sent again."""

    def __init__(self, run_path: Path, settings: InfluxSettings) -> None:
        self._file = run_path / MARKS
        self._target = f"{settings.url} {settings.org!r} {settings.database!r}"

    def read(self) -> list[Span]:
        try:
            return [(int(first), int(end)) for first, end in self._of_all_targets().get(self._target, ())]
        except (TypeError, ValueError, OverflowError):
            return []

    def write(self, spans: list[Span]) -> None:
        with suppress(OSError):
            write_text(self._file, json.dumps(self._of_all_targets() | {self._target: spans}) + "\n")

    def _of_all_targets(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._file.read_bytes()))
        except (OSError, TypeError, ValueError, RecursionError):
            return {}


def merged(spans: list[Span]) -> list[Span]:
    """In order, with those that touch as one."""
    result: list[Span] = []
    for first, end in sorted(spans):
        if result and first <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((first, end))
    return result


def newest_gap(spans: list[Span], end: int) -> Span | None:
    """The last positions before `end` that no span has, as far as they lie in one part."""
    first = 0
    for taken_first, taken_end in reversed(merged(spans)):
        if taken_end < end:
            first = taken_end
            break
        end = min(end, taken_first)
    return (max(first, (end - 1) // PART * PART), end) if end > 0 else None

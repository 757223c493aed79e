"""Which steps of a run a server has, kept in the run folder for each target."""

import json
from contextlib import suppress
from pathlib import Path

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
        return self._load().get(self._target, [])

    def write(self, spans: list[Span]) -> None:
        self._save(self._load() | {self._target: spans})

    def forget_from(self, position: int) -> None:
        """For every target. A folder that was set back to an older copy computes these steps again."""
        stored = self._load()
        kept = {
            target: [(first, min(end, position)) for first, end in spans if first < position]
            for target, spans in stored.items()
        }
        if kept != stored:
            self._save(kept)

    def _load(self) -> dict[str, list[Span]]:
        try:
            stored = json.loads(self._file.read_bytes())
            return {target: [(int(first), int(end)) for first, end in spans] for target, spans in stored.items()}
        except (OSError, AttributeError, TypeError, ValueError, OverflowError, RecursionError):
            return {}

    def _save(self, by_target: dict[str, list[Span]]) -> None:
        with suppress(OSError):
            write_text(self._file, json.dumps(by_target) + "\n")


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

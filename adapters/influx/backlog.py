"""What a server lacks of a run, newest first, so that the present never waits for the past."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.influx.lines import Points, encode
from adapters.influx.marks import PART, Marks, Span, merged, newest_gap
from adapters.influx.measurements import scenario_points, score_points, step_points
from adapters.run.reader import RunFolder

_MOST_BEGUN = 2  # each is held in memory, and a slow server would otherwise have one begun for every part


@dataclass
class PendingLines:
    """The lines of some steps of one part that the server has not answered yet."""

    span: Span
    lines: pa.ChunkedArray
    begun: bool = False
    rejected: bool = False

    def batch(self, most_bytes: int) -> pa.ChunkedArray:
        """At least one line, if there is one."""
        ends = np.cumsum(pc.binary_length(self.lines).to_numpy())
        return self.lines[: max(int(np.searchsorted(ends, most_bytes, "right")), 1)]


class Backlog:
    """Steps with a rejected point get no mark, so they are offered once more at each start.

    The scenario's point goes with the first steps of each start, since the dashboards find a run by it.
    """

    def __init__(self, marks: Marks, delivered: list[Span]) -> None:
        self._marks, self._delivered, self._answered = marks, delivered, delivered
        self._pending: list[PendingLines] = []  # the newest last
        self._has_begun = False

    def newest(self, run: RunFolder, escapes_backslash: Callable[[], bool]) -> PendingLines | None:
        begun = [each for each in self._pending if each.begun]
        span = _newest_span(run, [*self._answered, *(each.span for each in begun)])
        if not span or len(begun) == _MOST_BEGUN or (begun and span < begun[-1].span):
            self._pending = begun
        elif not self._pending or self._pending[-1].span != span:
            escapes = escapes_backslash()
            lines = [encode(points, escapes) for points in _points(run, span, not self._has_begun)]
            self._pending = [*begun, PendingLines(span, pa.chunked_array(lines, pa.string()))]
        return self._pending[-1] if self._pending else None

    def answered(self, count: int, rejected: bool) -> None:
        """The server has answered so many lines of the newest."""
        pending, self._has_begun = self._pending[-1], True
        pending.lines, pending.begun, pending.rejected = pending.lines[count:], True, pending.rejected or rejected
        if len(pending.lines):
            return
        self._answered = merged([*self._answered, self._pending.pop().span])
        if not pending.rejected:
            self._delivered = merged([*self._delivered, pending.span])
            self._marks.write(self._delivered)


def end_of(run: RunFolder) -> int:
    """The position after all that the folder holds. The scores count as one more part."""
    if run.summary.get("last_part_open"):
        return _steps_end(run)
    return (run.parts + bool(run.summary.get("scores"))) * PART


def _steps_end(run: RunFolder) -> int:
    return (run.parts - 1) * PART + len(run.part("steps", run.parts - 1, ["time"]))


def _points(run: RunFolder, span: Span, with_scenario: bool) -> Iterator[Points]:
    if with_scenario:
        yield scenario_points(run)
    part, first = divmod(span[0], PART)
    yield from step_points(run, part, first, span[1] - part * PART) if part < run.parts else [score_points(run)]


def _newest_span(run: RunFolder, taken: list[Span]) -> Span | None:
    """The newest step of a live twin goes on its own."""
    span = newest_gap(taken, end_of(run)) if run.parts else None
    if span and run.summary.get("mode") == "live" and span[0] < (steps_end := _steps_end(run)) <= span[1]:
        return steps_end - 1, span[1]
    return span

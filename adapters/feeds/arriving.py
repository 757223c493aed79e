"""Readings that keep coming: what a source of them does, and files that grow or are dropped into a folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Protocol

from adapters.errors import InputError
from adapters.feeds import limits
from adapters.feeds.bookmark import OVERLAP_BYTES, Bookmark
from adapters.feeds.options import ReadOptions, as_list
from adapters.feeds.outage_plan import OutagePlan
from adapters.feeds.power import PowerReadings
from adapters.feeds.request import Request
from adapters.feeds.sources import matching_files
from adapters.feeds.torn_lines import HAS_AN_END, FileContent, MendingReader
from adapters.feeds.weather import WeatherReadings

AnyReadings = PowerReadings | WeatherReadings
Reader = Callable[[ReadOptions], AnyReadings]
Versions = dict[Path, tuple[int, int, int]]  # each file's time of writing, size and inode

_UTF_16_LE = b"\xff\xfe"


@dataclass
class Arrival:
    readings: list[AnyReadings] = field(default_factory=list)  # a later one corrects an earlier one
    troubles: list[InputError] = field(default_factory=list)  # each comes again for as long as it lasts
    losses: list[InputError] = field(default_factory=list)  # what is left out for good
    plan: OutagePlan | None = None


class LiveSource(Protocol):
    def fetch(self, now: datetime, kept: AnyReadings | None) -> Arrival:
        """What is new, and perhaps more. `now` is the newest step that is due. What goes wrong is not raised."""


def whole_lines(data: bytes) -> bytes:
    """A line counts once it has its line end: `12` may be the beginning of `123.4`."""
    if HAS_AN_END.match(data):
        return data
    end = data.rfind(b"\n") + 1
    end = max(end, data.rfind(b"\r", end) + 1)
    return data[: end + end % 2 if data.startswith(_UTF_16_LE) else end]


class ArrivingFiles:
    """Reads the files that are new or have changed. One that cannot be read is tried again, and holds up no other.

    With `bookmarks`, only the end of a large file is read. That is for feeds in which each row stands for itself.
    """

    def __init__(self, request: Request, read: Reader, bookmarks: bool = False) -> None:
        self._request, self._reader, self._keeps_bookmarks = request, MendingReader(request, read), bookmarks
        self._taken: Versions = {}  # the newest last
        self._bookmarks: dict[Path, Bookmark] = {}
        self._unfinished: set[Path] = set()

    def fetch(self, now: datetime, kept: AnyReadings | None) -> Arrival:
        arrival = Arrival()
        versions = _versions(self._request, arrival)
        self._taken = {path: version for path, version in self._taken.items() if versions.get(path) == version}
        self._bookmarks = {path: bookmark for path, bookmark in self._bookmarks.items() if path in versions}
        self._unfinished &= set(self._taken)
        for path in sorted(self._unfinished):
            remedy = "Have each line written with its line end."
            arrival.troubles.append(InputError(path.name, "its last line is unfinished, and is not read.", remedy))
        changed = {path: version for path, version in versions.items() if path not in self._taken}
        # The file before shows what a file of one row cannot, such as the length of an interval.
        together = dict(list(self._taken.items())[-1:]) | changed
        if changed and len(together) > 1 and not any(self._is_large(size) for _, size, _ in together.values()):
            with suppress(InputError):
                self._take(together, arrival)
                return arrival
        for path, version in changed.items():
            try:
                self._take({path: version}, arrival)
            except InputError as trouble:
                arrival.troubles.append(trouble)
        return arrival

    def _is_large(self, size: int) -> bool:
        return self._keeps_bookmarks and size > 2 * OVERLAP_BYTES

    def _take(self, versions: Versions, arrival: Arrival) -> None:
        contents = _contents(versions)
        whole = [FileContent(each.path, whole_lines(each.data)) for each in contents]
        readings = self._new_rows(whole[0], arrival) if len(whole) == 1 else None
        if readings is None:
            readings, losses = self._reader.read(whole)
            arrival.losses += losses
        arrival.readings.append(readings)
        self._taken |= versions
        if self._is_large(len(whole[0].data)) and isinstance(readings, PowerReadings):
            self._bookmarks[whole[0].path] = Bookmark.after(whole[0].data, readings)
        for content, taken in zip(contents, whole, strict=True):
            if content.data[len(taken.data) :].strip(b" \t\x1a"):
                self._unfinished.add(content.path)

    def _new_rows(self, whole: FileContent, arrival: Arrival) -> AnyReadings | None:
        """None if the file must be read from its beginning."""
        if (bookmark := self._bookmarks.get(whole.path)) and (rest := bookmark.rest(whole, self._request)):
            with suppress(InputError):
                readings, losses = self._reader.read([rest])
                arrival.losses += losses
                if isinstance(readings, PowerReadings) and bookmark.agrees_with(readings):
                    return readings
        return None


class ArrivingPlan:
    """The files as they are now are the whole plan. So a last line needs no line end: a cut one does not last."""

    def __init__(self, request: Request, read: Callable[[ReadOptions], OutagePlan]) -> None:
        self._request, self._reader = request, MendingReader(request, read)
        self._taken: Versions = {}

    def fetch(self, now: datetime, kept: AnyReadings | None) -> Arrival:
        arrival = Arrival()
        versions = _versions(self._request, arrival)
        if not arrival.troubles and versions != self._taken:
            try:
                arrival.plan, arrival.losses = self._reader.read(_contents(versions))
                self._taken = versions
            except InputError as trouble:
                arrival.troubles.append(trouble)
        return arrival


def _versions(request: Request, arrival: Arrival) -> Versions:
    """By the time of writing, so that a correction comes after what it corrects."""
    versions = {}
    for pattern in as_list(request.options.file):
        try:
            for path in matching_files(pattern, request):
                status = path.stat()
                versions[path] = (status.st_mtime_ns, status.st_size, status.st_ino)
        except InputError as trouble:
            arrival.troubles.append(trouble)
        except OSError as error:
            arrival.troubles.append(_unreadable(pattern, error))
    return dict(sorted(versions.items(), key=lambda entry: entry[1][0]))


def _contents(versions: Versions) -> list[FileContent]:
    first = next(iter(versions))
    limits.FILE_MB.check(sum(size for _, size, _ in versions.values()) / 1e6, first)
    try:
        return [FileContent(path, path.read_bytes()) for path in versions]
    except OSError as error:
        raise _unreadable(error.filename or first, error) from None


def _unreadable(place: object, error: OSError) -> InputError:
    return InputError(place, f"the file cannot be read ({error.strerror}).", "Check its permissions.")

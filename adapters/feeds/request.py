"""One reading of one feed: what was asked for, and what the reader assumed on the way."""

from dataclasses import dataclass, field

from adapters.feeds.options import ReadOptions
from adapters.feeds.vocabulary import bare_heading

_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Request:
    """`timezone` is the scenario's. `place` is the feed's scenario key, or empty on the command line."""

    options: ReadOptions
    timezone: str
    place: str
    headings: tuple[str, ...] = ()
    """Those that this kind of table is known to have. A row with two of them is the header."""
    typed: bool = False
    """A list that is kept by hand: it is no time series, and a short last row was not cut off."""
    measured: bool = False
    """It cannot be a forecast, so beside a `time_column` no other column tells the time."""
    zoned_files: set[str] = field(default_factory=set)
    """Those that name their zone or give offsets."""
    date_orders: set[str] = field(default_factory=set)
    """The orders of day and month that files have proved."""
    assumed_zones: set[str] = field(default_factory=set)
    """The zones taken for the files that name none."""
    _origins_by_note: dict[str, dict[str, None]] = field(default_factory=dict)

    def option(self, name: str) -> str:
        """An option as the user would write it."""
        if self.place.endswith(".tags"):  # the tag list has no options of its own, and takes the feed's `decimal`
            return f"{self.place.removesuffix('.tags')}.decimal" if name == "decimal" else self.place
        return f"{self.place}.{name}" if self.place else "--" + name.replace("_", "-")

    def zone_option(self, origin: str) -> str:
        """The option that changes this file's zone."""
        forced = origin in self.zoned_files or self.options.force_timezone
        return self.option("force_timezone" if forced else "timezone")

    def is_header(self, cells: list[str]) -> bool:
        return len({bare_heading(cell) for cell in cells}.intersection(self.headings)) > 1

    def note(self, origin: str, sentence: str) -> None:
        self._origins_by_note.setdefault(sentence, {})[origin] = None

    def saved_notes(self) -> dict[str, dict[str, None]]:
        return {note: dict(origins) for note, origins in self._origins_by_note.items()}

    def restore_notes(self, saved: dict[str, dict[str, None]]) -> None:
        self._origins_by_note.clear()
        self._origins_by_note.update(saved)

    @property
    def notes(self) -> tuple[str, ...]:
        """Each note once, however many files it applies to."""
        return tuple(f"{first_few(list(origins), 2)}: {note}" for note, origins in self._origins_by_note.items())


def excerpt(text: str) -> str:
    """A file's text, cut short and without the control characters that a terminal would obey."""
    short = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…"
    return "".join(character if character.isprintable() else " " for character in short)


def quoted(text: str) -> str:
    return f'"{excerpt(text)}"'


def first_few(items: list[str], most: int = 8) -> str:
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def quoted_list(names: list[str]) -> str:
    return first_few([quoted(name) for name in names])

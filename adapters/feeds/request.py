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
    assumed_zones: set[str] = field(default_factory=set)
    """The zones taken for the files that name none."""
    _origins_by_note: dict[str, dict[str, None]] = field(default_factory=dict)

    def option(self, name: str) -> str:
        """An option as the user would write it."""
        if name == "file" and self.place.endswith(".tags"):
            return self.place
        return f"{self.place}.{name}" if self.place else "--" + name.replace("_", "-")

    def is_header(self, cells: list[str]) -> bool:
        return len({bare_heading(cell) for cell in cells}.intersection(self.headings)) > 1

    def note(self, origin: str, sentence: str) -> None:
        self._origins_by_note.setdefault(sentence, {})[origin] = None

    def forget_notes(self) -> None:
        self._origins_by_note.clear()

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

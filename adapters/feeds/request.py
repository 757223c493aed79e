"""One reading of one feed: what was asked for, and what the reader assumed on the way."""

from dataclasses import dataclass, field

from adapters.feeds.options import ReadOptions

_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Request:
    """`timezone` is the scenario's. `place` is the feed's scenario key, or empty on the command line."""

    options: ReadOptions
    timezone: str
    place: str
    assumed_zones: set[str] = field(default_factory=set)
    """The zones taken for the files that name none."""
    _origins_by_note: dict[str, dict[str, None]] = field(default_factory=dict)

    def option(self, name: str) -> str:
        """An option as the user would write it."""
        return f"{self.place}.{name}" if self.place else "--" + name.replace("_", "-")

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

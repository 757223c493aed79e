"""A file's table as text, column by column, whatever format it came in."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.feeds.request import quoted, quoted_list
from adapters.feeds.units import split_heading
from adapters.feeds.vocabulary import bare_heading, folded


class BadLines(InputError):
    """These lines of the file `origin` cannot be read, whatever the options. The message is about the first."""

    def __init__(self, place: object, cause: str, remedy: str, origin: str = "", lines: Sequence[int] = ()) -> None:
        super().__init__(place, cause, remedy)
        self.origin, self.lines = origin, lines


@dataclass(frozen=True)
class Column:
    name: str
    text: pa.Array
    """Trimmed, and empty where there is no cell."""
    stored: np.ndarray
    """Which cells the file stores as numbers. Their text has a decimal point, and nothing about it is a guess."""

    def cell(self, row: int) -> str:
        return self.text[int(row)].as_py()

    def matches(self, pattern: str) -> np.ndarray:
        return pc.match_substring_regex(self.text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)

    def filled(self) -> np.ndarray:
        return pc.binary_length(self.text).to_numpy() > 0

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different cells in order of appearance, and each row's position among them."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def sample(self) -> list[str]:
        """Up to 50 filled cells from all over the column."""
        rows = np.flatnonzero(self.filled())
        return self.text.take(rows[:: len(rows) // 50 + 1]).to_pylist()

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.name, self.text.take(rows), self.stored[rows])


def text_column(name: str, cells: list[str], rows: np.ndarray) -> Column:
    """The column that has `cells[rows[i]]` in row i."""
    return Column(name, pa.array(cells, pa.large_string()).take(rows), np.zeros(len(rows), bool))


@dataclass(frozen=True)
class Sheet:
    origin: str
    columns: tuple[Column, ...]
    lines: np.ndarray
    """Each row's number in the file, for messages."""
    title: tuple[tuple[str, ...], ...] = ()
    """The rows above the header."""
    delimiter: str = ""
    """Empty unless the file is text."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def place(self, row: int) -> str:
        return f"{self.origin}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def column(self, wanted: str, option: str) -> Column:
        return self.columns[self.names.index(find_name(wanted, self.names, self.origin, option))]

    def bad_rows(self, rows: Sequence[int] | np.ndarray, cause: str, remedy: str) -> BadLines:
        return BadLines(self.place(rows[0]), cause, remedy, self.origin, self.lines[np.asarray(rows)].tolist())

    def headed(self, heading: str) -> Column | None:
        return next((column for column in self.columns if bare_heading(column.name) == heading), None)

    def require(self, headings: Sequence[str], optional: Sequence[str] = (), hint: str = "") -> list[Column]:
        """The columns with these headings. An optional one that the file lacks is empty."""
        if lacking := [heading for heading in headings if not self.headed(heading) and heading not in optional]:
            cause = f"there is no column {quoted(lacking[0])} among {quoted_list(self.names)}."
            raise InputError(self.origin, cause, f"Give it the columns {', '.join(headings)}. {hint}".strip())
        return [self.headed(heading) or text_column(heading, [""], 0 * self.lines) for heading in headings]

    def take(self, rows: np.ndarray) -> "Sheet":
        return replace(self, columns=tuple(column.take(rows) for column in self.columns), lines=self.lines[rows])


_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    lambda name: split_heading(name).name,
    lambda name: split_heading(name).stem,
    lambda name: name.partition(" [")[0],
    lambda name: re.sub(r"[\[\]]", "", name),
)


def find_name(wanted: str, names: list[str], place: str, option: str) -> str:
    """The one name that the user means, who may leave out its unit and ignore its case."""
    if wanted in names:
        return wanted
    for spelling in _SPELLINGS:
        found = [name for name in names if folded(spelling(name)) == folded(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(place, f"{quoted(wanted)} fits {quoted_list(found)}.", f"Give one in full in {option}.")
    close = difflib.get_close_matches(wanted, names, 1)
    hint = f"Did you mean {quoted(close[0])}? " if close else ""
    raise InputError(place, f"there is no {quoted(wanted)} among {quoted_list(names)}.", f"{hint}Correct {option}.")


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"column \d+", name) is not None


def unique_names(headings: list[str]) -> list[str]:
    """A name for every column: `column 7` for one without, `Farm A (2)` for a second Farm A."""
    names: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for position, heading in enumerate(headings, 1):
        name = base = heading or f"column {position}"
        while name in names:
            repeats[base] = repeats.get(base, 1) + 1
            name = f"{base} ({repeats[base]})"
        names[name] = None
    return list(names)

"""Finding the elements that a scenario or a feed names."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from adapters.errors import InputError, UnknownName
from adapters.feeds.vocabulary import folded
from twin.arrays import Flags, Texts
from twin.grid.elements import Elements, Grid, some_of


def plain(name: str) -> str:
    """Without what an export or a typist may change: case, spacing, Unicode form, the apostrophe that marks text."""
    return folded(name.removeprefix("'"))


class Directory:
    """Elements answer to their name, to its plain form if no other has the same, and to `sgen 7` for their row."""

    def __init__(self, elements: Elements, among: Flags, what: str, kinds: Texts | None = None) -> None:
        self.what, self._names, self._among = what, elements.name, among
        self._groups = (elements.element, elements.element if kinds is None else kinds)
        self._plain_names = [plain(name) for name in elements.name]
        self._by_name: dict[str, list[int]] = {}
        self._by_plain_name: dict[str, list[int]] = {}
        self._by_row: dict[str, list[int]] = {}
        for position in np.flatnonzero(among).tolist():
            self._by_name.setdefault(elements.name[position], []).append(position)
            self._by_plain_name.setdefault(self._plain_names[position], []).append(position)
            self._by_row[f"{elements.element[position]} {elements.index[position]}"] = [position]

    @classmethod
    def of_branches(cls, grid: Grid) -> "Directory":
        return cls(grid.branches, np.ones(len(grid.branches), bool), "line or transformer")

    @classmethod
    def of_plants(cls, grid: Grid) -> "Directory":
        return cls(grid.injections, grid.injections.capacity_mw > 0, "plant", grid.injections.kind)

    def one(self, name: str, place: str) -> int:
        if (position := self.find(name)) is None:
            raise self._unknown(name, place)
        return position

    def find(self, name: str) -> int | None:
        found = self._by_name.get(name) or self._by_plain_name.get(plain(name)) or self._by_row.get(plain(name), [])
        return found[0] if len(found) == 1 else None

    def select(self, entries: Iterable[str], place: str) -> Flags:
        """Each entry is a name, a kind of element, or a pattern in which `*` stands for anything."""
        chosen = np.zeros(len(self._among), bool)
        for entry in entries:
            if not (matching := self.matching(entry)).any():
                raise self._unknown(entry, place)
            chosen |= matching
        return chosen

    def matching(self, entry: str) -> Flags:
        if (position := self.find(entry)) is not None:
            return np.arange(len(self._among)) == position
        pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", plain(entry)))), re.DOTALL)
        by_name = np.array([bool(pattern.fullmatch(name)) for name in self._plain_names], bool)
        return np.asarray(
            self._among & (by_name | (self._groups[0] == plain(entry)) | (self._groups[1] == plain(entry)))
        )

    def _unknown(self, name: str, place: str) -> InputError:
        if plain(name) in ("wind", "solar") and self._groups[1] is not self._groups[0]:
            remedy = f"Set plants.NAME.type to {plain(name)} for those that are, or leave {name!r} out."
            return InputError(place, f"no {self.what} of the grid is of the type {plain(name)}.", remedy)
        return UnknownName(place, f"{name!r} names no {self.what} of the grid.", self.hint(name), name)

    def namesakes(self, name: str) -> list[str]:
        return [row for row, (position,) in self._by_row.items() if _is_called(self._names[position], name)]

    def hint(self, name: str) -> str:
        if len(rows := self.namesakes(name)) > 1:
            return f"Several have that name. Address one by its row: {', '.join(rows[:5])}."
        return name_hint(name, list(self._by_name), self.what)


def _is_called(label: str, name: str) -> bool:
    return plain(re.sub(r" \(\w+ \d+\)$", "", label)) == plain(name)


def name_hint(name: str, names: Sequence[str], what: str) -> str:
    if guess := get_close_matches(name, names, n=1):
        return f"Did you mean {guess[0]!r}?"
    return f"There is no {what}." if not names else f"The names are {some_of(names, 5)}."

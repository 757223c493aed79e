"""What the rows above the header say: of the whole file, of one column, and of each site."""

import re
from collections.abc import Iterator

from adapters.feeds.sheet import Sheet
from adapters.feeds.units import Unit, find_unit, split_heading
from adapters.feeds.vocabulary import names_time, role_of, words

_ABOUT_UNIT = re.compile(
    r"(?:\b(?:units?|values|figures|einheit|in|단위)\b[ :=]*|[\[(])([kMG]?Wh?|[kM]varh?|%)(?!\w)", re.I
)
_OF_A_FIGURE = re.compile(r"capacit|rat(ed|ing)|install|nenn|anschluss|contract|peak|max|total|sum|availab", re.I)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)*")
_MOST_CHARACTERS = 500


class Title:
    """A legend speaks of single columns, as in `FF = wind speed (in 0.1 m/s)` or `time in UTC, power in kW`."""

    def __init__(self, sheet: Sheet) -> None:
        self._rows, self._names = sheet.title, {_key(name): name for name in sheet.names}
        self._legend: dict[str, str] = {}
        lines = (", ".join(filter(None, row)).lstrip("# ")[:_MOST_CHARACTERS] for row in sheet.title)
        self.remarks = [self._without_legend(line) for line in lines]
        """The lines, without what they say of one column of stamps."""
        for label, value in self._labelled():
            if (subject := re.fullmatch(r"(.+) units?", words(label))) and subject[1] in self._names:
                self._legend[self._names[subject[1]]] = value

    def legend(self, column: str) -> str:
        return self._legend.get(column, "")

    def entries(self, role: str) -> list[str]:
        """What stands beside or below a label with this role, such as `Time Zone`."""
        found = [(label, value) for label, value in self._labelled() if role_of(label) == role]
        # Beside the zone of the stamps, a head may give the site's local one.
        return [value for label, value in found if "local" not in words(label)] or [value for _, value in found]

    def unit_of(self, column: str) -> Unit | None:
        return next(filter(None, map(find_unit, re.split(r"\bin |[\[\](),;]", self.legend(column)))), None)

    def common_unit(self) -> Unit | None:
        """The unit of a title such as `Values in kW`, if it names just one. Not that of `Capacity (kW): 900`."""
        labels = (label for label, value in self._labelled() if _NUMBER.fullmatch(value))
        facts = {label for label in labels if _OF_A_FIGURE.search(label)}
        lines = (
            " ".join(cell for cell in row if cell.lstrip("# ").partition(": ")[0] not in facts) for row in self._rows
        )
        spellings = [spelling for line in lines for spelling in _ABOUT_UNIT.findall(line)]
        units = {unit for unit in map(find_unit, spellings or self.entries("unit")) if unit}
        return units.pop() if len(units) == 1 else None

    def _without_legend(self, line: str) -> str:
        """Enters the line's legend, and returns the rest."""
        defined = re.fullmatch(r"([^=:]+)[=:](.*)", line)
        # "Date: 1 May 12:00 CEST" tells when the file was exported.
        if defined and (name := self._names.get(_key(defined[1]))) and not re.search(r"\d:\d\d", defined[2]):
            self._legend[name] = defined[2]
            return "" if names_time(name) else line
        rest = []
        for clause in re.split(r"([,;]|: )", line):
            subject, _, statement = clause.partition(" in ")
            if statement and (name := self._names.get(_key(subject))):
                self._legend[name] = f"in {statement}"
            else:
                rest.append(clause)
        return "".join(rest)

    def _labelled(self) -> Iterator[tuple[str, str]]:
        for row, below in zip(self._rows, [*self._rows[1:], ()], strict=False):
            for label, _, value in (cell.lstrip("# ").partition(": ") for cell in row if ": " in cell):
                yield label, value
            if len(row) > 1 and not any(row[2:]):
                yield row[0], row[1]
            elif len(row) % 2 == 0 and all(map(_NUMBER.fullmatch, row[1::2])):
                yield from zip(row[::2], row[1::2], strict=True)
            if len(row) == len(below):
                yield from zip(row, below, strict=True)


def _key(heading: str) -> str:
    return words(split_heading(heading.strip()).name)


def site_facts(sheet: Sheet) -> list[dict[str, str]]:
    """Latitude, longitude, `utc_offset_seconds` and the like: a small table with a row a site, or key-value rows."""
    for position, row in enumerate(sheet.title):
        keys = [_fact_key(cell) for cell in row]
        if {"latitude", "longitude"} <= set(keys):
            below = [values for values in sheet.title[position + 1 :] if len(values) == len(keys)]
            return [dict(zip(keys, values, strict=True)) for values in below if _fact_key(values[0]) != "stamp"]
    return [{_fact_key(row[0]): row[1] for row in sheet.title if len(row) > 1}]


def _fact_key(cell: str) -> str:
    return role_of(cell) or words(cell)

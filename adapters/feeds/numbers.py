"""Numbers as people write them: decimal commas, thousands separators, and markers for missing values."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adapters.errors import InputError
from adapters.feeds.options import as_list
from adapters.feeds.request import Request, quoted
from adapters.feeds.sheet import Column, Sheet
from adapters.feeds.units import find_unit, split_heading

MISSING = (
    r"(?i:|[-–—.?*]+|n[/.]?[ae]\.?|-?nan|null|none|nil|missing|k\. ?a\.|n\. ?v\.|[+-]?inf(?:inity)?"
    r"|#(?:n/?[av]|value!|wert!|div/0!|ref!|bezug!|num!|zahl!))"
)
_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, 65535, 6553.5, 655.35, 65.535)
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_GRAMMARS = {
    ".": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_RESPELLINGS = (
    (r"^'", ""),
    (r"^[−–](\d)", r"-\1"),
    (r"^\(([\d.,]+)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    *[(r"(\d)[ '’](\d{3})\b", r"\1\2")] * 2,
)


@dataclass(frozen=True)
class Numerals:
    """A column of numbers before its decimal mark is settled."""

    column: Column
    missing: np.ndarray
    fits: dict[str, np.ndarray]
    """By decimal mark, the cells that are a number with it."""

    def needing(self, mark: str) -> np.ndarray:
        """The written cells that are a number only with this decimal mark."""
        return self.fits[mark] & ~self.fits["," if mark == "." else "."] & ~self.column.stored


def numerals(column: Column, request: Request) -> Numerals | None:
    """The column as numbers, or None if it is one of text."""
    cells = as_numerals(column, request)
    column, worded = cells.column, ~(cells.missing | cells.fits["."] | cells.fits[","])
    if worded.any() and split_heading(column.name).unit is None and _is_text(column, worded, cells.missing):
        return None
    return cells


def missing_cells(column: Column, request: Request) -> np.ndarray:
    markers = [re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", marker.strip()) for marker in as_list(request.options.missing)]
    return column.matches("|".join([MISSING, *(f"(?i:{marker})" for marker in markers)]))


def as_numerals(column: Column, request: Request) -> Numerals:
    missing = missing_cells(column, request)
    fits = _fits(column, missing)
    if not (missing | fits["."] | fits[","]).all():
        column = _respelt(column, missing)
        fits = _fits(column, missing)
    return Numerals(column, missing, fits)


def _is_text(column: Column, worded: np.ndarray, missing: np.ndarray) -> bool:
    """Nearly all words, or many of several kinds among codes. A few words among numbers are faults."""
    share = worded.sum() / (~missing).sum()
    return bool(share > 0.8 or (share > 0.2 and worded.sum() >= 10 and len(column.text.filter(worded).unique()) > 1))


def marks_in_use(columns: list[Numerals]) -> set[str]:
    return {mark for mark in _GRAMMARS for each in columns if each.needing(mark).any()}


def to_floats(cells: Numerals, marks: set[str], sheet: Sheet, request: Request) -> np.ndarray:
    """The values, NaN where missing. `marks` are the decimal marks that the file's other numbers prove."""
    column = cells.column
    mark = request.options.decimal or _decimal_mark(cells, marks, sheet, request)
    unreadable = ~(cells.missing | cells.fits[mark] | column.stored)
    if unreadable.any():
        row = int(unreadable.argmax())
        cause = f"{quoted(column.cell(row))} in {quoted(column.name)} is not a number"
        if cells.fits["."][row] or cells.fits[","][row]:
            remedy = f"Use one decimal mark throughout, and check {request.option('decimal')}."
            raise sheet.bad_rows(np.flatnonzero(unreadable), f'{cause} with the decimal mark "{mark}".', remedy)
        remedy = f"Correct it, or add it to {request.option('missing')} if it marks a missing value."
        if find_unit(column.cell(row).lstrip("+-0123456789., ")):
            remedy = "Export the column in one unit."
        raise sheet.bad_rows(np.flatnonzero(unreadable), f"{cause}.", remedy)
    text = pc.replace_substring(column.text, "," if mark == "." else ".", "")
    if mark == ",":
        text = pc.if_else(column.stored, column.text, pc.replace_substring(text, ",", "."))
    values = pc.if_else(cells.missing, None, text).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return _without_sentinels(np.where(np.abs(values) < 1e100, values, np.nan), sheet, request)


def _fits(column: Column, missing: np.ndarray) -> dict[str, np.ndarray]:
    return {mark: column.matches(grammar) & ~missing for mark, grammar in _GRAMMARS.items()}


def _respelt(column: Column, missing: np.ndarray) -> Column:
    """Plain spellings for minus signs and grouped digits. A unit that the cells carry moves to the heading."""
    text, name = pc.utf8_normalize(column.text, "NFKC"), column.name
    suffix = re.fullmatch(r"[^a-zA-Z%°]*\d\s?([a-zA-Z%°].{0,6})", text[int(missing.argmin())].as_py())
    unit = find_unit(suffix[1]) if suffix else None
    stated = split_heading(name).unit
    if suffix and unit and stated in (None, unit):
        text = pc.replace_substring_regex(text, rf" ?\Q{suffix[1]}\E$", "")
        name = name if stated else f"{name} [{unit.symbol}]"
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return replace(column, name=name, text=text)


def _decimal_mark(cells: Numerals, marks: set[str], sheet: Sheet, request: Request) -> str:
    counts = {mark: cells.needing(mark).sum() for mark in _GRAMMARS}
    if any(counts.values()):
        return max(counts, key=lambda mark: counts[mark])
    if len(marks) == 1:
        return next(iter(marks))
    doubtful = cells.column.matches(_EITHER) & ~cells.column.stored & ~cells.missing
    if not doubtful.any():
        return "."
    row = int(doubtful.argmax())
    cell = cells.column.cell(row)
    # Commas delimit where the decimal mark is a point, and semicolons where it is a comma.
    if sheet.delimiter == "," and "." in cell:
        return "."
    if sheet.delimiter == ";" and "," in cell and not marks:
        request.note(sheet.origin, f"the comma is taken as the decimal mark; {request.option('decimal')} changes that.")
        return ","
    raise InputError(
        sheet.place(row),
        f"{cell} in {quoted(cells.column.name)} is ambiguous: it may be {cell.replace(',', '.')} or "
        f"{re.sub('[.,]', '', cell)}, and no other number settles the decimal mark.",
        f'Set {request.option("decimal")} to "." or ",".',
    )


def _without_sentinels(values: np.ndarray, sheet: Sheet, request: Request) -> np.ndarray:
    """A marker such as -999 or 65535 is a reading where other readings come near it, as in a country's load."""
    for marker in as_list(request.options.missing):
        if re.fullmatch(r"[+-]?\d+([.,]\d+)?", marker):
            values[values == float(marker.replace(",", "."))] = np.nan
    suspect = np.isin(values, _SENTINELS)
    others = values[~suspect]
    for sentinel in np.unique(values[suspect]):
        hits = values == sentinel
        # The scaled forms of 65535 are ordinary numbers too, so one occurrence proves nothing.
        is_marker = sentinel < 0 or sentinel == 65535 or hits.sum() > 2
        if is_marker and not (others / sentinel > 0.5).any():
            values[hits] = np.nan
            request.note(sheet.origin, f"{sentinel:g} is taken as a missing value.")
    return values

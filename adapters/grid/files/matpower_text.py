"""The assignments of a MATPOWER .m file. The file is a MATLAB program, and is never run."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from adapters.errors import InputError
from adapters.grid.files.matpower_code import COLUMN_NUMBERS, scalar, scale_columns

SAVE_AS_DATA = "In MATLAB or Octave, write the plain numbers with savecase('plain.m', loadcase('FILE'))."
LABELS = ("bus_name", "gen_name", "gentype", "genfuel")

STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
STRING_OR_COMMENT = re.compile(rf"{STRING}|[%#][^\n]*")
CONTINUATION = r"\.\.\.[^\n]*\n"
PUNCTUATION = re.compile(rf"{STRING}|{CONTINUATION}|[\[\](){{}};,\n]")
# Version 2 assigns to the fields of a struct, version 1 to plain variables.
ASSIGNMENT = re.compile(r"(?:(\w+)\.)?(\w+)[ \t]*(\((?s:.*?)\)[ \t]*[-+*/^]?|[-+*/^])?=(?!=)[ \t]*((?s:.*))")
OTHER_ASSIGNMENT = re.compile(r"(\[[^=]*\]|\w+\.\([^=]*)\s*=(?!=)|eval\b")
"""To several results at once, to a field whose name is computed, or within a text."""
MATRIX = re.compile(r"\[([^\[\]=]*)\]")
BLOCK_START = re.compile(r"(if|for|while|switch|try)\b(?!\s*[.=])(.*)")
BLOCK_END = re.compile(r"end(if|for|while|switch|_try_catch)?")


def parse_case(text: str, matrices: Collection[str], place: str) -> dict[str, Any]:
    """These matrices and the labels. Code that changes one of the matrices is refused, unless it converts units."""
    code = STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] in "%#" else found[0], "\n".join(_lines(text)))
    known: dict[str, Any] = {name: np.array(number) for name, number in COLUMN_NUMBERS.items()}
    structs: set[str | None] = set()
    for line, statement, certain in _reachable(code, known, place):
        other = OTHER_ASSIGNMENT.match(statement)
        if other and {*structs, *matrices, "eval"}.intersection(re.findall(r"\w+", other[0])):
            raise _refusal("the case", f"{place}, line {line}")
        if not (assignment := ASSIGNMENT.fullmatch(statement)):
            continue
        struct, name, part, value = assignment.groups()
        whole = certain and not part
        if name in LABELS:
            if whole and value.startswith("{"):
                known[name] = [text[1:-1].replace("''", "'") for text in re.findall(STRING, value)]
        elif name in matrices:
            structs.add(struct)
            if whole and (literal := MATRIX.fullmatch(value)):
                known[name] = _matrix(literal[1], name, line, place)
            elif whole and (number := scalar(_joined(value), known)) is not None:
                known[name] = np.array(number)
            elif not (certain and scale_columns(_joined(statement), known)):
                raise _refusal(name, f"{place}, line {line}")
        elif not struct and name in structs and not value.startswith("toggle_dcline"):
            raise _refusal(name, f"{place}, line {line}")
        elif not struct:
            number = scalar(_joined(value), known) if whole else None
            known[name] = np.array(number)
    return {name: known[name] for name in (*matrices, *LABELS) if name in known}


def _refusal(name: str, place: str) -> InputError:
    return InputError(place, f"{name} is computed by MATLAB code, which is not run.", SAVE_AS_DATA)


def _joined(text: str) -> str:
    return re.sub(CONTINUATION, " ", text)


def _reachable(code: str, known: dict[str, Any], place: str) -> Iterator[tuple[int, str, bool]]:
    """Line, statement, and whether it is certain to take effect once. What `if 0` switches off is passed over."""
    switched_off: list[bool] = []  # for each open block
    for line, statement in _statements(code, place):
        if start := BLOCK_START.match(statement):
            switched_off.append(start[1] == "if" and scalar(start[2], known) == 0)
        elif switched_off and BLOCK_END.fullmatch(statement):
            switched_off.pop()
        elif switched_off and re.match(r"else(if)?\b", statement):
            switched_off[-1] = False
            yield line, statement.removeprefix("else").strip(), False
        elif not any(switched_off):
            yield line, statement, not switched_off


def _statements(code: str, place: str) -> Iterator[tuple[int, str]]:
    depth, start, line = 0, 0, 1
    for mark in PUNCTUATION.finditer(code):
        depth = max(0, depth + (mark[0] in "[({") - (mark[0] in "])}"))
        if not depth and mark[0] in ";,\n":
            yield line, code[start : mark.start()].strip()
            line += code.count("\n", start, mark.end())
            start = mark.end()
    last = code[start:].strip()
    if depth:
        name = assignment[2] if (assignment := ASSIGNMENT.match(last)) else "a statement"
        raise InputError(f"{place}, line {line}", f"the file is cut off within {name}.", "Copy it again.")
    yield line, last


def _lines(text: str) -> Iterator[str]:
    """The lines, with those of block comments emptied."""
    depth = 0
    for line in re.split(r"\r\n|\r|\n", text):
        depth += line.strip() == "%{"
        yield "" if depth else line
        depth -= depth > 0 and line.strip() == "%}"


def _matrix(body: str, name: str, first_line: int, place: str) -> np.ndarray:
    rows: list[list[float]] = []
    continued = ""
    for number, line in enumerate(body.split("\n"), start=first_line):
        start, dots, _ = line.partition("...")
        continued += " " + start
        if dots:
            continue
        for cells in filter(None, (row.replace(",", " ").split() for row in continued.split(";"))):
            where = f"{place}, line {number}"
            if rows and len(cells) != len(rows[0]):
                cause = f"this row of {name} has {len(cells)} values, and the first has {len(rows[0])}."
                raise InputError(where, cause, "Correct the row. Decimals take a point.")
            rows.append([_number(cell, name, where) for cell in cells])
        continued = ""
    return np.array(rows, dtype=float)


def _number(cell: str, name: str, place: str) -> float:
    with suppress(ValueError):
        return float(cell)
    if (number := scalar(cell, {})) is None:
        raise InputError(place, f"{cell[:40]!r} in {name} is not a number.", f"Correct it. {SAVE_AS_DATA}")
    return number

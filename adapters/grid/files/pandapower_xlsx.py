"""pandapower's Excel files: a sheet a table, and a sheet `dtypes` with the column types.

`pandapower.from_excel` is not used, since it gives some cells to the JSON decoder that imports what they name.
"""

import io
import json
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import openpyxl
import pandas as pd

from adapters.errors import InputError
from adapters.grid.files import limits
from adapters.grid.files.blank import element_tables
from adapters.grid.files.json_values import Foreign, decode_value
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.quiet import blamed_on
from adapters.grid.files.saved_net import SIDE_TABLES, SOLVED_COLUMNS, assemble, is_result
from adapters.grid.files.source import GridSource
from adapters.grid.files.tables import build_table

SAVE_AGAIN = "Save the grid again with pandapower.to_excel or pandapower.to_json."
INFINITIES = {"inf": float("inf"), "-inf": float("-inf")}

Rows = list[list[Any]]


def read_xlsx(source: GridSource) -> LoadedGrid:
    place = source.name
    data = source.files[0].read_bytes()
    with blamed_on(place, "this workbook cannot be read", SAVE_AGAIN):
        _check_archive(data, place)
        sheets = sheets_of(data, place)
    if "bus" not in sheets:
        raise InputError(place, "this workbook is not a pandapower grid: it has no sheet named bus.", SAVE_AGAIN)
    with blamed_on(f"{place}, dtypes", "the sheet cannot be read", SAVE_AGAIN):
        dtypes = _declared_types(sheets.pop("dtypes", []))
    for table in element_tables():
        if table in dtypes and table not in sheets:
            remedy = "Restore it. To remove its elements, delete their rows and keep the header."
            raise InputError(place, f"the sheet {table} is missing, though the sheet dtypes lists it.", remedy)
    entries: dict[str, Any] = {}
    for name, rows in sheets.items():
        with blamed_on(f"{place}, {name}", "the sheet cannot be read", SAVE_AGAIN):
            _enter(entries, name, rows, dtypes.get(name, {}))
    return assemble(entries, place)


def _check_archive(data: bytes, place: str) -> None:
    with limits.bounded_zip(io.BytesIO(data), place, limits.UnpackingBudget()) as archive:
        for member in archive.infolist():
            limits.refuse_doctype(f"{place}, {member.filename}", limits.read_member(archive, member))


def sheets_of(data: bytes, place: str) -> dict[str, Rows]:
    """The rows that hold anything. Formulas give their saved result, and a name such as =1+1 stays a name."""
    sheets = dict(_read_cells(data, place, results=False))
    if any(_is_formula(cell) for rows in sheets.values() for row in rows for cell in row):
        for name, results in _read_cells(data, place, results=True):
            header = next((row for row in results if any(row)), [])
            for row, result_row in zip(sheets[name], results, strict=True):
                for position, (cell, result) in enumerate(zip(row, result_row, strict=True)):
                    is_name = header[position : position + 1] == ["name"]
                    if _is_formula(cell) and result is not None and not (is_name and result == 0):
                        row[position] = result
    return {name: [row for row in rows if any(cell is not None for cell in row)] for name, rows in sheets.items()}


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _read_cells(data: bytes, place: str, results: bool) -> Iterator[tuple[str, Rows]]:
    cells = 0
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)) as book:
        for sheet in book.worksheets:
            name = sheet.title.strip().lower()
            if is_result(name) and name not in SOLVED_COLUMNS:
                continue
            sheet.reset_dimensions()
            rows = []
            for row in sheet.iter_rows(values_only=True):
                cells += max(len(row), 1)
                if cells > limits.MAX_WORKBOOK_CELLS:
                    cause = f"it has more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells."
                    raise InputError(place, cause, "Save the grid with pandapower.to_json.")
                rows.append([INFINITIES.get(cell, cell) if isinstance(cell, str) else cell for cell in row])
            yield name, rows


def _declared_types(rows: Rows) -> dict[str, dict[str, str]]:
    dtypes: dict[str, dict[str, str]] = {}
    for row in table_of(rows, {}).itertuples():
        dtypes.setdefault(row.element, {})[row.column] = row.dtype
    return dtypes


def table_of(rows: Rows, dtypes: dict[str, str]) -> pd.DataFrame:
    """The first column is the index. Columns without a heading are a user's scribbles."""
    header, *body = rows or [[]]
    headed = {
        position: str(heading).strip() for position, heading in enumerate(header) if position and heading is not None
    }
    padded = [row + [None] * (len(header) - len(row)) for row in body]
    cells = [[row[position] for position in headed] for row in padded]
    return build_table([row[0] for row in padded], list(headed.values()), cells, dtypes)


def _enter(entries: dict[str, Any], name: str, rows: Rows, dtypes: dict[str, str]) -> None:
    if name in ("parameters", "user_pf_options"):
        table = table_of(rows, {"parameter": "object"})
        values = table["parameter"].to_dict() if "parameter" in table else table.to_dict("records")[0]
        entries.update(values if name == "parameters" else {name: values})
    elif name in SOLVED_COLUMNS:
        with suppress(ValueError):
            entries[name] = table_of(rows, {})
    elif name.endswith("_profiles"):
        entries.setdefault("profiles", {})[name.removesuffix("_profiles")] = table_of(rows, {})
    elif name.endswith("_std_types"):
        types = {type_name: row.dropna().to_dict() for type_name, row in table_of(rows, {}).iterrows()}
        entries.setdefault("std_types", {})[name.removesuffix("_std_types")] = types
    elif dtypes or name in element_tables() or name in SIDE_TABLES:
        entries[name] = table = table_of(rows, dtypes)
        if "object" in table:
            table["object"] = [_object(str(cell)) for cell in table["object"]]


def _object(cell: str) -> Any:
    """pandapower 2 writes only a description, and Excel cuts long JSON short."""
    try:
        return decode_value(json.loads(cell))
    except json.JSONDecodeError:
        kind = re.search(r"(?<=_class\": \")\w+|\b[A-Z][a-z]+[A-Z]\w*", cell)
        return Foreign(kind[0] if kind else "unknown")

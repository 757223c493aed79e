"""pandapower's JSON files, from version 1.2 on."""

import json
from contextlib import suppress
from typing import Any

import pandas as pd

from adapters.errors import InputError
from adapters.grid.files.blank import element_tables
from adapters.grid.files.json_values import decode_value, table_from_columns
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.files.quiet import blamed_on
from adapters.grid.files.saved_net import SOLVED_COLUMNS, assemble, is_result, unknown_tables
from adapters.grid.files.source import GridSource
from adapters.text import decode

SAVE_AGAIN = "Save the grid again with pandapower.to_json."
USUAL_TABLES = ("line", "trafo", "switch", "load", "sgen", "gen", "ext_grid")
ENCRYPTED_START = "gAAAAA"


def read_json(source: GridSource) -> LoadedGrid:
    place = source.name
    saved = entries_of(decode(source.files[0].read_bytes(), place), place)
    entries = _results(saved)
    for key, node in saved.items():
        if not is_result(key):
            with blamed_on(f"{place}, {key}", "the entry cannot be read", SAVE_AGAIN):
                entries[key] = table_from_columns(node, {}) if _is_bare_table(key, node) else decode_value(node)
    if "version" not in entries and "parameters" in entries:
        with blamed_on(f"{place}, parameters", "the entry cannot be read", SAVE_AGAIN):
            entries |= saved["parameters"]["parameter"]
    notes = _missing_tables(entries, place)
    grid = assemble(entries, place)
    return LoadedGrid(grid.net, (*notes, *grid.notes))


def _results(saved: dict[str, Any]) -> dict[str, Any]:
    """Those that can be read of the solved state, and of the tables that are missing."""
    results = {}
    for key in {*SOLVED_COLUMNS, *(f"res_{table}" for table in USUAL_TABLES if table not in saved)} & set(saved):
        with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
            results[key] = decode_value(saved[key])
    return results


def _missing_tables(entries: dict[str, Any], place: str) -> list[str]:
    """Some programs leave out empty tables. One that has results, or may have been renamed, was not empty."""
    missing = [table for table in USUAL_TABLES if table not in entries]
    for table in missing:
        results = entries.get(f"res_{table}")
        if unknown_tables(entries) or (isinstance(results, pd.DataFrame) and len(results)):
            raise InputError(place, f"the table {table} is missing.", SAVE_AGAIN)
    return [f"Tables that the file lacks are taken as empty: {', '.join(missing)}."] if missing else []


def _is_bare_table(key: str, node: Any) -> bool:
    """Up to pandapower 1.5, nothing marks a table as one."""
    is_table = key in element_tables() or key.endswith("_geodata")
    return is_table and isinstance(node, dict) and "_class" not in node


def entries_of(text: str, place: str) -> dict[str, Any]:
    if text.startswith(ENCRYPTED_START):
        raise InputError(place, "the grid is encrypted.", "Save it with pandapower.to_json, without encryption_key.")
    document = _parse(text, place)
    if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
        document = document.get("_object")
        if isinstance(document, str):  # up to pandapower 2.0
            document = _parse(document, f"{place}, _object")
    if not isinstance(document, dict) or "bus" not in document:
        raise InputError(place, "this JSON is not a pandapower grid: the table bus is missing.", SAVE_AGAIN)
    return document


def _parse(text: str, place: str) -> Any:
    with blamed_on(place, "this JSON cannot be read", SAVE_AGAIN):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            cut_off = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated string")
            cause = "the file is cut off." if cut_off else f"this is not valid JSON ({error.msg})."
            raise InputError(f"{place}, line {error.lineno}, column {error.colno}", cause, SAVE_AGAIN) from error

"""The entries of a JSON or Excel file, as a net of today's pandapower. Only what is listed here is kept."""

from typing import Any

import numpy as np
import pandas as pd
from packaging.version import Version
from pandapower import __format_version__, __version__
from pandapower.auxiliary import pandapowerNet
from pandapower.convert_format import convert_format

from adapters.errors import InputError
from adapters.grid.files.blank import blank_net, element_tables
from adapters.grid.files.checks import check_flags, check_index
from adapters.grid.files.controllers import adopt_controllers
from adapters.grid.files.coordinates import geo_column
from adapters.grid.files.json_values import Foreign
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.old_taps import fix_tap_dependent_impedances, restore_phase_shifters
from adapters.grid.files.optional_columns import check_optional_columns
from adapters.grid.files.quiet import blamed_on
from adapters.grid.files.tap_control import adopt_auto_taps, column_of, ignored_taps

SAVE_AGAIN = "Open it with the pandapower that wrote it, check it with pandapower.runpp, and save it again."
SCALARS = ("name", "f_hz", "sn_mva", "sn_kva", "version", "format_version")
PLAIN_TABLES = ("trafo_characteristic_table", "shunt_characteristic_table", "q_capability_curve_table")
SOLVED_COLUMNS = {"res_bus": ("vm_pu", "va_degree"), "res_line": ("i_ka",)}
SIDE_TABLES = (*PLAIN_TABLES, "controller", "characteristic", "bus_geodata", "line_geodata")
POWER_FLOW_OPTIONS = (
    *("calculate_voltage_angles", "trafo_model", "trafo_loading", "trafo3w_losses", "voltage_depend_loads"),
    *("enforce_q_lims", "enforce_p_lims", "delta_q", "distributed_slack", "consider_line_temperature"),
    *("switch_rx_ratio", "neglect_open_switch_branches", "max_iteration", "tolerance_mva"),
)
Plain = str | int | float


def is_result(key: str) -> bool:
    return key.startswith(("res_", "_"))


def assemble(entries: dict[str, Any], place: str) -> LoadedGrid:
    with blamed_on(place, "the grid cannot be brought to today's pandapower format", SAVE_AGAIN):
        net = blank_net()
        net.update({key: entries[key] for key in SCALARS if isinstance(entries.get(key), Plain)})
        _refuse_newer(net, place)
        _keep_tables(net, entries, place)
        _keep_settings(net, entries)
        convert_format(net)
        restore_phase_shifters(net, entries)
        notes = [*fix_tap_dependent_impedances(net, entries.get("characteristic"), place), *ignored_taps(net)]
        adopt_auto_taps(net)
        notes += [*adopt_controllers(net, entries.get("controller")), *_left_out(entries)]
        _keep_solved_state(net, entries)
        notes += check_optional_columns(net, place)
        for table in ("bus", "line"):
            net[table]["geo"] = geo_column(entries.get(table), entries.get(f"{table}_geodata"))
    return LoadedGrid(net, tuple(notes))


def _refuse_newer(net: pandapowerNet, place: str) -> None:
    if min(Version(str(net.format_version)), Version(str(net.version))) > Version(__format_version__):
        cause = f"it was saved by pandapower {net.version}, in a format that pandapower {__version__} cannot read."
        raise InputError(place, cause, f"Update gridtwin, or save the grid with pandapower {__version__}.")


def _keep_tables(net: pandapowerNet, entries: dict[str, Any], place: str) -> None:
    for name in (*element_tables(), *PLAIN_TABLES):
        if name not in entries:
            continue
        if not isinstance(entries[name], pd.DataFrame):
            raise InputError(f"{place}, {name}", "this entry is not a table.", SAVE_AGAIN)
        if entries[name].columns.empty and entries[name].index.empty:
            continue
        net[name] = _plain(entries[name].drop(columns="geo", errors="ignore"))
        if name in ("bus", "line", "bus_dc", "line_dc"):
            net[name]["geo"] = None
        if name not in PLAIN_TABLES:
            # Before the format is converted, which would read an empty flag as false and any text as true.
            check_index(net, name, place)
            check_flags(net, name, place)


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """A copy whose cells are numbers, text or empty."""
    table = table.copy()
    for column in table.columns[table.dtypes == "object"]:
        table[column] = pd.Series([_plain_cell(cell) for cell in table[column]], index=table.index, dtype=object)
    return table


def _plain_cell(cell: Any) -> Any:
    if cell is None or isinstance(cell, Foreign):
        return None
    return cell if isinstance(cell, Plain) else str(cell)


def _keep_settings(net: pandapowerNet, entries: dict[str, Any]) -> None:
    options = _plain_values(entries.get("user_pf_options"))
    net.user_pf_options = {key: value for key, value in options.items() if key in POWER_FLOW_OPTIONS}
    for element, types in _mapping(entries.get("std_types")).items():
        net.std_types[element] = {name: _plain_values(values) for name, values in _mapping(types).items()}
    profiles = _mapping(entries.get("profiles"))
    if tables := {name: _plain(table) for name, table in profiles.items() if isinstance(table, pd.DataFrame)}:
        net["profiles"] = tables


def _keep_solved_state(net: pandapowerNet, entries: dict[str, Any]) -> None:
    """Results are no part of the grid, so whatever is wrong with them only leaves them out."""
    for key, columns in SOLVED_COLUMNS.items():
        results, table = entries.get(key), net[key.removeprefix("res_")]
        if not isinstance(results, pd.DataFrame) or not results.index.is_unique:
            return
        solved = {f"solved_{column}": pd.to_numeric(column_of(results, column), errors="coerce") for column in columns}
        state = pd.DataFrame(solved, dtype=float).reindex(table.index)
        if not (finite := np.isfinite(state).all(axis=1)).any():
            return
        table[list(solved)] = state[finite]


def _mapping(entry: Any) -> dict[str, Any]:
    return entry if isinstance(entry, dict) else {}


def _plain_values(entry: Any) -> dict[str, Any]:
    return {key: value for key, value in _mapping(entry).items() if isinstance(value, Plain)}


def _left_out(entries: dict[str, Any]) -> list[str]:
    """Notes on what a user may expect to take effect. Results, costs, measurements and groups go without a word."""
    notes = []
    tables = {key: table for key, table in entries.items() if isinstance(table, pd.DataFrame) and len(table)}
    objects = [key for key, entry in entries.items() if isinstance(entry, Foreign)]
    objects += [key for key in element_tables() if key in tables and _holds_objects(tables[key])]
    if objects:
        notes.append(f"Python objects in {listing(objects)} are left out, since loading them would run code.")
    if unknown := unknown_tables(entries):
        notes.append(f"Tables that pandapower {__version__} does not know are left out: {listing(unknown)}.")
    if options := [key for key in _mapping(entries.get("user_pf_options")) if key not in POWER_FLOW_OPTIONS]:
        notes.append(f"These saved power flow options are not used: {listing(options)}.")
    return notes


def unknown_tables(entries: dict[str, Any]) -> list[str]:
    """Those that look like tables of elements."""
    tables = {key: table for key, table in entries.items() if isinstance(table, pd.DataFrame) and len(table)}
    return [key for key in tables if "in_service" in tables[key] and key not in (*element_tables(), "controller")]


def _holds_objects(table: pd.DataFrame) -> bool:
    return any(isinstance(cell, Foreign) for cell in table.select_dtypes(object).to_numpy().flat)

"""The cost tables of a grid file. They are read on their own, so that a fault in them stops no power flow."""

from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet

from adapters.errors import InputError
from adapters.grid.files.json_values import decode_value
from adapters.grid.files.matpower_costs import poly_costs
from adapters.grid.files.pandapower_json import SAVE_AGAIN, entries_of
from adapters.grid.files.pandapower_xlsx import sheets_of, table_of
from adapters.grid.files.quiet import blamed_on, quiet
from adapters.grid.files.source import Format, GridSource, identify
from adapters.text import decode

TABLES = ("poly_cost", "pwl_cost")


def with_costs(net: pandapowerNet, source: str) -> pandapowerNet:
    """`net` has been loaded from `source`, and is left as it is."""
    with quiet(), blamed_on(source, "the costs cannot be read", SAVE_AGAIN):
        tables = _saved(net, identify(source))
    for name, table in tables.items():
        if not isinstance(table, pd.DataFrame) or (len(table) and not {"et", "element"} <= set(table)):
            raise InputError(f"{source}, {name}", "this is not a table with the columns et and element.", SAVE_AGAIN)
    return pandapowerNet(dict(net) | {name: table for name, table in tables.items() if len(table)})


def _saved(net: pandapowerNet, source: GridSource) -> dict[str, Any]:
    if source.format is Format.JSON:
        entries = entries_of(decode(source.files[0].read_bytes(), source.name), source.name)
        return {name: decode_value(entries[name]) for name in TABLES if name in entries}
    if source.format is Format.XLSX:
        sheets = sheets_of(source.files[0].read_bytes(), source.name)
        return {name: table_of(sheets[name], {}) for name in TABLES if name in sheets}
    if source.format in (Format.MATPOWER_TEXT, Format.MATPOWER_BINARY):
        return {"poly_cost": poly_costs(net, source)}
    return {}

"""Branches and switches that may be opened and closed as time goes on.

The model has them all closed, and what is open at a moment is a circuit out of it.
"""

from collections.abc import Collection

from pandapower import pandapowerNet

from adapters.grid.columns import Row, flags
from adapters.grid.files.rules import SWITCHED_TABLES
from adapters.grid.ratings import SWITCHABLE

OPEN_AS_SAVED = "open_as_saved"  # a column of the switches


def make_switchable(net: pandapowerNet, rows: Collection[Row]) -> dict[Row, bool]:
    """Says of each whether it is open as saved. A branch is closed together with the switches at its ends."""
    switch, is_open = net.switch, dict[Row, bool]()
    switch[SWITCHABLE] = named = switch.index.isin([index for table, index in rows if table == "switch"])
    switch[OPEN_AS_SAVED] = named & ~flags(switch, "closed")
    for table, index in rows:
        if table == "switch":
            is_open[table, index] = not switch.at[index, "closed"]
            switch.at[index, "closed"] = True
        else:
            at_ends = ~named & (switch.et.map(SWITCHED_TABLES) == table) & (switch.element == index)
            is_open[table, index] = not (net[table].at[index, "in_service"] and switch.closed[at_ends].all())
            net[table].at[index, "in_service"] = switch.loc[at_ends, "closed"] = True
    return is_open


def switched_branch(net: pandapowerNet, row: Row) -> Row:
    """For a switch at the end of a branch that branch, and otherwise the row itself."""
    table, index = row
    if table == "switch" and (kind := net.switch.at[index, "et"]) != "b":
        return SWITCHED_TABLES[kind], int(net.switch.at[index, "element"])
    return row

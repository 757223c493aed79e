"""What a scenario adds to the grid as it is built: circuits, higher ratings, and larger plants."""

from dataclasses import replace

import numpy as np
from pandapower import pandapowerNet

from adapters.grid.elements import branches_of
from adapters.grid.ratings import SIDE_COLUMNS, SIDES
from scenarios.build.inputs.naming import Directory
from scenarios.config.schema.grid import Branch
from twin.arrays import Reals
from twin.forecast.sources import Coupling
from twin.grid.elements import Injections, some_of

# A transformer's `sn_mva` also sets its impedance, so its derating factor stands in.
_RATING_COLUMNS = {
    "line": ["max_i_ka", *(column.format(side) for column in SIDE_COLUMNS for side in SIDES["line"])],
    "trafo": ["df"],
}


def reinforce(net: pandapowerNet, entries: dict[str, Branch], place: str) -> list[str]:
    """Change `net` as the entries say. Returns notes on what has changed."""
    if not entries:
        return []
    branches = branches_of(net)
    added, percent = np.zeros(len(branches), int), np.full(len(branches), 100.0)
    doubled = Directory(branches, np.isin(branches.element, ("line", "trafo")), "line or two-winding transformer")
    for key, entry in entries.items():
        if entry.added_circuits is not None:
            added[doubled.select([key], place)] = entry.added_circuits
        if entry.rating_percent is not None:
            percent[doubled.select([key], place)] = entry.rating_percent
    for table, ratings in _RATING_COLUMNS.items():
        rows = branches.element == table
        net[table]["parallel"] = net[table]["parallel"] + added[rows]
        for column in net[table].columns.intersection(ratings):
            net[table][column] = net[table][column] * (percent[rows] / 100)
    return [
        *_notes("These branches have {:g} more in parallel than in the grid", added, 0, branches.name),
        *_notes("These branches are rated at {:g} % of their rating in the grid", percent, 100, branches.name),
    ]


def scaled_injections(injections: Injections, scale: Reals) -> Injections:
    sizes = {field: getattr(injections, field) * scale for field in ("capacity_mw", "p_mw", "q_mvar")}
    return replace(injections, **sizes)


def scaled_coupling(coupling: Coupling, scale: Reals) -> Coupling:
    return replace(coupling, fixed_mva=coupling.fixed_mva * scale, weight_mva=coupling.weight_mva * scale)


def scale_notes(injections: Injections, scale: Reals) -> list[str]:
    return _notes("These plants have {:g} times their capacity and power", scale, 1, injections.name)


def _notes(sentence: str, values: np.ndarray, unchanged: float, names: np.ndarray) -> list[str]:
    return [
        f"{sentence.format(value)}: {some_of(names[values == value])}."
        for value in np.unique(values[values != unchanged])
    ]

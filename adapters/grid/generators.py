"""The generators of a pandapower network, with the costs and limits that its optimal power flow reads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapower import pandapowerNet

from adapters.errors import InputError
from adapters.grid.elements import identities_of
from adapters.grid.model import GridModel
from twin.arrays import Flags
from twin.dispatch.problem import Regulators, Units
from twin.grid.network import NONE

COST_COLUMNS = ["cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]
# What a missing value stands for.
LIMITS = {
    "min_p_mw": -np.inf,
    "max_p_mw": np.inf,
    "min_q_mvar": -np.inf,
    "max_q_mvar": np.inf,
    "min_vm_pu": 0.0,
    "max_vm_pu": np.inf,
}


@dataclass(frozen=True)
class Generators:
    """The rows of `ext_grid`, `gen` and `sgen` that are in service and supplied."""

    table: pd.DataFrame

    @classmethod
    def of(cls, model: GridModel, driven: Flags, place: str) -> "Generators":
        """`driven` [injections] marks those whose power a feed gives."""
        net, injections = model.net, model.grid.injections
        table = pd.concat([_rows(model, element, place) for element in ("ext_grid", "gen", "sgen")], ignore_index=True)
        table = table[table.in_service & (table.node != NONE)].reset_index(drop=True)
        keys = list(zip(table.element, table["index"], strict=True))
        position = {key: row for row, key in enumerate(injections.rows)}
        table["injection"] = np.array([position.get(key, NONE) for key in keys], np.int64)
        table["name"] = np.where(table.slack, table.name, np.append(injections.name, "")[table.injection])
        table["offered"] = table.controllable & ~table.slack & ~np.append(driven, False)[table.injection]
        table["dispatched"] = table.offered & np.isfinite(table.max_p_mw)
        table.loc[table.dispatched & np.isinf(table.min_p_mw), "min_p_mw"] = 0.0
        _require_ranges(table, place)
        costs = _costs(net, place).reindex(pd.MultiIndex.from_tuples(keys))
        table["has_cost"] = costs.notna().any(axis=1).to_numpy()
        table[COST_COLUMNS] = costs.fillna(0.0).to_numpy(float)
        return cls(table)

    def units(self, which: str, ramp_percent: float) -> Units:
        """`which` is `dispatched` or `slack`. The ramp is a share of the maximum power, given or taken."""
        rows = self.table[self.table[which]]
        lowest_mw, highest_mw = rows.min_p_mw.to_numpy(float), rows.max_p_mw.to_numpy(float)
        size_mw = np.maximum(np.abs(highest_mw), np.abs(np.nan_to_num(lowest_mw, neginf=0)))
        ramp_mw, cost = size_mw * ramp_percent / 100, rows[COST_COLUMNS].to_numpy(float).T
        return Units(**_named(rows), lowest_mw=lowest_mw, highest_mw=highest_mw, ramp_mw=ramp_mw, cost=cost)

    @property
    def regulating(self) -> pd.DataFrame:
        return self.table[self.table.element != "sgen"]

    def regulators(self, model: GridModel) -> Regulators:
        """Generators on one node share a set-point, which may change if all are controllable, and add their ranges."""
        groups, buses = self.regulating.groupby("node", sort=False), model.grid.buses
        first = groups.head(1)
        of_buses = pd.DataFrame({"low": buses.min_vm_pu, "high": buses.max_vm_pu}).groupby(buses.node)
        lowest_pu = np.maximum(groups.min_vm_pu.max(), of_buses.low.max()[first.node].to_numpy()).to_numpy()
        highest_pu = np.minimum(groups.max_vm_pu.min(), of_buses.high.min()[first.node].to_numpy()).to_numpy()
        free, saved_pu = groups.controllable.all().to_numpy() & (lowest_pu <= highest_pu), first.vm_pu.to_numpy(float)
        return Regulators(
            **_named(first),
            lowest_pu=np.where(free, lowest_pu, saved_pu),
            highest_pu=np.where(free, highest_pu, saved_pu),
            lowest_mvar=self._reactive_mvar(model, "min_q_mvar")[first.node].to_numpy(),
            highest_mvar=self._reactive_mvar(model, "max_q_mvar")[first.node].to_numpy(),
        )

    def _reactive_mvar(self, model: GridModel, limit: str) -> pd.Series:
        """By node. MATPOWER's further generators on a bus are controllable `sgen`s, and add what they can spare."""
        table = self.table
        spare_mvar = table[limit] - np.append(model.grid.injections.q_mvar, 0)[table.injection]
        counts = (table.element != "sgen") | (table.controllable & np.isfinite(spare_mvar))
        return pd.Series({node: rows.to_numpy().sum() for node, rows in spare_mvar[counts].groupby(table.node)})


def _rows(model: GridModel, element: str, place: str) -> pd.DataFrame:
    """As in pandapower, a `gen` is controllable unless it says otherwise, and the others only if they say so."""
    table, buses = model.net[element], model.grid.buses

    def flag(column: str, default: bool) -> Flags:
        given = table.get(column, [default] * len(table))
        return np.array([default if pd.isna(value) else bool(value) for value in given], bool)

    limits = {
        column: _numbers(table, element, column, place).fillna(none).to_numpy() for column, none in LIMITS.items()
    }
    return pd.DataFrame(
        identities_of({element: table})
        | limits
        | {
            "node": buses.node[pd.Index(buses.index).get_indexer(table.bus)],
            "vm_pu": _numbers(table, element, "vm_pu", place).to_numpy(),
            "in_service": flag("in_service", True),
            "slack": flag("slack", False) | (element == "ext_grid"),
            "controllable": flag("controllable", element == "gen"),
        }
    )


def _numbers(table: pd.DataFrame, element: str, column: str, place: str) -> pd.Series:
    given = table.get(column, pd.Series(np.nan, table.index))
    numbers = pd.to_numeric(given, errors="coerce").astype(float)
    for index in table.index[numbers.isna() & given.notna()]:
        raise InputError(f"{place}, {element} {index}", f"{column} is not a number.", "Correct it or leave it empty.")
    return numbers


def _require_ranges(table: pd.DataFrame, place: str) -> None:
    for lowest, highest, used in (
        ("min_p_mw", "max_p_mw", table.dispatched | table.slack),
        ("min_q_mvar", "max_q_mvar", table.element != "sgen"),
    ):
        for row in table[used & (table[lowest] > table[highest])].to_dict("records"):
            cause = f"{lowest} ({row[lowest]:g}) is above {highest} ({row[highest]:g})."
            raise InputError(f"{place}, {row['element']} {row['index']}", cause, "Correct the limits.")


def _costs(net: pandapowerNet, place: str) -> pd.DataFrame:
    """By table and row."""
    costs = pd.DataFrame({column: _numbers(net.poly_cost, "poly_cost", column, place) for column in COST_COLUMNS})
    rows = _numbers(net.poly_cost, "poly_cost", "element", place)
    keys = pd.MultiIndex.from_arrays([net.poly_cost.et.astype(str).str.strip().str.lower(), rows])
    for index in costs.index[keys.duplicated()]:
        raise InputError(f"{place}, poly_cost {index}", "an earlier row is for the same element.", "Keep one of them.")
    for index in costs.index[np.isinf(costs).any(axis=1)]:
        raise InputError(f"{place}, poly_cost {index}", "a coefficient is infinite.", "Correct the row.")
    return costs.set_axis(keys)


def _named(rows: pd.DataFrame) -> dict[str, Any]:
    kinds = {"element": object, "index": np.int64, "name": object, "node": np.int64}
    return {column: rows[column].to_numpy(kind, copy=True) for column, kind in kinds.items()}

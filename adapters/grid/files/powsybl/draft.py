"""The pandapower net while it is being filled from pypowsybl's network."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pypowsybl.network import Network

from adapters.grid.files.blank import blank_net
from adapters.grid.files.loaded import LoadedGrid, listing
from adapters.grid.files.powsybl.legend import Legend

BASE_MVA = 100.0
UNLIMITED = 1e20
"""pypowsybl writes the largest float, of single or double precision, for no limit."""

Row = dict[str, Any]


def bounded(value: float) -> float:
    return value if abs(value) < UNLIMITED else math.nan


def or_else(value: float, default: float) -> float:
    return default if math.isnan(value) else value


class NetDraft:
    def __init__(self, network: Network, legend: Legend) -> None:
        self.network = network
        self.legend = legend
        self.tables: dict[str, list[Row]] = defaultdict(list)
        self._elements: dict[str, list[Row]] = {}

    def elements(self, kind: str) -> list[Row]:
        """A table of pypowsybl's, in the legend's order and with its names."""
        if kind not in self._elements:
            rows = getattr(self.network, f"get_{kind}")(all_attributes=True).reset_index().to_dict("records")
            for row in rows:
                row["name"] = self.legend.names.get(row["id"]) or row.get("name", "").strip() or row["id"].strip()
            self._elements[kind] = sorted(rows, key=lambda row: self.rank(row["id"]))
        return self._elements[kind]

    def extension(self, name: str) -> dict[str, Row]:
        table = self.network.get_extensions(name)
        return dict(zip(table.index, table.to_dict("records"), strict=True))

    def rank(self, identifier: str) -> float:
        return self.legend.ranks.get(identifier, math.inf)

    def add(self, table: str, element: Row, /, **columns: Any) -> int:
        """The index of the new row."""
        self.tables[table].append({"name": element.get("name"), "origin_id": element.get("id"), **columns})
        return len(self.tables[table]) - 1

    def note(self, sentence: str, elements: Iterable[Row]) -> None:
        self.legend.note(sentence, (element["name"] for element in elements))

    def finished(self) -> LoadedGrid:
        net = blank_net()
        net.sn_mva = BASE_MVA
        net.user_pf_options["enforce_q_lims"] = True
        for table, rows in self.tables.items():
            if rows:
                net[table] = _typed(pd.DataFrame(rows), net, table)
        return LoadedGrid(net, tuple(f"{text}: {listing(names)}." for text, names in self.legend.notes.items()))


def _typed(rows: pd.DataFrame, net: pandapowerNet, table: str) -> pd.DataFrame:
    """With all of pandapower's columns. A flag that a row does not give is false."""
    blank = net.get(table, pd.DataFrame())
    rows = rows.reindex(columns=blank.columns.union(rows.columns, sort=False))
    for column, dtype in blank.dtypes.items():
        if dtype.kind == "b":
            rows[column] = rows[column].eq(True)
        elif dtype == "object":
            rows[column] = rows[column].astype(object).where(rows[column].notna(), None)
        elif dtype.kind == "f":
            rows[column] = rows[column].astype(float)
    return rows

"""Finds the first row that would make a power flow meaningless, and gives the columns pandapower's types."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from adapters.errors import InputError
from adapters.grid.files.blank import blank_table, element_tables
from adapters.grid.files.rules import BUS_COLUMNS, FLAGS, RULES, SWITCHED_TABLES, TAP_NUMBERS, Rules
from adapters.grid.ratings import NO_LIMIT

MAX_INDEX = 100_000_000
"""pandapower makes look-up arrays as long as the highest index."""
CORRECT = "Correct the value, or set the element out of service."


def row_place(net: pandapowerNet, table: str, index: Any, place: str) -> str:
    name = net[table]["name"].get(index) if "name" in net[table] else None
    return f"{place}, {table} {index}" + (f" ({name!r})" if isinstance(name, str) and name else "")


def check_index(net: pandapowerNet, table: str, place: str) -> None:
    labels = net[table].index
    for row, label in enumerate(labels, start=1):
        if not (_is_number(label) and 0 <= label < MAX_INDEX and label % 1 == 0):
            remedy = f"Give each row its own whole number from 0 to {MAX_INDEX - 1:,}."
            raise InputError(f"{place}, {table}, row {row}", f"the index is {_shown(label)}.", remedy)
    if labels.has_duplicates:
        label = labels[labels.duplicated()][0]
        raise InputError(f"{place}, {table} {label}", "two rows have this index.", "Give each row its own index.")
    net[table].index = labels.astype("int64")


def check_flags(net: pandapowerNet, table: str, place: str) -> None:
    rows = _Rows(net, table, place)
    for column in net[table].columns.intersection(FLAGS):
        cells = net[table][column].astype(object)
        if column == "slack":
            cells = cells.where(cells.notna(), False)
        rows.refuse(~cells.isin([True, False]), column, "must be true or false", "Correct the value.")
        net[table][column] = cells.astype(bool)


def check_tables(net: pandapowerNet, place: str) -> None:
    for key in ("sn_mva", "f_hz"):
        if not (_is_number(net[key]) and 0 < net[key] < math.inf):
            raise InputError(
                place, f"{key} is {_shown(net[key])}, and must be a positive number.", "Correct the value."
            )
    if net.bus.empty:
        raise InputError(place, "the grid has no buses.", "Check that the export is complete.")
    for table in element_tables():
        blank = blank_table(table)
        if len(net[table]) == 0:
            net[table] = blank
            continue
        rows = _Rows(net, table, place)
        rules = RULES.get(table, Rules())
        buses = blank.columns.intersection(BUS_COLUMNS)
        net[table] = net[table].assign(
            **{c: v for c, v in {"name": None, **rules.neutral}.items() if c not in net[table]}
        )
        rows.require([*blank.columns.intersection(FLAGS), *buses, *rules.numbers])
        check_flags(net, table, place)
        for column in buses:
            rows.check_reference(column, "bus", np.full(len(net[table]), True))
            net[table][column] = net[table][column].astype("int64")
        _check_values(rows, rules)
    _check_switches(_Rows(net, "switch", place))
    _check_transformers(net, place)


class _Rows:
    """One table, and the errors that point into it."""

    def __init__(self, net: pandapowerNet, name: str, place: str) -> None:
        self.net = net
        self.name = name
        self.place = place

    @property
    def table(self) -> pd.DataFrame:
        return self.net[self.name]

    def refuse(self, bad: Any, column: str, demand: str, remedy: str = CORRECT) -> None:
        labels = self.table.index[np.asarray(bad, dtype=bool)]
        if len(labels):
            cause = f"{column} is {_shown(self.table.at[labels[0], column])}, and {demand}."
            if len(labels) > 1:
                cause += f" {len(labels)} rows have this fault."
            raise InputError(row_place(self.net, self.name, labels[0], self.place), cause, remedy)

    def require(self, columns: list[str]) -> None:
        for column in columns:
            if column not in self.table:
                remedy = "Add it, or save the grid again with pandapower."
                raise InputError(f"{self.place}, {self.name}", f"the column {column} is missing.", remedy)

    def numbers(self, column: str) -> pd.Series:
        """The column as numbers. Text is refused, since 1.234 or 1,5 may mean different things."""
        cells = self.table[column]
        if not isinstance(cells.dtype, np.dtype) or cells.dtype.kind not in "iuf":
            cells = cells.astype(object)
            self.refuse(
                cells.notna() & ~cells.map(_is_number).astype(bool),
                column,
                "must be a number",
                "Enter it as a number, not as text.",
            )
            self.table[column] = cells.where(cells.notna(), np.nan).astype("float64")
        return self.table[column]

    def check_reference(self, column: str, target: str, applies: Any) -> None:
        missing = applies & ~self.numbers(column).isin(self.net[target].index)
        self.refuse(
            missing, column, f"the grid has no such {target}", f"Connect it to an existing {target}, or remove it."
        )


def _check_values(rows: _Rows, rules: Rules) -> None:
    """Elements out of service are not judged. Their gaps are filled, since pandapower multiplies them by zero."""
    for column in rules.numbers:
        values, active = rows.numbers(column), rows.table["in_service"]
        if column in rules.ratings:
            remedy = "Enter the rating, or leave it empty for no limit."
            rows.refuse(active & (values <= 0), column, "must be above zero", remedy)
            rows.table[column] = values.where((values > 0) & np.isfinite(values), NO_LIMIT)
            continue
        rows.refuse(active & ~np.isfinite(values), column, "must be a finite number")
        if column in rules.positive:
            rows.refuse(active & (values <= 0), column, "must be above zero")
        if column in rules.nonzero:
            rows.refuse(active & (values == 0), column, "must not be zero")
        unusable = ~np.isfinite(values)
        if column in (*rules.positive, *rules.nonzero):
            rows.table[column] = values.mask(unusable | (values == 0), 1)
        else:
            rows.table[column] = values.mask(unusable, 0)
    for resistance, reactance in rules.impedances:
        shorted = rows.table["in_service"] & (rows.table[resistance] == 0) & (rows.table[reactance] == 0)
        rows.refuse(shorted, reactance, f"so is {resistance}", "Enter the impedance, or use a closed bus-bus switch.")


def _check_switches(rows: _Rows) -> None:
    rows.require(["et", "element"])
    kinds = rows.table["et"]
    rows.refuse(~kinds.isin(list(SWITCHED_TABLES)), "et", "must be b, l, t or t3", "Correct the value.")
    for kind, target in SWITCHED_TABLES.items():
        rows.check_reference("element", target, kinds == kind)
    rows.table["element"] = rows.table["element"].astype("int64")
    for kind in ("l", "t", "t3"):
        branches = rows.net[SWITCHED_TABLES[kind]]
        ends = branches[branches.columns.intersection(BUS_COLUMNS)].reindex(rows.table["element"]).to_numpy()
        at_an_end = (ends == rows.table[["bus"]].to_numpy()).any(axis=1)
        demand = f"is not an end of the {SWITCHED_TABLES[kind]} that it switches"
        rows.refuse((kinds == kind) & ~at_an_end, "bus", demand, "Correct the bus or the element.")


def _check_transformers(net: pandapowerNet, place: str) -> None:
    for table, sides in (("trafo", ("",)), ("trafo3w", ("hv_", "mv_", "lv_"))):
        rows = _Rows(net, table, place)
        for column in rows.table.columns.intersection(TAP_NUMBERS):
            rows.numbers(column)
        for side in sides:
            whole, real = f"vk_{side}percent", f"vkr_{side}percent"
            impossible = rows.table["in_service"] & (rows.table[real].abs() > rows.table[whole].abs())
            rows.refuse(impossible, real, f"cannot exceed {whole}, of which it is the real part")


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _shown(cell: Any) -> str:
    if isinstance(cell, str):
        return f"the text {cell[:40]!r}"
    if pd.isna(cell) is True:
        return "empty"
    return f"{cell:.10g}" if _is_number(cell) else str(cell)[:40]

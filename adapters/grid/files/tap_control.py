"""The columns that say how a tap changer regulates voltage, and SimBench's `autoTap` in their terms."""

import math
from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet

from adapters.grid.columns import numbers
from adapters.grid.files.loaded import listing
from adapters.grid.ratings import SIDES

TAPPED = ("trafo", "trafo3w")
TOLERANCE_PU = 0.001  # the default of pandapower's tap controllers
SIMBENCH_SET_POINT_PU = 1.025  # of every transformer that feeds 110 kV or less
SIMBENCH_HIGHEST_REGULATED_KV = 110


def column_of(table: pd.DataFrame, column: str) -> pd.Series:
    """Empty if the table lacks it."""
    return table.get(column, pd.Series(None, table.index, object))


def set_columns(table: pd.DataFrame, rows: pd.Series, **columns: Any) -> None:
    for column, values in columns.items():
        table[column] = column_of(table, column).astype(object).mask(rows, values).infer_objects()


def movable_taps(table: pd.DataFrame) -> pd.Series:
    return _has_positions(table) & ~_lacks_changer_type(table)


def _has_positions(table: pd.DataFrame) -> pd.Series:
    placed = column_of(table, "tap_side").isin(SIDES["trafo3w"]) & _numbers(table, "tap_pos").notna()
    return placed & (_numbers(table, "tap_max") - _numbers(table, "tap_min")).between(0, math.inf, inclusive="left")


def _lacks_changer_type(table: pd.DataFrame) -> pd.Series:
    """pandapower ignores the taps of these transformers."""
    typed = column_of(table, "tap_changer_type").isin(["Ratio", "Symmetrical", "Ideal", "Tabular"])
    return ~typed & ~column_of(table, "tap_dependency_table").isin([True])


def ignored_taps(net: pandapowerNet) -> list[str]:
    ignored = []
    for name in TAPPED:
        table = net[name]
        steps = _numbers(table, "tap_pos") - _numbers(table, "tap_neutral")
        off_neutral = (steps.abs() > 0) & column_of(table, "in_service").isin([True])
        ignored += [f"{name} {index}" for index in table.index[off_neutral & _lacks_changer_type(table)]]
    note = (
        "tap_pos is off neutral but has no effect, as in pandapower, since tap_changer_type is not set: "
        f'{listing(ignored)}. Set tap_changer_type to "Ratio" in the grid to apply it.'
    )
    return [note] if ignored else []


def adopt_auto_taps(net: pandapowerNet) -> None:
    """SimBench's tap changers have no type, and so act as if at neutral. They get one, and start from there."""
    trafo = net.trafo
    side = column_of(trafo, "autoTapSide").astype(str).str.lower()
    automatic = column_of(trafo, "autoTap").isin([1]) & side.isin(SIDES["trafo"])
    automatic &= column_of(trafo, "tap_control_side").isna()
    if not automatic.any():
        return
    stated_pu = _numbers(trafo, "autoTapSetp")
    set_pu = _completed(stated_pu, trafo.lv_bus.where(side == "lv", trafo.hv_bus), net.bus.vn_kv)
    half_pu = _numbers(trafo, "tap_step_percent").abs() / 200 + TOLERANCE_PU  # so that some position is in the band
    regulated = automatic & (set_pu > 0) & half_pu.notna() & _has_positions(trafo)
    untyped = regulated & _lacks_changer_type(trafo)
    set_columns(trafo, untyped, tap_pos=column_of(trafo, "tap_neutral"), tap_changer_type="Ratio")
    set_columns(trafo, regulated, tap_vm_lower_pu=set_pu - half_pu, tap_vm_upper_pu=set_pu + half_pu)
    set_columns(trafo, regulated, tap_control_side=side)
    trafo["tap_vm_assumed"] = regulated & stated_pu.isna()


def _completed(set_pu: pd.Series, bus: pd.Series, vn_kv: pd.Series) -> pd.Series:
    """SimBench keeps set-points at nodes, and loses some where it merges nodes for a grid without switches.

    Its transformers between 380 and 220 kV never have one, and get none: generators hold the voltage there.
    """
    set_pu = set_pu.fillna(set_pu.groupby(bus).transform("mean"))
    return set_pu.mask(set_pu.isna() & (bus.map(vn_kv) <= SIMBENCH_HIGHEST_REGULATED_KV), SIMBENCH_SET_POINT_PU)


def _numbers(table: pd.DataFrame, column: str) -> pd.Series:
    return pd.Series(numbers(table, column), table.index)

"""The columns that say how a tap changer regulates voltage, and SimBench's `autoTap` in their terms."""

from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet

from adapters.grid.files.loaded import listing

SIDES = {"trafo": ("hv", "lv"), "trafo3w": ("hv", "mv", "lv")}
TOLERANCE_PU = 0.001  # the default of pandapower's tap controllers
SIMBENCH_SET_POINT_PU = 1.025  # of every transformer that feeds 110 kV or less
SIMBENCH_HIGHEST_REGULATED_KV = 110


def half_band_pu(step_percent: Any, tolerance_pu: float = TOLERANCE_PU) -> Any:
    """As `DiscreteTapControl.from_tap_step_percent`: wide enough that some position lies within the band."""
    return abs(step_percent) / 200 + tolerance_pu


def column_of(table: pd.DataFrame, column: str) -> pd.Series:
    """Empty if the table lacks it."""
    return table.get(column, pd.Series(None, table.index, object))


def lacks_changer_type(table: pd.DataFrame) -> pd.Series:
    """pandapower ignores the taps of these transformers."""
    typed = column_of(table, "tap_changer_type").isin(["Ratio", "Symmetrical", "Ideal", "Tabular"])
    return ~typed & ~column_of(table, "tap_dependency_table").isin([True])


def ignored_taps(net: pandapowerNet) -> list[str]:
    ignored = []
    for name in SIDES:
        table = net[name]
        steps = _numbers(table, "tap_pos") - _numbers(table, "tap_neutral")
        off_neutral = (steps.abs() > 0) & column_of(table, "in_service").isin([True])
        ignored += [f"{name} {index}" for index in table.index[off_neutral & lacks_changer_type(table)]]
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
    half_pu = half_band_pu(_numbers(trafo, "tap_step_percent"))
    regulated = automatic & (set_pu > 0) & half_pu.notna()
    untyped = regulated & lacks_changer_type(trafo)
    for column, rows, values in (
        ("tap_pos", untyped, column_of(trafo, "tap_neutral")),
        ("tap_changer_type", untyped, "Ratio"),
        ("tap_control_side", regulated, side),
        ("tap_vm_lower_pu", regulated, set_pu - half_pu),
        ("tap_vm_upper_pu", regulated, set_pu + half_pu),
    ):
        trafo[column] = column_of(trafo, column).astype(object).mask(rows, values).infer_objects()
    trafo["tap_vm_assumed"] = regulated & stated_pu.isna()


def _completed(set_pu: pd.Series, bus: pd.Series, vn_kv: pd.Series) -> pd.Series:
    """SimBench keeps set-points at nodes, and loses some where it merges nodes for a grid without switches.

    Its transformers between 380 and 220 kV never have one, and get none: generators hold the voltage there.
    """
    set_pu = set_pu.fillna(set_pu.groupby(bus).transform("mean"))
    return set_pu.mask(set_pu.isna() & (bus.map(vn_kv) <= SIMBENCH_HIGHEST_REGULATED_KV), SIMBENCH_SET_POINT_PU)


def _numbers(table: pd.DataFrame, column: str) -> pd.Series:
    return pd.to_numeric(column_of(table, column), errors="coerce").astype(float)

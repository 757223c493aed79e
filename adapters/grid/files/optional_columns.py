"""The columns of limits and voltage control that a pandapower file may have. An empty cell means none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from adapters.grid.files.checks import CheckedRows
from adapters.grid.files.loaded import listing
from adapters.grid.files.tap_control import TAPPED, column_of, movable_taps
from adapters.grid.ratings import SIDE_COLUMNS, SIDES

N1_LIMIT = "max_loading_percent_nminus1"
RATINGS = {
    name: (N1_LIMIT, *(kind.format(side) for side in SIDES[name] for kind in SIDE_COLUMNS))
    for name in ("line", *TAPPED)
} | {"switch": ("in_ka",)}
REACTIVE_RANGE = ("min_q_mvar", "max_q_mvar")
TAP_BAND = ("tap_vm_lower_pu", "tap_vm_upper_pu")
RANGES = {
    **dict.fromkeys(("gen", "ext_grid", "sgen"), (REACTIVE_RANGE,)),
    **dict.fromkeys(TAPPED, (TAP_BAND,)),
    "dcline": (("min_q_from_mvar", "max_q_from_mvar"), ("min_q_to_mvar", "max_q_to_mvar")),
}
CAPACITIES = dict.fromkeys(("gen", "ext_grid", "sgen"), ("max_p_mw",))
FINITE = {
    "bus": ("solved_vm_pu", "solved_va_degree"),
    "line": ("solved_i_ka",),
    **{name: tuple(f"charging_{side}_mvar" for side in SIDES[name]) for name in TAPPED},
    "dcline": ("q_from_mvar", "q_to_mvar"),
    "ext_grid": ("p_mw", "slack_weight"),
    "gen": ("q_share", "slack_weight"),
    "sgen": ("slack_weight",),
}
SHARES = ("q_share", "slack_weight")
BUSES = {"gen": ("regulated_bus",), **dict.fromkeys(TAPPED, ("tap_control_bus",))}
OPTIONAL_FLAGS = {
    "gen": ("strict_q_limits",),
    "sgen": ("holds_voltage",),
    **dict.fromkeys(TAPPED, ("tap_control_continuous", "tap_vm_assumed")),
}
OR_EMPTY = "Correct the value, or leave it empty."


def check_optional_columns(net: pandapowerNet, place: str) -> list[str]:
    """Refuses the first fault, and leaves numbers as floats and flags as booleans. Returns notes."""
    unrated = []
    for name in dict.fromkeys((*FINITE, *RATINGS, *RANGES)):
        rows = CheckedRows(net, name, place)
        active = ~column_of(rows.table, "in_service").isin([False])
        unrated += _check_ratings(rows, active)
        _check_limits(rows)
        _check_settings(rows, active)
        if name in TAPPED and "tap_control_side" in rows.table:
            _check_tap_control(rows, active)
    return [f"A limit of 0 is taken as not given: {listing(unrated)}."] if unrated else []


def _present(rows: CheckedRows, columns: Mapping[str, tuple[str, ...]]) -> list[str]:
    return [column for column in columns.get(rows.name, ()) if column in rows.table]


def _check_ratings(rows: CheckedRows, active: pd.Series) -> list[str]:
    """Converters write 0 for a rating that they do not know."""
    unrated = []
    for column in _present(rows, RATINGS):
        values = rows.numbers(column)
        rows.refuse(active & (values < 0), column, "must be above zero", OR_EMPTY)
        unrated += [f"{column} of {rows.name} {index}" for index in values.index[active & (values == 0)]]
        rows.table[column] = values.where(values > 0)
    return unrated


def _check_limits(rows: CheckedRows) -> None:
    ranges = RANGES.get(rows.name, ())
    for column in rows.table.columns.intersection([*_present(rows, CAPACITIES), *np.ravel(ranges)]):
        rows.table[column] = rows.numbers(column).replace([np.inf, -np.inf], np.nan)


def _check_settings(rows: CheckedRows, active: pd.Series) -> None:
    for column in _present(rows, FINITE):
        values = rows.numbers(column)
        rows.refuse(active & np.isinf(values), column, "must be a finite number", OR_EMPTY)
        if column in SHARES:
            rows.refuse(active & (values < 0), column, "must not be negative", OR_EMPTY)
    for column in _present(rows, BUSES):
        rows.check_reference(column, "bus", rows.table[column].notna())
    for column in _present(rows, OPTIONAL_FLAGS):
        cells = rows.table[column].astype(object)
        rows.refuse(cells.notna() & ~cells.isin([True, False]), column, "must be true or false", OR_EMPTY)
        rows.table[column] = cells.isin([True])


def _check_tap_control(rows: CheckedRows, active: pd.Series) -> None:
    side, sides = rows.table["tap_control_side"], SIDES[rows.name]
    rows.refuse(side.notna() & ~side.isin(sides), "tap_control_side", f"must be one of {', '.join(sides)}", OR_EMPTY)
    regulating = active & side.notna()
    if regulating.any():
        rows.require(list(TAP_BAND))
        for column in TAP_BAND:
            remedy = "Enter the voltage band, or leave tap_control_side empty."
            rows.refuse(regulating & ~(rows.table[column] > 0), column, "must be above zero", remedy)
        lower, upper = TAP_BAND
        rows.refuse(regulating & (rows.table[lower] > rows.table[upper]), lower, f"is above {upper}", OR_EMPTY)
        remedy = "Give it tap_changer_type, tap_side, tap_pos, tap_min and tap_max."
        rows.refuse(regulating & ~movable_taps(rows.table), "tap_control_side", "the tap cannot move", remedy)

"""Tap changers of pandapower 2, where `convert_format` alone would change the power flow."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from scipy.interpolate import PchipInterpolator, interp1d

from adapters.errors import InputError
from adapters.grid.files.checks import row_place
from adapters.grid.files.json_values import Curve
from adapters.grid.files.loaded import listing

FLAG = "tap_dependent_impedance"
CURVE_SUFFIX = "_percent_characteristic"


def restore_phase_shifters(net: pandapowerNet, entries: dict[str, Any]) -> None:
    """`convert_format` drops the flag `tap_phase_shifter`, and makes a ratio tap of a shifter with steps in %."""
    saved = entries.get("trafo", ())
    for flag, kind in (("tap_phase_shifter", "tap"), ("tp_phase_shifter", "tap"), ("tap2_phase_shifter", "tap2")):
        column = f"{kind}_changer_type"
        if flag in saved and column not in saved and column in net.trafo:
            ideal = saved[flag].eq(True).to_numpy()
            net.trafo.loc[~ideal & (net.trafo[column] == "Ideal"), column] = None
            net.trafo.loc[ideal, column] = "Ideal"


def fix_tap_dependent_impedances(net: pandapowerNet, curves: Any, place: str) -> list[str]:
    """Replace each characteristic by its value at the saved tap, which is exact as long as the tap stays there."""
    fixed = []
    for name in ("trafo", "trafo3w"):
        table = net[name]
        if "tap_dependency_table" not in table:  # its absence makes pandapower warn in every power flow
            table["tap_dependency_table"] = False
        if FLAG not in table:
            continue
        references = [column for column in table if str(column).endswith(CURVE_SUFFIX)]
        for index in table.index[table[FLAG].eq(True)]:
            for column, curve_index in table.loc[index, references].dropna().items():
                curve = curves["object"].get(int(curve_index)) if isinstance(curves, pd.DataFrame) else None
                if not isinstance(curve, Curve):
                    cause = f"the file has no Characteristic or SplineCharacteristic for its {column}."
                    remedy = (
                        f"Save the grid as JSON, or enter the impedance at the present tap and set {FLAG} to False."
                    )
                    raise InputError(row_place(net, name, index, place), cause, remedy)
                table.at[index, column.removesuffix("_characteristic")] = _value(curve, table.at[index, "tap_pos"])
            fixed.append(f"{name} {index}")
        net[name] = table.drop(columns=[FLAG, *references])
    note = f"Tap-dependent impedances are taken at the saved tap position, even if the tap moves: {listing(fixed)}."
    return [note] if fixed else []


def _value(curve: Curve, x: float) -> float:
    if curve.interpolation == "clamped":
        return float(np.interp(x, curve.x, curve.y))
    if curve.interpolation == "pchip":
        return float(PchipInterpolator(curve.x, curve.y)(x))
    return float(interp1d(curve.x, curve.y, kind=curve.interpolation, fill_value="extrapolate")(x))

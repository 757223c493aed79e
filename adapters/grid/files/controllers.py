"""pandapower's tap controllers as the tap control columns. Only their saved settings are read: none is created."""

import json
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from adapters.grid.files.json_values import Foreign, SavedTapController, decode_value
from adapters.grid.files.loaded import listing
from adapters.grid.files.tap_control import SIDES, TOLERANCE_PU, column_of, movable_taps, set_columns

FORMER_NAMES = {
    "tid": "element_index",
    "trafotable": "element",
    "u_set": "vm_set_pu",
    "u_lower": "vm_lower_pu",
    "u_upper": "vm_upper_pu",
}


def adopt_controllers(net: pandapowerNet, controllers: Any) -> list[str]:
    """Returns notes on the controllers in service that take no effect."""
    if not isinstance(controllers, pd.DataFrame):
        return []
    not_run, fixed = [], []
    active = controllers[~column_of(controllers, "in_service").isin([False])]
    for controller in active.get("object", column_of(active, "controller")):
        try:
            name, settings = _settings(controller)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            not_run.append(controller.name if isinstance(controller, Foreign) else "unknown")
            continue
        table = net[name]
        controlled, movable = table.index.isin(settings.index), movable_taps(table)
        set_columns(table, movable & controlled, **{str(column): values for column, values in settings.items()})
        fixed += [f"{name} {index}" for index in table.index[controlled & ~movable]]
    notes = []
    if not_run:
        notes.append(f"The grid's controllers ({listing(not_run)}) are not run: what they set stays as saved.")
    if fixed:
        notes.append(
            f"A tap controller has no effect on {listing(fixed)}. "
            "Give the transformer tap_changer_type, tap_side, tap_pos, tap_min and tap_max."
        )
    return notes


def _settings(controller: Any) -> tuple[str, pd.DataFrame]:
    """The table that it controls, and its columns by index. Raises for anything but a whole tap controller."""
    if not isinstance(controller, SavedTapController):
        raise TypeError("not a tap controller")
    state = json.loads(controller.state) if isinstance(controller.state, str) else controller.state
    fields = {FORMER_NAMES.get(key, key): value for key, value in decode_value(state).items()}
    name = fields.get("element", "trafo3w" if fields.get("trafotype") == "3W" else "trafo")
    continuous = controller.name == "ContinuousTapControl"
    if continuous:
        set_pu, tolerance = np.array(fields["vm_set_pu"], float), np.array(fields.get("tol", TOLERANCE_PU), float)
        lower_pu, upper_pu = set_pu * (1 - tolerance), set_pu * (1 + tolerance)
    else:
        lower_pu, upper_pu = np.array(fields["vm_lower_pu"], float), np.array(fields["vm_upper_pu"], float)
    settings = pd.DataFrame(
        {
            "tap_control_side": fields["side"],
            "tap_vm_lower_pu": lower_pu.squeeze()[()],
            "tap_vm_upper_pu": upper_pu.squeeze()[()],
            "tap_control_continuous": continuous,
            "tap_vm_assumed": False,
        },
        np.array(fields["element_index"], np.int64, ndmin=1),
    )
    if not settings.tap_control_side.isin(SIDES[name]).all() or settings.isna().any(axis=None):
        raise ValueError("incomplete settings")
    return name, settings[~settings.index.duplicated()]

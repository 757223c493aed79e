"""A twin's state and models as plain arrays, and back. What any release has written must still be read."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from sim.components import Components
from sim.controls import Controls
from sim.orders import Issuer, Order, OrderKind, OrderQueue, OrderStatus
from sim.record import Event
from sim.state import Published, TwinState
from twin.arrays import State, nested, part_of
from twin.control.decision import Decision
from twin.control.dispatch_state import DispatchState
from twin.control.fleet import SetPoints

VERSION = 2


class ForeignCheckpoint(Exception):
    """The arrays are readable, but not those of this twin."""


def learnt(components: Components) -> State:
    return components.forecasting.state() | nested("retrainer", components.retrainer.state())


def arrays_of(state: TwinState) -> State:
    """Without the outages, which the scenario gives."""
    controls, queue = state.controls, state.orders
    values: dict[str, Any] = {
        "version": VERSION,
        "stored_mwh": state.stored_mwh,
        "unpublished": _as_json(state.unpublished),
        "published/circuits_out": np.array(state.published.circuits_out, int),
        "published/alarms": np.array(sorted(state.published.alarms), str),
        "orders/level_percent": queue.in_force.level_percent,
        "orders/storage_mw": queue.in_force.storage_mw,
        "orders/switched_off": np.array(queue.in_force.switched_off, int),
        "orders/under_way": _as_json(queue.under_way),
        "orders/settled": _as_json(queue.settled),
        "orders/next_id": queue.next_id,
        "orders/proposed": _as_json(queue.proposed),
        "orders/awaited": _as_json(queue.awaited),
        **nested("dispatch", vars(state.dispatch)),
    }
    for name, value in vars(controls).items():
        values |= nested("controls", nested(name, vars(value)) if isinstance(value, SetPoints) else {name: value})
    values["controls/chronically_unsolved"] = np.array(sorted(controls.chronically_unsolved), int)
    return {key: np.asarray(value) for key, value in values.items()}


def restored(components: Components, arrays: State, step: int) -> TwinState:
    """Restores the models too. `step` is the last before the checkpoint."""
    try:
        if (plants := len(arrays["controls/overruled"])) != len(components.system.fleet):
            raise ForeignCheckpoint(f"it has {plants} plants, and the grid {len(components.system.fleet)}")
        components.forecasting.restore(arrays)
        components.retrainer.restore(part_of(arrays, "retrainer"))
        state = _state_of(arrays, step) if "version" in arrays else _from_version_1(components, arrays, step)
        return replace(state, orders=replace(state.orders, live=components.live))
    except KeyError as error:
        raise ForeignCheckpoint(f"it lacks the array {error}") from error


def _state_of(arrays: State, step: int) -> TwinState:
    orders, controls, dispatch = (part_of(arrays, name) for name in ("orders", "controls", "dispatch"))
    in_force = Decision(orders["level_percent"], orders["storage_mw"], tuple(orders["switched_off"].tolist()))
    circuits_out, alarms = (arrays[f"published/{name}"].tolist() for name in ("circuits_out", "alarms"))
    standing, proposed, ordered = (SetPoints(**part_of(controls, name)) for name in ("standing", "proposed", "ordered"))
    storage_mw, pinned, overruled, ignoring = (
        controls[name] for name in ("storage_mw", "pinned_percent", "overruled", "non_compliant")
    )
    chronic = frozenset(controls["chronically_unsolved"].tolist())
    # Older checkpoints lack these three.
    advised, awaited = (_orders(orders.get(name, np.array([]))) for name in ("proposed", "awaited"))
    not_following = controls.get("not_following", ignoring)
    queue = OrderQueue(in_force, _orders(orders["under_way"]), _orders(orders["settled"]), int(orders["next_id"]))
    return TwinState(
        step=step,
        orders=replace(queue, proposed=advised, awaited=awaited),
        controls=Controls(
            bool(controls["automatic"]),
            standing,
            proposed,
            ordered,
            storage_mw,
            pinned,
            overruled,
            not_following,
            ignoring,
            chronic,
        ),
        dispatch=DispatchState(
            int(dispatch["next_s"]), dispatch["changed_s"], dispatch["lost_h"], dispatch["stored_mwh"]
        ),
        stored_mwh=arrays["stored_mwh"],
        published=Published(in_force.level_percent, controls["non_compliant"], tuple(circuits_out), frozenset(alarms)),
        unpublished=tuple(Event(**json.loads(event)) for event in arrays["unpublished"].tolist()),
    )


def _from_version_1(components: Components, old: State, step: int) -> TwinState:
    """It had no queue: what it had ordered for the next step becomes orders that are under way."""
    wanted_off, out = set(np.flatnonzero(old["controls/switched_off"]).tolist()), set(old["circuits_out"].tolist())
    forced = {outage.branch for outage in components.drill.outages if step in outage.steps}
    switched_off = (out - forced) | (out & wanted_off)
    arrays = old | nested("dispatch", part_of(old, "account"))
    for new_name, name in (("standing", "in_force"), ("proposed", "proposed"), ("ordered", "ordered")):
        columns = part_of(old, f"controls/{name}")
        set_points = SetPoints(columns["level_percent"], columns["branch"], columns["outage"])
        arrays = {key: each for key, each in arrays.items() if not key.startswith(f"controls/{name}/")}
        arrays |= nested(f"controls/{new_name}", vars(set_points))
    arrays |= {
        "stored_mwh": old["charge/stored_mwh"],
        "published/circuits_out": old["circuits_out"],
        "published/alarms": old["journal/lasting"],
        "orders/level_percent": old["controls/in_force/level_percent"],
        "orders/storage_mw": old["charge/p_mw"],
        "orders/switched_off": np.array(sorted(switched_off), int),
        "orders/under_way": _as_json(()),
        "orders/settled": _as_json(()),
        "orders/next_id": np.array(1),
        "controls/storage_mw": old["storage_mw"],
        "controls/chronically_unsolved": np.zeros(0, int),
        "controls/non_compliant": old["controls/deaf"],
    }
    state = _state_of(arrays, step)
    kinds = {OrderKind.SWITCH_OFF: wanted_off - switched_off, OrderKind.SWITCH_ON: switched_off - wanted_off}
    switching = (
        Order(kind, each, 1, step, step + 1, Issuer.OPERATOR) for kind in kinds for each in sorted(kinds[kind])
    )
    return replace(state, orders=state.orders.with_issued(switching)).with_controls(state.controls, notice=1)


def _as_json(items: tuple[Event, ...] | tuple[Order, ...]) -> Any:
    return np.array([json.dumps(asdict(item)) for item in items], str)


def _orders(texts: Any) -> tuple[Order, ...]:
    orders = (Order(**json.loads(text)) for text in texts.tolist())
    return tuple(
        replace(each, kind=OrderKind(each.kind), by=Issuer(each.by), status=OrderStatus(each.status)) for each in orders
    )

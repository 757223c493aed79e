"""An order as a row of the table `orders`."""

from datetime import UTC, datetime
from typing import Any

from sim.orders import SWITCHING, Order, OrderKind
from twin.arrays import Integers
from twin.grid.elements import Elements, Grid


def order_row(order: Order, grid: Grid, plants: Integers, storage: Integers, step_s: int) -> dict[str, Any]:
    """Without `settled`. `plants` and `storage` are the injections that take orders."""
    elements: Elements = grid.branches if order.kind in SWITCHING else grid.injections
    positions = {OrderKind.SET_POINT: plants, OrderKind.STORAGE: storage}
    position = positions[order.kind][order.position] if order.kind in positions else order.position
    return {
        "id": order.id,
        "issued": datetime.fromtimestamp(order.issued * step_s, UTC),
        "effective": datetime.fromtimestamp(order.effective * step_s, UTC),
        "kind": order.kind.value,
        "element": str(elements.element[position]),
        "index": int(elements.index[position]),
        "name": str(elements.name[position]),
        "value": float(order.value),
        "status": order.status.value,
        "by": order.by.value,
    }

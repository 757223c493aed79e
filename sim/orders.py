"""Orders, and the queue in which they wait for the step from which they hold."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from twin.control.decision import Decision
from twin.grid.network import NONE
from twin.grid.topologies import Circuits


class OrderKind(StrEnum):
    SET_POINT = "set_point"  # for a plant, in percent of its capacity
    STORAGE = "storage"  # for a unit, in MW of charging
    SWITCH_OFF = "switch_off"  # one circuit of a branch
    SWITCH_ON = "switch_on"


class OrderStatus(StrEnum):
    ORDERED = "ordered"
    IN_FORCE = "in_force"
    WITHDRAWN = "withdrawn"


class Issuer(StrEnum):
    TWIN = "twin"
    OPERATOR = "operator"


SWITCHING = (OrderKind.SWITCH_OFF, OrderKind.SWITCH_ON)


@dataclass(frozen=True)
class Order:
    kind: OrderKind
    position: int  # among the plants, the dispatched units or the branches
    value: float
    issued: int  # steps, both
    effective: int
    by: Issuer
    branch: int = NONE  # for a set-point: the overload that called for it, or for the curtailment that it ends
    contingency: int = NONE
    status: OrderStatus = OrderStatus.ORDERED
    id: int = 0  # given by the queue

    def applied_to(self, decision: Decision) -> Decision:
        if self.kind in SWITCHING:
            circuits = list(decision.switched_off)
            (circuits.append if self.kind == OrderKind.SWITCH_OFF else circuits.remove)(self.position)
            return replace(decision, switched_off=tuple(sorted(circuits)))
        level_percent, storage_mw = decision.level_percent.copy(), decision.storage_mw.copy()
        (level_percent if self.kind == OrderKind.SET_POINT else storage_mw)[self.position] = self.value
        return replace(decision, level_percent=level_percent, storage_mw=storage_mw)


@dataclass(frozen=True)
class OrderQueue:
    in_force: Decision
    under_way: tuple[Order, ...] = ()  # in the order of their issue
    settled: tuple[Order, ...] = ()  # those that have come into force or been withdrawn since the last record
    next_id: int = 1

    def decision_at(self, step: int) -> Decision:
        """What will hold at that step, unless more is ordered."""
        decision = self.in_force
        for order in self.under_way:
            if order.effective <= step:
                decision = order.applied_to(decision)
        return decision

    def switched_off_at(self, step: int) -> Circuits:
        """That of `decision_at`, which is slower."""
        switching = tuple(order for order in self.under_way if order.kind in SWITCHING)
        return OrderQueue(self.in_force, switching).decision_at(step).switched_off

    def with_issued(self, orders: Iterable[Order]) -> "OrderQueue":
        numbered = tuple(replace(order, id=number) for number, order in enumerate(orders, self.next_id))
        return replace(self, under_way=self.under_way + numbered, next_id=self.next_id + len(numbered))

    def with_reissued(self, effective: int, wanted: Iterable[Order]) -> "OrderQueue":
        """The plants' and the storage's orders for that step become `wanted`. One that stays keeps its number."""
        new = {(order.kind, order.position, order.value): order for order in wanted}
        under_way, withdrawn = [], []
        for order in self.under_way:
            if order.effective != effective or order.kind in SWITCHING:
                under_way.append(order)
            elif same := new.pop((order.kind, order.position, order.value), None):
                under_way.append(replace(order, branch=same.branch, contingency=same.contingency))
            else:
                withdrawn.append(replace(order, status=OrderStatus.WITHDRAWN))
        queue = replace(self, under_way=tuple(under_way), settled=(*self.settled, *withdrawn))
        return queue.with_issued(new.values())

    def with_in_force(self, order_id: int) -> "OrderQueue":
        (order,) = (each for each in self.under_way if each.id == order_id)
        return replace(
            self,
            in_force=order.applied_to(self.in_force),
            under_way=tuple(each for each in self.under_way if each is not order),
            settled=(*self.settled, replace(order, status=OrderStatus.IN_FORCE)),
        )

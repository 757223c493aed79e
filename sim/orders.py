"""Orders, and the queue in which they wait for the step from which they hold."""

from collections import Counter
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import count

from twin.control.decision import Decision
from twin.control.fleet import FULL
from twin.grid.network import NONE
from twin.grid.topologies import Circuits


class OrderKind(StrEnum):
    SET_POINT = "set_point"  # for a plant, in percent of its capacity
    STORAGE = "storage"  # for a unit, in MW of charging
    SWITCH_OFF = "switch_off"  # one circuit of a branch
    SWITCH_ON = "switch_on"


class OrderStatus(StrEnum):
    PROPOSED = "proposed"  # live: advice that nobody has taken
    LAPSED = "lapsed"  # and that the twin gives no longer
    ORDERED = "ordered"
    IN_FORCE = "in_force"  # in a simulated grid; live, only switching that no feed reports
    CONFIRMED = "confirmed"  # live: by the meter
    NOT_FOLLOWED = "not_followed"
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

    @property
    def target(self) -> tuple[OrderKind, int]:
        """A later order with the same target takes this one's place."""
        return OrderKind.SWITCH_OFF if self.kind in SWITCHING else self.kind, self.position

    @property
    def restricts(self) -> bool:
        """It caps a plant, or keeps a unit from resting."""
        return self.kind not in SWITCHING and self.value != (FULL if self.kind == OrderKind.SET_POINT else 0)

    def applied_to(self, decision: Decision) -> Decision:
        if self.kind in SWITCHING:
            circuits, own = Counter(decision.switched_off), Counter([self.position])
            circuits = circuits + own if self.kind == OrderKind.SWITCH_OFF else circuits - own
            return replace(decision, switched_off=tuple(sorted(circuits.elements())))
        level_percent, storage_mw = decision.level_percent.copy(), decision.storage_mw.copy()
        (level_percent if self.kind == OrderKind.SET_POINT else storage_mw)[self.position] = self.value
        return replace(decision, level_percent=level_percent, storage_mw=storage_mw)


@dataclass(frozen=True)
class OrderQueue:
    in_force: Decision
    under_way: tuple[Order, ...] = ()  # in the order of their issue
    settled: tuple[Order, ...] = ()  # since the last record: those that were settled, or got another status
    next_id: int = 1
    live: bool = False  # only then are there the last two
    proposed: tuple[Order, ...] = ()
    awaited: tuple[Order, ...] = ()  # their time has come, and the meters are watched for them

    @property
    def unrecorded(self) -> tuple[Order, ...]:
        """Those of which no record has the present status."""
        unverified = (each for each in self.awaited if each.status == OrderStatus.ORDERED)
        return (*self.settled, *unverified, *self.under_way, *self.proposed)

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
        """One that was proposed keeps its number."""
        numbered, others, next_id = self._numbered(orders)
        return replace(self, under_way=self.under_way + numbered, proposed=others, next_id=next_id)

    def with_proposed(self, orders: Iterable[Order]) -> "OrderQueue":
        """In place of the earlier proposals. One that is repeated keeps its number, and the time of its first issue."""
        numbered, lapsed, next_id = self._numbered(orders)
        first = {each.id: each.issued for each in self.proposed}
        proposed = tuple(replace(each, issued=first.get(each.id, each.issued)) for each in numbered)
        settled = (*self.settled, *(replace(each, status=OrderStatus.LAPSED) for each in lapsed))
        return replace(self, proposed=proposed, settled=settled, next_id=next_id)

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

    def with_in_force(self, order_id: int, reported: Container[int]) -> "OrderQueue":
        """`reported` are the branches whose position a feed tells."""
        (order,) = (each for each in self.under_way if each.id == order_id)
        under_way = tuple(each for each in self.under_way if each is not order)
        queue = replace(self, in_force=order.applied_to(self.in_force), under_way=under_way)
        if not self.live or (order.kind in SWITCHING and order.position not in reported):
            return replace(queue, settled=(*self.settled, replace(order, status=OrderStatus.IN_FORCE)))
        earlier = [each for each in self.awaited if each.target == order.target]
        unverified = (each for each in earlier if each.status == OrderStatus.ORDERED)
        awaited = (each for each in self.awaited if each not in earlier)
        return replace(queue, awaited=(*awaited, order), settled=(*self.settled, *unverified))

    def with_verified(self, status_of: Callable[[Order], OrderStatus]) -> "OrderQueue":
        """An order that restricts is watched for as long as it holds. Any other is done with once it is confirmed."""
        now = [replace(each, status=status_of(each)) for each in self.awaited]
        changed = (each for each in now if each not in self.awaited)
        awaited = (each for each in now if each.restricts or each.status != OrderStatus.CONFIRMED)
        return replace(self, awaited=tuple(awaited), settled=(*self.settled, *changed))

    def with_switched_off(self, circuits: Iterable[int]) -> "OrderQueue":
        return replace(self, in_force=replace(self.in_force, switched_off=tuple(sorted(circuits))))

    def _numbered(self, orders: Iterable[Order]) -> tuple[tuple[Order, ...], tuple[Order, ...], int]:
        """Also the proposals that are not among them, and the next number."""
        left, fresh = {(each.target, each.value): each for each in self.proposed}, count(self.next_id)
        same = ((order, left.pop((order.target, order.value), None)) for order in orders)
        numbered = tuple(replace(order, id=proposal.id if proposal else next(fresh)) for order, proposal in same)
        return numbered, tuple(left.values()), next(fresh)

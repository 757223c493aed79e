"""The loop around Newton's method that holds voltages at their set-points, as far as reactive limits allow."""

from twin.arrays import Complexes
from twin.compiled import inlined, inner_kernel
from twin.grid.cases import LIMITED, REMOTE, SLACK, Cases
from twin.grid.kernels.batch import Batch, in_lane, set_roles
from twin.grid.kernels.newton import ANCHOR, STIFF, iterate, lacking, take_step, update_factors, update_mismatch
from twin.grid.kernels.simd import WIDTH, Lanes, dot, larger, load, pair, sqrt, store, where_positive
from twin.grid.kernels.sparse import Pattern
from twin.grid.network import NONE, Network

RELEASING_ROUNDS = 10  # after these, an infeed that goes back and forth stays at its limit
AT_SET_POINT_PU = 1e-9


@inner_kernel
def solve_within_limits(
    network: Network, cases: Cases, pattern: Pattern, batch: Batch, tolerance_pu: float, warm: bool
) -> None:
    """All infeeds that are beyond a limit are put at it together, until no further one is. Fills `solved`.

    `warm` says that voltages and factors are those of a similar state, in which none was at a limit.
    """
    if network.reactive_limits:
        batch.limited[:] = 0.0
        set_roles(network, cases, batch)
    batch.solved[:], rounds = True, 0
    while True:
        if not warm:
            _hold_voltages(network, pattern, batch)
        iterate(network, pattern, batch, tolerance_pu, warm)
        changed, rounds = _mark_limited(network, batch, tolerance_pu), rounds + 1
        if network.strict_limits and rounds <= RELEASING_ROUNDS:
            _spare_slacks(network, cases, batch)
            changed |= _release(network, cases, batch)
        if not changed:
            return
        set_roles(network, cases, batch)


@inlined
def _hold_voltages(network: Network, pattern: Pattern, batch: Batch) -> None:
    """Bring what is held to its set-point.

    That takes a step of Newton's method, so that the neighbours follow. Moving one node alone would drive a current
    through a short line that the method does not recover from.
    """
    vector, farthest = batch.vector, pair(0.0, 0.0).real
    for node in range(len(batch.voltage)):
        v, vm_pu, turn = load(batch.voltage, node), _set_point(batch, node), load(batch.shift, node).real
        off = dot(v, v) - vm_pu * vm_pu
        farthest = larger(where_positive(vm_pu, off * off, farthest), farthest) + turn * turn
    if not _any_above(batch, farthest, AT_SET_POINT_PU**2):
        return
    update_mismatch(network, batch)
    update_factors(network, pattern, batch)
    for node in range(len(batch.voltage)):
        pinned, shift = (1 + 1j - load(batch.free, node)) * STIFF, load(batch.shift, node)
        change = pair(pinned.real * shift.real, pinned.imag * _to_set_point(batch, node))
        store(vector, node, load(vector, node) + change)
        store(batch.shift, node, pair(0.0, shift.imag))
    for tie in range(len(batch.holds)):
        node, regulator = batch.ties.ends[tie, 0], batch.ties.ends[tie, 1]
        change = pair(0.0, load(batch.holds, tie).imag * _to_set_point(batch, node))
        store(vector, node, load(vector, node) + change * ANCHOR)
        store(vector, regulator, load(vector, regulator) + change)
    take_step(pattern, batch)


@inner_kernel
def add_shift_responses(network: Network, batch: Batch, lane: int, by_shift: Complexes) -> None:
    """After a transposed solve. A shift acts through the right-hand side that `_hold_voltages` would give it."""
    for node in range(len(batch.voltage) if len(by_shift) else 0):
        own = network.shift_of_node[node]
        if own != NONE:
            pinned, response = (1 + 1j - in_lane(batch.free, node, lane)) * STIFF, in_lane(batch.vector, node, lane)
            by_shift[own] += complex(pinned.real * response.real, pinned.imag * response.imag)
    for tie in range(len(batch.holds) if len(by_shift) else 0):
        node, regulator = batch.ties.ends[tie, 0], batch.ties.ends[tie, 1]
        own = network.shift_of_node[node]
        if own != NONE:
            by_magnitude = ANCHOR * batch.vector[node, 1, lane] + batch.vector[regulator, 1, lane]
            by_shift[own] += 1j * batch.holds[tie, 1, lane] * by_magnitude


@inlined
def _set_point(batch: Batch, node: int) -> Lanes:
    return load(batch.set_point, node) * (1.0 + load(batch.shift, node).imag)


@inlined
def _to_set_point(batch: Batch, node: int) -> Lanes:
    """The relative change of the magnitude, or 0 without a set-point."""
    v, vm_pu = load(batch.voltage, node), _set_point(batch, node)
    return where_positive(vm_pu, vm_pu / sqrt(dot(v, v)) - 1.0, pair(0.0, 0.0).real)


@inlined
def _any_above(batch: Batch, values: Lanes, threshold: float) -> bool:
    store(batch.scratch, 0, values)
    above = False
    for lane in range(WIDTH):
        above |= batch.scratch[0, lane] > threshold
    return above


@inlined
def _mark_limited(network: Network, batch: Batch, tolerance_pu: float) -> bool:
    """Those on one node reach their limits together. Says whether any that is newly marked must be put at its own."""
    for lane in range(WIDTH):
        batch.scratch[0, lane] = 1.0 if batch.solved[lane] else 0.0
    counts, zero, one = load(batch.scratch, 0), pair(0.0, 0.0).real, pair(1.0, 0.0).real
    to_enforce = zero
    for infeed, node in enumerate(network.infeeds.node):
        q_pu, q_range, holding = (
            lacking(network, batch, node).imag,
            load(batch.q_range, node),
            load(batch.holding, infeed),
        )
        above = where_positive(q_pu - q_range.imag - tolerance_pu, one, zero)
        below = where_positive(q_range.real - q_pu - tolerance_pu, one, zero)
        store(batch.limited, infeed, where_positive(holding.real * counts, above - below, load(batch.limited, infeed)))
        to_enforce = to_enforce + (above + below) * holding.imag * counts
    return _any_above(batch, to_enforce, 0.0)


@inner_kernel
def _spare_slacks(network: Network, cases: Cases, batch: Batch) -> None:
    """A slack reaches its limit only in a round in which no other does. So one still holds a voltage."""
    node = network.infeeds.node
    for lane, case in enumerate(batch.case):
        for slack in range(len(node)):
            if cases.role[case, slack] & SLACK and batch.holding[slack, 1, lane]:
                others = False
                for infeed in range(len(node)):
                    is_new = batch.holding[infeed, 1, lane] * batch.limited[infeed, lane] != 0
                    others |= is_new and node[infeed] != node[slack]
                for infeed in range(len(node) if others else 0):
                    if node[infeed] == node[slack]:
                        batch.limited[infeed, lane] = 0.0


@inner_kernel
def _release(network: Network, cases: Cases, batch: Batch) -> bool:
    """Those at a limit whose voltage has passed the set-point, so that less would do. Says whether there is any."""
    infeeds, released = network.infeeds, False
    for infeed, own_node in enumerate(infeeds.node):
        for lane, case in enumerate(batch.case):
            role = cases.role[case, infeed]
            if batch.solved[lane] and role & LIMITED and not batch.holding[infeed, 0, lane]:
                node = infeeds.held_node[infeed] if role & REMOTE else own_node
                vm_pu = infeeds.vm_pu[infeed] if role & REMOTE else infeeds.own_vm_pu[infeed]
                vm_pu *= 1 + batch.shift[node, 1, lane]
                if batch.limited[infeed, lane] * (abs(in_lane(batch.voltage, node, lane)) - vm_pu) > 1e-6:
                    batch.limited[infeed, lane], released = 0.0, True
    return released

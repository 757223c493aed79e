"""The loops around Newton's method: reactive limits and tap changers. Both follow the rules of pandapower's."""

import numpy as np

from twin.arrays import Flags, Reals
from twin.compiled import inlined, inner_kernel, spliced
from twin.grid.cases import LIMITED, LOCAL, REMOTE, Cases
from twin.grid.kernels.batch import Batch, in_lane, put_in_lane, set_roles
from twin.grid.kernels.newton import ANCHOR, STIFF, iterate, lacking, take_step, update_factors, update_mismatch
from twin.grid.kernels.simd import WIDTH, store
from twin.grid.kernels.sparse import Pattern
from twin.grid.network import Network, TapChangers


@inner_kernel
def _hold_voltages(network: Network, cases: Cases, pattern: Pattern, batch: Batch) -> None:
    """Free all infeeds of their limits, and bring what they hold to its set-point.

    That takes a step of Newton's method, so that the neighbours follow. Moving one node alone would drive a current
    through a short line that the method does not recover from.
    """
    infeeds, ties, vector = network.infeeds, batch.ties, batch.vector
    if network.reactive_limits:
        batch.limited[:] = 0
        set_roles(network, cases, batch)
    farthest = 0.0
    for infeed in range(len(infeeds.node)):
        for lane in range(WIDTH):
            farthest = max(farthest, abs(_to_set_point(network, cases, batch, infeed, lane)))
    if farthest < 1e-9:
        return
    update_mismatch(network, batch)
    update_factors(network, pattern, batch)
    for lane in range(WIDTH):
        for infeed, node in enumerate(infeeds.node):
            if cases.role[batch.case[lane], infeed] & LOCAL:
                vector[node, 1, lane] = STIFF * _to_set_point(network, cases, batch, infeed, lane)
        for tie, infeed in enumerate(ties.infeed):
            change = batch.holds[tie, 1, lane] * _to_set_point(network, cases, batch, infeed, lane)
            vector[ties.ends[tie, 0], 1, lane] += ANCHOR * change
            vector[ties.ends[tie, 1], 1, lane] += change
    take_step(pattern, batch)


@inlined
def _to_set_point(network: Network, cases: Cases, batch: Batch, infeed: int, lane: int) -> float:
    """The relative change of the voltage that it holds."""
    infeeds, role = network.infeeds, cases.role[batch.case[lane], infeed]
    node, vm_pu = infeeds.node[infeed], infeeds.own_vm_pu[infeed]
    if role & REMOTE:
        node, vm_pu = infeeds.held_node[infeed], infeeds.vm_pu[infeed]
    if not role & (LOCAL | REMOTE) or np.isnan(vm_pu):
        return 0.0
    v = in_lane(batch.voltage, node, lane)
    return vm_pu / np.sqrt(v.real**2 + v.imag**2) - 1


@spliced
def solve_within_limits(
    network: Network, cases: Cases, pattern: Pattern, batch: Batch, tolerance_pu: float, warm: np.bool_
) -> Flags:
    """All infeeds that are beyond a limit are put at it together, and stay there, until no further one is.

    `warm` says that voltages and factors are those of a similar state, in which none was at a limit.
    """
    if not warm:
        _hold_voltages(network, cases, pattern, batch)
    solved = np.ones(WIDTH, np.bool_)
    while True:
        for lane, converged in enumerate(iterate(network, pattern, batch, tolerance_pu, warm)):
            solved[lane] &= converged
        if not _mark_limited(network, cases, batch, solved, tolerance_pu):
            return solved
        set_roles(network, cases, batch)


@inner_kernel
def _mark_limited(network: Network, cases: Cases, batch: Batch, solved: Flags, tolerance_pu: float) -> bool:
    """Those on one node reach their limits together. Says whether any that is newly marked must be put at its own."""
    infeeds, changed = network.infeeds, False
    for infeed, node in enumerate(infeeds.node):
        if np.isinf(infeeds.q_range_pu[infeed, 0]) and np.isinf(infeeds.q_range_pu[infeed, 1]):
            continue
        store(batch.vector, node, lacking(network, batch, node))
        for lane, case in enumerate(batch.case):
            role, q_pu = cases.role[case, infeed], batch.vector[node, 1, lane]
            if solved[lane] and role & (LOCAL | REMOTE) and not (role & LIMITED and batch.limited[infeed, lane]):
                above = q_pu > batch.q_range[node, 1, lane] + tolerance_pu
                below = q_pu < batch.q_range[node, 0, lane] - tolerance_pu
                batch.limited[infeed, lane] = 1 if above else -1 if below else 0
                changed = changed or ((above or below) and role & LIMITED != 0)
    return changed


@inner_kernel
def move_taps(network: Network, batch: Batch, solved: Flags, position: Reals) -> bool:
    """Move all whose voltage is outside its band, and say whether any could. `position` is [WIDTH, changers].

    A discrete tap moves by one step. A continuous one aims at the middle, as long as any in its lane moves.
    """
    moved = False
    for lane in range(WIDTH):
        unsettled = False
        for changer in range(position.shape[1] if solved[lane] else 0):
            wanted, outside = _next_position(network, batch, lane, changer, position[lane, changer])
            unsettled = unsettled or (outside and wanted != position[lane, changer])
        for changer in range(position.shape[1] if unsettled else 0):
            position[lane, changer] = _next_position(network, batch, lane, changer, position[lane, changer])[0]
        moved = moved or unsettled
    return moved


@inner_kernel
def _next_position(network: Network, batch: Batch, lane: int, changer: int, position: float) -> tuple[float, bool]:
    """And whether the voltage is outside the band. A tap rests if its node is dark, or held by an infeed there."""
    taps = network.taps
    node, lower, upper = taps.held_node[changer], taps.band_pu[changer, 0], taps.band_pu[changer, 1]
    if not batch.free[node, 1, lane] or not network.circuits[taps.branch[changer]]:
        return position, False
    vm_pu = abs(in_lane(batch.voltage, node, lane))
    outside, steps = not lower <= vm_pu <= upper, ((lower + upper) / 2 - vm_pu) * taps.steps_per_pu[changer]
    position += steps if taps.continuous[changer] else np.sign(steps) * outside
    return min(max(position, taps.positions[changer, 0]), taps.positions[changer, 2]), outside


@inner_kernel
def set_taps(taps: TapChangers, batch: Batch, lane: int, position: Reals) -> None:
    """Between two positions, the admittance follows the parabola through the three nearest."""
    for row, changer in enumerate(taps.owner):
        last = int(taps.positions[changer, 2] - taps.positions[changer, 0])
        offset = position[changer] - taps.positions[changer, 0]
        middle = max(min(int(offset + 0.5), last - 1), 1)
        x, table = offset - middle, taps.admittance_pu[row]
        for end in range(2):
            for other in range(2):
                before, y = table[middle - 1, end, other], table[middle, end, other]
                after = table[middle + 1, end, other] if middle < last else 2 * y - before
                value = y + x * (after - before) / 2 + x**2 * (after - 2 * y + before) / 2
                put_in_lane(batch.tapped, 4 * row + 2 * end + other, lane, value)

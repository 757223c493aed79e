"""Newton's method in polar form, for `WIDTH` power flows at once.

The unknowns of a node are its change of angle and its relative change of magnitude, dV = V (dm + j dθ), and those of a
regulator the change of its amount. The Jacobian's factors are kept for as long as they still shrink the mismatch
quickly. Whatever is held keeps the value that it starts with.
"""

import numpy as np

from twin.arrays import Reals
from twin.compiled import inlined, inner_kernel
from twin.grid.kernels.batch import Batch, admittances, clear
from twin.grid.kernels.simd import WIDTH, Lanes, dot, larger, load, pair, sqrt, store, times_conjugate
from twin.grid.kernels.sparse import Pattern, factorise, solve
from twin.grid.network import Network

MAX_ITERATIONS = 25
SLOW = 0.05**2  # an iteration that leaves more of the squared mismatch than this calls for new factors
HOPELESS = 1e8  # growth of the squared mismatch at which a lane is given up
PLAUSIBLE_PU = (0.5, 1.5)  # the equations have other roots too, such as 0 V at a node without load
STIFF = 1e30  # on the diagonal, it pins an unknown without changing the pattern
# On the diagonal of what a regulator holds. That unknown is 0, so no solution changes, but the pivots stay regular.
ANCHOR = 1e3


@inlined
def _by_parts(a: Lanes, b: Lanes) -> Lanes:
    return pair(a.real * b.real, a.imag * b.imag)


@inlined
def lacking(network: Network, batch: Batch, node: int) -> Lanes:
    """What the node's infeeds must add to balance it, at the last `update_mismatch`."""
    drawn = load(batch.demand, node)
    by_current, by_impedance = network.constant_current_share[node], network.constant_impedance_share[node]
    if by_current != 0 or by_impedance != 0:
        squared = dot(load(batch.voltage, node), load(batch.voltage, node))
        drawn = drawn + _by_parts(drawn, by_current * (sqrt(squared) - 1.0) + by_impedance * (squared - 1.0))
    return load(batch.power, node) + drawn - load(batch.generation, node) - load(batch.scheduled, node)


@inlined
def update_mismatch(network: Network, batch: Batch) -> None:
    """Fill in `power`, `error` and, as the right-hand side, the mismatch."""
    share, voltage, vector, nodes = batch.share, batch.voltage, batch.vector, len(batch.voltage)
    ends, y, link_tap, tapped = network.ends, network.admittance_pu, network.link_tap, batch.tapped
    for node in range(nodes):
        store(vector, node, load(voltage, node) * (load(batch.open_lines, node) + network.shunt_pu[node]))
    for link in range(len(ends)):
        v_from = load(voltage, ends[link, 0]) * load(share, link)
        v_to = load(voltage, ends[link, 1]) * load(share, link)
        for end in range(2):
            node, (y_from, y_to) = ends[link, end], admittances(y, link_tap, tapped, link, end)
            store(vector, node, load(vector, node) + v_from * y_from + v_to * y_to)
    for node in range(nodes):
        store(batch.power, node, times_conjugate(load(voltage, node), load(vector, node)))
        store(vector, node, _by_parts(lacking(network, batch, node), load(batch.free, node)) * -1.0)
    for tie in range(len(batch.feeds)):
        node, regulator = batch.ties.ends[tie, 0], batch.ties.ends[tie, 1]
        fed_in = _by_parts(load(batch.feeds, tie), load(batch.amount, regulator - nodes))
        store(vector, node, load(vector, node) + _by_parts(fed_in, load(batch.free, node)))
        store(vector, regulator, pair(0.0, 0.0))
    total = pair(0.0, 0.0).real
    for node in range(nodes):
        total = total + dot(load(vector, node), load(vector, node))
    store(batch.error, 0, total)


@inlined
def _add_block(jacobian: Reals, slot: int, by_angle: Lanes, by_magnitude: Lanes) -> None:
    store(jacobian, 2 * slot, load(jacobian, 2 * slot) + by_angle)
    store(jacobian, 2 * slot + 1, load(jacobian, 2 * slot + 1) + by_magnitude)


@inlined
def _add_diagonal_block(jacobian: Reals, slot: int, diagonal: Lanes) -> None:
    _add_block(jacobian, slot, pair(diagonal.real, 0.0), pair(0.0, diagonal.imag))


@inner_kernel
def update_factors(network: Network, pattern: Pattern, batch: Batch) -> None:
    """Factorise the Jacobian at the voltages of the last `update_mismatch`.

    With T = V_i conj(y_ik V_k), the power of node i changes by S_i (dm_i + j dθ_i) + Σ T (dm_k - j dθ_k).
    """
    share, voltage, jacobian = batch.share, batch.voltage, batch.jacobian
    ends, y, link_tap, tapped = network.ends, network.admittance_pu, network.link_tap, batch.tapped
    for row in range(len(batch.free)):
        pinned = (1 + 1j - load(batch.free, row)) * STIFF
        store(jacobian, 2 * row, pair(pinned.real, 0.0))
        store(jacobian, 2 * row + 1, pair(0.0, pinned.imag))
    clear(jacobian[2 * len(batch.free) :])
    for node in range(len(voltage)):
        v, s = load(voltage, node), load(batch.power, node)
        t = times_conjugate(v, v * (load(batch.open_lines, node) + network.shunt_pu[node]))
        by_magnitude = s + t
        by_current, by_impedance = network.constant_current_share[node], network.constant_impedance_share[node]
        if by_current != 0 or by_impedance != 0:
            slope = by_current * sqrt(dot(v, v)) + by_impedance * (2.0 * dot(v, v))
            by_magnitude = by_magnitude + _by_parts(load(batch.demand, node), slope)
        _add_block(jacobian, node, pair(t.imag - s.imag, s.real - t.real), by_magnitude)
    for link in range(len(ends)):
        for end in range(2):
            v, by_end = load(voltage, ends[link, end]) * load(share, link), admittances(y, link_tap, tapped, link, end)
            for other in range(2):
                t = times_conjugate(v, load(voltage, ends[link, other]) * (by_end[1] if other else by_end[0]))
                slot = ends[link, end] if other == end else pattern.link_slots[link, end]
                _add_block(jacobian, slot, pair(t.imag, 0.0 - t.real), t)
    for tie in range(len(batch.feeds)):
        slots = pattern.link_slots[len(ends) + tie]
        _add_diagonal_block(jacobian, slots[0], load(batch.feeds, tie) * -1.0)
        _add_diagonal_block(jacobian, slots[1], load(batch.holds, tie))
        _add_diagonal_block(jacobian, batch.ties.ends[tie, 0], load(batch.holds, tie) * ANCHOR)
    factorise(pattern, jacobian)


@inlined
def take_step(pattern: Pattern, batch: Batch) -> None:
    """For the right-hand side in `vector`."""
    voltage, amount, vector = batch.voltage, batch.amount, batch.vector
    solve(pattern, batch.jacobian, vector)
    for node in range(len(voltage)):
        step = load(vector, node)
        half_turn = pair(1.0, 0.5 * step.real)  # (1 + jθ/2) / (1 - jθ/2) is exp(jθ) to second order, of length 1
        turn = half_turn * half_turn * ((1.0 + step.imag) / dot(half_turn, half_turn))
        store(voltage, node, load(voltage, node) * turn)
    for regulator in range(len(amount)):
        store(amount, regulator, load(amount, regulator) + load(vector, len(voltage) + regulator))


@inner_kernel
def iterate(network: Network, pattern: Pattern, batch: Batch, tolerance_pu: float, has_factors: bool) -> None:
    """Solve from the batch's voltages. A lane that does not converge loses its mark in `solved`."""
    error, before, worst_allowed = batch.error[0], batch.error[1], batch.error[2]
    for iteration in range(MAX_ITERATIONS + 1):
        update_mismatch(network, batch)
        running, slow = False, not has_factors
        for lane in range(WIDTH):
            if iteration == 0:
                before[lane], worst_allowed[lane] = np.inf, max(error[lane], 1.0) * HOPELESS
            if tolerance_pu**2 < error[lane] < worst_allowed[lane]:
                running, slow = True, slow or error[lane] > SLOW * before[lane]
            before[lane] = error[lane]
        if not running or iteration == MAX_ITERATIONS:
            break
        if slow:
            update_factors(network, pattern, batch)
            has_factors = True
        take_step(pattern, batch)
    store(batch.scratch, 0, _implausible(batch.voltage))
    for lane in range(WIDTH):
        batch.solved[lane] &= error[lane] <= tolerance_pu**2 and batch.scratch[0, lane] == 0


@inlined
def _implausible(voltage: Reals) -> Lanes:
    """Positive in a lane that has a voltage outside the range, else 0."""
    (lowest, highest), beyond = PLAUSIBLE_PU, pair(0.0, 0.0).real
    for node in range(len(voltage)):
        squared = dot(load(voltage, node), load(voltage, node))
        beyond = larger(beyond, (squared - lowest**2) * (squared - highest**2))
    return beyond

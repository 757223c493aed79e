"""Newton's method in polar form, for `WIDTH` power flows at once.

The unknowns of a node are its change of angle and its relative change of magnitude, dV = V (dm + j dθ). The Jacobian's
factors are kept for as long as they still shrink the mismatch quickly.
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.compiled import inlined, inner_kernel, kernel
from twin.grid.kernels.simd import WIDTH, Lanes, dot, larger, load, pair, sqrt, store, times_conjugate
from twin.grid.kernels.sparse import Pattern, factorise, solve
from twin.grid.network import NONE, Cases, Network

MAX_ITERATIONS = 25
SLOW = 0.05**2  # an iteration that leaves more of the squared mismatch than this calls for new factors
HOPELESS = 1e8  # growth of the squared mismatch at which a lane is given up
PLAUSIBLE_PU = (0.5, 1.5)  # the equations have other roots too, such as 0 V at a node without load
STIFF = 1e30  # on the diagonal, it pins an unknown without changing the pattern


class Batch(NamedTuple):
    """The working arrays of the lanes."""

    share: Reals  # [links]: the part of each link that is in service
    free: Reals  # [nodes], complex: 1 as the real part where the angle is unknown, 1j where the magnitude is
    generation: Reals  # [nodes], complex
    demand: Reals  # [nodes], complex, at a voltage of 1
    voltage: Reals  # [nodes], complex
    power: Reals  # [nodes], complex: what flows from the node into the grid
    vector: Reals  # [nodes], complex: a right-hand side, then its solution
    jacobian: Reals  # [2 * slots], complex
    error: Reals  # [1]: the squared mismatch


@kernel
def new_batch(network: Network, pattern: Pattern) -> Batch:
    nodes = len(network.slack)
    return Batch(
        share=_aligned(len(network.ends)),
        free=_complex_lanes(nodes),
        generation=_complex_lanes(nodes),
        demand=_complex_lanes(nodes),
        voltage=_complex_lanes(nodes),
        power=_complex_lanes(nodes),
        vector=_complex_lanes(nodes),
        jacobian=_complex_lanes(2 * (nodes + 2 * len(pattern.neighbour))),
        error=_aligned(1),
    )


@kernel
def _complex_lanes(rows: int) -> Reals:
    return _aligned(2 * rows).reshape(rows, 2, WIDTH)


@kernel
def _aligned(rows: int) -> Reals:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(rows * WIDTH + 8)
    skip = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


@inner_kernel
def set_cases(network: Network, cases: Cases, batch: Batch, case_of_lane: Integers) -> None:
    share, free, ends, link_branch = batch.share, batch.free, network.ends, network.link_branch
    for node in range(len(free)):
        store(free, node, pair(1.0, 1.0))
    for lane, case in enumerate(case_of_lane):
        for node, dead in enumerate(cases.dead[case]):
            if dead:
                free[node, 0, lane] = 0.0
    for link in range(len(ends)):
        store(share, link, load(free, ends[link, 0]).real * load(free, ends[link, 1]).real)
    for node in range(len(free)):
        live = load(free, node).real
        store(free, node, pair(live * (not network.slack[node]), live * (not network.holds_voltage[node])))
    for lane, case in enumerate(case_of_lane):
        contingency = cases.contingency[case]
        for link, branch in enumerate(link_branch):
            if branch == contingency and contingency != NONE:
                share[link, lane] *= 1 - 1 / network.circuits[contingency]


@inlined
def _by_parts(a: Lanes, b: Lanes) -> Lanes:
    return pair(a.real * b.real, a.imag * b.imag)


@inner_kernel
def update_mismatch(network: Network, batch: Batch) -> None:
    """Fill in `power`, `error` and, as the right-hand side, the mismatch."""
    share, free, generation, demand, voltage, power, vector, _, error = batch
    ends, y = network.ends, network.admittance_pu
    for node in range(len(voltage)):
        store(vector, node, load(voltage, node) * network.shunt_pu[node])
    for link in range(len(ends)):
        v_from, v_to = (
            load(voltage, ends[link, 0]) * load(share, link),
            load(voltage, ends[link, 1]) * load(share, link),
        )
        for end in range(2):
            node = ends[link, end]
            store(vector, node, load(vector, node) + v_from * y[link, end, 0] + v_to * y[link, end, 1])
    total = pair(0.0, 0.0).real
    for node in range(len(voltage)):
        v, drawn = load(voltage, node), load(demand, node)
        by_current, by_impedance = network.constant_current_share[node], network.constant_impedance_share[node]
        if by_current != 0 or by_impedance != 0:
            drawn = drawn + _by_parts(drawn, by_current * (sqrt(dot(v, v)) - 1.0) + by_impedance * (dot(v, v) - 1.0))
        store(power, node, times_conjugate(v, load(vector, node)))
        mismatch = _by_parts(load(generation, node) - drawn - load(power, node), load(free, node))
        store(vector, node, mismatch)
        total = total + dot(mismatch, mismatch)
    store(error, 0, total)


@inlined
def _add_block(jacobian: Reals, slot: int, by_angle: Lanes, by_magnitude: Lanes) -> None:
    store(jacobian, 2 * slot, load(jacobian, 2 * slot) + by_angle)
    store(jacobian, 2 * slot + 1, load(jacobian, 2 * slot + 1) + by_magnitude)


@inner_kernel
def update_factors(network: Network, pattern: Pattern, batch: Batch) -> None:
    """Factorise the Jacobian at the voltages of the last `update_mismatch`.

    With T = V_i conj(y_ik V_k), the power of node i changes by S_i (dm_i + j dθ_i) + Σ T (dm_k - j dθ_k).
    """
    share, free, _, demand, voltage, power, _, jacobian, _ = batch
    ends, y = network.ends, network.admittance_pu
    for row in range(len(jacobian)):
        store(jacobian, row, pair(0.0, 0.0))
    for node in range(len(voltage)):
        v, s, pinned = load(voltage, node), load(power, node), (1 + 1j - load(free, node)) * STIFF
        t = times_conjugate(v, v * network.shunt_pu[node])
        by_magnitude = s + t + pair(0.0, pinned.imag)
        by_current, by_impedance = network.constant_current_share[node], network.constant_impedance_share[node]
        if by_current != 0 or by_impedance != 0:
            slope = by_current * sqrt(dot(v, v)) + by_impedance * (2.0 * dot(v, v))
            by_magnitude = by_magnitude + _by_parts(load(demand, node), slope)
        _add_block(jacobian, node, pair(t.imag - s.imag + pinned.real, s.real - t.real), by_magnitude)
    for link in range(len(ends)):
        for end in range(2):
            v = load(voltage, ends[link, end]) * load(share, link)
            for other in range(2):
                t = times_conjugate(v, load(voltage, ends[link, other]) * y[link, end, other])
                slot = ends[link, end] if other == end else pattern.link_slots[link, end]
                _add_block(jacobian, slot, pair(t.imag, 0.0 - t.real), t)
    factorise(pattern, jacobian)


@kernel
def iterate(network: Network, pattern: Pattern, batch: Batch, tolerance_pu: float, has_factors: bool) -> Flags:
    """Solve from the batch's voltages, and say which lanes converged."""
    voltage, vector, error = batch.voltage, batch.vector, batch.error[0]
    update_mismatch(network, batch)
    before, worst_allowed = np.full(WIDTH, np.inf), np.maximum(error, 1.0) * HOPELESS
    for _ in range(MAX_ITERATIONS):
        running, slow = False, not has_factors
        for lane in range(WIDTH):
            if tolerance_pu**2 < error[lane] < worst_allowed[lane]:
                running, slow = True, slow or error[lane] > SLOW * before[lane]
            before[lane] = error[lane]
        if not running:
            break
        if slow:
            update_factors(network, pattern, batch)
            has_factors = True
        solve(pattern, batch.jacobian, vector)
        for node in range(len(voltage)):
            step = load(vector, node)
            half_turn = pair(1.0, 0.5 * step.real)  # (1 + jθ/2) / (1 - jθ/2) is exp(jθ) to second order, of length 1
            turn = half_turn * half_turn * ((1.0 + step.imag) / dot(half_turn, half_turn))
            store(voltage, node, load(voltage, node) * turn)
        update_mismatch(network, batch)
    return (error <= tolerance_pu**2) & _plausible(voltage)


@kernel
def _plausible(voltage: Reals) -> Flags:
    lowest, highest = PLAUSIBLE_PU
    beyond, result = pair(0.0, 0.0).real, np.empty((1, WIDTH))
    for node in range(len(voltage)):
        squared = dot(load(voltage, node), load(voltage, node))
        beyond = larger(beyond, (squared - lowest**2) * (squared - highest**2))  # positive outside the range
    store(result, 0, beyond)
    return result[0] == 0

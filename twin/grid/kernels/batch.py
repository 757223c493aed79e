"""The working arrays of `WIDTH` power flows, and how they are set to a case and a state."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Complexes, Integers, Reals
from twin.compiled import inlined, inner_kernel, kernel
from twin.grid.cases import LIMITED, LOCAL, ON, REMOTE, SLACK, Cases
from twin.grid.kernels.simd import WIDTH, Lanes, load, pair, store
from twin.grid.kernels.sparse import Pattern
from twin.grid.network import NONE, Network
from twin.grid.regulators import BALANCES, FEEDS, Ties


class Batch(NamedTuple):
    """Rows are the nodes and then the regulators. In a complex value, active power goes with the angle as the real
    part, and reactive power with the magnitude as the imaginary part."""

    ties: Ties
    case: Integers  # [WIDTH]
    share: Reals  # [links]: the part of each link that is in service
    tapped: Reals  # [4 * tapped links], complex: their admittances
    live: Reals  # [nodes]
    open_lines: Reals  # [nodes], complex: the admittance of lines whose other end is open
    free: Reals  # [rows], complex: 1 for an unknown, 0 for what is held
    feeds: Reals  # [ties], complex: the node's share of the regulator's amount
    holds: Reals  # [ties], complex: 1 for what the regulator holds at the node
    q_range: Reals  # [nodes], as complex: the least and the most that the infeeds can give
    limited: Integers  # [infeeds, WIDTH]: 1 at or beyond its upper reactive limit, -1 at the lower, else 0
    scheduled: Reals  # [nodes], complex: what the infeeds give, without what they add to hold or to balance
    generation: Reals  # [nodes], complex
    demand: Reals  # [nodes], complex, at a voltage of 1
    voltage: Reals  # [nodes], complex
    amount: Reals  # [regulators], complex
    power: Reals  # [nodes], complex: what flows from the node into the grid
    vector: Reals  # [rows], complex: a right-hand side, then its solution
    jacobian: Reals  # [2 * slots], complex
    error: Reals  # [1]: the squared mismatch


@kernel
def new_batch(network: Network, ties: Ties, pattern: Pattern) -> Batch:
    nodes, rows = len(network.shunt_pu), len(pattern.pivots)
    return Batch(
        ties=ties,
        case=np.zeros(WIDTH, np.int64),
        share=_aligned(len(network.ends)),
        tapped=_complex_lanes(4 * len(network.taps.owner)),
        live=_aligned(nodes),
        open_lines=_complex_lanes(nodes),
        free=_complex_lanes(rows),
        feeds=_complex_lanes(len(ties.kind)),
        holds=_complex_lanes(len(ties.kind)),
        q_range=_complex_lanes(nodes),
        limited=np.zeros((len(network.infeeds.node), WIDTH), np.int8),
        scheduled=_complex_lanes(nodes),
        generation=_complex_lanes(nodes),
        demand=_complex_lanes(nodes),
        voltage=_complex_lanes(nodes),
        amount=_complex_lanes(ties.regulators),
        power=_complex_lanes(nodes),
        vector=_complex_lanes(rows),
        jacobian=_complex_lanes(2 * (rows + 2 * len(pattern.neighbour))),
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


@inlined
def in_lane(lanes: Reals, row: int, lane: int) -> complex:
    return complex(lanes[row, 0, lane], lanes[row, 1, lane])


@inlined
def put_in_lane(lanes: Reals, row: int, lane: int, value: complex) -> None:
    lanes[row, 0, lane], lanes[row, 1, lane] = value.real, value.imag


@inlined
def add_in_lane(lanes: Reals, row: int, lane: int, value: complex) -> None:
    put_in_lane(lanes, row, lane, in_lane(lanes, row, lane) + value)


@inner_kernel
def set_lane(lanes: Reals, lane: int, values: Complexes) -> None:
    for row in range(len(values)):
        put_in_lane(lanes, row, lane, values[row])


@inner_kernel
def set_all(lanes: Reals, values: Complexes) -> None:
    for row in range(len(values)):
        store(lanes, row, pair(values[row].real, values[row].imag))


@inner_kernel
def clear(lanes: Reals) -> None:
    for row in range(len(lanes)):
        store(lanes, row, pair(0.0, 0.0))


@inner_kernel
def start_from(batch: Batch, voltage: Complexes) -> None:
    set_all(batch.voltage, voltage)
    clear(batch.amount)


@inlined
def admittances(y: Complexes, link_tap: Integers, tapped: Reals, link: int, end: int) -> tuple[Lanes, Lanes]:
    """Of the current into this end, by the voltages at both ends."""
    if link_tap[link] == NONE:
        return pair(y[link, end, 0].real, y[link, end, 0].imag), pair(y[link, end, 1].real, y[link, end, 1].imag)
    row = 4 * link_tap[link] + 2 * end
    return load(tapped, row), load(tapped, row + 1)


@inner_kernel
def set_cases(network: Network, cases: Cases, batch: Batch, case_of_lane: Integers) -> None:
    """With no infeed at a limit."""
    share, live, ends = batch.share, batch.live, network.ends
    share[:], live[:], batch.limited[:] = 1.0, 1.0, 0
    clear(batch.open_lines)
    for lane, case in enumerate(case_of_lane):
        batch.case[lane] = case
        for node, dead in enumerate(cases.dead[case]):
            if dead:
                live[node, lane] = 0.0
        for lost in cases.lost_branches[case]:
            for link, branch in enumerate(network.link_branch):
                if branch == lost and lost != NONE:
                    share[link, lane] = (np.rint(share[link, lane] * network.circuits[lost]) - 1) / network.circuits[
                        lost
                    ]
        for link in range(len(ends) if cases.busbar_fault[case] else 0):
            end, y = open_line(network, cases, case, link)
            if end != NONE:
                add_in_lane(batch.open_lines, ends[link, end], lane, y * share[link, lane])
    for link in range(len(ends)):
        store(share, link, load(share, link) * load(live, ends[link, 0]) * load(live, ends[link, 1]))
    set_roles(network, cases, batch)


@inner_kernel
def open_line(network: Network, cases: Cases, case: int, link: int) -> tuple[int, complex]:
    """The live end of a line that a busbar fault has opened at the other, or NONE, and its admittance there."""
    y, dead, ends = network.admittance_pu[link], cases.dead[case], network.ends[link]
    if not network.link_is_line[link] or dead[ends[0]] == dead[ends[1]] or y[0, 1] == 0:
        return NONE, 0j
    end = 1 if dead[ends[0]] else 0
    return end, y[end, end] - y[0, 1] * y[1, 0] / y[1 - end, 1 - end]


@inner_kernel
def set_roles(network: Network, cases: Cases, batch: Batch) -> None:
    """What is held and what is fed in, from the lanes' cases and `limited`."""
    infeeds, ties, free, nodes = network.infeeds, batch.ties, batch.free, len(batch.live)
    for lanes in (free, batch.scheduled, batch.q_range, batch.feeds, batch.holds):
        clear(lanes)
    for node in range(nodes):
        store(free, node, pair(load(batch.live, node), load(batch.live, node)))
    for lane, case in enumerate(batch.case):
        role, area, limited = cases.role[case], cases.area[case], batch.limited[:, lane]
        for infeed, node in enumerate(infeeds.node):
            lowest, highest = infeeds.q_range_pu[infeed, 0], infeeds.q_range_pu[infeed, 1]
            if role[infeed] & ON:
                add_in_lane(batch.scheduled, node, lane, infeeds.power_pu[infeed])
            if role[infeed] & (LOCAL | REMOTE):
                add_in_lane(batch.q_range, node, lane, complex(lowest, highest))
            if role[infeed] & SLACK and area[infeed] == NONE:
                free[node, 0, lane] = 0.0
            if role[infeed] & LIMITED and limited[infeed]:
                batch.scheduled[node, 1, lane] += highest if limited[infeed] > 0 else lowest
            elif role[infeed] & LOCAL:
                free[node, 1, lane] = 0.0
        for tie, infeed in enumerate(ties.infeed):
            regulator = ties.ends[tie, 1]
            if ties.kind[tie] == BALANCES:
                if area[infeed] == regulator - nodes:
                    batch.feeds[tie, 0, lane], free[regulator, 0, lane] = infeeds.slack_weight[infeed], 1.0
                    batch.holds[tie, 0, lane] = 1.0 if role[infeed] & SLACK else 0.0
            elif role[infeed] & REMOTE and not (role[infeed] & LIMITED and limited[infeed]):
                if ties.kind[tie] == FEEDS:
                    batch.feeds[tie, 1, lane] = infeeds.q_share[infeed]
                else:
                    batch.holds[tie, 1, lane] = free[regulator, 1, lane] = 1.0


@inner_kernel
def take_out_injections(network: Network, cases: Cases, batch: Batch, lane: int, power_mva: Complexes) -> None:
    """Those that fail in the lane's case. They are plants and generators, whose power is constant."""
    for injection in cases.lost_injections[batch.case[lane]]:
        if injection != NONE:
            fed_in = power_mva[injection] * (network.injection_sign[injection] / network.base_mva)
            add_in_lane(batch.generation, network.injection_node[injection], lane, -fed_in)

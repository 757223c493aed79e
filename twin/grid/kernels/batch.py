"""The working arrays of `WIDTH` power flows, and how they are set to a case and a state."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.compiled import inlined, inner_kernel, kernel
from twin.grid.cases import LIMITED, LOCAL, ON, REMOTE, SLACK, Cases
from twin.grid.kernels.simd import WIDTH, Lanes, load, pair, store, where_positive
from twin.grid.kernels.sparse import Pattern
from twin.grid.network import NONE, Infeeds, Network
from twin.grid.regulators import BALANCES, FEEDS, Ties


class Batch(NamedTuple):
    """Rows are the nodes and then the regulators. In a complex value, active power goes with the angle as the real
    part, and reactive power with the magnitude as the imaginary part."""

    ties: Ties
    case: Integers  # [WIDTH]: NONE before the first is set
    share: Reals  # [links]: the part of each link that is in service
    tapped: Reals  # [4 * tapped links], complex: their admittances
    live: Reals  # [nodes]
    open_lines: Reals  # [nodes], complex: the admittance of lines whose other end is open
    free: Reals  # [rows], complex: 1 for an unknown, 0 for what is held
    feeds: Reals  # [ties], complex: the node's share of the regulator's amount
    holds: Reals  # [ties], complex: 1 for what the regulator holds at the node
    q_range: Reals  # [nodes], as complex: the least and the most that the infeeds can give
    set_point: Reals  # [nodes]: the magnitude that is held, else 0
    shift: Reals  # [nodes], complex: by which a held angle is still to turn, and by which share `set_point` is raised
    holding: Reals  # [infeeds], complex: 1 if it holds a voltage, 1 + 1j if it would let go at a limit
    limited: Reals  # [infeeds]: 1 at or beyond its upper reactive limit, -1 at the lower, else 0
    scheduled: Reals  # [nodes], complex: what the infeeds give, without what they add to hold or to balance
    generation: Reals  # [nodes], complex
    demand: Reals  # [nodes], complex, at a voltage of 1
    voltage: Reals  # [nodes], complex
    amount: Reals  # [regulators], complex
    power: Reals  # [nodes], complex: what flows from the node into the grid
    vector: Reals  # [rows], complex: a right-hand side, then its solution
    jacobian: Reals  # [2 * slots], complex
    error: Reals  # [3]: the squared mismatch, that of the iteration before, and that at which a lane is given up
    solved: Flags  # [WIDTH]
    scratch: Reals  # [1]


@kernel
def new_batch(network: Network, ties: Ties, pattern: Pattern) -> Batch:
    nodes, rows = len(network.shunt_pu), len(pattern.pivots)
    return Batch(
        ties=ties,
        case=np.full(WIDTH, NONE),
        share=_aligned(len(network.ends)),
        tapped=_complex_lanes(4 * len(network.taps.owner)),
        live=_aligned(nodes),
        open_lines=_complex_lanes(nodes),
        free=_complex_lanes(rows),
        feeds=_complex_lanes(len(ties.kind)),
        holds=_complex_lanes(len(ties.kind)),
        q_range=_complex_lanes(nodes),
        set_point=_aligned(nodes),
        shift=_complex_lanes(nodes),
        holding=_complex_lanes(len(network.infeeds.node)),
        limited=_aligned(len(network.infeeds.node)),
        scheduled=_complex_lanes(nodes),
        generation=_complex_lanes(nodes),
        demand=_complex_lanes(nodes),
        voltage=_complex_lanes(nodes),
        amount=_complex_lanes(ties.regulators),
        power=_complex_lanes(nodes),
        vector=_complex_lanes(rows),
        jacobian=_complex_lanes(2 * (rows + 2 * len(pattern.neighbour))),
        error=_aligned(3),
        solved=np.ones(WIDTH, np.bool_),
        scratch=_aligned(1),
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
def _fill(lanes: Reals, value: float) -> None:
    for row in range(len(lanes)):
        store(lanes, row, pair(value, 0.0).real)


@inlined
def start_from(batch: Batch, voltage: Complexes) -> None:
    set_all(batch.voltage, voltage)
    clear(batch.amount)


@inner_kernel
def set_shifts(network: Network, batch: Batch, lane: int, shift: Complexes, turn: bool) -> None:
    """Without `turn`, the voltages to start from have their angles already."""
    for node in range(len(batch.shift) if len(shift) else 0):
        if network.shift_of_node[node] != NONE:
            own = shift[network.shift_of_node[node]]
            batch.shift[node, 0, lane] = 2 * np.tan(own.real / 2) if turn else 0.0  # as `take_step` turns
            batch.shift[node, 1, lane] = np.expm1(own.imag)


@inlined
def admittances(y: Complexes, link_tap: Integers, tapped: Reals, link: int, end: int) -> tuple[Lanes, Lanes]:
    """Of the current into this end, by the voltages at both ends."""
    if link_tap[link] == NONE:
        return pair(y[link, end, 0].real, y[link, end, 0].imag), pair(y[link, end, 1].real, y[link, end, 1].imag)
    row = 4 * link_tap[link] + 2 * end
    return load(tapped, row), load(tapped, row + 1)


@inner_kernel
def set_cases(network: Network, cases: Cases, batch: Batch, case_of_lane: Integers) -> None:
    """With no infeed at a limit. Most cases differ in their branches alone, and then the rest stays as it is."""
    share, live, ends, differs = batch.share, batch.live, network.ends, network.reactive_limits
    for lane, case in enumerate(case_of_lane):
        differs |= batch.case[lane] == NONE or not (cases.like_base[batch.case[lane]] and cases.like_base[case])
        batch.case[lane] = case
    _take_out_circuits(network, cases, batch)
    _fill(batch.limited, 0.0)
    if differs:
        _fill(live, 1.0)
        clear(batch.open_lines)
    for lane, case in enumerate(case_of_lane):
        for node in range(len(live) if differs else 0):
            if cases.dead[case, node]:
                live[node, lane] = 0.0
        for link in range(len(ends) if cases.busbar_fault[case] else 0):
            end, y = open_line(network, cases, case, link)
            if end != NONE:
                add_in_lane(batch.open_lines, ends[link, end], lane, y * share[link, lane])
    for link in range(len(ends)):
        store(share, link, load(share, link) * load(live, ends[link, 0]) * load(live, ends[link, 1]))
    if differs:
        set_roles(network, cases, batch)


@inlined
def _take_out_circuits(network: Network, cases: Cases, batch: Batch) -> None:
    """`share` first counts the lost circuits. A link without a branch has any number of them."""
    share = batch.share
    _fill(share, 0.0)
    for column in range(cases.lost_branches.shape[1]):
        for lane, case in enumerate(batch.case):
            batch.scratch[0, lane] = cases.lost_branches[case, column]
        for link, branch in enumerate(network.link_branch):
            other = load(batch.scratch, 0) - branch
            store(share, link, where_positive(other * other, load(share, link), load(share, link) + 1.0))
    for link, branch in enumerate(network.link_branch):
        circuits = np.inf if branch == NONE else max(network.circuits[branch], 1)
        left = where_positive(
            circuits - load(share, link), 1.0 - load(share, link) * (1 / circuits), pair(0.0, 0.0).real
        )
        store(share, link, left)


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
    for lanes in (batch.free, batch.scheduled, batch.q_range, batch.holding, batch.feeds, batch.holds):
        clear(lanes)
    _fill(batch.set_point, 0.0)
    for node in range(len(batch.live)):
        store(batch.free, node, pair(load(batch.live, node), load(batch.live, node)))
    for lane, case in enumerate(batch.case):
        _set_infeeds(network.infeeds, cases.role[case], cases.area[case], batch, lane)
        _set_ties(network.infeeds, cases.role[case], cases.area[case], batch, lane)


@inlined
def _set_infeeds(infeeds: Infeeds, role: Integers, area: Integers, batch: Batch, lane: int) -> None:
    for infeed, node in enumerate(infeeds.node):
        lowest, highest = infeeds.q_range_pu[infeed, 0], infeeds.q_range_pu[infeed, 1]
        if role[infeed] & ON:
            add_in_lane(batch.scheduled, node, lane, infeeds.power_pu[infeed])
        if role[infeed] & SLACK and area[infeed] == NONE:
            batch.free[node, 0, lane] = 0.0
        if role[infeed] & LIMITED and batch.limited[infeed, lane]:
            batch.scheduled[node, 1, lane] += highest if batch.limited[infeed, lane] > 0 else lowest
        elif role[infeed] & (LOCAL | REMOTE):
            add_in_lane(batch.q_range, node, lane, complex(lowest, highest))
            put_in_lane(batch.holding, infeed, lane, 1 + 1j if role[infeed] & LIMITED else 1 + 0j)
            if role[infeed] & LOCAL:
                batch.free[node, 1, lane], batch.set_point[node, lane] = 0.0, infeeds.own_vm_pu[infeed]
            else:
                batch.set_point[infeeds.held_node[infeed], lane] = infeeds.vm_pu[infeed]


@inlined
def _set_ties(infeeds: Infeeds, role: Integers, area: Integers, batch: Batch, lane: int) -> None:
    for tie, infeed in enumerate(batch.ties.infeed):
        kind, regulator = batch.ties.kind[tie], batch.ties.ends[tie, 1]
        if kind == BALANCES:
            if area[infeed] == regulator - len(batch.live):
                batch.feeds[tie, 0, lane], batch.free[regulator, 0, lane] = infeeds.slack_weight[infeed], 1.0
                batch.holds[tie, 0, lane] = 1.0 if role[infeed] & SLACK else 0.0
        elif role[infeed] & REMOTE and batch.holding[infeed, 0, lane]:
            if kind == FEEDS:
                batch.feeds[tie, 1, lane] = infeeds.q_share[infeed]
            else:
                batch.holds[tie, 1, lane] = batch.free[regulator, 1, lane] = 1.0


@inner_kernel
def take_out_injections(network: Network, cases: Cases, batch: Batch, lane: int, power_mva: Complexes) -> None:
    """Those that fail in the lane's case. They are plants and generators, whose power is constant."""
    for injection in cases.lost_injections[batch.case[lane]]:
        if injection != NONE:
            fed_in = power_mva[injection] * (network.injection_sign[injection] / network.base_mva)
            add_in_lane(batch.generation, network.injection_node[injection], lane, -fed_in)

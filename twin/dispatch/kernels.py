"""Kernels that put candidates through the engine's Newton solver, a scenario to a lane.

Taps and shunts are the same in all scenarios of a candidate, so they are written into the network itself.
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.compiled import inlined, inner_kernel, kernel
from twin.grid.cases import Cases
from twin.grid.kernels.batch import Batch, new_batch, set_cases
from twin.grid.kernels.loading import measure_loading
from twin.grid.kernels.newton import iterate, lacking
from twin.grid.kernels.simd import WIDTH, Lanes, dot, larger, load, pair, sqrt, store
from twin.grid.kernels.sparse import Pattern
from twin.grid.network import Network
from twin.grid.regulators import Ties


class Steps(NamedTuple):
    """[places] each, as in `Stepped`."""

    place: Integers
    control: Integers
    lowest: Integers
    admittance_pu: Complexes


class Layout(NamedTuple):
    """Where the controls act and the limits are measured."""

    unit_node: Integers
    unit_is_constant: Flags
    regulator_node: Integers
    slack_node: Integers
    is_slack: Flags  # [nodes]
    slack_share: Reals  # [slacks]: of its node's power
    bus_node: Integers
    taps: Steps
    shunts: Steps
    fixed_shunt_pu: Complexes  # [nodes]


class Results(NamedTuple):
    """Scenarios come in blocks of `WIDTH`. What diverged is NaN."""

    voltage: Reals  # [candidates, blocks, nodes], complex: the start, then the solution
    slack_mw: Reals  # [candidates, blocks, slacks]
    losses_mw: Reals  # [candidates, blocks]
    extremes: Reals  # [candidates, 2, limits]: the lowest and the highest over the scenarios
    measured: Reals  # [blocks, limits], of the last candidate


@kernel
def base_case_batch(network: Network, cases: Cases, ties: Ties, pattern: Pattern) -> Batch:
    batch = new_batch(network, ties, pattern)
    set_cases(network, cases, batch, np.zeros(WIDTH, np.int64))
    return batch


@kernel
def solve_candidates(
    network: Network,
    pattern: Pattern,
    batch: Batch,
    layout: Layout,
    generation: Reals,
    demand: Reals,
    controls: Reals,
    tolerance_pu: float,
    results: Results,
) -> None:
    """`generation` and `demand` are [blocks, nodes]. Candidates differ little, so each tries the last one's factors."""
    has_factors, solved = False, batch.solved
    for candidate in range(len(controls)):
        _set_steps(network, layout, controls[candidate])
        for block in range(len(demand)):
            voltage, measured = results.voltage[candidate, block], results.measured[block]
            for _ in range(2):
                _set_block(network, layout, batch, generation[block], demand[block], voltage, controls[candidate])
                solved[:] = True
                iterate(network, pattern, batch, tolerance_pu, bool(has_factors))
                is_final, has_factors = solved.all() or not has_factors, bool(solved.all())
                if is_final:
                    break
            store(results.losses_mw[candidate], block, _measure_generators(network, layout, batch, measured))
            _measure_grid(network, layout, batch, measured[len(layout.slack_node) + len(layout.regulator_node) :])
            _keep(network, batch, solved, voltage, measured, results.losses_mw[candidate, block])
            for slack in range(len(layout.slack_node)):
                store(results.slack_mw[candidate, block], slack, load(measured, slack))
        _find_extremes(results.measured, results.extremes[candidate])


@inner_kernel
def _set_steps(network: Network, layout: Layout, controls: Reals) -> None:
    taps, shunts = layout.taps, layout.shunts
    for row, link in enumerate(taps.place):
        position = int(controls[taps.control[row]]) - taps.lowest[row]
        for end in range(2):
            for other in range(2):
                network.admittance_pu[link, end, other] = taps.admittance_pu[row, position, end, other]
    for node in shunts.place:
        network.shunt_pu[node] = layout.fixed_shunt_pu[node]
    for row, node in enumerate(shunts.place):
        network.shunt_pu[node] += shunts.admittance_pu[row, int(controls[shunts.control[row]]) - shunts.lowest[row]]


@inner_kernel
def _set_block(
    network: Network, layout: Layout, batch: Batch, generation: Reals, demand: Reals, voltage: Reals, controls: Reals
) -> None:
    for node in range(len(voltage)):
        store(batch.generation, node, load(generation, node))
        store(batch.demand, node, load(demand, node))
        store(batch.voltage, node, load(voltage, node))
    for unit, node in enumerate(layout.unit_node):
        if layout.unit_is_constant[unit]:
            store(batch.generation, node, load(batch.generation, node) + controls[unit] / network.base_mva)
        else:
            store(batch.demand, node, load(batch.demand, node) - controls[unit] / network.base_mva)
    for regulator, node in enumerate(layout.regulator_node):
        v = load(voltage, node)
        store(batch.voltage, node, v * (controls[len(layout.unit_node) + regulator] / sqrt(dot(v, v))))


@inlined
def _measure_generators(network: Network, layout: Layout, batch: Batch, measured: Reals) -> Lanes:
    """Returns the branches' losses. The slacks pay for the mismatch that is left, or the search would live off it."""
    losses = mismatch = pair(0.0, 0.0).real
    for node in range(len(batch.voltage)):
        v = load(batch.voltage, node)
        losses = losses + load(batch.power, node).real - dot(v, v) * network.shunt_pu[node].real
        if not layout.is_slack[node]:
            mismatch = mismatch + lacking(network, batch, node).real
    slacks = len(layout.slack_node)
    for slack, node in enumerate(layout.slack_node):
        given = lacking(network, batch, node).real * layout.slack_share[slack] + mismatch / slacks
        store(measured, slack, given * network.base_mva)
    for regulator, node in enumerate(layout.regulator_node):
        store(measured, slacks + regulator, lacking(network, batch, node).imag * network.base_mva)
    return losses * network.base_mva


@inner_kernel
def _measure_grid(network: Network, layout: Layout, batch: Batch, measured: Reals) -> None:
    """The buses' voltages, then the branches' loadings."""
    for bus, node in enumerate(layout.bus_node):
        store(measured, bus, sqrt(dot(load(batch.voltage, node), load(batch.voltage, node))))
    measure_loading(network, batch, measured[len(layout.bus_node) :])


@inner_kernel
def _keep(network: Network, batch: Batch, solved: Flags, voltage: Reals, measured: Reals, losses_mw: Reals) -> None:
    """A lane that diverged has no results, and next time starts afresh."""
    for node in range(len(voltage)):
        store(voltage, node, load(batch.voltage, node))
    for lane in range(WIDTH):
        if not solved[lane]:
            losses_mw[lane] = np.nan
            for row in range(len(measured)):
                measured[row, lane] = np.nan
            for node, start in enumerate(network.start_voltage_pu):
                voltage[node, 0, lane], voltage[node, 1, lane] = start.real, start.imag


@kernel
def _find_extremes(measured: Reals, extremes: Reals) -> None:
    """Over the scenarios that converged. If none did, they are infinite on the side that passes no limit."""
    lanes = np.empty((2, WIDTH))
    for row in range(measured.shape[1]):
        below = above = pair(-np.inf, 0.0).real
        for block in range(len(measured)):
            value = load(measured[block], row)
            below, above = larger(0.0 - value, below), larger(value, above)  # a NaN is never the larger
        store(lanes, 0, below)
        store(lanes, 1, above)
        lowest, highest = np.inf, -np.inf
        for lane in range(WIDTH):
            lowest, highest = min(lowest, -lanes[0, lane]), max(highest, lanes[1, lane])
        extremes[0, row], extremes[1, row] = lowest, highest

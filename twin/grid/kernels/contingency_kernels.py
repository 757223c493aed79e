"""Kernels that feed the lanes with states and contingencies, and collect what comes out."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.compiled import inlined, inner_kernel, kernel, spliced
from twin.grid.kernels.batch import (
    Batch,
    clear,
    in_lane,
    new_batch,
    set_all,
    set_cases,
    set_lane,
    set_roles,
    set_shifts,
    start_from,
    take_out_injections,
)
from twin.grid.kernels.loading import measure_loading, measure_open_lines, set_loading_gradient
from twin.grid.kernels.newton import lacking, update_factors, update_mismatch
from twin.grid.kernels.simd import WIDTH, load, pair, store
from twin.grid.kernels.sparse import Pattern, solve_transposed
from twin.grid.kernels.taps import move_taps, set_taps
from twin.grid.kernels.voltage_control import add_shift_responses, solve_within_limits
from twin.grid.network import NONE, HeldValues, Network
from twin.grid.parallel import Merged
from twin.grid.regulators import Ties

MOST_TAP_ROUNDS = 40  # tap changers that still hunt then stay where they are


class Solutions(NamedTuple):
    """As in `Flows`."""

    loading_percent: Reals
    voltage_pu: Complexes
    converged: Flags
    limited: Integers
    tap_pos: Reals
    balance_pu: Reals


@kernel
def _lanes_from(first: int, count: int) -> Integers:
    """The items of one batch. The last item fills the lanes that are left over."""
    return np.minimum(np.arange(first, first + WIDTH), count - 1)


@kernel
def at_nodes(network: Network, power_mva: Complexes) -> tuple[Complexes, Complexes]:
    """What is fed in at any voltage, and the demand that depends on it: [states, nodes], per unit."""
    generation = np.empty((len(power_mva), len(network.fixed_pu)), np.complex128)
    demand = np.zeros_like(generation)
    for state in range(len(power_mva)):
        for node, fixed in enumerate(network.fixed_pu):
            generation[state, node] = fixed
        for injection, node in enumerate(network.injection_node):
            fed_in = power_mva[state, injection] * (network.injection_sign[injection] / network.base_mva)
            if node != NONE and network.injection_is_constant[injection]:
                generation[state, node] += fed_in
            elif node != NONE:
                demand[state, node] -= fed_in
    return generation, demand


@spliced
def solve_base_cases(
    model: Merged,
    pattern: Pattern,
    batch: Batch,
    tolerance_pu: float,
    generation: Complexes,
    demand: Complexes,
    held: HeldValues,
) -> tuple[Complexes, Reals]:
    """Voltages [states, nodes] and tap positions, a state to a lane. One that diverges keeps the start values."""
    network, cases, taps = model.network, model.cases, model.network.taps
    voltage, tap_pos = np.empty_like(demand), np.empty((len(demand), len(taps.branch)))
    position = np.empty((WIDTH, len(taps.branch)))
    set_cases(network, cases, batch, np.zeros(WIDTH, np.int64))
    for first in range(0, len(demand), WIDTH):
        states = _lanes_from(first, len(demand))
        start_from(batch, network.start_voltage_pu)
        for lane, state in enumerate(states):
            set_lane(batch.generation, lane, generation[state])
            set_lane(batch.demand, lane, demand[state])
            set_shifts(network, batch, lane, held.shift[state], bool(1))
            for changer in range(len(taps.branch)):
                position[lane, changer] = held.tap_pos[changer]
        for rounds in range(MOST_TAP_ROUNDS + 1):
            for lane in range(WIDTH):
                set_taps(taps, batch, lane, position[lane])
            solve_within_limits(network, cases, pattern, batch, tolerance_pu, bool(0))
            if rounds == MOST_TAP_ROUNDS or not held.taps_regulate or not move_taps(network, batch, position):
                break
        for lane, state in enumerate(states):
            for changer in range(len(taps.branch)):
                tap_pos[state, changer] = position[lane, changer]
            for node, start in enumerate(network.start_voltage_pu):
                voltage[state, node] = in_lane(batch.voltage, node, lane) if batch.solved[lane] else start
    return voltage, tap_pos


@kernel
def solve_contingencies(
    model: Merged,
    ties: Ties,
    pattern: Pattern,
    tolerance_pu: float,
    power_mva: Complexes,
    held: HeldValues,
    solutions: Solutions,
) -> None:
    """Fill `solutions` for every state and case, a case to a lane, with the taps of the state's base case.

    The first state starts from its base case. Each later one starts from the state before, moved as the base case
    moved, and with that state's factors. Under reactive limits all start afresh, since the path decides the result.
    """
    network, cases = model.network, model.cases
    batch, (generation, demand) = new_batch(network, ties, pattern), at_nodes(network, power_mva)
    base_voltage, tap_pos = solve_base_cases(model, pattern, batch, tolerance_pu, generation, demand, held)
    for state, changer in np.ndindex(tap_pos.shape):
        solutions.tap_pos[state, changer] = tap_pos[state, changer]
    has_busbar_faults = cases.busbar_fault.any()
    loading, moved = np.empty((len(network.circuits), WIDTH)), base_voltage[1:] / base_voltage[:-1]
    for first in range(0, len(cases.contingency), WIDTH):
        set_cases(network, cases, batch, _lanes_from(first, len(cases.contingency)))
        warm, in_batch = False, np.flatnonzero((first <= model.case) & (model.case < first + WIDTH))
        for state in range(len(demand)):
            _set_state(model, batch, generation[state], demand[state], power_mva[state], tap_pos[state])
            for lane in range(WIDTH if held.shift.size else 0):
                set_shifts(network, batch, lane, held.shift[state], bool(0))
            for node in range(len(batch.voltage) if warm else 0):
                store(batch.voltage, node, load(batch.voltage, node) * moved[state - 1, node])
            while True:
                if not warm:
                    start_from(batch, base_voltage[state])
                solve_within_limits(network, cases, pattern, batch, tolerance_pu, bool(warm))
                if batch.solved.all() or not warm:
                    break
                warm = False
            warm = batch.solved.all() and not network.reactive_limits
            measure_loading(network, batch, loading)
            if has_busbar_faults:
                measure_open_lines(network, cases, batch, loading)
            _collect(model, batch, loading, in_batch, solutions, state)


@inlined
def _set_state(
    model: Merged, batch: Batch, generation: Complexes, demand: Complexes, power_mva: Complexes, tap_pos: Reals
) -> None:
    set_all(batch.generation, generation)
    set_all(batch.demand, demand)
    for lane in range(WIDTH if model.cases.lost_injections.size else 0):
        take_out_injections(model.network, model.cases, batch, lane, power_mva)
    set_taps(model.network.taps, batch, np.int64(0), tap_pos)
    for row in range(len(batch.tapped)):
        store(batch.tapped, row, pair(batch.tapped[row, 0, 0], batch.tapped[row, 1, 0]))


@inner_kernel
def _collect(model: Merged, batch: Batch, loading: Reals, in_batch: Integers, solutions: Solutions, state: int) -> None:
    """From the lanes to the rows of the cases that they stand for. Unsigned indices need no check for wrapping."""
    for case in in_batch:
        lane = np.uint64(model.case[case] % WIDTH)
        loadings, voltages = solutions.loading_percent[state, case], solutions.voltage_pu[state, case]
        solutions.converged[state, case], limited = batch.solved[lane], solutions.limited[state, case]
        for branch in range(len(loadings)):
            loadings[branch] = loading[np.uint64(model.branch[branch]), lane]
        for node in range(len(voltages)):
            voltages[node] = complex(batch.voltage[node, 0, lane], batch.voltage[node, 1, lane])
        for infeed in range(len(limited)):
            limited[infeed] = batch.limited[infeed, lane]
        for column, infeed in enumerate(model.cases.bounded_slacks[model.case[case]]):
            if infeed != NONE and batch.solved[lane]:
                store(batch.scratch, 0, lacking(model.network, batch, model.network.infeeds.node[infeed]).real)
                solutions.balance_pu[state, case, column] = batch.scratch[0, lane]
        if not batch.solved[lane]:
            loadings[:], limited[:] = 0.0, 0
        for branch in model.gone[case]:
            if branch != NONE:
                loadings[branch] = 0.0


@kernel
def solve_sensitivities(
    model: Merged,
    ties: Ties,
    pattern: Pattern,
    power_mva: Complexes,
    solutions: Solutions,
    states: Integers,
    case: Integers,
    branch: Integers,
    result: Complexes,
    by_shift: Complexes,
) -> None:
    """Fill `result` [constraints, nodes]: the change of loading per unit of active (real part) and reactive power.

    `by_shift` [constraints, shifts] gets the same for the held voltages.

    With J dx = dS and loading L(x), dL/dS solves Jᵀ λ = dL/dx: one transposed solve gives all nodes. Taps stay, and so
    does whoever is at a reactive limit.
    """
    network = model.network
    batch, (_, demand) = new_batch(network, ties, pattern), at_nodes(network, power_mva)
    for first in range(0, len(branch), WIDTH):
        rows = _lanes_from(first, len(branch))
        set_cases(network, model.cases, batch, model.case[case[rows]])
        for lane, row in enumerate(rows):
            set_lane(batch.voltage, lane, solutions.voltage_pu[states[row], case[row]])
            set_lane(batch.demand, lane, demand[states[row]])
            set_taps(network.taps, batch, lane, solutions.tap_pos[states[row]])
            for infeed, side in enumerate(solutions.limited[states[row], case[row]]):
                batch.limited[infeed, lane] = side
        if network.reactive_limits:
            set_roles(network, model.cases, batch)
        update_mismatch(network, batch)
        update_factors(network, pattern, batch)
        clear(batch.vector)
        for lane, row in enumerate(rows):
            if branch[row] not in model.gone[case[row]]:
                set_loading_gradient(network, batch, lane, model.branch[branch[row]])
        solve_transposed(pattern, batch.jacobian, batch.vector)
        for lane, row in enumerate(rows):
            for node in range(len(batch.voltage)):
                result[row, node] = in_lane(batch.vector, node, lane)
            if first + lane == row:
                add_shift_responses(network, batch, lane, by_shift[row])

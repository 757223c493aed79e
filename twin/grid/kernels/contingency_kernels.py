"""Kernels that feed the lanes with states and contingencies, and collect what comes out."""

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.compiled import inner_kernel, kernel
from twin.grid.kernels.newton import Batch, iterate, new_batch, set_cases, update_factors, update_mismatch
from twin.grid.kernels.simd import WIDTH, dot, larger, load, pair, sqrt, store, where_positive
from twin.grid.kernels.sparse import Pattern, solve_transposed
from twin.grid.network import NONE, Cases, Network
from twin.grid.parallel import Merged


@kernel
def _lanes_from(first: int, count: int) -> Integers:
    """The items of one batch. The last item fills the lanes that are left over."""
    return np.minimum(np.arange(first, first + WIDTH), count - 1)


@inner_kernel
def _set_lane(lanes: Reals, lane: int, values: Complexes) -> None:
    for row in range(len(values)):
        lanes[row, 0, lane], lanes[row, 1, lane] = values[row].real, values[row].imag


@inner_kernel
def _set_all(lanes: Reals, values: Complexes) -> None:
    for row in range(len(values)):
        store(lanes, row, pair(values[row].real, values[row].imag))


@kernel
def _at_nodes(network: Network, power_mva: Complexes) -> tuple[Complexes, Complexes]:
    """Generation and demand [states, nodes], per unit."""
    generation = np.empty((len(power_mva), len(network.slack)), np.complex128)
    demand = np.empty_like(generation)
    for state in range(len(power_mva)):
        for node in range(len(network.slack)):
            generation[state, node] = network.fixed_generation_pu[node]
            demand[state, node] = network.fixed_demand_pu[node]
        for injection, node in enumerate(network.injection_node):
            fed_in = power_mva[state, injection] * (network.injection_sign[injection] / network.base_mva)
            if node != NONE and network.injection_is_generator[injection]:
                generation[state, node] += fed_in
            elif node != NONE:
                demand[state, node] -= fed_in
    return generation, demand


@kernel
def _solve_base_cases(
    network: Network,
    pattern: Pattern,
    cases: Cases,
    batch: Batch,
    tolerance_pu: float,
    generation: Complexes,
    demand: Complexes,
) -> Complexes:
    """Voltages [states, nodes] of the base case, a state to a lane. One that diverges keeps the start values."""
    voltage = np.empty_like(demand)
    set_cases(network, cases, batch, np.zeros(WIDTH, np.int64))
    for first in range(0, len(demand), WIDTH):
        states = _lanes_from(first, len(demand))
        _set_all(batch.voltage, network.start_voltage_pu)
        for lane, state in enumerate(states):
            _set_lane(batch.generation, lane, generation[state])
            _set_lane(batch.demand, lane, demand[state])
        converged = iterate(network, pattern, batch, tolerance_pu, False)
        for lane, state in enumerate(states):
            for node in range(demand.shape[1]):
                solved = complex(batch.voltage[node, 0, lane], batch.voltage[node, 1, lane])
                voltage[state, node] = solved if converged[lane] else network.start_voltage_pu[node]
    return voltage


@kernel
def solve_contingencies(
    model: Merged,
    pattern: Pattern,
    tolerance_pu: float,
    power_mva: Complexes,
    loading_percent: Reals,
    voltage: Complexes,
    converged: Flags,
) -> None:
    """Fill the last three arguments for every state and case, a case to a lane.

    The first state starts from its base case. Each later one starts from the state before, moved as the base case
    moved, and with that state's factors.
    """
    network, cases = model.network, model.cases
    batch, (generation, demand) = new_batch(network, pattern), _at_nodes(network, power_mva)
    base_voltage = _solve_base_cases(network, pattern, cases, batch, tolerance_pu, generation, demand)
    loading, moved = np.empty((len(network.circuits), WIDTH)), base_voltage[1:] / base_voltage[:-1]
    for first in range(0, len(cases.contingency), WIDTH):
        set_cases(network, cases, batch, _lanes_from(first, len(cases.contingency)))
        warm, in_batch = False, np.flatnonzero((first <= model.case) & (model.case < first + WIDTH))
        for state in range(len(demand)):
            _set_all(batch.generation, generation[state])
            _set_all(batch.demand, demand[state])
            if warm:
                for node in range(len(batch.voltage)):
                    store(batch.voltage, node, load(batch.voltage, node) * moved[state - 1, node])
                solved = iterate(network, pattern, batch, tolerance_pu, True)
            if not warm or not solved.all():
                _set_all(batch.voltage, base_voltage[state])
                solved = iterate(network, pattern, batch, tolerance_pu, False)
            warm = solved.all()
            _measure_loading(network, batch, loading)
            _collect(model, batch, loading, solved, in_batch, loading_percent[state], voltage[state], converged[state])


@inner_kernel
def _measure_loading(network: Network, batch: Batch, loading: Reals) -> None:
    """A double circuit that loses a circuit loses half its admittance and half its rating, which cancel."""
    ends, y, voltage, share = network.ends, network.admittance_pu, batch.voltage, batch.share
    for branch in range(len(loading)):
        store(loading, branch, pair(0.0, 0.0).real)
    for link, branch in enumerate(network.link_branch):
        if branch != NONE:
            v_from, v_to, highest = load(voltage, ends[link, 0]), load(voltage, ends[link, 1]), load(loading, branch)
            for end in range(2):
                current = v_from * y[link, end, 0] + v_to * y[link, end, 1]
                highest = larger(highest, dot(current, current) * network.percent_per_pu[link, end] ** 2)
            store(loading, branch, where_positive(load(share, link), highest, load(loading, branch)))
    for branch in range(len(loading)):
        store(loading, branch, sqrt(load(loading, branch)))


@inner_kernel
def _collect(
    model: Merged,
    batch: Batch,
    loading: Reals,
    solved: Flags,
    in_batch: Integers,
    loading_percent: Reals,
    voltage: Complexes,
    converged: Flags,
) -> None:
    """From the lanes to the rows of the cases that they stand for. Unsigned indices need no check for wrapping."""
    for case in in_batch:
        lane = np.uint64(model.case[case] % WIDTH)
        converged[case], loadings, voltages = solved[lane], loading_percent[case], voltage[case]
        for branch in range(len(loadings)):
            loadings[branch] = loading[np.uint64(model.branch[branch]), lane]
        for node in range(len(voltages)):
            voltages[node] = complex(batch.voltage[node, 0, lane], batch.voltage[node, 1, lane])
        if not solved[lane]:
            loadings[:] = 0.0
        elif model.gone[case] != NONE:
            loadings[model.gone[case]] = 0.0


@kernel
def solve_sensitivities(
    model: Merged,
    pattern: Pattern,
    power_mva: Complexes,
    voltage: Complexes,
    states: Integers,
    case: Integers,
    branch: Integers,
) -> Complexes:
    """[constraints, nodes]: the change of loading per unit of active (real part) and reactive power fed in.

    With J dx = dS and loading L(x), dL/dS solves Jᵀ λ = dL/dx: one transposed solve gives all nodes.
    """
    network = model.network
    batch, (_, demand) = new_batch(network, pattern), _at_nodes(network, power_mva)
    result = np.empty((len(branch), len(batch.voltage)), np.complex64)
    for first in range(0, len(branch), WIDTH):
        rows = _lanes_from(first, len(branch))
        set_cases(network, model.cases, batch, model.case[case[rows]])
        for lane, row in enumerate(rows):
            _set_lane(batch.voltage, lane, voltage[states[row], case[row]])
            _set_lane(batch.demand, lane, demand[states[row]])
        update_mismatch(network, batch)
        update_factors(network, pattern, batch)
        for node in range(len(batch.vector)):
            store(batch.vector, node, pair(0.0, 0.0))
        for lane, row in enumerate(rows):
            if branch[row] != model.gone[case[row]]:
                _set_loading_gradient(network, batch, lane, voltage[states[row], case[row]], model.branch[branch[row]])
        solve_transposed(pattern, batch.jacobian, batch.vector)
        for lane, row in enumerate(rows):
            for node in range(len(batch.vector)):
                result[row, node] = complex(batch.vector[node, 0, lane], batch.vector[node, 1, lane])
    return result


@inner_kernel
def _set_loading_gradient(network: Network, batch: Batch, lane: int, voltage: Complexes, branch: int) -> None:
    """dL/dθ and dL/dm, taken at the end of the branch that is loaded most."""
    highest, link, terms = 0.0, NONE, (0j, 0j)
    for candidate, owner in enumerate(network.link_branch):
        if owner == branch and batch.share[candidate, lane] > 0:
            for end in range(2):
                y, scale = network.admittance_pu[candidate, end], network.percent_per_pu[candidate, end]
                a = y[0] * voltage[network.ends[candidate, 0]] * scale
                b = y[1] * voltage[network.ends[candidate, 1]] * scale
                if abs(a + b) > highest:
                    highest, link, terms = abs(a + b), candidate, (a, b)
    if link != NONE:
        for end in range(2):
            along = terms[end] * (terms[0] + terms[1]).conjugate() / highest
            batch.vector[network.ends[link, end], 0, lane] -= along.imag
            batch.vector[network.ends[link, end], 1, lane] += along.real

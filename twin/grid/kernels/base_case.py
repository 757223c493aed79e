"""Kernels for one base case in full precision, and for how any function of its voltages responds to its inputs."""

import numpy as np

from twin.arrays import Complexes, Reals
from twin.compiled import kernel
from twin.grid.kernels.batch import Batch, clear, in_lane, new_batch, set_lane
from twin.grid.kernels.contingency_kernels import at_nodes, solve_base_cases
from twin.grid.kernels.newton import update_factors
from twin.grid.kernels.simd import WIDTH
from twin.grid.kernels.sparse import Pattern, solve_transposed
from twin.grid.kernels.taps import set_taps
from twin.grid.kernels.voltage_control import add_shift_responses
from twin.grid.network import HeldValues, Network
from twin.grid.parallel import Merged
from twin.grid.regulators import Ties

TAP_NUDGE = 1e-4  # steps


@kernel
def solve_base_case(
    model: Merged, ties: Ties, pattern: Pattern, tolerance_pu: float, power_mva: Complexes, held: HeldValues
) -> tuple[Batch, Complexes, Reals]:
    """The batch with its factors, the voltages and the tap positions. In lane 1, `tapped` is a nudge further on."""
    network = model.network
    batch, (generation, demand) = new_batch(network, ties, pattern), at_nodes(network, power_mva)
    voltage, tap_pos = solve_base_cases(model, pattern, batch, tolerance_pu, generation, demand, held)
    update_factors(network, pattern, batch)
    set_taps(network.taps, batch, np.int64(1), tap_pos[0] + TAP_NUDGE)
    return batch, voltage[0], tap_pos[0]


@kernel
def solve_responses(network: Network, pattern: Pattern, batch: Batch, gradient: Complexes, by_shift: Complexes) -> None:
    """Replace each row of `gradient` [functions, nodes] by the change per unit fed in: see `solve_sensitivities`."""
    for first in range(0, len(gradient), WIDTH):
        lanes = min(WIDTH, len(gradient) - first)
        clear(batch.vector)
        for lane in range(lanes):
            set_lane(batch.vector, lane, gradient[first + lane])
        solve_transposed(pattern, batch.jacobian, batch.vector)
        for lane in range(lanes):
            add_shift_responses(network, batch, lane, by_shift[first + lane])
            for node in range(gradient.shape[1]):
                gradient[first + lane, node] = in_lane(batch.vector, node, lane)

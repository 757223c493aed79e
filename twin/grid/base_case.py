"""One solved base case, with its derivatives. The state estimator linearises around it."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Complexes, Reals
from twin.grid.engine import Engine
from twin.grid.kernels.base_case import TAP_NUDGE, solve_base_case, solve_responses
from twin.grid.kernels.batch import Batch
from twin.grid.network import NONE, HeldValues


@dataclass(frozen=True)
class BaseCase:
    engine: Engine
    power_mva: Complexes  # [injections]
    voltage_pu: Complexes  # [nodes]: 0 without supply
    tap_pos: Reals  # [tap changers]
    admittance_pu: Complexes  # [links, 2, 2], at those positions
    admittance_per_step: Complexes  # [tapped links, 2, 2]
    _batch: Batch

    def responses(self, gradient: Complexes) -> tuple[Complexes, Complexes]:
        """Of functions of the voltages, to the power fed in [functions, nodes] and to the shifts [functions, shifts].

        `gradient` [functions, nodes] is by the angle as the real part, and by the magnitude's logarithm.
        """
        merged, _, pattern = self.engine.model
        by_node, by_shift = gradient.copy(), np.zeros((len(gradient), merged.network.shifts), complex)
        solve_responses(merged.network, pattern, self._batch, by_node, by_shift)
        return by_node, by_shift


def base_case(engine: Engine, power_mva: Complexes, held: HeldValues | None) -> BaseCase | None:
    """None if it has no solution."""
    network, power_mva = engine.network, np.where(engine.supplied, power_mva, 0j)
    batch, voltage, tap_pos = solve_base_case(
        *engine.model, engine.tolerance_pu, power_mva[None], engine.for_kernel(held, 1)
    )
    if not batch.solved[0]:
        return None
    there, nudged = (batch.tapped[:, 0, :2] + 1j * batch.tapped[:, 1, :2]).T.reshape(2, -1, 2, 2)
    admittance = network.admittance_pu.copy()
    admittance[network.link_tap != NONE] = there
    voltage[engine.cases.dead[0]] = 0
    return BaseCase(engine, power_mva, voltage, tap_pos, admittance, (nudged - there) / TAP_NUDGE, batch)

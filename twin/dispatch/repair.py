"""Mending a candidate whose power flows pass a limit of reactive power, or one of the slacks'."""

import numpy as np

from twin.arrays import Reals
from twin.compiled import kernel
from twin.dispatch.linear import LinearGrid
from twin.dispatch.problem import DispatchProblem

OVERSHOOT = 1.1  # the linear grid is a little off, so aim inside the limit
MARGIN_MVA = 0.02
SWEEPS = 30


def mended(
    problem: DispatchProblem, linear: LinearGrid, controls: Reals, extremes: Reals, shortfall_mw: Reals
) -> Reals:
    """`shortfall_mw` [candidates] is what the units must add to bring the slacks back. They share it by their room."""
    controls, regulators, first = controls.copy(), problem.regulators, len(problem.slacks)
    p_mw, wanted_mw = controls[:, problem.power], OVERSHOOT * shortfall_mw[:, None]
    room_mw = np.where(wanted_mw > 0, problem.units.highest_mw - p_mw, p_mw - problem.units.lowest_mw)
    p_mw += (wanted_mw + MARGIN_MVA * np.sign(wanted_mw)) * room_mw / (room_mw.sum(axis=1, keepdims=True) + MARGIN_MVA)
    controls[:, problem.voltage] = _yielding_voltages(
        controls[:, problem.voltage].copy(),
        extremes[:, 0, first : first + len(regulators)] - regulators.lowest_mvar,
        regulators.highest_mvar - extremes[:, 1, first : first + len(regulators)],
        linear.mvar_per_pu,
        regulators.lowest_pu,
        regulators.highest_pu,
    )
    return controls


@kernel
def _yielding_voltages(
    voltage_pu: Reals, room_down_mvar: Reals, room_up_mvar: Reals, mvar_per_pu: Reals, lowest: Reals, highest: Reals
) -> Reals:
    """Each regulator beyond a limit gives way, as a PV bus would that turns PQ, by Gauss-Seidel sweeps.

    One whose scenarios spread wider than its range settles in the middle.
    """
    for candidate in range(len(voltage_pu)):
        voltage, down, up = voltage_pu[candidate], room_down_mvar[candidate], room_up_mvar[candidate]
        for _ in range(SWEEPS):
            for own in range(len(voltage)):
                if min(down[own], up[own]) >= 0 or mvar_per_pu[own, own] <= 0:
                    continue
                wanted = min(MARGIN_MVA - OVERSHOOT * min(down[own], up[own]), abs(up[own] - down[own]) / 2)
                moved = voltage[own] + (wanted if down[own] < up[own] else -wanted) / mvar_per_pu[own, own]
                change = min(max(moved, lowest[own]), highest[own]) - voltage[own]
                voltage[own] += change
                for other in range(len(voltage)):
                    down[other] += mvar_per_pu[own, other] * change
                    up[other] -= mvar_per_pu[own, other] * change
    return voltage_pu

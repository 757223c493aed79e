"""Tap changers in the lanes. They move by the rules of pandapower's controllers."""

import numpy as np

from twin.arrays import Reals
from twin.compiled import inner_kernel
from twin.grid.kernels.batch import Batch, in_lane, put_in_lane
from twin.grid.kernels.simd import WIDTH
from twin.grid.network import Network, TapChangers


@inner_kernel
def move_taps(network: Network, batch: Batch, position: Reals) -> bool:
    """Move all whose voltage is outside its band, and say whether any could. `position` is [WIDTH, changers].

    A discrete tap moves by one step. A continuous one aims at the middle, as long as any in its lane moves.
    """
    moved = False
    for lane in range(WIDTH):
        unsettled = False
        for changer in range(position.shape[1] if batch.solved[lane] else 0):
            wanted, outside = _next_position(network, batch, lane, changer, position[lane, changer])
            unsettled = unsettled or (outside and wanted != position[lane, changer])
        for changer in range(position.shape[1] if unsettled else 0):
            position[lane, changer] = _next_position(network, batch, lane, changer, position[lane, changer])[0]
        moved = moved or unsettled
    return moved


@inner_kernel
def _next_position(network: Network, batch: Batch, lane: int, changer: int, position: float) -> tuple[float, bool]:
    """And whether the voltage is outside the band. A tap rests if its node is dark, or held by an infeed."""
    taps = network.taps
    node, lower, upper = taps.held_node[changer], taps.band_pu[changer, 0], taps.band_pu[changer, 1]
    if not batch.free[node, 1, lane] or batch.set_point[node, lane] or not network.circuits[taps.branch[changer]]:
        return position, False
    vm_pu = abs(in_lane(batch.voltage, node, lane))
    outside, steps = not lower <= vm_pu <= upper, ((lower + upper) / 2 - vm_pu) * taps.steps_per_pu[changer]
    position += steps if taps.continuous[changer] else np.sign(steps) * outside
    return min(max(position, taps.positions[changer, 0]), taps.positions[changer, 2]), outside


@inner_kernel
def set_taps(taps: TapChangers, batch: Batch, lane: int, position: Reals) -> None:
    """Between two positions, the admittance follows the parabola through the three nearest."""
    for row, changer in enumerate(taps.owner):
        last = int(taps.positions[changer, 2] - taps.positions[changer, 0])
        offset = position[changer] - taps.positions[changer, 0]
        middle = max(min(int(offset + 0.5), last - 1), 1)
        x, table = offset - middle, taps.admittance_pu[row]
        for end in range(2):
            for other in range(2):
                before, y = table[middle - 1, end, other], table[middle, end, other]
                after = table[middle + 1, end, other] if middle < last else 2 * y - before
                value = y + x * (after - before) / 2 + x**2 * (after - 2 * y + before) / 2
                put_in_lane(batch.tapped, 4 * row + 2 * end + other, lane, value)

"""What can be set, what it costs, and what must be kept (Bai et al. 2017, section 3).

The *controls* of an hour are one vector: the units' power in MW, the regulators' voltages in pu, the taps' positions
and the shunts' steps. They are the same in every scenario, so the slacks take up whatever the wind does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from twin.arrays import Complexes, Integers, Reals
from twin.grid.elements import Elements, Grid
from twin.grid.network import NONE, Network

Objective = Literal["cost", "losses"]

# By how much a limit may be passed and still count as kept. In the search, these amounts weigh the same.
TOLERANCE = {"p_mw": 0.01, "ramp_mw": 0.01, "q_mvar": 0.01, "vm_pu": 1e-5, "loading_percent": 0.01}


@dataclass(frozen=True)
class Units(Elements):
    """Generators with a range of active power."""

    node: Integers
    lowest_mw: Reals
    highest_mw: Reals
    ramp_mw: Reals  # from one hour to the next
    cost: Reals  # [3, units]: c, b and a of eq. 19

    def cost_of(self, p_mw: Reals) -> Reals:
        """Eq. 19 for one hour, summed over the last axis."""
        return self.cost[0].sum() + p_mw @ self.cost[1] + p_mw**2 @ self.cost[2]

    def price_of(self, p_mw: Reals) -> Reals:
        """The cost of one more MWh from each."""
        return self.cost[1] + 2 * self.cost[2] * p_mw

    def reach_mw(self, neighbours_mw: list[Reals]) -> tuple[Reals, Reals]:
        """The range that the ramps leave, given the power in the hours next to this one."""
        lowest, highest = self.lowest_mw, self.highest_mw
        for p_mw in neighbours_mw:
            lowest, highest = np.fmax(lowest, p_mw - self.ramp_mw), np.fmin(highest, p_mw + self.ramp_mw)
        return lowest, highest


@dataclass(frozen=True)
class Regulators(Elements):
    """Nodes whose generators hold the voltage, each named after the first of them."""

    node: Integers
    lowest_pu: Reals  # equal to the highest where the set-point may not change
    highest_pu: Reals
    lowest_mvar: Reals
    highest_mvar: Reals


@dataclass(frozen=True)
class Stepped(Elements):
    """Tap changers or shunts. Each acts on some *places*: links for a tap changer, a node for a shunt."""

    lowest: Integers
    highest: Integers
    saved: Integers
    place: Integers  # [places]
    owner: Integers  # [places]
    admittance_pu: Complexes  # [places, positions from the owner's lowest], and [2, 2] for a link


@dataclass(frozen=True)
class Limits(Elements):
    """The results of a power flow that are held within bounds, each with its `quantity`."""

    quantity: list[str]
    lowest: Reals
    highest: Reals

    @cached_property
    def tolerance(self) -> Reals:
        return np.array([TOLERANCE[quantity] for quantity in self.quantity])


@dataclass(frozen=True)
class DispatchProblem:
    grid: Grid
    network: Network  # with the steps as saved, and without what slacks and regulators give
    units: Units
    unit_injection: Integers  # [units]
    slacks: Units
    regulators: Regulators
    taps: Stepped
    shunts: Stepped

    @cached_property
    def power(self) -> slice:
        """Where in the controls the units are."""
        return slice(0, len(self.units))

    @cached_property
    def voltage(self) -> slice:
        return slice(self.power.stop, self.power.stop + len(self.regulators))

    @cached_property
    def steps(self) -> slice:
        return slice(self.voltage.stop, self.voltage.stop + len(self.taps) + len(self.shunts))

    @cached_property
    def bounds(self) -> Reals:
        """[2, controls]: the lowest and the highest."""
        units, regulators, taps, shunts = self.units, self.regulators, self.taps, self.shunts
        return np.array(
            [
                np.concatenate([units.lowest_mw, regulators.lowest_pu, taps.lowest, shunts.lowest]),
                np.concatenate([units.highest_mw, regulators.highest_pu, taps.highest, shunts.highest]),
            ],
            float,
        )

    @cached_property
    def movable(self) -> Integers:
        return np.flatnonzero(self.bounds[0] < self.bounds[1])

    @cached_property
    def supplied(self) -> Integers:
        return np.flatnonzero(self.grid.buses.node != NONE)

    @cached_property
    def limits(self) -> Limits:
        """The slacks' power, the regulators' reactive power, the voltage of each supplied bus, and the loadings."""
        slacks, regulators, buses, branches = self.slacks, self.regulators, self.grid.buses, self.grid.branches
        every, limit_percent = slice(None), np.where(branches.studied, branches.limit_percent, np.inf)
        groups: list[tuple[str, Elements, slice | Integers, Reals, Reals]] = [
            ("p_mw", slacks, every, slacks.lowest_mw, slacks.highest_mw),
            ("q_mvar", regulators, every, regulators.lowest_mvar, regulators.highest_mvar),
            ("vm_pu", buses, self.supplied, buses.min_vm_pu, buses.max_vm_pu),
            ("loading_percent", branches, every, np.zeros(len(branches)), limit_percent),
        ]
        parts = [
            (of.element[rows], of.index[rows], of.name[rows], [quantity] * len(low[rows]), low[rows], high[rows])
            for quantity, of, rows, low, high in groups
        ]
        element, index, name, quantity, lowest, highest = map(np.concatenate, zip(*parts, strict=True))
        return Limits(element, index, name, quantity.tolist(), lowest, highest)

    def within(self, controls: Reals, neighbours: list[Reals]) -> Reals:
        """The nearest controls that are in range, on whole steps, and within a ramp of those of the next hours."""
        controls = np.minimum(np.maximum(controls, self.bounds[0]), self.bounds[1])
        controls[..., self.steps] = controls[..., self.steps].round()
        lowest, highest = self.units.reach_mw([each[..., self.power] for each in neighbours])
        controls[..., self.power] = np.minimum(np.maximum(controls[..., self.power], lowest), highest)
        return controls

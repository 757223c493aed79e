"""The electrical model, in per unit.

A *node* is a bus after closed switches have fused it with others. A *link* is any two-port between two nodes. A
*branch* is a row that users know, a line or a transformer: one link, or three for a three-winding transformer. An
*injection* has a power that is given for each state. An *infeed* holds a voltage or balances the grid.
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals

NONE = -1  # in place of an index: no node, no branch, no contingency
CURRENT, APPARENT_POWER, ACTIVE_POWER = range(3)  # what a rating may be of


class Infeeds(NamedTuple):
    """[infeeds] each: external grids, generators, the ends of DC lines, and the sources within extended wards."""

    node: Integers
    injection: Integers  # the one that has its active power, or NONE
    power_pu: Complexes  # what it is scheduled to feed in apart from that
    other_end: Integers  # of a DC line, else NONE
    slack: Flags
    size_mw: (
        Reals  # by which the next slack is chosen; NaN for one that cannot be, and for a slack that is no generator
    )
    max_p_mw: Reals  # NaN where the grid does not say
    slack_weight: Reals  # its share of the imbalance; all are 0 unless the slack is distributed
    held_node: Integers  # whose voltage it holds, or NONE. The same for all on one node that hold any
    vm_pu: Reals
    own_vm_pu: Reals  # what it holds at its own node if it is parted from that one; NaN for what the base case has
    q_range_pu: Reals  # [infeeds, 2]
    q_share: Reals  # among those that hold one voltage from several nodes


class TapChangers(NamedTuple):
    """Those that regulate a voltage in the base case, or have a meter. [changers] each, but for the last two."""

    branch: Integers
    held_node: Integers
    band_pu: Reals  # [changers, 2]
    positions: Reals  # [changers, 3]: the lowest, the saved and the highest
    steps_per_pu: Reals  # by which the held voltage rises; negative if it falls with the position, 0 if it stays
    continuous: Flags
    owner: Integers  # [tapped links]
    admittance_pu: Complexes  # [tapped links, positions from the lowest, 2, 2]

    @classmethod
    def none(cls) -> "TapChangers":
        index, table = np.empty(0, np.int64), np.empty((0, 1, 2, 2), complex)
        return cls(index, index, np.empty((0, 2)), np.empty((0, 3)), np.empty(0), np.empty(0, bool), index, table)


class Network(NamedTuple):
    base_mva: float
    reactive_limits: bool  # whether an infeed at its limit lets go of the voltage
    # As in pypowsybl: a slack keeps its limits too, and an infeed leaves a limit once its voltage passes the set-point.
    # pandapower does neither.
    strict_limits: bool
    start_voltage_pu: Complexes  # [nodes]
    is_station: Flags  # [nodes]: it counts in the size of an island
    shunt_pu: Complexes  # [nodes]
    fixed_pu: Complexes  # [nodes]: what wards and motors feed in
    constant_current_share: Complexes  # [nodes]: of active demand as the real part, of reactive as the imaginary
    constant_impedance_share: Complexes  # [nodes], likewise
    ends: Integers  # [links, 2]
    admittance_pu: Complexes  # [links, 2, 2]: the currents into both ends from the voltages at both
    percent_per_pu: Reals  # [links, 2, 3]: loading per unit of CURRENT and so on at each end; 0 where it is not rated
    link_branch: Integers  # [links]
    link_is_line: Flags  # [links]: it stays live from one end if the busbar at the other fails
    link_tap: Integers  # [links]: its place among the tapped links, which are in the same order, or NONE
    circuits: Integers  # [branches]: parallel circuits in service
    injection_node: Integers  # [injections]
    injection_sign: Reals  # [injections]: 1 where positive power is fed in, -1 where it is drawn
    injection_is_constant: Flags  # [injections]: the others depend on voltage, and are their node's demand
    infeeds: Infeeds
    taps: TapChangers
    # [nodes]: the shift that applies to what is held there, or NONE. Nodes that couplers join share theirs.
    shift_of_node: Integers

    @property
    def shifts(self) -> int:
        return int(self.shift_of_node.max(initial=NONE)) + 1

    @property
    def nodes(self) -> int:
        return len(self.shunt_pu)

    @property
    def slack(self) -> Flags:
        """[nodes]"""
        return np.isin(np.arange(self.nodes), self.infeeds.node[self.infeeds.slack])

    @property
    def holds_voltage(self) -> Flags:
        """[nodes]"""
        return np.isin(np.arange(self.nodes), self.infeeds.node[self.infeeds.held_node != NONE])


class HeldValues(NamedTuple):
    """What the infeeds hold and where the taps stand, as far as that may differ from the grid as saved."""

    shift: Complexes  # [states, shifts]: of the angle in radians as the real part, and of the magnitude's logarithm
    tap_pos: Reals  # [tap changers]
    taps_regulate: bool  # from those positions; otherwise they stay

    @classmethod
    def as_saved(cls, network: Network, states: int = 1) -> "HeldValues":
        return cls(np.zeros((states, network.shifts), complex), network.taps.positions[:, 1].copy(), True)


def rating_mva(network: Network) -> Reals:
    """[branches]: at nominal voltage, of the weakest winding; infinite for a branch that carries nothing."""
    percent_per_pu = np.zeros(len(network.circuits) + 1)  # NONE picks the last
    np.maximum.at(percent_per_pu, network.link_branch, network.percent_per_pu.max(axis=(1, 2)))
    with np.errstate(divide="ignore"):
        return 100 * network.base_mva / percent_per_pu[:-1]


def voltage_factor(network: Network, injections: Integers, vm_pu: Reals) -> Complexes:
    """[..., injections]: on the active power of each as the real part, and on the reactive, at its node's voltage."""
    node = network.injection_node[injections]
    change = network.constant_current_share[node] * (vm_pu - 1) + network.constant_impedance_share[node] * (
        vm_pu**2 - 1
    )
    return 1 + 1j + change * ~network.injection_is_constant[injections]


def without_circuits(network: Network, branches: tuple[int, ...]) -> Network:
    """The network while each of these branches lacks one of its circuits."""
    circuits = np.maximum(network.circuits - np.bincount(np.array(branches, int), minlength=len(network.circuits)), 0)
    share = np.append(circuits / np.maximum(network.circuits, 1), 1)[network.link_branch]  # NONE picks the last
    at_each_position = network.taps.admittance_pu * share[network.link_tap != NONE, None, None, None]
    return network._replace(
        circuits=circuits,
        admittance_pu=network.admittance_pu * share[:, None, None],
        percent_per_pu=network.percent_per_pu / np.where(share > 0, share, 1)[:, None, None],
        taps=network.taps._replace(admittance_pu=at_each_position),
    )


def without_taps(network: Network) -> Network:
    """With every tap held as saved."""
    return network._replace(link_tap=np.full_like(network.link_tap, NONE), taps=TapChangers.none())


def without_controls(network: Network) -> Network:
    """For a caller that sets taps and voltages itself: each infeed holds its own node, and the slacks give the rest."""
    infeeds = network.infeeds
    return without_taps(network)._replace(
        reactive_limits=False,
        infeeds=infeeds._replace(
            power_pu=np.where(infeeds.slack, 0, infeeds.power_pu),
            slack_weight=np.zeros(len(infeeds.node)),
            held_node=np.where(infeeds.held_node == NONE, NONE, infeeds.node),
        ),
    )

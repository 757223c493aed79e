"""The electrical model, in per unit, and the cases that an N-1 analysis runs through.

A *node* is a bus after closed switches have fused it with others. A *link* is any two-port between two nodes. A
*branch* is a row that users know, a line or a transformer: one link, or three for a three-winding transformer.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from twin.arrays import Complexes, Flags, Integers, Reals

NONE = -1  # in place of an index: no node, no branch, no contingency


class Network(NamedTuple):
    base_mva: float
    start_voltage_pu: Complexes  # [nodes], with the set-points of slack and PV nodes
    slack: Flags  # [nodes]
    holds_voltage: Flags  # [nodes]: slack or PV
    shunt_pu: Complexes  # [nodes]
    fixed_generation_pu: Complexes  # [nodes]: DC lines and extended wards
    fixed_demand_pu: Complexes  # [nodes]: wards and motors
    constant_current_share: Complexes  # [nodes]: of active demand as the real part, of reactive as the imaginary
    constant_impedance_share: Complexes  # [nodes], likewise
    ends: Integers  # [links, 2]
    admittance_pu: Complexes  # [links, 2, 2]: the currents into both ends from the voltages at both
    percent_per_pu: Reals  # [links, 2]: loading per unit of current at each end; 0 where it is not rated
    link_branch: Integers  # [links]
    circuits: Integers  # [branches]: parallel circuits in service
    injection_node: Integers  # [injections]
    injection_sign: Reals  # [injections]: 1 where positive power is fed in, -1 where it is drawn
    injection_is_generator: Flags  # [injections]: not part of the node's demand, so never voltage-dependent


class Cases(NamedTuple):
    """The base case, then one case for each contingency."""

    contingency: Integers  # [cases]: the branch that loses a circuit
    dead: Flags  # [cases, nodes]: cut off from every slack


def without_circuits(network: Network, branches: tuple[int, ...]) -> Network:
    """The network while each of these branches lacks one of its circuits."""
    circuits = np.maximum(network.circuits - np.bincount(np.array(branches, int), minlength=len(network.circuits)), 0)
    share = np.append(circuits / np.maximum(network.circuits, 1), 1)[network.link_branch]  # NONE picks the last
    return network._replace(
        circuits=circuits,
        admittance_pu=network.admittance_pu * share[:, None, None],
        percent_per_pu=network.percent_per_pu / np.where(share > 0, share, 1)[:, None],
    )


def contingency_cases(network: Network, contingencies: Integers) -> Cases:
    contingency = np.concatenate([[NONE], contingencies[network.circuits[contingencies] > 0]]).astype(np.int64)
    return Cases(contingency, np.array([_dead_nodes(network, branch) for branch in contingency]))


def _dead_nodes(network: Network, contingency: int) -> Flags:
    circuits = np.append(network.circuits - (np.arange(len(network.circuits)) == contingency), 1)  # NONE picks the last
    ends = network.ends[circuits[network.link_branch] > 0]
    nodes = len(network.slack)
    _, island = connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(nodes, nodes)), directed=False)
    return ~np.isin(island, island[network.slack])

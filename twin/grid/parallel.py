"""Identical branches between the same two nodes, as one branch of several circuits.

They carry the same current, and losing either is the same contingency, so the solver needs only one of them.
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Integers
from twin.grid.network import NONE, Cases, Network


class Merged(NamedTuple):
    network: Network
    cases: Cases
    branch: Integers  # [branches]: the one of `network` that stands for each
    case: Integers  # [cases]: likewise
    gone: Integers  # [cases]: the branch that has lost its only circuit, or NONE


def merged(network: Network, cases: Cases) -> Merged:
    kept, branch, count = np.unique(_first_alike(network), return_inverse=True, return_counts=True)
    links = np.isin(network.link_branch, [*kept, NONE])
    link_branch = np.append(branch, NONE)[network.link_branch[links]]  # NONE picks the last
    times = np.append(count, 1)[link_branch]
    fewer = network._replace(
        ends=network.ends[links],
        admittance_pu=network.admittance_pu[links] * times[:, None, None],
        percent_per_pu=network.percent_per_pu[links] / times[:, None],
        link_branch=link_branch,
        circuits=network.circuits[kept] * count,
    )
    contingency, first, case = np.unique(
        np.append(branch, NONE)[cases.contingency], return_index=True, return_inverse=True
    )
    gone = np.where(np.append(network.circuits, 0)[cases.contingency] == 1, cases.contingency, NONE)
    return Merged(fewer, Cases(contingency, cases.dead[first]), branch, case, gone)


def _first_alike(network: Network) -> Integers:
    """[branches]: the first with the same ends, admittance, rating and circuits, whichever way round it is."""
    first, seen = np.arange(len(network.circuits)), dict[tuple[int, bytes], int]()
    owners, links, counts = np.unique(network.link_branch, return_index=True, return_counts=True)
    for branch, link in zip(owners[counts == 1].tolist(), links[counts == 1], strict=True):
        if branch != NONE and network.circuits[branch]:
            way = np.argsort(network.ends[link])
            parts = network.ends[link, way], network.admittance_pu[link][way][:, way], network.percent_per_pu[link, way]
            key = int(network.circuits[branch]), b"".join(part.tobytes() for part in parts)
            first[branch] = seen.setdefault(key, branch)
    return first

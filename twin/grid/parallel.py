"""Identical branches between the same two nodes, as one branch of several circuits.

They carry the same current, and losing either is the same contingency, so the solver needs only one of them.
"""

from typing import NamedTuple

import numpy as np

from twin.arrays import Integers
from twin.grid.cases import Cases
from twin.grid.network import NONE, Network


class Merged(NamedTuple):
    network: Network
    cases: Cases
    branch: Integers  # [branches]: the one of `network` that stands for each
    case: Integers  # [cases]: likewise
    gone: Integers  # [cases, most]: the branches that have lost all their circuits, or NONE


def merged(network: Network, cases: Cases) -> Merged:
    kept, branch, count = np.unique(_first_alike(network), return_inverse=True, return_counts=True)
    links, renumbered = np.isin(network.link_branch, [*kept, NONE]), np.append(branch, NONE)  # NONE picks the last
    link_branch = renumbered[network.link_branch[links]]
    times = np.append(count, 1)[link_branch]
    fewer = network._replace(
        ends=network.ends[links],
        admittance_pu=network.admittance_pu[links] * times[:, None, None],
        percent_per_pu=network.percent_per_pu[links] / times[:, None, None],
        link_branch=link_branch,
        link_is_line=network.link_is_line[links],
        link_tap=network.link_tap[links],
        circuits=network.circuits[kept] * count,
        taps=network.taps._replace(branch=renumbered[network.taps.branch]),
    )
    lost = cases.lost_branches
    cases = cases._replace(lost_branches=np.sort(renumbered[lost], axis=1))
    seen: dict[bytes, int] = {}
    looks = (b"".join(field.tobytes() for field in row) for row in zip(*cases[1:], strict=True))
    first, case = np.unique([seen.setdefault(look, row) for row, look in enumerate(looks)], return_inverse=True)
    all_circuits = (lost[:, :, None] == lost[:, None]).sum(axis=2) == np.append(network.circuits, 0)[lost]
    return Merged(fewer, Cases(*(field[first] for field in cases)), branch, case, np.where(all_circuits, lost, NONE))


def _first_alike(network: Network) -> Integers:
    """[branches]: the first with the same ends, admittance, rating and circuits, whichever way round it is."""
    first, seen = np.arange(len(network.circuits)), dict[tuple[int, bool, bytes], int]()
    owners, links, counts = np.unique(network.link_branch, return_index=True, return_counts=True)
    for branch, link in zip(owners[counts == 1].tolist(), links[counts == 1], strict=True):
        if branch != NONE and network.circuits[branch] and network.link_tap[link] == NONE:
            way = np.argsort(network.ends[link])
            parts = network.ends[link, way], network.admittance_pu[link][way][:, way], network.percent_per_pu[link, way]
            looks = b"".join(part.tobytes() for part in parts)
            first[branch] = seen.setdefault((network.circuits[branch], network.link_is_line[link], looks), branch)
    return first

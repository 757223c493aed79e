"""The cases of an N-1 analysis: what each cuts off, and what each infeed does in it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from twin.arrays import Flags, Integers
from twin.grid.network import NONE, Infeeds, Network

# The bits of an infeed's role.
ON = 1
SLACK = 2  # it holds its angle
LOCAL = 4  # it holds the voltage of its own node, and no other node helps
REMOTE = 8  # it holds a voltage through a regulator, see `twin.grid.regulators`
LIMITED = 16  # its reactive limits are enforced


@dataclass(frozen=True)
class Failure:
    """What fails together."""

    branches: tuple[int, ...] = ()  # once for each circuit
    injections: tuple[int, ...] = ()
    infeeds: tuple[int, ...] = ()
    nodes: tuple[int, ...] = ()

    @property
    def of_branches_alone(self) -> bool:
        return not (self.injections or self.infeeds or self.nodes)


class Cases(NamedTuple):
    """The base case, then one case for each contingency. Lists are filled up with NONE."""

    contingency: Integers  # [cases]
    dead: Flags  # [cases, nodes]: cut off from every slack
    lost_branches: Integers  # [cases, most]: once for each circuit
    lost_injections: Integers  # [cases, most]
    busbar_fault: Flags  # [cases]
    like_base: Flags  # [cases]: in all but its lost branches and injections
    role: Integers  # [cases, infeeds]
    area: Integers  # [cases, infeeds]: of those that share an imbalance, else NONE
    bounded_slacks: Integers  # [cases, most]: the slacks whose maximum power is known


class _Islands(NamedTuple):
    label: Integers  # [nodes]
    on: Flags  # [infeeds]: it has not failed
    slack: Flags  # [infeeds]


def contingency_cases(intact: Network, circuits_out: Sequence[int], failures: Mapping[int, Failure]) -> Cases:
    """While these circuits are out. A contingency of what is out already is left out.

    If a contingency parts the bulk of an island from its slacks, its largest generator takes over. After a real outage
    its maximum power must be known, and the slacks must have been generators: what loses its external grid is dark.
    """
    infeeds, out = intact.infeeds, Counter(circuits_out)
    whole = _Islands(island_labels(intact), np.ones(len(infeeds.node), bool), infeeds.slack)
    base = _islands(intact, whole, out, Failure(), is_real=True)
    possible = {NONE: Failure()} | {
        contingency: still for contingency, each in failures.items() if (still := _in_service(intact, out, each))
    }
    found = [_islands(intact, base, out, each, is_real=False) for each in possible.values()]
    label, on, slack = (np.array(field) for field in zip(*found, strict=True))
    supplied = np.zeros(label.shape, bool)
    supplied[np.nonzero(slack)[0], label[:, infeeds.node][slack]] = True
    dead = ~np.take_along_axis(supplied, label, axis=1)
    on &= ~dead[:, infeeds.node]
    on &= np.where(infeeds.other_end == NONE, True, on[:, infeeds.other_end])
    area, slack = _areas(infeeds, label[:, infeeds.node], on, slack)
    role = _roles(intact, label, on, slack)
    return Cases(
        contingency=np.array(list(possible), np.int64),
        dead=dead,
        lost_branches=padded([each.branches for each in possible.values()]),
        lost_injections=padded([each.injections for each in possible.values()]),
        busbar_fault=np.array([bool(each.nodes) for each in possible.values()]),
        like_base=(dead == dead[0]).all(axis=1) & (role == role[0]).all(axis=1) & (area == area[0]).all(axis=1),
        role=role,
        area=area,
        bounded_slacks=padded([np.flatnonzero(row).tolist() for row in slack & np.isfinite(infeeds.max_p_mw)]),
    )


def padded(rows: Sequence[Sequence[int]]) -> Integers:
    table = np.full((len(rows), max(map(len, rows))), NONE, np.int64)
    for position, row in enumerate(rows):
        table[position, : len(row)] = row
    return table


def _in_service(network: Network, out: Counter[int], failure: Failure) -> Failure | None:
    left = Counter({branch: int(network.circuits[branch]) - out[branch] for branch in failure.branches})
    branches = tuple((Counter(failure.branches) & left).elements())
    still = Failure(branches, failure.injections, failure.infeeds, failure.nodes)
    return None if still == Failure() else still


def island_labels(network: Network, out: Counter[int] | None = None, failed_nodes: tuple[int, ...] = ()) -> Integers:
    """[nodes]"""
    circuits = np.append(network.circuits, 1)  # NONE picks the last
    for branch, count in (out or {}).items():
        circuits[branch] -= count
    ends = network.ends[circuits[network.link_branch] > 0]
    if failed_nodes:
        ends = ends[~np.isin(ends, failed_nodes).any(axis=1)]
    graph = coo_array((np.ones(len(ends)), ends.T), shape=(network.nodes, network.nodes))
    return np.asarray(connected_components(graph, directed=False)[1])


def _islands(network: Network, before: _Islands, out: Counter[int], failure: Failure, is_real: bool) -> _Islands:
    infeeds, on = network.infeeds, before.on.copy()
    label = island_labels(network, out + Counter(failure.branches), failure.nodes)
    on[list(failure.infeeds)] = False
    for node in failure.nodes:
        on[infeeds.node == node] = False
    slack = before.slack & on
    if label.max() == before.label.max() and (slack == before.slack).all():
        return _Islands(label, on, slack)
    for island in np.unique(before.label[infeeds.node[before.slack]]):
        members = before.label[infeeds.node] == island
        in_bulk = _bulk(network, label, before.label == island)[infeeds.node]
        lost_grid = is_real and np.isnan(infeeds.size_mw[before.slack & members]).any()
        able = on & in_bulk & ~np.isnan(infeeds.size_mw) & ((infeeds.max_p_mw > 0) | (not is_real))
        if able.any() and not lost_grid and not (slack & in_bulk).any():
            slack[np.where(able, infeeds.size_mw, -1).argmax()] = True
    return _Islands(label, on, slack)


def _bulk(network: Network, label: Integers, island: Flags) -> Flags:
    """[nodes]: those of the part of a former island that has most stations, or of the parts that tie for it."""
    size = np.bincount(label, island & network.is_station)
    return np.asarray(island & (size[label] == size.max()))


def _areas(infeeds: Infeeds, part: Integers, on: Flags, slack: Flags) -> tuple[Integers, Flags]:
    """An island in which any infeed has a weight shares its imbalance, and only its first slack holds an angle."""
    area, slack = np.full(on.shape, NONE, np.int16), slack.copy()
    for case in range(len(on) if infeeds.slack_weight.any() else 0):
        for number, island in enumerate(np.unique(part[case, on[case] & (infeeds.slack_weight > 0)])):
            members = on[case] & (part[case] == island)
            area[case, members] = number
            slack[case, np.flatnonzero(slack[case] & members)[1:]] = False
    return area, slack


def _roles(network: Network, label: Integers, on: Flags, slack: Flags) -> Integers:
    """An infeed that is parted from the node that it holds keeps the voltage of its own.

    A slack, with all on its node, has limits only if they are strict and another node of its island holds a voltage.
    """
    infeeds = network.infeeds
    part, holds = label[:, infeeds.node], on & (infeeds.held_node != NONE)
    remote = holds & holds_from_afar(infeeds) & (label[:, infeeds.held_node] == part)
    limited = holds & network.reactive_limits
    for case, infeed in zip(*np.nonzero(slack & limited), strict=True):
        beside = infeeds.node == infeeds.node[infeed]
        if not (network.strict_limits and (holds[case] & ~beside & (part[case] == part[case, infeed])).any()):
            limited[case, beside] = False
    bits = ((ON, on), (SLACK, slack), (LOCAL, holds & ~remote), (REMOTE, remote), (LIMITED, limited))
    return np.bitwise_or.reduce([np.int8(bit) * flags for bit, flags in bits])


def holds_from_afar(infeeds: Infeeds) -> Flags:
    """[infeeds]: those for which the held node is held from another, by themselves or by others."""
    afar = (infeeds.held_node != NONE) & (infeeds.held_node != infeeds.node)
    return np.isin(infeeds.held_node, infeeds.held_node[afar])

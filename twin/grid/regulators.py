"""A distributed slack and remote voltage control, as further unknowns of the power flow.

Both feed an unknown amount in at some nodes, in fixed shares, so that an angle or a voltage at another node stays. Each
such *regulator* is one more node of the sparse system, and a *tie* joins it to a node that it feeds or holds.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from twin.arrays import Integers
from twin.grid.cases import SLACK, Cases, holds_from_afar
from twin.grid.kernels.sparse import Pattern, plan_elimination
from twin.grid.network import Network

BALANCES, FEEDS, HOLDS = range(3)  # the kinds of tie: active power and angle, reactive power, magnitude
LARGEST_POCKET = 12


class Ties(NamedTuple):
    """[ties] each. The regulator of area a is node `network.nodes + a`, and those of voltages follow."""

    regulators: int
    ends: Integers  # [ties, 2]: the node and the regulator
    infeed: Integers  # on whose role it depends
    kind: Integers


def ties_of(network: Network, cases: Cases) -> Ties:
    infeeds, areas = network.infeeds, int(cases.area.max()) + 1
    balancing = (infeeds.slack_weight > 0) | (cases.role & SLACK).any(axis=0)
    rows = [
        (infeeds.node[infeed], network.nodes + area, infeed, BALANCES)
        for area in range(areas)
        for infeed in np.flatnonzero(balancing & (cases.area == area).any(axis=0))
    ]
    afar = np.flatnonzero(holds_from_afar(infeeds))
    held, number = np.unique(infeeds.held_node[afar], return_inverse=True)
    for infeed, regulator in zip(afar, network.nodes + areas + number, strict=True):
        rows += [
            (infeeds.node[infeed], regulator, infeed, FEEDS),
            (infeeds.held_node[infeed], regulator, infeed, HOLDS),
        ]
    table = np.array(rows, np.int64).reshape(-1, 4)
    return Ties(areas + len(held), table[:, :2].copy(), table[:, 2].copy(), table[:, 3].copy())


def pattern_of(network: Network, ties: Ties) -> Pattern:
    """A regulator has a pivot only once a path from where it feeds to what it holds is eliminated.

    Eliminating all of them last is always safe, but makes the factors dense. A generator mostly lies in a small pocket
    behind the node that it holds, and then its regulator waits only for that.
    """
    waits_for: dict[int, set[int]] = {row: set() for row in range(network.nodes, network.nodes + ties.regulators)}
    adjacent = defaultdict[int, set[int]](set)
    for a, b in network.ends.tolist() if ties.regulators else ():
        adjacent[a].add(b)
        adjacent[b].add(a)
    last = set(ties.ends[ties.kind == BALANCES, 1].tolist())
    for (node, regulator), infeed in zip(
        ties.ends[ties.kind == FEEDS].tolist(), ties.infeed[ties.kind == FEEDS], strict=True
    ):
        pocket = _pocket(adjacent, node, int(network.infeeds.held_node[infeed]))
        waits_for[regulator] |= pocket
        if len(pocket) > LARGEST_POCKET:
            last.add(regulator)
    return plan_elimination(network.nodes + ties.regulators, np.concatenate([network.ends, ties.ends]), waits_for, last)


def _pocket(adjacent: dict[int, set[int]], start: int, held: int) -> set[int]:
    """The nodes that are reached from `start` without passing `held`, or more than `LARGEST_POCKET` of them."""
    found, edge = {start, held}, {start} - {held}
    while edge and len(found) <= LARGEST_POCKET:
        edge = set().union(*(adjacent[node] for node in edge)) - found
        found |= edge
    return found

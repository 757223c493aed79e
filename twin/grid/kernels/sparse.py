"""Sparse LU factorisation with 2 x 2 blocks, for several matrices of one pattern at once.

A vector of two entries is held as a complex number, and a block as its two columns: block `slot` is rows `2 * slot`
and `2 * slot + 1` of an array of complex lanes. There is no pivoting across blocks, which power flow does not need.
"""

import heapq
from collections.abc import Container, Mapping, Set
from typing import NamedTuple

import numpy as np

from twin.arrays import Integers, Reals
from twin.compiled import inlined, inner_kernel
from twin.grid.kernels.simd import Lanes, dot, load, pair, store


class Pattern(NamedTuple):
    """The order of elimination, and where each block is kept.

    Of n nodes, node k has its diagonal block in slot k. An edge e joins a pivot to a node eliminated later: its block
    in the pivot's row is in slot n + 2e, and the one in the pivot's column in slot n + 2e + 1.
    """

    pivots: Integers  # [nodes]
    first_edge: Integers  # [nodes + 1], by position in `pivots`
    neighbour: Integers  # [edges]
    updated_slot: Integers  # for each pivot and each pair of its edges in turn
    link_slots: Integers  # [links, 2]: the blocks (from, to) and (to, from)


def plan_elimination(nodes: int, ends: Integers, waits_for: Mapping[int, Set[int]], last: Container[int]) -> Pattern:
    """Order the nodes by minimum degree (Tinney's second scheme), which keeps the factors sparse.

    A node comes after those that it `waits_for`, and those in `last` after all others.
    """
    later = _later_neighbours(nodes, ends, waits_for, last)
    slot = {(node, node): node for node in range(nodes)}
    for pivot, others in later.items():
        for other in others:
            slot[pivot, other], slot[other, pivot] = len(slot), len(slot) + 1
    return Pattern(
        pivots=np.array(list(later), np.int64),
        first_edge=np.cumsum([0, *map(len, later.values())]),
        neighbour=np.array([other for others in later.values() for other in others], np.int64),
        updated_slot=np.array([slot[a, b] for others in later.values() for a in others for b in others], np.int64),
        link_slots=np.array([(slot[a, b], slot[b, a]) for a, b in ends.tolist()], np.int64).reshape(-1, 2),
    )


def _later_neighbours(
    nodes: int, ends: Integers, waits_for: Mapping[int, Set[int]], last: Container[int]
) -> dict[int, list[int]]:
    adjacent: list[set[int]] = [set() for _ in range(nodes)]
    for a, b in ends[ends[:, 0] != ends[:, 1]].tolist():
        adjacent[a].add(b)
        adjacent[b].add(a)
    later: dict[int, list[int]] = {}

    def entry(node: int) -> tuple[bool, int, int]:
        must_wait = node in last or (node in waits_for and not waits_for[node] <= later.keys())
        return must_wait, len(adjacent[node]), node

    queue = sorted(map(entry, range(nodes)))
    while queue:
        _, degree, pivot = heapq.heappop(queue)
        if pivot in later or degree != len(adjacent[pivot]):
            continue
        later[pivot] = sorted(adjacent[pivot])
        for other in later[pivot]:
            adjacent[other] |= adjacent[pivot]
            adjacent[other] -= {other, pivot}
            heapq.heappush(queue, entry(other))
    return later


@inlined
def _times(blocks: Reals, slot: int, vector: Lanes) -> Lanes:
    return load(blocks, 2 * slot) * vector.real + load(blocks, 2 * slot + 1) * vector.imag


@inlined
def _transposed_times(blocks: Reals, slot: int, vector: Lanes) -> Lanes:
    return pair(dot(load(blocks, 2 * slot), vector), dot(load(blocks, 2 * slot + 1), vector))


@inner_kernel
def factorise(pattern: Pattern, blocks: Reals) -> None:
    """In place: diagonal blocks become their inverses, and each pivot's row is multiplied by that inverse."""
    pivots, first_edge, _, updated_slot, _ = pattern
    nodes, update = len(pivots), 0
    for position, pivot in enumerate(pivots):
        left, right = load(blocks, 2 * pivot), load(blocks, 2 * pivot + 1)
        scale = 1.0 / (left.real * right.imag - right.real * left.imag)
        store(blocks, 2 * pivot, pair(right.imag, 0.0 - left.imag) * scale)
        store(blocks, 2 * pivot + 1, pair(0.0 - right.real, left.real) * scale)
        row_slots = range(nodes + 2 * first_edge[position], nodes + 2 * first_edge[position + 1], 2)
        for slot in row_slots:
            for column in range(2 * slot, 2 * slot + 2):
                store(blocks, column, _times(blocks, pivot, load(blocks, column)))
        for a in row_slots:
            for b in row_slots:
                for column in range(2):
                    target = 2 * updated_slot[update] + column
                    store(blocks, target, load(blocks, target) - _times(blocks, a + 1, load(blocks, 2 * b + column)))
                update += 1


@inner_kernel
def solve(pattern: Pattern, factors: Reals, vector: Reals) -> None:
    """Replace b by the x of A x = b."""
    pivots, first_edge, neighbour, _, _ = pattern
    nodes = len(pivots)
    for position, pivot in enumerate(pivots):
        value = _times(factors, pivot, load(vector, pivot))
        store(vector, pivot, value)
        for edge in range(first_edge[position], first_edge[position + 1]):
            store(vector, neighbour[edge], load(vector, neighbour[edge]) - _times(factors, nodes + 2 * edge + 1, value))
    for position in range(nodes - 1, -1, -1):
        value = load(vector, pivots[position])
        for edge in range(first_edge[position], first_edge[position + 1]):
            value = value - _times(factors, nodes + 2 * edge, load(vector, neighbour[edge]))
        store(vector, pivots[position], value)


@inner_kernel
def solve_transposed(pattern: Pattern, factors: Reals, vector: Reals) -> None:
    """Replace b by the x of Aᵀ x = b."""
    pivots, first_edge, neighbour, _, _ = pattern
    nodes = len(pivots)
    for position, pivot in enumerate(pivots):
        value = load(vector, pivot)
        for edge in range(first_edge[position], first_edge[position + 1]):
            other = neighbour[edge]
            store(vector, other, load(vector, other) - _transposed_times(factors, nodes + 2 * edge, value))
    for position in range(nodes - 1, -1, -1):
        pivot = pivots[position]
        value = load(vector, pivot)
        for edge in range(first_edge[position], first_edge[position + 1]):
            value = value - _transposed_times(factors, nodes + 2 * edge + 1, load(vector, neighbour[edge]))
        store(vector, pivot, _transposed_times(factors, pivot, value))

"""Metropolis-Hastings on a kernel density of one or two quantities (Lee and Hur 2023, eq. 10).

The paper's candidates are normal steps from the present draw, which makes each draw much like the one before. Here a
candidate comes from a fine histogram of the density itself, whatever the present draw. Eq. 10 corrects for the
histogram's steps, and accepts nearly every candidate.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from twin.arrays import Integers, Reals
from twin.congestion.kernels import Kernels

CELLS = 128  # narrower towards the ends, as the kernels are
QUANTILE_CELLS = 32  # so that an outlier cannot leave all other readings in a single cell
_BLOCK_VALUES = 100_000  # kernel values at a time, which fit the processor's cache


@dataclass(frozen=True)
class Chain:
    """The draws after the burn-in."""

    values: Reals  # [quantities, draws]
    reading: Integers  # [draws]: one whose kernel the draw may have come from, chosen by the probability of that
    acceptance_rate: float  # over the burn-in too


@dataclass(frozen=True)
class _Cells:
    """The candidates' histogram along one quantity. A point mass is a cell without width."""

    left: Reals  # [cells]
    width: Reals  # [cells]
    probability: Reals  # [cells, readings]: under each kernel

    @classmethod
    def of(cls, kernels: Kernels) -> Self:
        edges = np.interp(-np.cos(np.linspace(0, np.pi, CELLS + 1)), [-1, 1], kernels.span)
        edges = np.union1d(edges, np.quantile(kernels.centre, np.linspace(0, 1, QUANTILE_CELLS + 1)))
        return cls(
            np.append(edges[:-1], kernels.points),
            np.append(np.diff(edges), np.zeros(len(kernels.points))),
            np.vstack([np.maximum(kernels.between(edges), 0), kernels.points[:, None] == kernels.centre]),
        )


def metropolis_hastings(kernels: Sequence[Kernels], draws: int, burn_in: int, random: np.random.Generator) -> Chain:
    """With two quantities, a reading's kernel is the product of its two. The chain starts at its first candidate."""
    candidates, proposal = _candidates(kernels, draws + 1, random)
    target = np.concatenate([block.mean(axis=1) for block in _kernel_values(kernels, candidates)])
    path = accepted_path(target / proposal, random.random(draws))
    values = candidates[:, path[1 + burn_in :]]
    reading = np.concatenate([_chosen(block, random) for block in _kernel_values(kernels, values)])
    return Chain(values, reading, float(np.mean(np.diff(path) > 0)))


def accepted_path(target_per_proposal: Reals, uniform: Reals) -> Integers:
    """The candidate at which the chain stands after each. As q(y|x) is q(y), eq. 10 is a ratio of these ratios."""
    ratio, path = target_per_proposal.tolist(), [0]
    for candidate, chance in enumerate(uniform.tolist(), 1):
        path.append(candidate if chance * ratio[path[-1]] < ratio[candidate] else path[-1])
    return np.array(path)


def _candidates(kernels: Sequence[Kernels], count: int, random: np.random.Generator) -> tuple[Reals, Reals]:
    """[quantities, count], and the density by which each was proposed."""
    axes = [_Cells.of(each) for each in kernels]
    table = axes[0].probability.sum(axis=1) if len(axes) == 1 else axes[0].probability @ axes[1].probability.T
    table /= table.sum()
    cells = np.unravel_index(random.choice(table.size, count, p=table.ravel()), table.shape)
    left = np.array([axis.left[cell] for axis, cell in zip(axes, cells, strict=True)])
    width = np.array([axis.width[cell] for axis, cell in zip(axes, cells, strict=True)])
    return left + width * random.random(width.shape), table[cells] / np.where(width > 0, width, 1).prod(axis=0)


def _kernel_values(kernels: Sequence[Kernels], values: Reals) -> Iterator[Reals]:
    """[values, readings], in blocks of rows."""
    rows = max(_BLOCK_VALUES // len(kernels[0].centre), 1)
    for first in range(0, values.shape[1], rows):
        block = values[:, first : first + rows]
        yield reduce(np.multiply, (each.at(own) for each, own in zip(kernels, block, strict=True)))


def _chosen(weights: Reals, random: np.random.Generator) -> Integers:
    """For each row a column, by its weight."""
    total = weights.cumsum(axis=1, dtype=float)
    return np.argmax(total > random.random((len(total), 1)) * total[:, -1:], axis=1)

"""Overloads as a linear function of the plants' output, in each of many equally likely outcomes."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.risk.methods import rank
from twin.risk.outlook import MARGIN_PERCENT

LEAST_FLOW_SHARE = 0.005  # a plant relieves a branch if this much of its power flows over it
EFFECTIVE_SHARE = 0.1  # of the highest sensitivity; weaker plants are spared for an overload that stays anyway


@dataclass(frozen=True)
class Congestion:
    """One row for each pair of branch and contingency, valid around the output `output_mw`."""

    branch: Integers  # [rows]
    contingency: Integers  # [rows]
    transmission: Flags  # [rows]
    rating_mva: Reals  # [rows]
    limit_percent: Reals  # [rows]
    loading_percent: Reals  # [rows, samples]
    sensitivity: Reals  # [rows, plants]: points of loading per MW
    per_storage_mw: Reals  # [rows, units]: likewise, of charging
    output_mw: Reals  # [plants, samples]
    percentile: float
    unsolved: frozenset[int] = frozenset()  # contingencies, or NONE for the base case: their rows are estimates, if any

    def __len__(self) -> int:
        return len(self.branch)

    def __getitem__(self, rows: Flags) -> "Congestion":
        return replace(self, **{name: getattr(self, name)[rows] for name in self._by_row})

    def with_rows_of(self, other: "Congestion") -> "Congestion":
        """Both must be valid around the same output."""
        rows: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in self._by_row
        }
        return replace(self, **rows)

    @property
    def _by_row(self) -> list[str]:
        return [field.name for field in fields(self) if field.name not in ("output_mw", "percentile", "unsolved")]

    def with_output(self, output_mw: Reals) -> "Congestion":
        loading = self.loading_percent + self.sensitivity @ (output_mw - self.output_mw)
        return replace(self, loading_percent=loading, output_mw=output_mw)

    @property
    def rank(self) -> int:
        """The position of the threshold percentile among the sorted samples."""
        return rank(self.percentile, self.loading_percent.shape[1])

    @cached_property
    def excess_percent(self) -> Reals:
        """By how much the threshold percentile is over the limit."""
        return self.quantile(self.loading_percent) - self.limit_percent

    @property
    def probability(self) -> Reals:
        return (self.loading_percent > self.limit_percent[:, None]).mean(axis=1)

    def quantile(self, samples: Reals) -> Reals:
        return np.sort(samples, axis=1)[:, self.rank]

    def excess_of(self, branches: Integers) -> Reals:
        """The highest excess of each of these branches under any contingency, and 0 if it has none."""
        excess = np.zeros(max(self.branch.max(initial=0), branches.max(initial=0)) + 1)
        np.maximum.at(excess, self.branch, self.excess_percent)
        return excess[branches]

    def worse_than(self, other: "Congestion") -> bool:
        """Whether an overload is new or higher here, or another case has no solution."""
        higher = self.excess_percent > other.excess_of(self.branch) + MARGIN_PERCENT
        return bool(higher.any()) or not self.unsolved <= other.unsolved

    def effective(self, free: Flags) -> Flags:
        """[rows, plants]: measured against the best of the `free` plants."""
        return self.sensitivity >= EFFECTIVE_SHARE * (self.sensitivity * free).max(axis=1, initial=0)[:, None]

    def useful(self, lowest_output_mw: Reals, free: Flags) -> Flags:
        """[rows, plants]: the plants to turn to for each overload.

        Where curtailment can cure it, all that relieve the branch. Where it cannot, the effective ones if they remove
        at least half of the excess, and otherwise none: such an overload is not of the plants' making.
        """
        relieves = self.sensitivity * self.rating_mva[:, None] / 100 > LEAST_FLOW_SHARE
        effective = relieves & self.effective(free)

        def excess_left(plants: Flags) -> Reals:
            relief = (self.sensitivity * plants) @ (self.output_mw - lowest_output_mw)
            return (self.quantile(self.loading_percent - relief) - self.limit_percent)[:, None]

        worthwhile = excess_left(effective) <= self.excess_percent[:, None] / 2
        return np.where(excess_left(relieves) <= 0, relieves, effective & worthwhile)

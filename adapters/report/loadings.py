"""How each branch fared, with and without curtailment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adapters.report.timeline import Timeline
from adapters.run.matrices import Matrices
from twin.arrays import Flags, Reals

_COLUMNS = ["n1_uncurtailed_percent", "n1_loading_percent"]


@dataclass(frozen=True)
class LoadingSummary:
    branches: pd.DataFrame
    """`grid_branches`, worst first, with `uncurtailed_percent` and `actual_percent` (the highest N-1 loadings),
    `congested_steps`, `overloaded_steps`, the `worst_outage` at the highest actual loading, and of the base case
    the highest `base_percent` and the `really_overloaded_steps`."""
    timeline: Timeline
    uncurtailed_percent: Reals  # [slots, branches]: the highest of each slot
    actual_percent: Reals
    unknown: Flags
    """[steps]: the base case diverged and no overload was found. What converges then, such as an outage that sheds
    the load, would pass for a lightly loaded grid."""

    @property
    def really_overloaded(self) -> pd.DataFrame:
        """The `branches` that carried more than their limit, the highest loading first."""
        found = self.branches[self.branches["really_overloaded_steps"] > 0]
        return found.sort_values("base_percent", ascending=False, kind="stable")


def loadings_of(matrices: Matrices, timeline: Timeline) -> LoadingSummary:
    branches = matrices.branches
    limit, count = branches["n1_limit_percent"].to_numpy(), len(branches)
    peaks = np.full((len(timeline), 2, count), np.nan)
    over, unknown = np.zeros((2, count), int), []
    highest, worst_outage = np.full(count, -np.inf), np.full(count, None)
    highest_base, really_over = np.full(count, np.nan), np.zeros(count, int)
    for part in matrices.parts:
        rows = matrices.run.part("branches", part, [*_COLUMNS, "loading_percent", "worst_outage"])
        loading = np.stack([rows[column].to_numpy().reshape(-1, count) for column in _COLUMNS], axis=1)
        base = rows["loading_percent"].to_numpy().reshape(-1, count)
        highest_base = np.fmax(highest_base, np.fmax.reduce(base))
        really_over += (base > branches["limit_percent"].to_numpy()).sum(axis=0)
        unsolved = np.isnan(base).all(axis=1)
        loading[unsolved[:, None, None] & (loading <= limit)] = np.nan
        unknown.append(np.isnan(loading).all(axis=(1, 2)))
        np.fmax.at(peaks, timeline.slot[matrices.steps(part)], loading)
        over += (loading > limit).sum(axis=0)
        actual = np.nan_to_num(loading[:, 1], nan=-np.inf)
        higher = np.flatnonzero(actual.max(axis=0) > highest)
        step = actual.argmax(axis=0)[higher]
        highest[higher] = actual[step, higher]
        worst_outage[higher] = rows["worst_outage"].take(step * count + higher).to_pylist()
    worst = np.fmax.reduce(peaks)
    table = branches.assign(
        uncurtailed_percent=worst[0],
        actual_percent=worst[1],
        congested_steps=over[0],
        overloaded_steps=over[1],
        worst_outage=worst_outage,
        base_percent=highest_base,
        really_overloaded_steps=really_over,
    )
    order = np.argsort(-np.fmax.reduce(worst) / limit, kind="stable")
    ranked = table.iloc[order].reset_index(drop=True)
    return LoadingSummary(ranked, timeline, peaks[:, 0, order], peaks[:, 1, order], np.concatenate(unknown))

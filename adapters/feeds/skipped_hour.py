"""Rows in the hour that the clock skips in spring. Exports with a fixed number of rows a day put fillers there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from adapters.feeds.sheet import Sheet
from adapters.feeds.stamp_text import DAY_S, HOUR_S


@dataclass(frozen=True)
class Rows:
    """A sheet's rows: which series each belongs to, whether it has any value, and perhaps those values."""

    sheet: Sheet
    series: np.ndarray
    filled: np.ndarray
    values: pd.DataFrame | None = None


def fillers(wall_s: np.ndarray, skipped: np.ndarray, rows: Rows) -> np.ndarray:
    """Which of the `skipped` rows are plainly no readings. An hour is judged as a whole, over all its series."""
    found = np.zeros(len(wall_s), bool)
    if rows.values is None:
        return found
    for day in np.unique(wall_s[skipped & rows.filled] // DAY_S):
        hour = skipped & rows.filled & (wall_s // DAY_S == day)
        near = rows.filled & ~skipped & (np.abs(wall_s - wall_s[hour][0]) <= 2 * HOUR_S)
        around = rows.values[near].set_axis(pd.MultiIndex.from_arrays([rows.series[near], wall_s[near]]))
        around = around[~around.index.duplicated()].sort_index()
        found[hour] = _are_made_up(rows.values[hour].to_numpy(), rows.series[hour], wall_s[hour], around)
    return found


def _are_made_up(own: np.ndarray, series: np.ndarray, wall_s: np.ndarray, around: pd.DataFrame) -> bool:
    """Zeros amid readings, or copies amid readings that move. A steady series proves nothing."""
    earlier = around.index.get_level_values(1) < wall_s[0]
    last = around[earlier].groupby(level=0).last().reindex(series).to_numpy()
    following = around[~earlier].groupby(level=0).first().reindex(series).to_numpy()
    if not np.nan_to_num(own).any():
        return bool((np.abs(last * following) > 0).any())
    hours = (around.reindex(pd.MultiIndex.from_arrays([series, wall_s + s])).to_numpy() for s in (-HOUR_S, HOUR_S))
    copied = any(np.array_equal(own, other, equal_nan=True) for other in (last, following, *hours))
    digits = sum(len(f"{abs(value):g}".replace(".", "").strip("0")) for value in own[~np.isnan(own)][:4])
    is_chance = digits < 3  # 6 may well follow 6
    return copied and not is_chance and bool((np.abs(last - following) > 0).any())

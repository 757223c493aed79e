"""What the wind offered while a plant was held at its cap. No estimate rests on a later reading."""

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.forecast.calendar import DAY_S

LEARNT_FROM_S = 28 * DAY_S
FEWEST_PAIRS = 24
LEAST_CORRELATION = 0.8
BINS = 20
AT_CAP = 0.02  # of capacity: how closely a plant holds its set-point


def is_capped(shares: Reals, lowest_level: Reals, highest_level: Reals) -> Flags:
    """Levels are shares of capacity too, and differ if the set-point changed during the reading.

    A plant below its cap gives all it can, and so does one above it, which does not follow the set-point.
    """
    return (lowest_level < 1) & (shares >= lowest_level - AT_CAP) & (shares <= highest_level + AT_CAP)


def reconstructed(seconds: Integers, shares: Reals, capped: Flags, wind_speeds: Reals) -> Reals:
    """[readings, plants]: each capped reading by its best reference at that time, or NaN if it has none.

    References are the uncapped plants and `wind_speeds` [readings, sites]. They are ranked, and their curves fitted,
    once a day on the weeks before. The meter is a lower bound.
    """
    free = np.where(capped, np.nan, shares)
    references, result, day = np.column_stack([free, wind_speeds]), free.copy(), seconds // DAY_S
    for plant in np.flatnonzero(capped.any(axis=0)):
        held = np.flatnonzero(capped[:, plant])
        for rows in np.split(held, np.flatnonzero(np.diff(day[held])) + 1):
            past = slice(np.searchsorted(seconds, seconds[rows[0]] - LEARNT_FROM_S), rows[0])
            estimate = _estimate(references[past], free[past, plant], references[rows])
            result[rows, plant] = np.maximum(np.minimum(estimate, 1), shares[rows, plant])
    return result


def _estimate(past_references: Reals, past_shares: Reals, references: Reals) -> Reals:
    estimate, correlation = np.full(len(references), np.nan), _correlations(past_references, past_shares)
    for reference in np.argsort(-correlation, kind="stable")[: (correlation >= LEAST_CORRELATION).sum()]:
        if (rows := np.isnan(estimate) & ~np.isnan(references[:, reference])).any():
            estimate[rows] = np.interp(references[rows, reference], *_curve(past_references[:, reference], past_shares))
    return estimate


def _correlations(references: Reals, shares: Reals) -> Reals:
    """Pearson's, over the readings that both have. 0 where those are too few, or do not vary."""
    both = np.isfinite(references) & np.isfinite(shares)[:, None]
    count = np.maximum(both.sum(axis=0), 1)
    x, y = (np.where(both, each, 0) for each in (references, shares[:, None]))
    x, y = ((each - each.sum(axis=0) / count) * both for each in (x, y))
    spread = np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0))
    return np.where((count >= FEWEST_PAIRS) & (spread > 1e-9), (x * y).sum(axis=0) / np.maximum(spread, 1e-9), 0)


def _curve(reference: Reals, shares: Reals) -> tuple[Reals, Reals]:
    """The method of bins: the mean of both in each bin of the reference."""
    both = np.isfinite(reference) & np.isfinite(shares)
    x, y = reference[both], shares[both]
    bins = np.unique(np.digitize(x, np.linspace(x.min(), x.max(), BINS + 1)[1:-1]), return_inverse=True)[1]
    return np.bincount(bins, x) / np.bincount(bins), np.bincount(bins, y) / np.bincount(bins)

"""What a chain's draws are worth: their effective number, their distance from the readings, and intervals."""

import numpy as np
from scipy.special import betaincinv, gammaincinv
from scipy.stats import wasserstein_distance

from twin.arrays import Reals

TAIL = 0.025  # on each side of a confidence interval


def effective_size(draws: Reals) -> float:
    """How many independent draws give as good a mean, by Geyer's initial monotone sequence. At most all of them."""
    count = len(draws)
    if not np.ptp(draws):
        return float(count)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(draws - draws.mean(), 2 * count)) ** 2)[: count - count % 2]
    pairs = np.minimum.accumulate(covariance.reshape(-1, 2).sum(axis=1) / covariance[0])
    return count / max(2 * float(pairs[pairs > 0].sum()) - 1, 1.0)


def nmae(measured: Reals, sampled: Reals, capacity: float) -> float:
    """Lee and Hur's eq. 8, as a share. Samples have no time, so each is paired with the reading of the same rank."""
    return float(wasserstein_distance(measured, sampled)) / capacity if capacity else np.nan


def probability_interval(known: Reals, possible: Reals, size: Reals | float) -> tuple[Reals, Reals]:
    """Clopper and Pearson's interval for an effective `size`, which has a width even where nothing was counted.

    `known` is the share of samples with the event. `possible` adds those of which it is not known.
    """
    fewest, most = np.clip(known, 0, 1) * size, np.clip(possible, 0, 1) * size
    low = np.where(fewest > 0, betaincinv(fewest, size - fewest + 1, TAIL), 0.0)
    return low, np.where(most < size, betaincinv(most + 1, size - most, 1 - TAIL), 1.0)


def amount_interval(total: float, variance: float, one_more: float) -> tuple[float, float]:
    """Fay and Feuer's gamma interval, for a sum of amounts of which most are 0.

    The upper end allows for an event that the samples missed, and that would add `one_more`. It is NaN if none was
    ever seen, so that there is no telling how large it would be.
    """

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean if variance and mean else mean

    high = quantile(total + one_more, variance + one_more**2, 1 - TAIL) if one_more else np.nan
    return quantile(total, variance, TAIL), high

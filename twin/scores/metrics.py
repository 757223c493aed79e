"""Scores of forecasts. Each is None where there is nothing to score."""

import numpy as np

from twin.arrays import Flags, Reals


def dice(forecast: Flags, actual: Flags) -> float | None:
    """2 TP / (2 TP + FP + FN), the Sørensen-Dice coefficient (Memmel et al. 2021, eq. 8)."""
    either = int(forecast.sum() + actual.sum())
    return 2 * int((forecast & actual).sum()) / either if either else None


def pinball(quantiles: Reals, levels: Reals, outcome: Reals) -> Reals:
    """The loss of each forecast, as the mean over its quantiles, which are on the last axis."""
    miss = outcome[..., None] - quantiles
    return np.maximum(levels * miss, (levels - 1) * miss).mean(axis=-1)

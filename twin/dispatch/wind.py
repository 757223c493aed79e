"""Scenarios without their correlation, and the made-up wind and demand of the examples."""

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from scipy.special import expit

from twin.arrays import Reals

MEMORY_H = 16  # of the weather: the time after which 1/e of a deviation is left
LOCAL_SHARE = 0.05  # of the variance, which a farm shares with no other


def independent(scenarios: Reals, random: np.random.Generator) -> Reals:
    """Each farm's courses [scenarios, steps, farms] in an order of its own, so that no farm moves with another."""
    return np.stack([random.permutation(courses) for courses in np.moveaxis(scenarios, -1, 0)], axis=-1)


def synthetic_wind(position: Reals, hour_of_day: Reals, random: np.random.Generator) -> Reals:
    """[hours, farms] as shares of capacity: red noise that fades with distance, strongest at night, on an S-curve.

    The two farms that are farthest apart have a correlation of about 1/e². Farms without a position are neighbours.
    """
    distance = np.nan_to_num(cdist(position, position))
    near = np.exp(-2 * distance / (distance.max() or 1))
    variances, patterns = np.linalg.eigh((1 - LOCAL_SHARE) * near + LOCAL_SHARE * np.eye(len(position)))
    mixing = (patterns * np.sqrt(np.maximum(variances, 0))) @ patterns.T
    shocks, kept = random.standard_normal((len(hour_of_day), len(position))) @ mixing, np.exp(-1 / MEMORY_H)
    weather = lfilter([np.sqrt(1 - kept**2)], [1, -kept], shocks, axis=0)
    return expit(1.3 * weather - 0.6 + 0.3 * np.cos(2 * np.pi * (hour_of_day[:, None] - 1) / 24))


def synthetic_demand(hour_of_day: Reals) -> Reals:
    """A share of the peak: 0.7 before dawn, a shoulder in the morning, and 1 in the evening."""
    return np.interp(hour_of_day, (0, 3, 5, 8, 11, 15, 18, 21), (0.76, 0.7, 0.72, 0.9, 0.94, 0.9, 1, 0.92), period=24)

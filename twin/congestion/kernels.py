"""Gaussian kernels around the readings of a bounded quantity (Lee and Hur 2023, eq. 9).

Wind power is often close to 0, and kernels of the full width would carry those readings upwards. So a kernel near a
bound is narrower, and the little of it that still reaches beyond is folded back. A reading that is right at a bound, as
in a calm, stays a point mass. At such a point, "density" means probability.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr

from twin.arrays import Flags, Reals

REACH = 6  # bandwidths, beyond which a kernel holds a billionth of its mass
CLEARANCE = 2  # widths of its own that a kernel keeps from a bound
NARROWEST = 1 / 16  # of the bandwidth
SAME = 1e-9  # readings that differ by less do so by rounding
_LEAST_EXPONENT = -35.0  # so that the product of two kernels is still a normal number in single precision


def silverman_bandwidth(readings: Reals) -> float:
    """0.9 min(standard deviation, interquartile range / 1.34) n^(-1/5), or 0 if the readings are all the same."""
    if len(readings) < 2 or np.ptp(readings) < SAME:
        return 0.0
    deviation, quartile_range = readings.std(ddof=1), np.ptp(np.quantile(readings, [0.25, 0.75]))
    spread = min(deviation, quartile_range / 1.34) if quartile_range > SAME else deviation
    return float(0.9 * spread * len(readings) ** -0.2)


@dataclass(frozen=True)
class Kernels:
    centre: Reals  # [readings]
    sharp: Flags  # [readings]: a point mass
    bandwidth: float
    bounds: tuple[float, float]

    @classmethod
    def fitted(cls, readings: Reals, lowest: float, highest: float) -> Self:
        centre = np.select([readings < lowest + SAME, readings > highest - SAME], [lowest, highest], readings)
        inside = (lowest < centre) & (centre < highest)
        bandwidth = silverman_bandwidth(centre[inside])
        if not bandwidth:
            centre[inside] = centre[inside][:1]
        return cls(centre, ~inside | (bandwidth == 0), bandwidth, (lowest, highest))

    @cached_property
    def points(self) -> Reals:
        """Where the point masses are."""
        return np.unique(self.centre[self.sharp])

    @cached_property
    def width(self) -> Reals:
        """[readings]: each kernel's standard deviation."""
        distance = np.minimum(self.centre - self.bounds[0], self.bounds[1] - self.centre)
        return np.clip(distance / CLEARANCE, NARROWEST * self.bandwidth, self.bandwidth)

    @property
    def span(self) -> tuple[float, float]:
        """What the kernels reach."""
        reach = REACH * self.bandwidth
        return max(self.centre.min() - reach, self.bounds[0]), min(self.centre.max() + reach, self.bounds[1])

    def at(self, values: Reals) -> Reals:
        """[values, readings]: each kernel's density. The mean of a row is eq. 9."""
        density = np.zeros((len(values), len(self.centre)), np.float32)
        if self.bandwidth:
            density = self._gaussians(values)
            for bound in self.bounds:
                near = np.abs(values - bound) < REACH * self.bandwidth
                density[near] += self._gaussians(2 * bound - values[near])
            density *= self._height
        on_point = np.isin(values, self.points)
        density[on_point] = values[on_point, None] == self.centre
        return density

    def between(self, edges: Reals) -> Reals:
        """[edges - 1, readings]: each kernel's probability between neighbouring edges, without the point masses."""
        if not self.bandwidth:
            return np.zeros((len(edges) - 1, len(self.centre)))
        edges = np.clip(edges, *self.bounds)[:, None]
        below = ndtr((edges - self.centre) / self.width)
        for bound in self.bounds:
            near = np.abs(self.centre - bound) < REACH * self.bandwidth
            below[:, near] += ndtr((edges - (2 * bound - self.centre[near])) / self.width[near])
        return np.diff(below, axis=0) * ~self.sharp

    def shares(self, edges: Reals) -> Reals:
        """[edges - 1]: the fitted probability of each bin, in the sense of `np.histogram`."""
        return (self.between(edges).sum(axis=1) + np.histogram(self.centre[self.sharp], edges)[0]) / len(self.centre)

    def _gaussians(self, values: Reals) -> Reals:
        """Most of the sampler's time goes here, hence single precision and no copies."""
        origin, centre, steepness = self._single_precision
        exponent = (values - origin).astype(np.float32)[:, None] - centre
        exponent *= exponent
        exponent *= steepness
        return np.exp(np.maximum(exponent, _LEAST_EXPONENT, out=exponent), out=exponent)

    @cached_property
    def _single_precision(self) -> tuple[float, Reals, Reals]:
        """An origin among the readings, which saves digits, the centres from there, and -1 / 2h²."""
        origin = float(np.median(self.centre[~self.sharp]))
        return origin, (self.centre - origin).astype(np.float32), (-0.5 / self.width**2).astype(np.float32)

    @cached_property
    def _height(self) -> Reals:
        return (~self.sharp / (self.width * np.sqrt(2 * np.pi))).astype(np.float32)

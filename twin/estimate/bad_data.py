"""Bad data by the largest normalised residual, for one linearisation.

With readings and unknowns in units of their standard deviations, the readings differ from what the pseudo-measurements
lead one to expect by r = G u + noise. With W = (G Gᵀ + 1)⁻¹, the weighted least squares solution is u = Gᵀ W r. An
error that would show in the readings as the pattern g has the normalised residual gᵀ W r / sqrt(gᵀ W g). The pattern of
a meter is a unit vector, and that of a pseudo-measurement its column of G.
"""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from twin.arrays import Flags, Integers, Reals

SCALE_ERRORS = np.array([-1, 10, 0.1, 1000, 0.001])  # what wrong wiring, ratios and units do to a reading
MEDIAN_RESIDUAL = 0.6745  # of a standard normal distribution, without its sign
MOST_WIDENING = 3.0  # of the threshold, where all meters are noisier than stated
FEWEST_FOR_MEDIAN = 12
MOST_REJECTED = 1 / 3
QUIET_BELOW = 0.75  # of the threshold: if every meter is, no pseudo-measurement is far enough off to matter
LINEARISATION_ERROR = 0.02  # as a share of a squared residual
_OTHER, _PSEUDO_MEASUREMENT, _SUSPECT, _TYPICAL = range(4)  # errors, from the least likely


class MeterFault(IntEnum):
    NONE = 0
    OUTLIER = 1
    REVERSED = 2
    SCALED = 3
    FROZEN = 4


@dataclass
class Screening:
    """`run` takes out what is wrong, one at a time. A pseudo-measurement is taken out by making it very uncertain."""

    jacobian: Reals  # G [readings, unknowns]
    first_weight: Reals  # W [readings, readings], with nothing taken out
    residual: Reals  # r [readings]
    readings: Reals  # [readings], in their standard deviations too
    suspect: Flags  # [readings]: rejected at the last step
    possible: Reals  # as in `PseudoMeasurements`
    threshold: float
    rejected: list[int] = field(default_factory=list)
    contested: list[int] = field(default_factory=list)  # of those: another error would explain the readings as well
    freed: list[int] = field(default_factory=list)  # the unknowns

    def __post_init__(self) -> None:
        self.weight, self._variance = self.first_weight, np.ones(self.jacobian.shape[1])

    def run(self, dead: Integers) -> "Screening":
        """The `dead` readings are rejected whatever they would explain."""
        for reading in dead.tolist():
            self._reject(reading)
        while len(self.rejected) + len(self.freed) < 2 * len(self.residual) and self._take_out_worst():
            continue
        return self

    @property
    def deviation(self) -> Reals:
        return self._variance * (self.weight @ self.residual @ self.jacobian)

    def variance(self, unknowns: Integers) -> Reals:
        """What is left of that of each after the readings."""
        before, patterns = self._variance[unknowns], self.jacobian[:, unknowns]
        return before - before**2 * np.einsum("ij,ij->j", patterns, self.weight @ patterns)

    def covariance(self, unknowns: Integers) -> Reals:
        """Likewise, of unknowns that are not freed."""
        patterns = self.jacobian[:, unknowns]
        return np.eye(len(unknowns)) - patterns.T @ self.weight @ patterns

    @property
    def cost(self) -> float:
        """The sum of squares, in which all that is taken out counts as just at the threshold."""
        return float(self.residual @ self.weight @ self.residual + self.threshold**2 * len(self.rejected + self.freed))

    @property
    def is_freed(self) -> Flags:
        """[unknowns]"""
        return self._variance > 1

    @property
    def blames_any(self) -> bool:
        """Whether anything is taken out for which there is no plain reason, such as a reversed meter."""
        return bool(self.freed) or MeterFault.OUTLIER in self.faults()

    @property
    def too_many(self) -> bool:
        return len(self.rejected) > max(MOST_REJECTED * len(self.residual), 2)

    def of_meters(self, weight: Reals) -> Reals:
        """[readings]: normalised residuals, without their signs. 0 for a reading that `weight` leaves out."""
        return np.abs(weight @ self.residual) / np.sqrt(np.maximum(weight.diagonal(), 1e-30))

    def of_patterns(self, weight: Reals, patterns: Reals) -> tuple[Reals, Reals]:
        """[patterns] each: normalised residuals without their signs, and the multiple of each that fits best."""
        weighted = weight @ patterns
        along, length = self.residual @ weighted, np.maximum(np.einsum("ij,ij->j", patterns, weighted), 1e-12)
        return np.abs(along) / np.sqrt(length), along / length

    def faults(self) -> Integers:
        """[rejected]: each against what all the accepted readings make of it."""
        if not self.rejected:
            return np.empty(0, int)
        rows, out = self.jacobian[self.rejected] * self._variance, self.rejected
        common = rows @ self.jacobian.T
        variance = 1 + np.vecdot(rows, self.jacobian[out]) - np.vecdot(common, common @ self.weight)
        error = self.residual[out] - self.jacobian[out] @ self.deviation
        return _fault(self.readings[out], error, np.sqrt(np.maximum(variance, 1)))

    def _take_out_worst(self) -> bool:
        """Of errors that explain the readings about equally well, the likeliest: a meter that is reversed or scaled,
        one that was wrong before, a pseudo-measurement, and last any other meter.
        """
        of_meters = self.of_meters(self.weight)
        if of_meters.max() < QUIET_BELOW * self.threshold:
            return False
        threshold = self.threshold * _widening(np.delete(of_meters, self.rejected))
        of_unknowns, needed = self.of_patterns(self.weight, self.jacobian)
        of_unknowns *= (self.possible[0] < needed) & (needed < self.possible[1]) & ~self.is_freed
        scores, count = np.concatenate([of_meters, of_unknowns]), len(of_meters)
        rivals = np.flatnonzero(
            (scores > threshold) & (scores**2 > (1 - LINEARISATION_ERROR) * scores.max() ** 2 - threshold**2)
        )
        if not len(rivals):
            return False
        meters = rivals[rivals < count]
        spread = 1 / np.sqrt(self.weight[meters, meters])
        typical = _fault(self.readings[meters], self.weight[meters] @ self.residual * spread**2, spread)
        likelihood = np.full(len(rivals), _PSEUDO_MEASUREMENT)
        likelihood[: len(meters)] = np.select(
            [typical != MeterFault.OUTLIER, self.suspect[meters]], [_TYPICAL, _SUSPECT], _OTHER
        )
        worst = int(rivals[np.lexsort([scores[rivals], likelihood])[-1]])
        if worst >= count:
            self._free(worst - count, needed[worst - count])
            return True
        self._reject(worst)
        if len(rivals) > 1:
            self.contested.append(worst)
        return True

    def _reject(self, reading: int) -> None:
        self.weight = without_reading(self.weight, reading)
        self.rejected.append(reading)

    def _free(self, unknown: int, needed: float) -> None:
        pattern, added = self.jacobian[:, unknown], (10 * needed) ** 2
        weighted = self.weight @ pattern
        self.weight = self.weight - np.outer(weighted, weighted) / (pattern @ weighted + 1 / added)
        self._variance[unknown] += added
        self.freed.append(unknown)


def weight_of(jacobian: Reals) -> Reals:
    covariance = jacobian @ jacobian.T
    covariance.flat[:: len(covariance) + 1] += 1
    root, _ = dtrtri(dpotrf(covariance.T, overwrite_a=True)[0], overwrite_c=True)
    return np.asarray(root @ root.T)


def without_reading(weight: Reals, reading: int) -> Reals:
    weight = weight - np.outer(weight[reading], weight[reading]) / weight[reading, reading]
    weight[reading] = weight[:, reading] = 0
    return weight


def _widening(residuals: Reals) -> float:
    if len(residuals) < FEWEST_FOR_MEDIAN:
        return 1.0
    return min(max(float(np.sort(residuals)[len(residuals) // 2]) / MEDIAN_RESIDUAL, 1), MOST_WIDENING)


def _fault(readings: Reals, error: Reals, spread: Reals) -> Integers:
    """`error` is by how much each reading is off, and `spread` the standard deviation of that."""
    mended = readings[:, None] / SCALE_ERRORS
    expected = readings - error
    fits = np.abs(mended - expected[:, None]) < np.minimum(3 * spread, np.abs(expected) / 2)[:, None]
    fits &= np.abs(mended - readings[:, None]) > np.abs(error)[:, None] / 2
    return np.select([fits[:, 0], fits.any(axis=1)], [MeterFault.REVERSED, MeterFault.SCALED], MeterFault.OUTLIER)

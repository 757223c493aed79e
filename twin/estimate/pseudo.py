"""Pseudo-measurements: what the feeds, the forecast and the last estimate say, and how far each may be off.

The estimator's unknowns are the deviations from them, each in units of its own standard deviation: P and Q of each
injection, each source as a whole, the shifts of the held voltages, and the taps. The voltages follow by power flow.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise, starmap

import numpy as np

from twin.arrays import Complexes, Flags, Reals
from twin.estimate.meters import Measured
from twin.grid.cases import island_labels
from twin.grid.network import NONE, HeldValues, Network

# Standard deviations of an injection's active power, as shares of its value and of its size.
OWN_SERIES = (0.02, 0.01)
SHARED_SERIES = (0.05, 0.01)
NO_SERIES = (0.0, 0.5)
REACTIVE = (0.1, 0.03)  # at the least, as shares of the apparent power and of the size
PLANT_RANGE = (-0.05, 1.1)  # of its capacity: what a plant can be found to give
ANGLE_SIGMA, MAGNITUDE_SIGMA = np.radians(10), 0.05


@dataclass(frozen=True)
class InjectionKinds:
    """[injections] each."""

    size_mva: Reals  # a plant's capacity; for any other, at least what it has in the grid
    is_plant: Flags
    has_series: Flags
    has_own_series: Flags  # a meter of its own, and no share of a regional series or a profile
    has_derived_series: Flags  # a profile, or one from the weather: no curtailment is in it
    usual_rating_mva: float  # of a branch, by which it is told whether an injection matters

    def sigma_mva(self, power_mva: Complexes) -> Complexes:
        size_mva = np.maximum(self.size_mva, np.abs(power_mva))
        of_value, of_size = self._shares
        active = np.hypot(of_value * power_mva.real, of_size * size_mva)
        reactive = np.hypot(REACTIVE[0] * np.abs(power_mva), REACTIVE[1] * size_mva)
        return active + 1j * np.maximum(reactive, active / 2)

    @cached_property
    def range_mva(self) -> Reals:
        """[2, P and Q of each in turn]"""
        shares = np.array([PLANT_RANGE, (-1, 1)]).T[:, None]
        return np.where(self.is_plant[:, None], shares * self.size_mva[:, None], [[[-np.inf]], [[np.inf]]]).reshape(
            2, -1
        )

    @cached_property
    def _shares(self) -> Reals:
        return np.array([NO_SERIES, SHARED_SERIES, OWN_SERIES])[self.has_series.astype(int) + self.has_own_series].T


@dataclass(frozen=True)
class PseudoMeasurements:
    power_mva: Complexes  # [injections]
    held: HeldValues  # for one state
    sigma_mva: Complexes  # [injections]
    source_sigma_mva: Complexes  # [sources, injections]: what one standard deviation of each source does
    shift_sigma: Complexes  # [shifts]
    tap_sigma: Reals  # [tap changers]
    kinds: InjectionKinds

    @cached_property
    def parts(self) -> tuple[slice, ...]:
        """The unknowns of the injections, the sources, the shifts and the taps."""
        sizes = 0, 2 * len(self.power_mva), len(self.source_sigma_mva), 2 * len(self.shift_sigma), len(self.tap_sigma)
        return tuple(starmap(slice, pairwise(accumulate(sizes))))

    def __len__(self) -> int:
        return int(self.parts[-1].stop)

    def at(self, deviation: Reals) -> tuple[Complexes, HeldValues]:
        injections, sources, shifts, taps = (deviation[part] for part in self.parts)
        power_mva = (
            self.power_mva
            + _scaled(injections, self.sigma_mva)
            + (sources @ self.source_sigma_mva.view(float)).view(complex)
        )
        shift = self.held.shift + _scaled(shifts, self.shift_sigma)
        return power_mva, HeldValues(shift, self.held.tap_pos + taps * self.tap_sigma, False)

    def jacobian(self, measured: Measured) -> Reals:
        """[meters, unknowns]"""
        by_injection, by_shift = measured.response.by_injection.view(float), measured.response.by_shift.view(float)
        return np.hstack(
            [
                by_injection * self.sigma_mva.view(float),
                by_injection @ self.source_sigma_mva.view(float).T,
                by_shift * self.shift_sigma.view(float),
                measured.by_tap() * self.tap_sigma if len(self.tap_sigma) else by_shift[:, :0],
            ]
        )

    @cached_property
    def possible(self) -> Reals:
        """[2, unknowns]: the range in which each may be found if it is wrong altogether. Only powers can be."""
        sigma, possible = self.sigma_mva.view(float), np.zeros((2, len(self)))
        possible[:, self.parts[0]] = (self.kinds.range_mva - self.power_mva.view(float)) / np.maximum(sigma, 1e-12)
        return possible


def shift_sigma(network: Network) -> Complexes:
    """[shifts]. Only a slack holds an angle, and that of the first in each island is the reference."""
    nodes = network.infeeds.node[network.infeeds.slack]
    shift, first = network.shift_of_node[nodes], np.unique(island_labels(network)[nodes], return_index=True)[1]
    turns = np.isin(np.arange(network.shifts), np.setdiff1d(shift, [NONE, *shift[first]]))
    return ANGLE_SIGMA * turns + 1j * MAGNITUDE_SIGMA


def _scaled(deviation: Reals, sigma: Complexes) -> Complexes:
    return (deviation * sigma.view(float)).view(complex)

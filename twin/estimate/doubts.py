"""What a fit leaves unknown, and the reasons why no verdict may rest on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Flags, Integers, Reals
from twin.estimate.bad_data import MOST_WIDENING, MeterFault
from twin.estimate.least_squares import EstimationProblem, Fit
from twin.grid.elements import Grid, some_of

# Shares of a pseudo-measurement's standard deviation that are left after the readings.
BOUNDARY_TOLD, POWER_TOLD, UNTOLD = 0.3, 0.5, 0.8
ANGLE_STRICTER = 3.0
OUTPUT_WITHIN = 0.03  # of its capacity: a plant's output must also be known this well to count as measured
MATTERS = 0.05  # of a rating
STOPPED = 0.02  # of its size


@dataclass(frozen=True)
class Scrutiny:
    grid: Grid
    slacks: Integers  # among the infeeds
    problem: EstimationProblem
    fit: Fit
    fault: Integers  # [meters]
    told_before: Flags  # as `told`, at any earlier step

    @cached_property
    def overruled(self) -> Flags:
        """[injections]"""
        return self.fit.screening.is_freed[self.problem.pseudo.parts[0]][::2]

    @property
    def observed(self) -> Flags:
        """[injections]: the plants whose output the meters tell."""
        kinds, left = self.problem.pseudo.kinds, self._left[len(self.slacks) :]
        within = left * self.problem.pseudo.sigma_mva.real < OUTPUT_WITHIN * kinds.size_mva
        return kinds.is_plant & (self.overruled | (within & (left < POWER_TOLD)))

    @property
    def told(self) -> Flags:
        """[slacks, then injections]: the meters tell a slack, or an injection that no series does."""
        asked = np.append(np.ones(len(self.slacks), bool), ~self.problem.pseudo.kinds.has_series)
        return asked & (self._left < BOUNDARY_TOLD)

    @property
    def unobserved(self) -> Flags:
        """[slacks]"""
        return (~self.told & self._supplied)[: len(self.slacks)]

    @property
    def doubt(self) -> str:
        reasons = self._too_many_rejected, self._misfit, self._graver_reading, self._against_feeds, self._lost_sight
        return next(filter(None, (reason() for reason in reasons)), "")

    @cached_property
    def _left(self) -> Reals:
        """[slacks, then injections]. Of a slack, it is the greater of its angle's and its voltage's."""
        pseudo, screening = self.problem.pseudo, self.fit.screening
        of_injections, asked = np.ones(len(pseudo.power_mva)), pseudo.kinds.is_plant | ~pseudo.kinds.has_series
        of_injections[asked] = screening.variance(2 * np.flatnonzero(asked))
        return np.sqrt(np.abs(np.append(self._variance_of_slacks(), of_injections)))

    def _variance_of_slacks(self) -> Reals:
        """An angle counts against that of the first slack in its island."""
        pseudo, engine = self.problem.pseudo, self.fit.estimated.case.engine
        nodes, turns = engine.network.infeeds.node[self.slacks], pseudo.shift_sigma.real > 0
        _, first, island = np.unique(engine.island[nodes], return_index=True, return_inverse=True)
        own, covariance = engine.network.shift_of_node[nodes], self.fit.screening.covariance(np.r_[pseudo.parts[2]])
        of_angles, other = covariance[::2, ::2] * np.outer(turns, turns), own[first[island]]
        apart = of_angles[own, own] + of_angles[other, other] - 2 * of_angles[own, other]
        return np.maximum(ANGLE_STRICTER**2 * apart, covariance.diagonal()[1::2][own])

    @cached_property
    def _supplied(self) -> Flags:
        """[slacks, then injections]: a slack that is connected to nothing has no flow to tell."""
        engine = self.fit.estimated.case.engine
        return np.append(engine.is_connected[engine.network.infeeds.node[self.slacks]], engine.supplied)

    def _too_many_rejected(self) -> str:
        faults = self.fault[~np.isnan(self.problem.readings)]
        rejected = np.count_nonzero(faults)
        if not (self.fit.screening.too_many or rejected > max(len(faults) / 2, 2) or rejected == len(faults)):
            return ""
        advice = (
            ". Most seem off by a power of ten: check the units"
            if 2 * np.sum(faults == MeterFault.SCALED) > rejected
            else ""
        )
        return f"{rejected} of {len(faults)} readings are rejected{advice}"

    def _misfit(self) -> str:
        residuals = self.fit.screening.of_meters(self.fit.screening.weight)
        return "the readings do not fit the model" if np.mean(residuals**2) > (MOST_WIDENING + 1) ** 2 else ""

    def _graver_reading(self) -> str:
        """A rejected meter may be right if another error explains it as well. One that shows an overload is not
        dismissed unless its fault is plain.
        """
        meters, size = self.problem.meters, np.abs(self.problem.readings)
        contested = np.isin(np.arange(len(meters)), self.problem.used[self.fit.screening.contested])
        overloaded = (self.fault == MeterFault.OUTLIER) & meters.is_flow & (size > meters.full_scale)
        graver = (contested | overloaded) & (size - np.abs(self.fit.estimated.values) > MATTERS * meters.full_scale)
        return f"{some_of(meters.label[graver])} reads more than the estimate, and may be right" if graver.any() else ""

    def _against_feeds(self) -> str:
        """Dead meters read zero too."""
        kinds, p_mw = self.problem.pseudo.kinds, self.fit.estimated.case.power_mva.real
        stopped = self.overruled & kinds.has_own_series & (np.abs(p_mw) < STOPPED * kinds.size_mva)
        if stopped.any():
            return f"the meters show no power at {some_of(self.grid.injections.name[stopped])}, against the feed"
        overruled = np.sum(self.overruled & kinds.has_own_series)
        if overruled and MeterFault.OUTLIER in self.fit.screening.faults():
            return "a feed and a meter would both have to be wrong"
        return "the meters overrule most of the feeds" if overruled > max(kinds.has_own_series.sum() / 2, 1) else ""

    def _lost_sight(self) -> str:
        pseudo = self.problem.pseudo
        large = np.append(
            np.ones(len(self.slacks), bool), pseudo.sigma_mva.real > MATTERS * pseudo.kinds.usual_rating_mva
        )
        if not (lost := self.told_before & self._supplied & large & (self._left > UNTOLD)).any():
            return ""
        names = np.append(self.grid.infeeds.name[self.slacks], self.grid.injections.name)
        return f"the meters that told of {some_of(names[lost])} are silent or rejected"

"""A forecast of all that the loadings depend on, with samples of its errors."""

from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Complexes, Integers, Reals
from twin.estimate.correction import Correction
from twin.forecast.sources import Coupling
from twin.grid.engine import Engine


@dataclass(frozen=True)
class ForecastEnsemble:
    """Median and error samples of every source, and of every rating, by lead."""

    median: Reals  # [leads, sources]
    errors: Reals  # [leads, samples, sources]
    rating: Reals | None = None  # [leads, branches]: the median, as a factor on the grid's own
    rating_shortfall: Reals | None = None  # [leads, samples of its own, branches]: as a share of the median
    stale: bool = False  # it was made from readings that are too old to tell
    censored: bool = False  # for some plant, only a lower bound of its wind is known
    correction: Correction | None = None  # from the state estimate
    errors_made_s: Integers | None = None  # [leads, samples]: when the forecast was issued that had each of the errors

    def __getitem__(self, leads: slice) -> "ForecastEnsemble":
        ratings = [None if each is None else each[leads] for each in (self.rating, self.rating_shortfall)]
        correction = self.correction[leads] if self.correction else None
        return ForecastEnsemble(
            self.median[leads], self.errors[leads], ratings[0], ratings[1], self.stale, self.censored, correction
        )

    @property
    def joint_errors(self) -> Reals:
        """[leads, samples, the sources and then what drifts in the correction]"""
        if not self.correction or self.correction.errors is None:
            return self.errors
        return np.concatenate([self.errors, self.correction.errors], axis=2)

    def fed_in_pu(self, engine: Engine, coupling: Coupling) -> Complexes:
        """[as `joint_errors`, columns of `Engine.sensitivities`]: what a unit of each error does."""
        of_sources = engine.fed_in_pu(coupling.weight_mva)
        if not self.correction or self.correction.errors is None:
            return of_sources
        shifts, columns = engine.network.shifts, of_sources.shape[1]
        of_shifts = np.eye(2 * shifts, 2 * columns, 2 * (columns - shifts)).view(complex)
        drifting = self.correction.drifting[:, None] == np.arange(len(coupling.fixed_mva))
        return np.vstack([of_sources, of_shifts, engine.fed_in_pu(drifting.astype(complex))])

    def thinned_to(self, samples: int) -> "ForecastEnsemble":
        stride, correction = max(self.errors.shape[1] // samples, 1), self.correction
        if correction and correction.errors is not None:
            correction = replace(correction, errors=correction.errors[:, ::stride])
        return replace(self, errors=self.errors[:, ::stride], correction=correction)

    def at_least(self, lowest: Reals) -> "ForecastEnsemble":
        """`lowest` [sources] has the shares of capacity that plants at their caps are seen to reach, else NaN."""
        if np.isnan(lowest).all():
            return self
        median = np.fmax(self.median, lowest)
        errors = np.where((median > self.median)[:, None], np.minimum(self.errors, 1 - median[:, None]), self.errors)
        return replace(self, median=median, errors=errors.astype(self.errors.dtype), censored=True)

    def rating_error_percent(
        self, lead: Integers | int, branch: Integers, limit_percent: Reals, samples: int
    ) -> Reals | None:
        """[..., samples]: a lower rating, as the added loading that meets the limit at the same current.

        It is paired with the other errors at random. That is cautious, since more wind also cools the line.
        """
        if self.rating_shortfall is None or samples == 1:
            return None
        shortfall = self.rating_shortfall[lead, :, branch] * limit_percent[..., None].astype(np.float32)
        return shortfall[..., np.arange(samples) % shortfall.shape[-1]]

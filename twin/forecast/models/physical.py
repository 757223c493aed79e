"""The physical model of Li et al. (2023), which needs no readings of the farm that it forecasts."""

import numpy as np

from twin.arrays import Integers, Reals, State, ratio
from twin.forecast.fitting.binned_errors import (
    at_every_lead,
    deciles_by_bin,
    error_deciles,
    fitted_deciles,
    fitted_leads,
    median_error,
)
from twin.forecast.fitting.fitted import Fitted
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known
from twin.forecast.sources import Sources
from twin.forecast.wind.gumbel_curves import correction_factors
from twin.forecast.wind.site_wind import curve_output, wind_ahead, wind_at

HOURLY_MEMORY = 0.8  # the share of an error that lasts an hour, where no metered farm shows it


class Physical(Fitted):
    """Weather through the aggregated curves, times the monthly factor, plus errors by bin of predicted power.

    Takes wind sources only: all of them as the model `physical`, and under any other model but `perfect` those where
    `Sources.has_history` is False. The task's sources must come from `Sources.take`, since the factors and errors are
    learnt from every metered farm, also outside the task. The error archive gives a farm without readings a joint
    error by passing its errors, in units of the spread, through `Sources.with_borrowed`.

    A farm without history has no better model to go to, so here it starts from its latest reading, if it has one.
    """

    def fit(self, known: Known) -> State:
        whole = self.task.sources.whole
        columns = np.flatnonzero((whole.kind == "wind") & whole.metered)
        farms, rows = whole.take(columns), np.arange(known.now + 1)
        measured, modelled = known.sources.values[:, columns], curve_output(wind_at(known, rows, farms), farms)
        own = correction_factors(known.calendar.unix_s[rows], measured, modelled)
        factors = np.ones((12, len(whole)))
        factors[:, columns] = np.where(np.isnan(own), _mean(own, 1.0), own)
        origins, leads = self.origins(known), fitted_leads(self.task.horizon)
        predicted = self._predicted(known, origins, leads, farms, factors[:, columns])
        outcomes = self.later(measured, origins)[:, leads - 1]
        tables = [deciles_by_bin(predicted[:, n], outcomes[:, n], fitted_deciles) for n in range(len(leads))]
        corrected = np.minimum(modelled * factors[:, columns][_month(known, rows)], 1)
        residuals = measured - corrected - median_error(tables[0], corrected)
        return {
            "factors": factors[:, self.task.columns],
            "errors": at_every_lead(tables, leads)[..., None],
            "memory": self._memory(residuals, origins, known.calendar.step_s),
        }

    def deciles(self, known: Known) -> Reals:
        sources, columns, factors = self.task.sources, self.task.columns, self.fitted["factors"]
        predicted = self._predicted(known, np.array([known.now]), self.task.leads, sources, factors)[0]
        errors = error_deciles(self.fitted["errors"], predicted)
        # Derived power is the bare curve, so the bias of the metered farms does not apply to it.
        median = predicted + errors[MEDIAN] * sources.metered
        if sources.has_history.all():
            return median + errors - errors[MEDIAN]
        read_at, which = np.unique(np.maximum(known.now - known.sources.age[columns], 0), return_inverse=True)
        then = self._predicted(known, read_at, np.array([0]), sources, factors)[which, 0, np.arange(len(columns))]
        then += median_error(self.fitted["errors"][:, :, 0, 0], then) * sources.metered
        residual, distance = known.sources.latest[columns] - then, self.distance_now(known)
        recent = ~sources.has_history & ~np.isnan(residual) & (known.sources.age[columns] <= self.task.horizon)
        memory = self.fitted["memory"][distance] * recent
        spread = np.sqrt(1 - memory**2 * sources.metered)
        return median + memory * np.nan_to_num(residual) + spread * (errors - errors[MEDIAN])

    def _predicted(self, known: Known, origins: Integers, leads: Integers, sources: Sources, factors: Reals) -> Reals:
        """[origins, leads, sources], by eq. 19. Without any weather, the mean of the farms' readings at the origin."""
        output = curve_output(wind_ahead(known, origins, leads, sources), sources)
        output = np.minimum(output * factors[_month(known, origins[:, None] + leads)], 1)
        farms = np.flatnonzero(sources.whole.kind == "wind")
        readings = known.sources.values[origins[:, None], farms]
        readings = np.where(origins[:, None] == known.now, known.sources.latest[farms], readings)
        return np.where(np.isnan(output), _mean(readings, 0.0)[:, None], output)

    def _memory(self, residuals: Reals, origins: Integers, step_s: int) -> Reals:
        """[distances]: how much of the model's error is left after so many steps."""
        first, later = residuals[origins, None], self.later(residuals, origins)
        both = ~np.isnan(first + later)
        first, later = (np.where(both, each, 0) for each in (first, later))
        scale = np.sqrt((first**2).sum(axis=(0, 2)) * (later**2).sum(axis=(0, 2)))
        assumed = HOURLY_MEMORY ** (self.distances * step_s / 3600)
        return np.clip(ratio((first * later).sum(axis=(0, 2)), scale, assumed), 0, 0.999)


def _month(known: Known, rows: Integers) -> Integers:
    return known.calendar.unix_s[rows].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12


def _mean(values: Reals, otherwise: float) -> Reals:
    """[rows, 1]: over the columns that have a value."""
    return ratio(np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1), otherwise)[:, None]

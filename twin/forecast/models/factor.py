"""Forecasts and scenarios of all farms together, from the factor model of Bai et al. (2017)."""

from dataclasses import fields
from datetime import timedelta

import numpy as np

from twin.arrays import Integers, Reals, State, ratio
from twin.forecast.fitting.binned_errors import at_every_lead, deciles_by_bin, error_deciles, sample_deciles
from twin.forecast.fitting.dynamic_factors import FactorSystem
from twin.forecast.fitting.fitted import Fitted
from twin.forecast.forecaster import MEDIAN
from twin.forecast.known import Known

HISTORY = timedelta(days=90)  # as in the paper
SPECTRAL_WINDOW = timedelta(days=1)
VAR_SPAN = timedelta(hours=2)
VAR_ORDERS = (2, 8)  # the least and the most
LEAST_DEVIATION = 1e-3


class FactorModel(Fitted):
    """The median is the course without shocks. The deciles around it are those of past errors at a like level.

    Takes wind sources only, all in one task, since it lives on their co-movement. It uses no weather.
    """

    def fit(self, known: Known) -> State:
        calendar, first = known.calendar, max(known.now + 1 - known.calendar.steps(HISTORY), 0)
        values, slots = known.sources.values[first:, self.task.columns], calendar.slot[first : known.now + 1]
        usual, deviation = _daily_pattern(values, slots, calendar.steps_per_day)
        series = _bridged((values - usual[slots]) / deviation)
        longest = (len(series) - 1) // 4
        order = int(np.clip(min(calendar.steps(VAR_SPAN), longest), *VAR_ORDERS))
        series = np.pad(series, ((max(order + 1 - len(series), 0), 0), (0, 0)))
        system = FactorSystem.estimated(series, min(calendar.steps(SPECTRAL_WINDOW), longest), order)
        origins = self.origins(known)
        course = _course(system, system.states(series)[origins - known.now - 1], len(self.distances))
        predicted = usual[_slots_after(known, origins, len(self.distances))] + deviation * course
        outcomes = self.later(known.sources.values[:, self.task.columns], origins)
        fitted = np.unique(np.geomspace(1, len(self.distances), 6).round().astype(int))
        tables = [deciles_by_bin(predicted[:, n - 1].clip(0, 1), outcomes[:, n - 1], sample_deciles) for n in fitted]
        return vars(system) | {"usual": usual, "deviation": deviation, "errors": at_every_lead(tables, fitted)}

    def deciles(self, known: Known) -> Reals:
        median = self._power(known, _course(self._system, self._state(known), self.task.horizon))[0]
        errors = error_deciles(self.fitted["errors"][:, :, self.distance_now(known)], median)
        return median + errors - errors[MEDIAN]

    def scenarios(self, known: Known, count: int, seed: int, span: timedelta = timedelta(hours=24)) -> Reals:
        """[count, steps after the present, sources]: equally likely courses, correlated in space and time.

        The first scenarios of a seed are the same whatever the count.
        """
        system, steps = self._system, known.calendar.steps(span)
        shocks = np.random.default_rng(seed).standard_normal((count, steps, len(system.cholesky)))
        return self._power(known, _course(system, np.repeat(self._state(known), count, axis=0), steps, shocks))

    @property
    def _system(self) -> FactorSystem:
        return FactorSystem(*(self.fitted[field.name] for field in fields(FactorSystem)))

    def _state(self, known: Known) -> Reals:
        """Of the present. A reading that is missing or late is replaced by its forecast from the step before."""
        system, lags = self._system, 2 * len(self._system.transition)
        wait = min(int(known.sources.age[self.task.columns].max()), known.calendar.steps_per_day)
        rows = np.arange(max(known.now - wait - lags, 0), known.now + 1)
        values = known.sources.values[rows[:, None], self.task.columns]
        series = (values - self.fitted["usual"][known.calendar.slot[rows]]) / self.fitted["deviation"]
        series[:1] = _bridged(series)[:1]
        for row in np.flatnonzero(np.isnan(series).any(axis=1)):
            expected = system.series(system.advanced(system.states(series[max(row - lags, 0) : row])[-1:]))[0]
            series[row] = np.where(np.isnan(series[row]), expected, series[row])
        return system.states(series[-lags:])[-1:]

    def _power(self, known: Known, course: Reals) -> Reals:
        usual = self.fitted["usual"][_slots_after(known, np.array([known.now]), course.shape[1])]
        return self.task.sources.clipped(usual + self.fitted["deviation"] * course)


def _course(system: FactorSystem, state: Reals, steps: int, shocks: Reals | None = None) -> Reals:
    """[cases, steps, farms]."""
    course = []
    for step in range(steps):
        state = system.advanced(state, None if shocks is None else shocks[:, step])
        course.append(system.series(state))
    return np.stack(course, axis=1)


def _slots_after(known: Known, origins: Integers, steps: int) -> Integers:
    """[origins, steps]. Counted on, since a scenario may reach beyond the calendar."""
    return (known.calendar.slot[origins, None] + np.arange(1, steps + 1)) % known.calendar.steps_per_day


def _daily_pattern(values: Reals, slots: Integers, steps_per_day: int) -> tuple[Reals, Reals]:
    """Section 2.4: the mean at each time of day [slots, farms], and each farm's standard deviation."""
    total, count = np.zeros((2, steps_per_day, values.shape[1]))
    np.add.at(total, slots, np.nan_to_num(values))
    np.add.at(count, slots, ~np.isnan(values))
    mean = ratio(total.sum(axis=0), count.sum(axis=0))
    variance = ratio(np.nansum((values - mean) ** 2, axis=0), count.sum(axis=0))
    return ratio(total, count, mean), np.maximum(np.sqrt(variance), LEAST_DEVIATION)


def _bridged(series: Reals) -> Reals:
    """With straight lines across the gaps, all of which lie in the past. A farm without readings stays at 0."""
    bridged, rows = np.zeros(series.shape), np.arange(len(series))
    for farm, present in enumerate(~np.isnan(series.T)):
        if present.any():
            bridged[:, farm] = np.interp(rows, rows[present], series[present, farm])
    return bridged

"""The model of the vertical flow at an MV/HV transformer by Memmel et al. (2021, section II-B1 and fig. 2).

net flow = load profile(season, day type, time of day) - wind capacity · curve(wind) - solar capacity · yield · light
"""

from dataclasses import dataclass, fields, replace
from datetime import timedelta

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter

from twin.arrays import Flags, Integers, Reals
from twin.forecast.calendar import DAY_TYPES, Calendar
from twin.forecast.wind.node_curves import SPEEDS_M_S, distribution_mapping, fitted_logistic, output_of

SIX_MONTHS = timedelta(days=182)
SEASONS = 4
BORROWED_DAYS = 2.0  # the weight of the coarser profile in a finer one
USUAL_YIELD = 0.8  # of the capacity, in full sun
YIELD_RIDGE = 0.001  # light that varies less than this from day to day says little about the yield
DRIFT_DAYS = 2.0  # what the model misses for longer than about this is load: a cold spell, or holidays
CURVE_READINGS = 4000  # more only make the fit slower


@dataclass(frozen=True)
class Flow:
    """[readings] each."""

    net_mw: Reals  # into the medium-voltage grid
    speed_m_s: Reals
    light: Reals  # as a share of full sun
    cells: Integers  # [readings, 3], as from `profile_cells`

    def take(self, readings: Integers | Flags | slice) -> "Flow":
        return Flow(*(getattr(self, field.name)[readings] for field in fields(self)))


@dataclass(frozen=True)
class FlowShares:
    wind: Reals  # shares of capacity
    solar: Reals
    load_mw: Reals


def profile_cells(calendar: Calendar) -> Integers:
    """[rows, 3]: each row's cell in the profile by time of day, by day type too, and by season too."""
    month = calendar.day.astype("datetime64[D]").astype("datetime64[M]").astype(int)
    by_day_type = calendar.slot * DAY_TYPES + calendar.day_type
    return np.column_stack([calendar.slot, by_day_type, by_day_type * SEASONS + (month + 1) % 12 // 3])


def profile_of(values: Reals, cells: Integers, slots: int) -> Reals:
    """The mean in each cell by season, day type and time of day. A cell with few days leans on the coarser one."""
    profile = np.array([values.mean()])
    for cell, finer, borrowed in zip(cells.T, (slots, DAY_TYPES, SEASONS), (1e-9, *[BORROWED_DAYS] * 2), strict=True):
        coarser = np.repeat(profile, finer)
        total, count = (np.bincount(cell, weights, len(coarser)) for weights in (values, None))
        profile = (total + borrowed * coarser) / (count + borrowed)
    return profile


def without_drift(values: Reals, cells: Integers) -> Reals:
    """Each value less the exponentially fading mean of those up to it."""
    keep, present = np.exp(-1 / (DRIFT_DAYS * np.count_nonzero(np.bincount(cells[:, 0])))), ~np.isnan(values)
    total, weight = lfilter([1], [1, -keep], [np.nan_to_num(values), present])
    return values - total / np.maximum(weight, 1)


@dataclass(frozen=True)
class Node:
    wind_mw: float  # installed
    solar_mw: float
    curve: Reals  # [SPEEDS_M_S]
    solar_yield: float
    profile_mw: Reals  # [cells]
    variance: Reals  # of what the model misses: the weights of `_variance_terms`

    @classmethod
    def fitted(cls, flow: Flow, wind_mw: float, solar_mw: float, slots: int) -> "Node":
        """With the logistic curve or the distribution mapping, whichever leaves the lower MAE of the net flow."""
        node = cls(wind_mw, solar_mw, np.zeros(len(SPEEDS_M_S)), 0.0, np.zeros(0), np.array([1.0, 0, 0, 0]))
        if not wind_mw:
            return node._completed(flow, slots)
        sample = flow.take(flow.cells[:, 0] % max(len(flow.net_mw) // CURVE_READINGS, 1) == 0)
        curve = fitted_logistic(sample.speed_m_s, lambda wind: node._rest(sample, wind, slots)[2] / wind_mw)
        logistic = replace(node, curve=curve - curve[0])._completed(flow, slots)  # a constant part is load
        mapped = replace(node, curve=distribution_mapping(flow.speed_m_s, logistic.parts(flow).wind))
        return min(logistic, mapped._completed(flow, slots), key=lambda each: np.abs(each.missed_mw(flow)).mean())

    def modelled(self, flow: Flow) -> FlowShares:
        """From the weather and the calendar alone. Without a wind speed, the curve's value at a middling one."""
        wind = output_of(self.curve, np.nan_to_num(flow.speed_m_s, nan=7.0))
        return FlowShares(wind, np.minimum(self.solar_yield * flow.light, 1), self.profile_mw[flow.cells[:, -1]])

    def missed_mw(self, flow: Flow) -> Reals:
        """The measured less the modelled net flow."""
        model = self.modelled(flow)
        return flow.net_mw - (model.load_mw - self.wind_mw * model.wind - self.solar_mw * model.solar)

    def parts(self, flow: Flow) -> FlowShares:
        """Parts that add up to the measured flow. No value depends on a later reading.

        The drift in what the model misses goes to the load. The rest is shared out by each part's error variance.
        """
        model, missed_mw = self.modelled(flow), without_drift(self.missed_mw(flow), flow.cells)
        terms = _variance_terms(model) * self.variance
        share = terms / np.maximum(terms.sum(axis=1, keepdims=True), 1e-12)
        wind = np.clip(model.wind - missed_mw * share[:, 1:3].sum(axis=1) / (self.wind_mw or np.inf), 0, 1)
        solar = np.clip(model.solar - missed_mw * share[:, 3] / (self.solar_mw or np.inf), 0, 1)
        return FlowShares(wind, solar, flow.net_mw + self.wind_mw * wind + self.solar_mw * solar)

    def _rest(self, flow: Flow, wind: Reals, slots: int) -> tuple[float, Reals, Reals]:
        """Given the wind, by least squares: the solar yield, the load profile, and the residuals in MW."""
        cell, without_wind_mw = flow.cells[:, -1], flow.net_mw + self.wind_mw * wind
        usual_mw, usual_light = (profile_of(each, flow.cells, slots) for each in (without_wind_mw, flow.light))
        unusual_mw = without_drift(without_wind_mw - usual_mw[cell], flow.cells)
        unusual_light = without_drift(flow.light - usual_light[cell], flow.cells)
        evidence = -np.mean(unusual_mw * unusual_light) / (self.solar_mw or np.inf) + YIELD_RIDGE * USUAL_YIELD
        solar_yield = float(np.clip(evidence / (np.mean(unusual_light**2) + YIELD_RIDGE), 0, 1.2)) * bool(self.solar_mw)
        full_sun_mw = self.solar_mw * solar_yield
        return solar_yield, usual_mw + full_sun_mw * usual_light, unusual_mw + full_sun_mw * unusual_light

    def _completed(self, flow: Flow, slots: int) -> "Node":
        """With all that follows from the curve."""
        solar_yield, profile_mw, residual_mw = self._rest(flow, output_of(self.curve, flow.speed_m_s), slots)
        node = replace(self, solar_yield=solar_yield, profile_mw=profile_mw)
        return replace(node, variance=nnls(_variance_terms(node.modelled(flow)), residual_mw**2)[0])


def _variance_terms(model: FlowShares) -> Reals:
    """[readings, 4]: the load errs always, the wind most on the steep part of its curve, and the sun by day."""
    return np.column_stack([np.ones(len(model.wind)), model.wind, model.wind * (1 - model.wind), model.solar])

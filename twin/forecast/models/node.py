"""The wind part of the node model of Memmel et al. (2021): a power curve for each node, fitted to its readings."""

from datetime import timedelta

import numpy as np

from twin.arrays import Integers, Reals, State
from twin.forecast.fitting.binned_errors import (
    at_every_lead,
    deciles_by_bin,
    error_deciles,
    fitted_leads,
    sample_deciles,
)
from twin.forecast.fitting.fitted import Fitted
from twin.forecast.known import Known
from twin.forecast.models.separation import SIX_MONTHS
from twin.forecast.wind.node_curves import SPEEDS_M_S, better_curve, output_of
from twin.forecast.wind.site_wind import curve_output, wind_ahead, wind_at

FEWEST_READINGS = 24


class NodeModel(Fitted):
    """The forecast wind through the logistic curve or the distribution mapping, plus the node's errors by bin.

    Takes wind sources only, metered or separated from a vertical flow. The node's solar power and load are sources of
    their own, which go to `Solar` and `Profile` as under any other model.
    """

    def fit(self, known: Known) -> State:
        sources, values, calendar = self.task.sources, known.sources.values[:, self.task.columns], known.calendar
        first = max(known.now - calendar.steps(SIX_MONTHS), 0)
        hourly = np.arange(first, known.now + 1, calendar.steps(timedelta(hours=1)) or 1)
        curves = curve_output(np.repeat(SPEEDS_M_S[:, None], len(sources), axis=1), sources).T
        for source, (speed, output) in enumerate(zip(wind_at(known, hourly, sources).T, values[hourly].T, strict=True)):
            if (both := ~np.isnan(speed + output)).sum() >= FEWEST_READINGS:
                curves[source] = better_curve(speed[both], output[both])
        origins, leads = self.origins(known), fitted_leads(self.task.horizon)
        predicted, outcomes = self._predicted(known, origins, leads, curves), self.later(values, origins)[:, leads - 1]
        errors = [
            at_every_lead([deciles_by_bin(*pair, sample_deciles) for pair in zip(*of_source, strict=True)], leads)
            for of_source in zip(predicted.T, outcomes.T, strict=True)
        ]
        return {"curves": curves, "errors": np.stack(errors, axis=-1)}

    def deciles(self, known: Known) -> Reals:
        predicted = self._predicted(known, np.array([known.now]), self.task.leads, self.fitted["curves"])[0]
        predicted = np.where(np.isnan(predicted), np.nan_to_num(known.sources.latest[self.task.columns]), predicted)
        return predicted + error_deciles(self.fitted["errors"], predicted)

    def _predicted(self, known: Known, origins: Integers, leads: Integers, curves: Reals) -> Reals:
        """[origins, leads, sources], NaN without weather."""
        speed = wind_ahead(known, origins, leads, self.task.sources)
        return np.stack([output_of(curve, speed[..., source]) for source, curve in enumerate(curves)], axis=-1)

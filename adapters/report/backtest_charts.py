"""The charts of a backtest, and the little of its forecasts that they need."""

import numpy as np
import pandas as pd

from adapters.report.calibration import DIAGONAL, shown_leads
from adapters.report.chart import SERIES_STYLES, Chart, Choice, Spec, listed, packed, plain
from adapters.report.document import duration
from adapters.report.fans import FAN_DECILES, fan_traces
from adapters.report.timeline import Timeline
from twin.arrays import Integers, Reals
from twin.forecast.forecaster import DECILES, MEDIAN
from twin.scores.tally import Tally

FAN_STEPS = 336
FAN_PLANTS = 10
_CURVE_POINTS = 201
_DASHES = ("solid", "dash", "dot", "dashdot")


class Exhibits:
    """`plants` are those that the models are ranked on, indexed by their position among all."""

    def __init__(
        self, plants: pd.DataFrame, times: pd.DatetimeIndex, outcome_mw: Reals, rows: range, horizon: int
    ) -> None:
        self.plants, self._rows = plants, rows
        self.step_minutes = (times[1] - times[0]) // pd.Timedelta(minutes=1)
        self.leads = shown_leads(np.arange(1, horizon + 1), self.step_minutes, horizon + 1)
        self._times, self._outcome_mw = times[rows.start :], outcome_mw[rows.start :, plants.index]
        self._fans: dict[str, Reals] = {}  # [steps, leads, plants, deciles], by the step that is forecast
        self._total_mw: dict[str, Reals] = {}  # [steps, leads] likewise: the sum of the medians that have an outcome

    def add(self, model: str, origins: Integers, deciles_mw: Reals) -> None:
        shown, lead = deciles_mw[:, self.leads - 1][:, :, self.plants.index], np.arange(len(self.leads))
        target = origins[:, None] - self._rows.start + self.leads
        if model not in self._fans:
            self._fans[model] = np.full((min(FAN_STEPS, len(self._times)), *shown[0, :, :FAN_PLANTS].shape), np.nan)
            self._total_mw[model] = np.full((len(self._times), len(lead)), np.nan)
        measured = ~np.isnan(self._outcome_mw[target])
        self._total_mw[model][target, lead] = np.where(measured, shown[..., MEDIAN], 0).sum(axis=-1)
        early = np.nonzero(target < FAN_STEPS)
        self._fans[model][target[early], early[1]] = shown[early][:, :FAN_PLANTS]

    def fans(self, models: list[str], timezone: str) -> Chart:
        timeline = Timeline.of(self._times[:FAN_STEPS], self.step_minutes, timezone, 2 * FAN_STEPS)
        names, variants = self.plants["name"].tolist()[:FAN_PLANTS], {}
        for model, plant, lead in np.ndindex(len(models), len(names), len(self.leads)):
            lines = [*self._fans[models[model]][:, lead, plant].T[FAN_DECILES], self._outcome_mw[:FAN_STEPS, plant]]
            variants[f"{model},{plant},{lead}"] = [{"y": packed(timeline.peaks(line))} for line in lines]
        layout = {"xaxis": timeline.axis(), "yaxis": _axis("Power (MW)"), "hovermode": "x unified"}
        choices = [Choice("Model", models), Choice("Plant", names), self._lead_choice()]
        traces = fan_traces(timeline, "Measured")
        return Chart(traces, layout | {"legend": {"tracegroupgap": 0}}, 360, choices, variants)

    def reliability(self, tallies: dict[str, Tally]) -> Chart:
        observed = [tally.reliability(self.plants.index.to_numpy()) for tally in tallies.values()]
        data = [each | {"x": listed(100 * DECILES)} for each in _model_traces(list(tallies), "lines+markers")]
        variants = {
            str(position): [{"y": listed(100 * each[lead - 1])} for each in observed]
            for position, lead in enumerate(self.leads)
        }
        layout = {"xaxis": _axis("Quantile of the forecast (%)"), "yaxis": _axis("Outcomes below it (%)")}
        return Chart([*data, DIAGONAL], layout | {"showlegend": True}, 380, [self._lead_choice()], variants)

    def duration_curves(self, models: list[str]) -> Chart:
        share, variants = np.linspace(0, 1, _CURVE_POINTS), {}
        measured = ~np.isnan(self._outcome_mw).all(axis=1)
        for lead in range(len(self.leads)):
            totals = [*(self._total_mw[model][:, lead] for model in models), np.nansum(self._outcome_mw, axis=1)]
            scored = measured & ~np.isnan(totals[0])
            hours = listed(share * scored.sum() * self.step_minutes / 60, 2)
            curves = [np.quantile(total[scored], 1 - share) if scored.any() else np.empty(0) for total in totals]
            variants[str(lead)] = [{"x": hours, "y": listed(curve, 3)} for curve in curves]
        outcome = {"name": "Measured", "mode": "lines", "line": {"color": "rgba(91,103,117,0.35)", "width": 6}}
        layout = {"xaxis": _axis("Hours at or above this power"), "yaxis": _axis("Total power (MW)")}
        return Chart([*_model_traces(models, "lines"), outcome], layout, 380, [self._lead_choice()], variants)

    def _lead_choice(self) -> Choice:
        return Choice("Lead", [duration(lead * self.step_minutes) for lead in self.leads], len(self.leads) - 1)


def lead_chart(by_lead: pd.DataFrame, models: list[str]) -> Chart:
    """`by_lead` has the pooled scores of each model and lead."""
    rows = [by_lead[by_lead["model"] == model] for model in models]
    data = [
        trace | {"x": listed(each["lead_minutes"].astype(float) / 60, 3)}
        for trace, each in zip(_model_traces(models, "lines+markers"), rows, strict=True)
    ]
    figures = {
        "NMAE": "nmae",
        "Relative RMSE": "nrmse",
        "Pinball loss": "pinball",
        "Skill": "skill",
        "Coverage": "coverage",
    }
    variants = {
        str(position): [{"y": listed(100 * each[column], 2)} for each in rows]
        for position, column in enumerate(figures.values())
    }
    layout = {"xaxis": _axis("Lead (h)"), "yaxis": _axis("%"), "showlegend": True}
    return Chart(data, layout, 340, [Choice("Score", list(figures))], variants)


def _axis(title: str) -> Spec:
    return {"title": {"text": title}, "rangemode": "tozero"}


def _model_traces(models: list[str], mode: str) -> list[Spec]:
    traces = []
    for position, model in enumerate(models):
        turn, style = divmod(position, len(SERIES_STYLES))
        colour, symbol = SERIES_STYLES[style]
        line = {"color": colour, "width": 1.4, "dash": _DASHES[turn % len(_DASHES)]}
        traces.append({"name": plain(model), "mode": mode, "line": line, "marker": {"symbol": symbol, "size": 6}})
    return traces

"""Reliability diagrams: whether what was forecast with some probability came true that often."""

from collections.abc import Sequence

import numpy as np

from adapters.report.chart import MUTED, SERIES_STYLES, Chart, Spec, listed
from adapters.report.document import duration
from adapters.run.matrices import Matrices
from adapters.run.schema import DECILE_COLUMNS
from twin.arrays import Integers, Reals
from twin.forecast.forecaster import DECILES

FEWEST_CASES = 10  # for a point of the overload diagram
DIAGONAL: Spec = {
    "type": "scatter",
    "x": [0, 100],
    "y": [0, 100],
    "mode": "lines",
    "line": {"color": MUTED, "width": 1, "dash": "dot"},
    "hoverinfo": "skip",
    "showlegend": False,
}
_USUAL_LEAD_MINUTES = (60, 180, 360, 720, 1440)
_PROBABILITY_EDGES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9)
_TIE_MW = 1e-4  # the deciles are stored rounded


def shown_leads(stored: Integers, step_minutes: int, steps: int) -> Integers:
    """As many as a chart can tell apart, of those that the run outlasted: the first, the last, and round ones."""
    leads = stored[stored < steps]
    usual = leads[np.isin(leads * step_minutes, _USUAL_LEAD_MINUTES)]
    wanted = dict.fromkeys([*leads[:1], *leads[-1:], *usual, *leads])
    return np.sort(np.array(list(wanted)[: len(SERIES_STYLES)], int))


def decile_chart(matrices: Matrices, leads: Integers, step_minutes: int) -> Chart | None:
    """None without wind, or if the deciles never differ. Each wind series counts once, as in the scores."""
    wind = matrices.wind
    if not len(wind) or not len(leads):
        return None
    below, not_above = np.zeros((2, len(leads), len(DECILES)))
    cases, spread = np.zeros((len(leads), 1)), False
    available = (matrices.of_plants(part, "available_mw")[0][:, wind] for part in matrices.parts)
    for part, outcome in enumerate(matrices.at_targets(available, leads)):
        deciles = matrices.issued("forecasts", part, DECILE_COLUMNS, leads, wind)
        miss = outcome[..., None] - deciles
        below += (miss < -_TIE_MW).sum(axis=(0, 2))
        not_above += (miss <= _TIE_MW).sum(axis=(0, 2))
        cases += np.isfinite(miss[..., :1]).sum(axis=(0, 2))
        spread |= bool((deciles[..., -1] > deciles[..., 0]).any())
    if not spread:
        return None
    # In a calm many deciles equal the outcome. A quantile is then right for any level between the two shares.
    observed = np.clip(DECILES, below / cases, not_above / cases)
    points = [(DECILES, share, np.repeat(count, len(DECILES))) for share, count in zip(observed, cases, strict=True)]
    return _diagram(points, leads * step_minutes, "Quantile of the wind forecast", "Outcomes below it")


def overload_chart(matrices: Matrices, leads: Integers, step_minutes: int) -> Chart | None:
    """None if no overload was forecast or happened, or there are too few cases."""
    if not len(leads):
        return None
    limit = matrices.branches["n1_limit_percent"].to_numpy()
    bins = len(_PROBABILITY_EDGES) + 1
    sums = np.zeros((3, len(leads) * bins))
    loadings = (matrices.loadings(part, "n1_uncurtailed_percent") for part in matrices.parts)
    for part, loading in enumerate(matrices.at_targets(loadings, leads)):
        probability = matrices.issued("outlook", part, ["overload_probability"], leads, np.arange(len(limit)))[..., 0]
        known = np.isfinite(probability + loading)
        cell = (np.digitize(probability, _PROBABILITY_EDGES) + bins * np.arange(len(leads))[:, None])[known]
        sums += [np.bincount(cell, each[known], sums.shape[1]) for each in (known, probability, loading > limit)]
    cases, forecast, happened = sums.reshape(3, len(leads), bins)
    enough = cases >= FEWEST_CASES
    if not (forecast + happened)[enough].any():
        return None
    points = [
        (forecast[lead, kept] / cases[lead, kept], happened[lead, kept] / cases[lead, kept], cases[lead, kept])
        for lead, kept in enumerate(enough)
    ]
    return _diagram(points, leads * step_minutes, "Forecast probability of overload", "Overloads that came")


def _diagram(points: Sequence[tuple[Reals, Reals, Reals]], minutes: Integers, x_title: str, y_title: str) -> Chart:
    """`points` has for each lead the stated shares, the observed shares, and the cases behind them."""
    data = [DIAGONAL]
    for (stated, observed, cases), lead, (colour, symbol) in zip(points, minutes, SERIES_STYLES, strict=False):
        data.append(
            {
                "type": "scatter",
                "name": duration(lead),
                "mode": "lines+markers",
                "x": listed(100 * stated),
                "y": listed(100 * observed),
                "customdata": listed(cases),
                "line": {"color": colour, "width": 1.3},
                "marker": {"symbol": symbol, "size": 7},
                "hovertemplate": "Stated %{x:.0f} %, observed %{y:.1f} %<br>%{customdata:,} cases",
            }
        )
    axis = {"range": [-3, 103], "dtick": 20, "fixedrange": True}
    layout = {
        "xaxis": axis | {"title": {"text": f"{x_title} (%)"}},
        "yaxis": axis | {"title": {"text": f"{y_title} (%)"}},
        "showlegend": True,
    }
    return Chart(data, layout, height_px=360)

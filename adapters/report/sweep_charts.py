"""The charts of a sweep."""

import pandas as pd

from adapters.report.chart import INK, MUTED, SERIES_STYLES, WINE, Chart, Choice, Spec, listed, plain, shortened
from adapters.report.sweep_cases import PERIOD, SweepCases

MOST_SERIES = 7  # a key with more values than there are styles colours no chart
MOST_PERIODS = 60  # to choose from
MOST_NUMBERED = 40  # points

_STYLES = (*SERIES_STYLES[1:4], (INK, "circle"), SERIES_STYLES[4], (WINE, "x"), (MUTED, "star"))
_HIDDEN: Spec = {"visible": False}


def trade_off(cases: SweepCases) -> Chart:
    """A point for each case."""
    keys, periods = _colouring(cases), cases.axes[PERIOD][:MOST_PERIODS]
    views = {"All, summed": cases.totals} if len(periods) > 1 else {}
    labels, rows = [*views, *periods], [*views.values(), *map(cases.in_period, periods)]
    variants = {}
    for view, shown in enumerate(rows):
        for choice, key in enumerate(keys or [""]):
            groups = {label: shown[shown[key] == label] for label in cases.axes[key]} if key else {"": shown}
            variants[f"{view},{choice}"] = _padded([_points(cases, *group) for group in groups.items()])
    trace = {
        "mode": "markers+text" if cases.finished["case"].max() <= MOST_NUMBERED else "markers",
        "textposition": "top right",
        "cliponaxis": False,
        "hovertemplate": "%{hovertext}<br>%{x:,.0f} MWh curtailed, %{y:,} insecure steps<extra></extra>",
    }
    data = [trace | {"marker": {"color": colour, "symbol": symbol, "size": 11}} for colour, symbol in _STYLES]
    layout = {"xaxis": _axis("Curtailed energy (MWh)"), "yaxis": _axis("Insecure steps"), "showlegend": bool(keys)}
    choices = [Choice("Period", labels), Choice("Colour by", keys or ["nothing"])]
    return Chart(data, layout | {"hovermode": "closest", "margin": {"r": 30}}, 420, choices, variants)


def by_period(cases: SweepCases) -> Chart:
    """Insecure steps above curtailed energy, with a bar for each value of a key."""
    keys, periods, variants = _colouring(cases), cases.axes[PERIOD], {}
    runs = [cases.in_period(period) for period in periods]
    for choice, key in enumerate(keys or [""]):
        means = [cases.means(key, each) if key else _mean_of_all(each) for each in runs]
        variants[str(choice)] = [
            trace
            for column in ("insecure_steps", "curtailed_mwh")
            for trace in _padded(
                [
                    {"name": _name(label), "y": listed([each.at[label, column] for each in means])}
                    for label in means[0].index
                ]
            )
        ]
    bars = {"type": "bar", "x": list(range(len(periods))), "hovertemplate": "%{y:,.1~f}"}
    data = [
        bars
        | {"yaxis": axis, "showlegend": axis == "y", "marker": {"color": colour}}
        | dict.fromkeys(("legendgroup", "offsetgroup"), colour)
        for axis in ("y", "y2")
        for colour, _ in _STYLES
    ]
    layout = {
        "xaxis": {"anchor": "y2", "tickvals": bars["x"], "ticktext": list(map(_name, periods)), "showgrid": False},
        "yaxis": _axis("Insecure steps") | {"domain": [0.55, 1]},
        "yaxis2": _axis("Curtailed energy (MWh)") | {"domain": [0, 0.45]},
        "showlegend": bool(keys),
        "legend": {"tracegroupgap": 0},
    }
    return Chart(data, layout, 460, [Choice("By", keys or ["nothing"])], variants)


def _colouring(cases: SweepCases) -> list[str]:
    return [key for key in cases.keys if len(cases.axes[key]) <= MOST_SERIES]


def _mean_of_all(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[["insecure_steps", "curtailed_mwh"]].mean().to_frame("").T


def _points(cases: SweepCases, label: str, rows: pd.DataFrame) -> Spec:
    return {
        "name": _name(label),
        "x": listed(rows["curtailed_mwh"]),
        "y": listed(rows["insecure_steps"]),
        "text": [f"{row.case} (emergency)" if row.emergency_steps > 0 else str(row.case) for row in rows.itertuples()],
        "hovertext": [
            plain(f"Case {row['case']}: {cases.title(row)}".removesuffix(": ")) for _, row in rows.iterrows()
        ],
    }


def _padded(traces: list[Spec]) -> list[Spec]:
    return traces + [_HIDDEN] * (MOST_SERIES - len(traces))


def _name(label: str) -> str:
    return plain(shortened(label, 40))


def _axis(title: str) -> Spec:
    return {"title": {"text": title}, "rangemode": "tozero"}

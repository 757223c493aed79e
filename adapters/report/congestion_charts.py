"""The charts of the congestion study. Each table has the `label` of its class, and classes are in one order in all."""

import numpy as np
import pandas as pd

from adapters.report.chart import (
    AMBER,
    BLUE,
    INK,
    ORANGE,
    PALE_BLUE,
    WINE,
    Chart,
    Choice,
    Spec,
    listed,
    plain,
    shortened,
)

_LIMIT: Spec = {"name": "N-1 limit", "mode": "lines", "line": {"color": ORANGE, "width": 1.4, "dash": "dash"}}


def probability_map(classes: pd.DataFrame, by_branch: dict[str, pd.DataFrame]) -> Chart:
    rows = {name: own for name, own in by_branch.items() if own["overload_probability"].any()}
    trace = {
        "type": "heatmap",
        "z": listed([100 * own["overload_probability"] for own in rows.values()]),
        "text": [[f"{plain(name)}<br>{label}" for label in classes["label"]] for name in rows],
        "customdata": listed([100 * own[["overload_low", "overload_high"]] for own in rows.values()]),
        "hovertemplate": "%{text}<br>%{z:.1f} % (%{customdata[0]:.1f} to %{customdata[1]:.1f})<extra></extra>",
        "zmin": 0,
        "colorscale": [[0, "#f8fafc"], [0.001, "#fbf1d9"], [0.3, AMBER], [0.65, ORANGE], [1, WINE]],
        "colorbar": {"thickness": 9, "outlinewidth": 0, "ticksuffix": " %", "lenmode": "pixels", "len": 160},
        "xgap": 1,
        "ygap": 1,
    }
    names = {
        "tickvals": list(range(len(rows))),
        "ticktext": [plain(shortened(name)) for name in rows],
        "range": [len(rows) - 0.5, -0.5],
        "showgrid": False,
    }
    return Chart([trace], {"xaxis": _class_axis(classes), "yaxis": names}, 110 + max(16 * len(rows), 120))


def loading_ranges(classes: pd.DataFrame, branches: pd.DataFrame, by_branch: dict[str, pd.DataFrame]) -> Chart:
    """The paper's figure 13."""
    styles = {"max": ("Maximum", WINE, "triangle-up"), "mean": ("Mean", INK, "circle")}
    styles["min"] = ("Minimum", BLUE, "triangle-down")
    data = [
        {"name": name, "mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": 9}}
        | {"text": classes["label"].tolist(), "hovertemplate": "%{text}: %{y:.1f} %"}
        for name, colour, symbol in styles.values()
    ]
    data.append(_LIMIT | {"x": [-0.5, len(classes) - 0.5], "hoverinfo": "skip"})
    variants = {
        str(position): [
            *({"y": listed(by_branch[branch.name][f"n1_{figure}_percent"])} for figure in styles),
            {"y": listed([branch.n1_limit_percent] * 2)},
        ]
        for position, branch in enumerate(branches.itertuples())
    }
    layout = {"xaxis": _class_axis(classes), "yaxis": _axis("N-1 loading (%)")}
    return Chart(data, layout, 380, [Choice("Branch", branches["name"].tolist())], variants)


def histogram(classes: pd.DataFrame, branches: pd.DataFrame, histograms: pd.DataFrame) -> Chart:
    """The paper's figure 14, for the whole period and for each class."""
    weight, variants = classes["hours"] / classes["hours"].sum(), {}
    for position, branch in enumerate(branches.itertuples()):
        own = histograms[histograms["name"] == branch.name]
        shares = own.pivot(index=["from_percent", "to_percent"], columns="label", values="share")
        shares = 100 * shares.reindex(columns=classes["label"]).astype(float).fillna(0)
        for choice, share in enumerate([shares @ weight.to_numpy(), *(shares[label] for label in shares)]):
            limit = {"x": listed([branch.n1_limit_percent] * 2)}
            variants[f"{position},{choice}"] = [*_bars_and_curve(share[share > 0]), limit]
    data: list[Spec] = [
        {"type": "bar", "name": "Histogram", "marker": {"color": PALE_BLUE}, "hovertemplate": "%{y:.2f} %"},
        {"name": "CDF", "mode": "lines", "line": {"color": INK, "width": 1.6}, "yaxis": "y2"}
        | {"hovertemplate": "%{y:.1f} % up to %{x} %"},
        _LIMIT | {"y": [0, 100], "yaxis": "y2", "hoverinfo": "skip"},
    ]
    cumulative = _axis("Up to this loading (%)") | {"overlaying": "y", "side": "right", "range": [0, 102]}
    layout = {
        "xaxis": _axis("N-1 loading (%)"),
        "yaxis": _axis("Share of the time (%)"),
        "yaxis2": cumulative | {"showgrid": False, "tickmode": "linear", "dtick": 20},
    }
    choices = [Choice("Branch", branches["name"].tolist()), Choice("Class", ["Whole period", *classes["label"]])]
    return Chart(data, layout, 360, choices, variants)


def curtailment(classes: pd.DataFrame) -> Chart:
    mwh, low, high = (classes[f"curtailed{end}_mwh"] for end in ("", "_low", "_high"))
    trace = {
        "type": "bar",
        "y": listed(mwh),
        "error_y": {"array": listed(high - mwh), "arrayminus": listed(mwh - low), "color": INK, "thickness": 1.2},
        "marker": {"color": PALE_BLUE},
        "hovertext": classes["label"].tolist(),
        "hovertemplate": "%{hovertext}: %{y:,.0f} MWh<extra></extra>",
    }
    return Chart([trace], {"xaxis": _class_axis(classes), "yaxis": _axis("Curtailed energy (MWh)")}, 340)


def density(densities: pd.DataFrame, title: str, scale: float) -> Chart:
    """The paper's figures 8 and 10, for one quantity."""
    variants = {}
    for position, (_, own) in enumerate(densities.groupby("label", sort=False)):
        x = listed(scale * (own["from_value"] + own["to_value"]) / 2, 4)
        kinds = ("measured", "fitted", "sampled")
        variants[str(position)] = [{"x": x, "y": listed(100 * own[f"{kind}_share"], 2)} for kind in kinds]
    data: list[Spec] = [
        {"type": "bar", "name": "History", "marker": {"color": PALE_BLUE}},
        {"name": "Fitted", "mode": "lines", "line": {"color": INK, "width": 1.6}},
        {"name": "Sampled", "mode": "markers", "marker": {"color": ORANGE, "symbol": "diamond", "size": 6}},
    ]
    layout = {"xaxis": {"title": {"text": title}}, "yaxis": _axis("Share (%)"), "bargap": 0.08, "hovermode": "x"}
    return Chart(data, layout, 320, [Choice("Class", densities["label"].unique().tolist())], variants)


def _bars_and_curve(share: pd.Series) -> list[Spec]:
    """`share` is indexed by the edges of its bins. The curve is level where bins are left out."""
    edges = np.array(share.index.tolist(), float).reshape(-1, 2)
    below = np.column_stack([share.cumsum() - share, share.cumsum()])
    x, first = np.unique(edges, return_index=True)
    bars = {"x": listed(edges.mean(axis=1)), "y": listed(share, 3), "width": 0.9 * np.diff(edges).max(initial=0)}
    return [bars, {"x": listed(x), "y": listed(below.ravel()[first], 2)}]


def _axis(title: str) -> Spec:
    return {"title": {"text": title}, "rangemode": "tozero"}


def _class_axis(classes: pd.DataFrame) -> Spec:
    return {
        "tickvals": list(range(len(classes))),
        "ticktext": classes["label"].tolist(),
        "tickangle": -40,
        "range": [-0.5, len(classes) - 0.5],
        "showgrid": False,
    }

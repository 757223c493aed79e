"""The most loaded branches, by time."""

from adapters.report.chart import AMBER, ORANGE, PALE_BLUE, WINE, Chart, Choice, Spec, listed, plain, shortened
from adapters.report.loadings import LoadingSummary

MOST_ROWS = 30
_TOP_PERCENT = 160
_UNKNOWN_COLOUR = "#8b929a"
# The jump at the limit sets every overload apart from all that is allowed.
_COLOURS = ((0, "#f8fafc"), (50, "#dfe9f3"), (80, PALE_BLUE), (80, "#f6e3b4"), (100, AMBER), (100.001, ORANGE))
_TRACE: Spec = {
    "type": "heatmap",
    "zmin": 0,
    "zmax": _TOP_PERCENT,
    "colorscale": [[at / _TOP_PERCENT, colour] for at, colour in (*_COLOURS, (_TOP_PERCENT, WINE))],
    "colorbar": {
        "orientation": "h",
        "y": 1,
        "yanchor": "bottom",
        "lenmode": "pixels",
        "len": 240,
        "x": 1,
        "xanchor": "right",
        "thickness": 9,
        "outlinewidth": 0,
        "tickvals": [0, 50, 100, 150],
        "ticktext": ["0", "50", "100", "150 %"],
    },
    "hovertemplate": "%{y}<br>around %{x}<br>%{z:.1f} % of the limit<extra></extra>",
    "hoverongaps": False,
}


def heat_map(loadings: LoadingSummary, curtails: bool) -> Chart:
    timeline, branches = loadings.timeline, loadings.branches[:MOST_ROWS]
    limit = branches["n1_limit_percent"].to_numpy()
    states = {"Without curtailment": loadings.uncurtailed_percent}
    if curtails:
        states["With curtailment"] = loadings.actual_percent
    edges = [timeline.stamp(slot) for slot in range(len(timeline) + 1)]
    rows = {
        "tickvals": list(range(len(branches))),
        "ticktext": [plain(shortened(name)) for name in branches["name"]],
        "tickfont": {"size": 11},
        "range": [len(branches) - 0.5, -0.5],
        "showgrid": False,
        "fixedrange": True,
    }
    columns: Spec = timeline.axis() | {"range": [edges[0], edges[-1]], "showgrid": False}
    # Under a heat map, Plotly puts an axis title among the tick labels.
    title = columns.pop("title") | {"xref": "paper", "yref": "paper", "y": 0, "yshift": -58, "showarrow": False}
    variants = {
        str(position): [{"z": listed((100 * percent[:, : len(branches)] / limit).T)}]
        for position, percent in enumerate(states.values())
    }
    layout = {
        "xaxis": columns,
        "yaxis": rows,
        "annotations": [title],
        "plot_bgcolor": _UNKNOWN_COLOUR,
        "margin": {"t": 48, "b": 62},
    }
    height_px = 110 + max(14 * len(branches), min(28 * len(branches), 200))
    return Chart([_TRACE | {"x": edges}], layout, height_px, [Choice("Show", list(states))], variants)

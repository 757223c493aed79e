"""The grid as a map, coloured by each branch's worst N-1 loading."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from adapters.report.chart import AMBER, INK, MUTED, ORANGE, PALE_BLUE, RULE, WINE, Chart, Spec, listed, plain
from adapters.report.document import number
from adapters.report.placement import place
from twin.arrays import Complexes, Flags, Reals

# Lengths are in hundredths of the map's longer side.
_CIRCUIT_GAP = 1.15
_SYMBOL_GAP = 3.0
_SHORTEST_LINE = 0.4
_BORDER = 4
_MOST_PLANT_NAMES = 6
_CROWDED_BRANCHES = 400  # with more, symbols and gaps shrink, or they would hide the lines


@dataclass(frozen=True)
class Band:
    label: str
    up_to_percent: float  # of the branch's N-1 limit
    colour: str
    width_px: float
    dash: str = "solid"


BANDS = (
    Band("up to 50 %", 50, RULE, 1.2),
    Band("50 to 80 %", 80, PALE_BLUE, 1.6),
    Band("80 to 100 %", 100, AMBER, 2.0),
    Band("100 to 120 %", 120, ORANGE, 2.5),
    Band("over 120 %", np.inf, WINE, 3.0),
    Band("unknown", np.nan, MUTED, 1.2, "dot"),
)


@dataclass(frozen=True)
class GridMap:
    uncurtailed: Chart
    actual: Chart
    bands: tuple[Band, ...]
    short_lines: bool  # drawn as squares
    buses: int
    computed_buses: int


@dataclass(frozen=True)
class Routes:
    path: Complexes  # [branches, 5]: from one end to the other, by way of a middle that no other branch has
    symbol: Flags  # [branches]: a transformer, or a line too short to see


def grid_map(buses: pd.DataFrame, branches: pd.DataFrame, plants: pd.DataFrame, geographic: bool) -> GridMap:
    """Takes the tables of `Loadings` and `plant_totals`. Buses with neither a branch nor a plant are left out."""
    buses = buses[buses["index"].isin([*branches["from_bus"], *branches["to_bus"], *plants["bus"]])]
    placement = place(buses, branches, geographic)
    scaled = scaled_to_map(placement.position)
    position = pd.Series(scaled, buses["index"])
    start, end = (position[branches[bus]].to_numpy() for bus in ("from_bus", "to_bus"))
    scale = float(np.clip(_CROWDED_BRANCHES / len(branches), 0.5, 1))
    routes = routes_of(start, end, (branches["element"] == "line").to_numpy(), scale)
    dots = _points(scaled, [plain(bus.name) + f"<br>{bus.vn_kv:g} kV" for bus in buses.itertuples()])
    dots["marker"] = {"size": 3 if len(buses) < 300 else 2, "color": MUTED}
    layout = _layout(np.append(scaled, routes.path))

    def chart(column: str, mark_curtailed: bool) -> Chart:
        sites = _plant_trace(plants, position, mark_curtailed)
        return Chart([sites, dots, *_branch_traces(branches, routes, column, scale)], layout, height_px=460)

    unknown = branches[["uncurtailed_percent", "actual_percent"]].isna().any(axis=None)
    return GridMap(
        uncurtailed=chart("uncurtailed_percent", mark_curtailed=False),
        actual=chart("actual_percent", mark_curtailed=True),
        bands=BANDS if unknown else BANDS[:-1],
        short_lines=bool((routes.symbol & (branches["element"] == "line")).any()),
        buses=len(buses),
        computed_buses=int(placement.computed.sum()),
    )


def scaled_to_map(position: Complexes) -> Complexes:
    x, y = position.real, position.imag
    return np.asarray(position - complex(x.min(), y.min()), complex) * 100 / (max(np.ptp(x), np.ptp(y)) or 1)


def _layout(points: Complexes) -> Spec:
    def axis(values: Reals) -> Spec:
        extent = [float(values.min()) - _BORDER, float(values.max()) + _BORDER]
        return {"visible": False, "range": extent, "constrain": "domain"}

    return {
        "xaxis": axis(points.real),
        "yaxis": axis(points.imag) | {"scaleanchor": "x"},
        "margin": dict.fromkeys("lrtb", 0),
        "showlegend": False,
        "hovermode": "closest",
    }


def routes_of(start: Complexes, end: Complexes, is_line: Flags, gap_scale: float = 1) -> Routes:
    """Branches between the same two places run side by side. Those within one place stand in a row above it."""
    swap = (start.real > end.real) | ((start.real == end.real) & (start.imag > end.imag))
    start, end = np.where(swap, end, start), np.where(swap, start, end)
    short = np.abs(end - start) < _SHORTEST_LINE
    symbol, bundles = short | ~is_line, defaultdict(list)
    for branch, (a, b) in enumerate(zip(start.round(1), end.round(1), strict=True)):
        bundles[a, a if short[branch] else b].append(branch)
    aside = np.zeros(len(start))
    for members in bundles.values():
        gap = _SYMBOL_GAP if symbol[members].any() else _CIRCUIT_GAP
        aside[members] = (np.arange(len(members)) - (len(members) - 1) / 2) * gap
    along = np.exp(1j * np.angle(end - start))
    shift = gap_scale * np.where(short, aside + 1.5j * _SYMBOL_GAP, aside * 1j * along)
    bend = np.where(short, 0, along * np.minimum(np.abs(end - start) / 3, 1.5))
    path = [start, start + bend + shift, (start + end) / 2 + shift, end - bend + shift, end]
    return Routes(np.stack(path, axis=1), symbol)


def _branch_traces(branches: pd.DataFrame, routes: Routes, column: str, scale: float) -> list[Spec]:
    """The worst are drawn last, and so on top."""
    of_limit = (100 * branches[column] / branches["n1_limit_percent"]).to_numpy()
    band_of = np.searchsorted([band.up_to_percent for band in BANDS[:-1]], of_limit)  # NaN sorts after infinity
    texts = np.array([_branch_text(branch) for _, branch in branches.iterrows()], object)
    lines, marks = [], []
    for position in np.unique(band_of):
        band, chosen = BANDS[position], band_of == position
        path = np.pad(routes.path[chosen], ((0, 0), (0, 1)), constant_values=complex(np.nan, np.nan)).ravel()
        line = {"color": band.colour, "width": band.width_px, "dash": band.dash}
        lines.append(_xy(path) | {"name": band.label, "mode": "lines", "line": line, "hoverinfo": "skip"})
        marker = {
            "color": band.colour,
            "size": 9 * (scale if band.up_to_percent <= 100 else scale**0.5),
            "symbol": np.where(branches["element"][chosen] == "line", "square", "diamond").tolist(),
            "opacity": routes.symbol[chosen].astype(int).tolist(),  # a line's marker is there only to be pointed at
            "line": {"color": INK, "width": 0.7 * scale},
        }
        marks.append(_points(routes.path[chosen, 2], texts[chosen].tolist()) | {"name": band.label, "marker": marker})
    return lines + marks


def _branch_text(branch: pd.Series) -> str:
    rows = [
        f"<b>{plain(branch['name'])}</b>",
        f"Without curtailment: {number(branch['uncurtailed_percent'], 1)} %",
        f"With curtailment: {number(branch['actual_percent'], 1)} %",
        f"Limit: {branch['n1_limit_percent']:g} %",
    ]
    if pd.notna(branch["worst_outage"]):
        rows.append(f"Worst outage: {plain(branch['worst_outage'])}")
    return "<br>".join(rows)


def _plant_trace(plants: pd.DataFrame, position: pd.Series, mark_curtailed: bool) -> Spec:
    """One circle for all the plants in a place."""
    sites = defaultdict(list)
    for plant, at in zip(plants.itertuples(), position[plants["bus"]].to_numpy().round(1), strict=True):
        sites[at].append(plant)
    texts, capacity_mw, fills = [], [], []
    for site in sites.values():
        rows = [
            f"<b>{plain(plant.name)}</b>: {plant.kind}, {plant.capacity_mw:,.1f} MW"
            + (f", {plant.curtailed_mwh:,.1f} MWh curtailed" if plant.curtailed_steps else "")
            for plant in site[:_MOST_PLANT_NAMES]
        ]
        if len(site) > len(rows):
            rows.append(f"and {len(site) - len(rows)} more")
        texts.append("<br>".join(rows))
        capacity_mw.append(sum(plant.capacity_mw for plant in site))
        curtailed = mark_curtailed and any(plant.curtailed_steps for plant in site)
        fills.append("rgba(31,92,153,0.55)" if curtailed else "rgba(255,255,255,0)")
    largest_px = 18 if len(sites) < 100 else 10
    size = np.maximum(largest_px * np.sqrt(np.array(capacity_mw) / max(capacity_mw, default=1)), 6)
    marker = {"size": listed(size), "color": fills, "opacity": 1, "line": {"color": MUTED, "width": 0.8}}
    return _points(np.array(list(sites), complex), texts) | {"name": "Plants", "marker": marker}


def _xy(points: Complexes) -> Spec:
    return {"type": "scatter", "x": listed(points.real, 2), "y": listed(points.imag, 2)}


def _points(points: Complexes, texts: list[str]) -> Spec:
    return _xy(points) | {"mode": "markers", "text": texts, "hoverinfo": "text", "hoverlabel": {"align": "left"}}

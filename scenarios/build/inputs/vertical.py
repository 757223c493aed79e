"""`feeds.vertical_flow`: a transformer's net flow becomes a load, a wind and a solar series that add up to it."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from adapters.errors import InputError
from scenarios.build.inputs.drivers import VERTICAL_FLOW, Driver
from scenarios.build.inputs.local_weather import LocalWeather
from scenarios.build.inputs.series import GriddedSeries, Series
from twin.arrays import Flags, Integers, Reals
from twin.forecast.models.separation import SIX_MONTHS, Flow, Node, profile_cells
from twin.forecast.sources import Coupling
from twin.grid.elements import Injections, some_of
from twin.series.quality import Fault

REFIT_EVERY = timedelta(days=7)
FEWEST_READINGS = timedelta(days=1)


@dataclass(frozen=True)
class Transformer:
    """A load, and the plants at its bus that have no series of their own."""

    load: Driver
    # `wind` and `solar`, where there are any. Their series are the net flow's until they are separated.
    plants: dict[str, Driver]
    others: Integers  # further generation, which is netted with the load

    @property
    def drivers(self) -> list[Driver]:
        return [self.load, *self.plants.values()]

    def installed_mw(self, kind: str) -> float:
        return float(self.plants[kind].weight.sum()) if kind in self.plants else 0.0


def transformers(flows: list[Driver], own: list[Driver], injections: Injections) -> list[Transformer]:
    """`own` are the drivers of elements with a series of their own, which are not behind any transformer."""
    free = np.ones(len(injections), bool)
    for driver in own:
        free[driver.injections] &= driver.reactive
    found: dict[int, Transformer] = {}
    for flow in flows:
        series, load = replace(flow.series, values=flow.series.values * flow.weight[0]), int(flow.injections[0])
        behind = free & (injections.element == "sgen") & (injections.bus == injections.bus[load])
        others = [other for other in found if behind.any() and injections.bus[other] == injections.bus[load]]
        _require_alone(flow, free, others, injections)
        modelled = behind & np.isin(injections.kind, ("wind", "solar")) & (injections.capacity_mw > 0)
        members = {kind: np.flatnonzero(modelled & (injections.kind == kind)) for kind in ("wind", "solar")}
        plants = {
            kind: Driver(replace(series, name=f"{series.name} ({kind})"), each, injections.capacity_mw[each])
            for kind, each in members.items()
            if len(each)
        }
        found[load] = Transformer(
            Driver(series, flow.injections, np.ones(1)), plants, np.flatnonzero(behind & ~modelled)
        )
    return list(found.values())


def _require_alone(flow: Driver, free: Flags, others: list[int], injections: Injections) -> None:
    origin, name, key = flow.series.origin, injections.name[flow.injections[0]], f"feeds.{VERTICAL_FLOW}"
    if len(flow.injections) > 1:
        cause = f"the column {flow.series.name!r} is spread over several loads, but a net flow belongs to one."
        raise InputError(origin, cause, f"Give a column for each load, and leave out {key}.spread.")
    if not free[flow.injections[0]]:
        raise InputError(origin, f"feeds.load drives {name} as well.", f"Leave it out of feeds.load or of {key}.")
    if others:
        cause = f"{injections.name[others[0]]} and {name} share a bus, so its plants could be behind either."
        raise InputError(origin, cause, "Sum their flows in one column, and set the other load to 0 in the grid.")


def netted(coupling: Coupling, found: list[Transformer]) -> Coupling:
    """The measured flow holds the other generation at the bus already, so the load takes up what that feeds in."""
    fixed_mva, weight_mva = coupling.fixed_mva.copy(), coupling.weight_mva.copy()
    for transformer in found:
        load = transformer.load.injections[0]
        fixed_mva[load] += fixed_mva[transformer.others].real.sum()
        weight_mva[:, load] += weight_mva[:, transformer.others].real.sum(axis=1)
    return Coupling(fixed_mva, weight_mva)


def separation_notes(found: list[Transformer]) -> list[str]:
    names = [each.load.series.name for each in found if each.plants]
    text = f"Only the net flow is measured at {some_of(names)}. Its load, wind and solar parts are estimates."
    return [text] * bool(names)


def separated(
    transformer: Transformer, columns: list[GriddedSeries], weather: LocalWeather, start: int
) -> list[GriddedSeries]:
    """The columns, with the parts in place of this transformer's net flow. Each is known when the flow is."""
    if not transformer.plants:
        return columns
    net = columns[_sources_of(transformer.load.series, columns)[0]]
    sources = {kind: _sources_of(driver.series, columns) for kind, driver in transformer.plants.items()}
    nothing = np.zeros(len(weather.calendar))
    speed_m_s = weather.wind_m_s(sources["wind"][0], net.known_from) if "wind" in sources else nothing
    light = weather.light(sources["solar"][0], net.known_from) if "solar" in sources else nothing
    if np.isnan(light[:start]).all():
        cause = f"the solar plants behind {net.series.name} have neither irradiance nor coordinates."
        raise InputError(net.series.origin, cause, "Give their site irradiance in feeds.weather, or a place in sites.")
    # Stations leave the night empty.
    flow = Flow(net.resampled.values, speed_m_s, np.nan_to_num(light), profile_cells(weather.calendar))
    parts = _parts(transformer, flow, net, weather, start)
    columns = list(columns)
    for kind, members in (sources | {"load_mw": _sources_of(net.series, columns)}).items():
        for source in members:
            columns[source] = replace(columns[source], resampled=replace(net.resampled, values=parts[kind]))
    return columns


def _sources_of(series: Series, columns: list[GriddedSeries]) -> list[int]:
    return [source for source, column in enumerate(columns) if column.series is series]


def _parts(
    transformer: Transformer, flow: Flow, net: GriddedSeries, weather: LocalWeather, start: int
) -> dict[str, Reals]:
    """Each week of the run is separated by a model of the six months before it, and the history by models of itself."""
    calendar = weather.calendar
    window, week, rows = calendar.steps(SIX_MONTHS), calendar.steps(REFIT_EVERY), np.arange(len(calendar))
    sound = (net.resampled.fault == Fault.NONE) & ~np.isnan(flow.speed_m_s)

    def fitted(end: int) -> Node | None:
        usable = sound & (end - window <= rows) & (rows < end) & (net.known_from <= max(end, start))
        if usable.sum() < calendar.steps(FEWEST_READINGS):
            return None
        installed_mw = transformer.installed_mw("wind"), transformer.installed_mw("solar")
        return Node.fitted(flow.take(usable), *installed_mw, calendar.steps_per_day)

    if (first := fitted(start)) is None:
        cause = f"separating {net.series.name} needs a day of readings before the start, each with a wind speed."
        raise InputError(
            net.series.origin, cause, "Give feeds.weather with wind_speed for its plants' site, or more history."
        )
    parts = {name: np.full(len(rows), np.nan) for name in ("wind", "solar", "load_mw")}
    history = [(slice(max(end - window, 0), end), end) for end in range(start, 0, -window)]
    run = [(slice(row, row + week), row) for row in range(start, len(rows), week)]
    node = first
    for block, end in [*history, *run]:
        if not np.isnan(flow.net_mw[block]).all():
            node = first if end == start else fitted(end) or node
            lead_in = min(block.start, week)  # for the drift of the load
            for name, values in vars(node.parts(flow.take(slice(block.start - lead_in, block.stop)))).items():
                parts[name][block] = values[lead_in:]
    return parts

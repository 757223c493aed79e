"""Which weather sites apply to which line."""

import numpy as np

from adapters.errors import InputError
from adapters.grid.positions import KM_PER_DEGREE
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.naming import name_hint, plain
from scenarios.build.inputs.sites import SiteFinder
from scenarios.build.inputs.unmetered import WEATHER_FEEDS
from scenarios.config.schema.scenario import Scenario
from twin.arrays import Reals
from twin.grid.network import NONE

Pair = tuple[str | None, ...]  # a site of each feed in WEATHER_FEEDS, since they may name theirs differently


class LineSites:
    """A site without coordinates is taken to be at the plants that use it."""

    def __init__(self, scenario: Scenario, inputs: Inputs) -> None:
        self._grid = inputs.grid.model.grid
        self._names = {key: inputs.weather[key].sites if key in inputs.weather else [] for key in WEATHER_FEEDS}
        located = {site: at for feed in inputs.weather.values() for site, at in feed.readings.locations.items()}
        located |= {name: (site.longitude, site.latitude) for name, site in scenario.sites.items()}
        of_plants = _sites_of_plants(scenario, inputs)
        self._places = {
            key: [(site, np.array(located[site])) for site in names if site in located]
            + [(site, at) for site, at in of_plants[key] if site not in located]
            for key, names in self._names.items()
        }
        self.pairs: dict[Pair, int] = {}
        self.farthest_km = 0.0
        self.unplaced = False  # some line has all sites
        self.at_plants = False  # some line has a site for being near a plant
        self._located = set(located)

    def of(self, branch: int, site: str | None) -> tuple[int, ...]:
        """Positions in `pairs`: the named site, else the nearest to each end, else all."""
        buses = self._grid.buses
        ends = buses.position[np.isin(buses.index, self._grid.branches.buses[branch])]
        placed = buses.geographic and not np.isnan(ends).any()
        every = list(dict.fromkeys(name for names in self._names.values() for name in names))
        if site is not None:
            if plain(site) not in map(plain, every):
                cause = f"no weather feed has the site {site!r}."
                raise InputError("ratings.lines", cause, name_hint(site, every, "site"))
            pairs = [self._pair(site, ends[0] if placed else None)]
        elif placed and all(self._places[key] or len(self._names[key]) < 2 for key in WEATHER_FEEDS):
            pairs = [self._pair(None, end) for end in ends]
        else:
            pairs = [self._pair(name, None) for name in max(self._names.values(), key=len)]
            self.unplaced |= len(pairs) > 1
        return tuple(sorted({self.pairs.setdefault(pair, len(self.pairs)) for pair in pairs}))

    def _pair(self, name: str | None, position: Reals | None) -> Pair:
        return tuple(self._site(key, name, position) for key in WEATHER_FEEDS)

    def _site(self, key: str, name: str | None, position: Reals | None) -> str | None:
        names, places = self._names[key], self._places[key]
        if name is not None and (same := [site for site in names if plain(site) == plain(name)]):
            return same[0]
        if position is None or not places:
            return names[0] if len(names) == 1 else None
        east, north = (np.array([at for _, at in places]) - position).T
        distance_km = KM_PER_DEGREE * np.hypot(east * np.cos(np.radians(position[1])), north)
        site = places[distance_km.argmin()][0]
        self.farthest_km = max(self.farthest_km, distance_km.min())
        self.at_plants |= site not in self._located
        return site


def _sites_of_plants(scenario: Scenario, inputs: Inputs) -> dict[str, list[tuple[str, Reals]]]:
    finder, injections = SiteFinder(scenario, inputs.grid, inputs.weather, "plants"), inputs.grid.model.grid.injections
    found = []
    for source in np.flatnonzero(inputs.sources.site != NONE):
        plants = np.flatnonzero(inputs.coupling.weight_mva[source] * (injections.element == "sgen")).tolist()
        for plant in plants:
            series = inputs.sources.name[source].removesuffix(f" ({injections.name[plants[0]]})")
            found.append((finder.site_of(plant, series), finder.position(plant)))
    places: dict[str, list[tuple[str, Reals]]] = {key: [] for key in WEATHER_FEEDS}
    for key in WEATHER_FEEDS:
        used, stations = finder.used(key), finder.stations(key)
        for pair, at in found:
            if pair != NONE and (site := used[pair]) is not None and not np.isnan(at).any():
                places[key] += [(station, at) for station in stations[site]]
    return places

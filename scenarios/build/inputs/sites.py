"""Which weather site applies to which plant."""

import numpy as np

from adapters.errors import InputError
from scenarios.build.inputs.grid import StudiedGrid
from scenarios.build.inputs.naming import name_hint, plain
from scenarios.build.inputs.weather import WeatherFeed
from scenarios.config.schema.scenario import Scenario
from twin.arrays import Reals
from twin.grid.network import NONE


class SiteFinder:
    """Observations and forecasts may name their sites differently, so a plant's site is a pair: one from each feed."""

    def __init__(self, scenario: Scenario, grid: StudiedGrid, feeds: dict[str, WeatherFeed], place: str) -> None:
        self._grid, self._keys = grid, list(feeds)
        self._sites = [feed.sites for feed in feeds.values()]
        self._locations = {site: at for feed in feeds.values() for site, at in feed.readings.locations.items()}
        self._locations |= {name: (site.longitude, site.latitude) for name, site in scenario.sites.items()}
        self._used: dict[tuple[str | None, ...], int] = {}
        self._clusters: dict[str, tuple[str, ...]] = {}
        self.without_weather: list[str] = []
        names = [site for sites in self._sites for site in sites]
        wanted = dict.fromkeys(name for members in grid.site_names.values() for name in members)
        for name in wanted if any(names) else ():
            if plain(name) not in map(plain, names):
                raise InputError(
                    f"{place}, plants", f"no weather feed has the site {name!r}.", name_hint(name, names, "site")
                )

    def site_of(self, injection: int, series_name: str) -> int:
        name = self._grid.model.grid.injections.name[injection]
        wanted = [self._grid.site_names.get(injection, ()), (name,), (series_name,)]
        found = tuple(self._choose(sites, wanted, self.position(injection)) for sites in self._sites)
        if None in found:
            self.without_weather.append(name)
        return self._used.setdefault(found, len(self._used)) if any(site is not None for site in found) else NONE

    def stations(self, key: str) -> dict[str, list[str]]:
        """For each site in use, what this feed has of it: the site itself, or the members of a cluster."""
        return {site: list(self._clusters.get(site, [site])) for site in self.used(key) if site is not None}

    def used(self, key: str) -> list[str | None]:
        """This feed's member of each pair that some plant uses."""
        return [pair[self._keys.index(key)] if key in self._keys else None for pair in self._used]

    def position(self, injection: int) -> Reals:
        grid = self._grid.model.grid
        position = grid.buses.position[grid.injections.bus[injection]] if grid.buses.geographic else np.full(2, np.nan)
        places = [self._locations[name] for name in self._grid.site_names.get(injection, ()) if name in self._locations]
        return np.mean(places, axis=0) if places and np.isnan(position).any() else np.array(position)

    def _choose(self, sites: list[str], wanted: list[tuple[str, ...]], position: Reals) -> str | None:
        by_name = {plain(site): site for site in sites}
        for names in wanted:
            if members := tuple(
                name if name in sites else by_name[plain(name)] for name in names if plain(name) in by_name
            ):
                self._clusters[" + ".join(members)] = members
                return " + ".join(members)
        located = [site for site in sites if site in self._locations]
        if located and not np.isnan(position).any():
            east, north = (np.array([self._locations[site] for site in located]) - position).T
            return located[np.argmin(np.hypot(east * np.cos(np.radians(position[1])), north))]
        return sites[0] if len(sites) == 1 else None

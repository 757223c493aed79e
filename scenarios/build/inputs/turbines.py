"""What the scenario says of each plant's turbines, and the same for the sources that drive those plants."""

from dataclasses import dataclass, replace

import numpy as np

from scenarios.config.schema.grid import PlantSettings
from twin.arrays import Flags, Integers, Reals, ratio
from twin.forecast.sources import Coupling, Sources
from twin.forecast.wind.gumbel_curves import HELLMANN_EXPONENT, USUAL_HUB_HEIGHT_M, age_group

_KEYS = (
    "commissioning_year",
    "hub_height_m",
    "weather_height_m",
    "weather_forecast_height_m",
    "hellmann_exponent",
    "from_weather",
)
USUAL_YEAR = 2010


@dataclass(frozen=True)
class Turbines:
    given: dict[str, Reals]  # by the plant's key: [injections], NaN where the scenario is silent

    @classmethod
    def of(cls, entries: list[tuple[Flags, PlantSettings]], injections: int) -> "Turbines":
        given = {key: np.full(injections, np.nan) for key in _KEYS}
        for chosen, plant in entries:
            for key in _KEYS:
                if (value := getattr(plant, key)) is not None:
                    given[key][chosen] = value
        return cls(dict(given))

    @property
    def from_weather(self) -> Flags:
        return self.given["from_weather"] == 1

    def described(self, sources: Sources, coupling: Coupling, usual_heights_m: tuple[float, float]) -> Sources:
        """A source is a cluster in Li's sense: its capacity and mean hub height in each of the three age groups."""
        if not len(sources):
            return sources
        group = np.array([age_group(int(year)) for year in self._or("commissioning_year", USUAL_YEAR)])
        in_group = np.eye(len(USUAL_HUB_HEIGHT_M))[group]
        weight_mw = np.abs(coupling.weight_mva.real)
        group_mw, hub_m = weight_mw @ in_group, self._or("hub_height_m", in_group @ USUAL_HUB_HEIGHT_M)
        largest = weight_mw.argmax(axis=1)
        heights_m = map(self._or, ("weather_height_m", "weather_forecast_height_m"), usual_heights_m)
        return replace(
            sources,
            age_share=ratio(group_mw, group_mw.sum(axis=1, keepdims=True)),
            hub_height_m=ratio((weight_mw * hub_m) @ in_group, group_mw, np.array(USUAL_HUB_HEIGHT_M)),
            wind_height_m=np.column_stack(list(heights_m))[largest],
            hellmann_exponent=self._or("hellmann_exponent", HELLMANN_EXPONENT)[largest],
        )

    def lacking(self, key: str, injections: Integers) -> bool:
        return bool(np.isnan(self.given[key][injections]).any())

    def _or(self, key: str, usual: Reals | float) -> Reals:
        return np.where(np.isnan(self.given[key]), usual, self.given[key])

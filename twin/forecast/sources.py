"""Sources: the distinct series that drive the injections.

Ten farms that follow one regional series are one source, forecast once and with one error. A plant's source is a share
of capacity; any other is in the unit that its weights imply.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals, Texts
from twin.estimate.correction import Correction
from twin.forecast.wind.gumbel_curves import HELLMANN_EXPONENT, USUAL_HUB_HEIGHT_M

PLANT_KINDS = ("wind", "solar", "other")
USUAL_WIND_HEIGHT_M = (10.0, 100.0)  # of a weather station, and of a forecast for wind power


@dataclass(frozen=True)
class Sources:
    """[sources] each. An array with a single entry applies to all."""

    name: Texts
    kind: Texts  # one of PLANT_KINDS, or load, storage or gen
    site: Integers  # whose weather applies, or NONE
    position: Reals  # [sources, 2]: longitude and latitude, NaN if unknown
    # False for wind with no readings to learn from, which `Physical` forecasts
    has_history: Flags = field(default_factory=lambda: np.array([True]))
    # False where the values are derived from the weather alone
    metered: Flags = field(default_factory=lambda: np.array([True]))
    # [sources, 3]: the share of the capacity in each of Li's age groups, and the group's mean hub height
    age_share: Reals = field(default_factory=lambda: np.array([[0.0, 1.0, 0.0]]))
    hub_height_m: Reals = field(default_factory=lambda: np.array([USUAL_HUB_HEIGHT_M]))
    # [sources, 2]: of the observed and the forecast wind speed
    wind_height_m: Reals = field(default_factory=lambda: np.array([USUAL_WIND_HEIGHT_M]))
    hellmann_exponent: Reals = field(default_factory=lambda: np.array([HELLMANN_EXPONENT]))
    taken_from: "Sources | None" = None

    def __post_init__(self) -> None:
        for name, values in self._arrays().items():
            if len(values) != len(self):
                object.__setattr__(self, name, np.repeat(values, len(self), axis=0))

    def __len__(self) -> int:
        return len(self.name)

    def _arrays(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "taken_from"}

    def take(self, columns: Integers) -> "Sources":
        return Sources(**{name: values[columns] for name, values in self._arrays().items()}, taken_from=self.whole)

    @property
    def whole(self) -> "Sources":
        """All the columns of `Known.sources`, of which these are some."""
        return self if self.taken_from is None else self.taken_from

    @cached_property
    def stand_in(self) -> Integers:
        """For a source without history the nearest wind source that has one (at its site, if any); else itself."""
        stand_in, farms = np.arange(len(self)), np.flatnonzero((self.kind == "wind") & self.has_history)
        for source in np.flatnonzero(~self.has_history) if len(farms) else ():
            east, north = (self.position[farms] - self.position[source]).T
            distance = np.hypot(east * np.cos(np.radians(self.position[source, 1])), north)
            stand_in[source] = farms[np.lexsort((distance, self.site[farms] != self.site[source]))[0]]
        return stand_in

    def with_borrowed(self, errors: Reals) -> Reals:
        """[..., sources], for the error archive: errors in units of each forecast's spread, NaN without a reading.

        A farm with no meter, or no reading yet, takes its stand-in's error of the same moment. So its error is as
        large as its own deciles say, and moves with the others'.
        """
        return np.where(np.isnan(errors) | ~self.metered, errors[..., self.stand_in], errors)

    @cached_property
    def is_plant(self) -> Flags:
        return np.isin(self.kind, PLANT_KINDS)

    @cached_property
    def bounds(self) -> Reals:
        """[2, sources]: the lowest and the highest value that each can take."""
        return np.where(self.is_plant, [[0], [1]], [[-np.inf], [np.inf]]).astype(np.float32)

    def clipped(self, values: Reals) -> Reals:
        """[..., sources] within physical bounds."""
        lowest, highest = self.bounds
        return np.minimum(np.maximum(values, lowest), highest)


@dataclass(frozen=True)
class Coupling:
    """The injections' P + jQ, in their own signs, as a linear function of the sources."""

    fixed_mva: Complexes  # [injections]
    weight_mva: Complexes  # [sources, injections]

    def power_mva(self, sources: Reals, correction: Correction | None = None) -> Complexes:
        power_mva = self.fixed_mva + sources @ self.weight_mva
        return correction.power_mva(power_mva) if correction else power_mva

    def active_mw(self, sources: Reals, injections: Integers, correction: Correction | None = None) -> Reals:
        p_mw = self.fixed_mva.real[injections] + sources @ self.weight_mva.real[:, injections]
        return correction.active_mw(p_mw, injections) if correction else p_mw

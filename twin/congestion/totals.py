"""The two quantities that are sampled, the wind's capacity factor and the demand, and the way back to every source."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.arrays import Flags, Reals
from twin.forecast.sources import Coupling, Sources
from twin.grid.elements import Injections

HALVINGS = 45  # leave an error of 1e-13


@dataclass(frozen=True)
class Totals:
    wind_mw: Reals  # [sources]: the capacity behind each wind source, and 0 for any other
    load_mw: Reals  # [sources]: the demand for one unit of each load source, and 0 for any other
    is_load: Flags  # [sources]: reactive ones too
    is_plant: Flags  # [sources]
    fixed_load_mw: float  # of the loads that follow no series

    @classmethod
    def of(cls, injections: Injections, sources: Sources, coupling: Coupling) -> Self:
        weight_mw, loads, is_load = coupling.weight_mva.real, injections.element == "load", sources.kind == "load"
        return cls(
            weight_mw[:, injections.kind == "wind"].sum(axis=1) * (sources.kind == "wind"),
            weight_mw[:, loads].sum(axis=1) * is_load,
            is_load,
            sources.is_plant,
            float(coupling.fixed_mva.real[loads].sum()),
        )

    def wind_factor(self, sources: Reals) -> Reals:
        """Of the wind plants that follow a series, and 0 if there are none."""
        return sources @ self.wind_mw / (self.wind_mw.sum() or 1)

    def demand_mw(self, sources: Reals) -> Reals:
        return self.fixed_load_mw + sources @ self.load_mw

    def demand_bounds(self, demand_mw: Reals) -> tuple[float, float]:
        """Loads cannot feed in, unless these readings show that they do."""
        return self.fixed_load_mw if demand_mw.min() >= self.fixed_load_mw else -np.inf, np.inf

    def moved_to(self, sources: Reals, wind_factor: Reals, demand_mw: Reals) -> Reals:
        """[rows, sources], each row changed so that it has these totals.

        All farms move by the same share of their capacity, as far as their bounds allow, which keeps the spread between
        them. Loads change by a common share of their size, and keep their power factor.
        """
        load_mw = sources * self.load_mw
        change_mw, size_mw = demand_mw - self.demand_mw(sources), np.abs(load_mw).sum(axis=1)
        share = np.divide(change_mw, size_mw, out=np.zeros(len(sources)), where=size_mw > 0)
        moved = sources + share[:, None] * np.where(load_mw < 0, -sources, sources) * self.is_load
        if (farms := self.wind_mw != 0).any():
            moved[:, farms] = _shifted(sources[:, farms], self.wind_mw[farms] / self.wind_mw.sum(), wind_factor)
        return moved


def _shifted(factors: Reals, weight: Reals, wanted: Reals) -> Reals:
    """[rows, farms]: each row plus the one shift that gives it the wanted mean within 0 and 1, found by bisection."""
    shift = np.zeros((len(factors), 1))
    for halvings in range(1, HALVINGS):
        shift += np.sign(wanted - np.clip(factors + shift, 0, 1) @ weight)[:, None] / 2**halvings
    return np.clip(factors + shift, 0, 1)

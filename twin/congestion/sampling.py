"""From the history of one class to its samples (Lee and Hur 2023, IV-A and IV-B).

Two numbers do not settle a grid with many farms, solar plants and storage. So each sample takes all else from a step of
the history, the one whose kernel it was drawn from, and moves that step's wind and loads to its own totals. Every step
is equally likely to serve, so the spread between farms, and the sun that goes with a given wind, are those of history.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Integers, Reals
from twin.congestion.kernels import Kernels
from twin.congestion.metropolis import metropolis_hastings
from twin.congestion.statistics import effective_size
from twin.congestion.totals import Totals


@dataclass(frozen=True)
class Sampled:
    """One of the two quantities."""

    kernels: Kernels
    values: Reals  # [samples], in the chain's order
    step: Integers  # [samples]: the step of the class's history that each builds on
    acceptance_rate: float
    effective_size: float


@dataclass(frozen=True)
class Samples:
    wind: Sampled
    demand: Sampled
    sources: Reals  # [samples, sources]

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def effective_size(self) -> float:
        return min(self.wind.effective_size, self.demand.effective_size)


@dataclass(frozen=True)
class Sampler:
    totals: Totals
    joint: bool
    draws: int
    burn_in: int

    def sample(self, history: Reals, random: np.random.Generator) -> Samples:
        """`history` is [steps, sources]. Plants come from the wind's step, and all else from the demand's."""
        totals, demand_mw = self.totals, self.totals.demand_mw(history)
        kernels = [
            Kernels.fitted(totals.wind_factor(history), 0.0, 1.0),
            Kernels.fitted(demand_mw, *totals.demand_bounds(demand_mw)),
        ]
        groups = [kernels] if self.joint else [[each] for each in kernels]
        wind, demand = (sampled for group in groups for sampled in self._chain(group, random))
        sources = np.where(totals.is_plant, history[wind.step], history[demand.step])
        return Samples(wind, demand, totals.moved_to(sources, wind.values, demand.values))

    def _chain(self, kernels: list[Kernels], random: np.random.Generator) -> list[Sampled]:
        chain = metropolis_hastings(kernels, self.draws, self.burn_in, random)
        return [
            Sampled(each, values, chain.reading, chain.acceptance_rate, effective_size(values))
            for each, values in zip(kernels, chain.values, strict=True)
        ]

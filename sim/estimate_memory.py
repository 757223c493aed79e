"""What the state estimation carries from one scan to the next, also as arrays for a checkpoint."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from twin.arrays import Complexes, Flags, Reals, State, nested, part_of
from twin.estimate.estimator import Estimator
from twin.estimate.findings import EstimateFindings
from twin.estimate.frozen import Repeats
from twin.grid.network import HeldValues


@dataclass(frozen=True)
class EstimateMemory:
    repeats: Repeats
    offered_mw: Reals  # [injections], by their series, when a reading last changed
    findings: EstimateFindings
    offset_mva: Complexes  # as in `Correction`
    lowest_mw: Reals
    shift: Complexes  # as in `HeldValues`, for one state
    tap_pos: Reals
    capped: Flags  # [plants]: held at a cap

    @classmethod
    def initial(cls, estimator: Estimator) -> "EstimateMemory":
        saved, injections = HeldValues.as_saved(estimator.topologies.intact.network), estimator.grid.injections
        return cls(
            repeats=Repeats.initial(len(estimator.meters)),
            offered_mw=np.zeros(len(injections)),
            findings=estimator.no_findings(),
            offset_mva=np.zeros(len(injections), complex),
            lowest_mw=np.full(len(injections), -np.inf),
            shift=saved.shift[0],
            tap_pos=saved.tap_pos,
            capped=np.zeros(len(injections.plants), bool),
        )

    def arrays(self) -> State:
        return _arrays(self)

    def fits(self, arrays: State) -> bool:
        """Whether those are of the same grid and meters."""
        return all(arrays[key].shape == own.shape for key, own in self.arrays().items())

    def restored(self, arrays: State) -> "EstimateMemory":
        return _like(self, arrays)


def _arrays(value: Any) -> State:
    state: State = {}
    for each in fields(value):
        part = getattr(value, each.name)
        state |= nested(each.name, _arrays(part)) if is_dataclass(part) else {each.name: np.asarray(part)}
    return state


def _like(example: Any, state: State) -> Any:
    """The inverse of `_arrays`."""

    def part(name: str, like: Any) -> Any:
        if is_dataclass(like):
            return _like(like, part_of(state, name))
        return state[name] if isinstance(like, np.ndarray) else type(like)(state[name].item())

    return type(example)(*(part(each.name, getattr(example, each.name)) for each in fields(example)))

"""What a state estimate adds to the model and the feeds. It is expected to persist, and to err as it has before."""

from dataclasses import dataclass, field, replace

import numpy as np

from twin.arrays import Complexes, Integers, Reals
from twin.grid.network import HeldValues, Network


@dataclass(frozen=True)
class Correction:
    offset_mva: Complexes  # [injections]
    lowest_mw: Reals  # [injections]: an offset takes none below this, so that no plant draws power when its wind falls
    held: HeldValues  # with a state for each lead
    drifting: Integers = field(default_factory=lambda: np.empty(0, int))  # the injections that no series tells
    errors: Reals | None = None  # [leads, samples, angle and magnitude of each shift, then the MW of each of those]

    @classmethod
    def of(cls, network: Network, held: HeldValues) -> "Correction":
        """With no offset."""
        injections = len(network.injection_node)
        return cls(np.zeros(injections, complex), np.full(injections, -np.inf), held)

    def __getitem__(self, leads: slice) -> "Correction":
        held = self.held._replace(shift=self.held.shift[leads])
        return replace(self, held=held, errors=None if self.errors is None else self.errors[leads])

    def active_mw(self, uncorrected_mw: Reals, injections: Integers | slice) -> Reals:
        lowest_mw = np.minimum(uncorrected_mw, self.lowest_mw[injections])
        return np.maximum(uncorrected_mw + self.offset_mva.real[injections], lowest_mw)

    def power_mva(self, uncorrected_mva: Complexes) -> Complexes:
        return self.active_mw(uncorrected_mva.real, slice(None)) + 1j * (uncorrected_mva.imag + self.offset_mva.imag)


def persistence_errors(course: Reals, issued: Integers) -> Reals:
    """[leads, samples, columns]: how the `course` [steps up to now, columns] went on from each of the rows `issued`.

    Those are the moments of the sources' errors, so that all are joint. Where the course has a gap or is too short,
    another moment stands in. If its newest value is old, the forecast reaches that much further.
    """
    known, (leads, samples) = np.all(np.isfinite(course), axis=1), issued.shape
    distance = np.arange(1, leads + 1)[:, None] + np.argmax(known[::-1])
    first = np.clip(issued, 0, len(course) - 1)
    last = np.minimum(first + distance, len(course) - 1)
    sound = (first == issued) & (last == issued + distance) & known[first] & known[last]
    for lead in np.flatnonzero(~sound.all(axis=1)):
        apart = min(int(distance[lead, 0]), max(int(known.sum()) // 2, 1))
        others, lacking = np.flatnonzero(known[:-apart] & known[apart:]), np.flatnonzero(~sound[lead])
        first[lead, lacking] = others[lacking * len(others) // samples] if len(others) else 0
        last[lead, lacking] = first[lead, lacking] + apart * bool(len(others))
    return np.nan_to_num(course[last] - course[first], copy=False)

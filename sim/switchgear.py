"""Breaker positions as they are reported, and the maintenance plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sim.drill import Outage, OutageKind
from twin.arrays import Flags, Integers


@dataclass(frozen=True)
class Switchgear:
    """For the present, a report beats the plan. What is open stays so, unless the plan says when it returns."""

    plan: tuple[Outage, ...] = ()
    circuits: Integers = field(default_factory=lambda: np.empty(0, int))  # each branch that is reported, once a circuit
    # [circuits]: the branch that each takes out, which for a switch at its end is not itself. NONE for one of several.
    owner: Integers = field(default_factory=lambda: np.empty(0, int))
    is_open: Flags = field(default_factory=lambda: np.empty((1, 0), bool))  # [steps from `first_step`, circuits]
    first_step: int = 0
    delay: int = 0  # steps
    reported: frozenset[int] = frozenset()  # the branches of which the report tells all
    # Why the topology is not known, each with the steps at which that holds, as in `is_open`.
    doubts: Mapping[str, Flags] = field(default_factory=dict)
    unreliable: str = ""  # live: why the report cannot be trusted at present

    def doubt(self, step: int) -> str:
        return next((cause for cause, holds in self.doubts.items() if holds[self._row(step)]), self.unreliable)

    def is_off(self, branch: int, step: int) -> bool:
        return bool((self._open_at(step) & ((self.circuits == branch) | (self.owner == branch))).any())

    def planned(self, step: int) -> list[Outage]:
        return [each for each in self.plan if step in each.steps]

    def outages(self, step: int, reported_by: int | None = None) -> tuple[Outage, ...]:
        """As they are at that step, or as far as the reports have arrived by another."""
        planned = self.planned(step)
        opened = self._open_at(step if reported_by is None else min(step, reported_by - self.delay))
        kinds = dict.fromkeys((each.branch for each in planned), OutageKind.MAINTENANCE)
        return (
            *(each for each in planned if each.branch not in self.reported),
            *(
                Outage(branch, range(step, step + 1), kinds.get(owner, OutageKind.REPORTED))
                for branch, owner in zip(self.circuits[opened].tolist(), self.owner[opened].tolist(), strict=True)
            ),
        )

    def lasting(self, step: int) -> list[Outage]:
        """Those that are open at that step, with no end in the plan."""
        return [each for each in self.outages(step) if each.kind == OutageKind.REPORTED]

    def _open_at(self, step: int) -> Flags:
        return np.asarray(self.is_open[self._row(step)])

    def _row(self, step: int) -> int:
        return min(max(step - self.first_step, 0), len(self.is_open) - 1)

"""The grid's elements as users know them, in the order that all arrays follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from twin.arrays import Flags, Integers, Reals, Texts
from twin.grid.cases import Failure
from twin.grid.network import NONE

BASE_CASE = "base case"


@dataclass(frozen=True)
class Elements:
    element: Texts  # pandapower's table
    index: Integers  # the row in it
    name: Texts  # unique among these elements

    def __len__(self) -> int:
        return len(self.index)

    @property
    def rows(self) -> list[tuple[str, int]]:
        """The table and the index of each."""
        return list(zip(self.element, self.index.tolist(), strict=True))


@dataclass(frozen=True)
class Buses(Elements):
    node: Integers  # NONE for a bus without supply
    internal: Flags  # the model has added it, between a switch and its branch
    vn_kv: Reals
    position: Reals  # [buses, 2], NaN where the grid has none
    geographic: bool  # whether positions are longitude and latitude
    min_vm_pu: Reals
    max_vm_pu: Reals


@dataclass(frozen=True)
class Branches(Elements):
    buses: Integers  # [branches, 2], by pandapower's index; the high and the medium side of a three-winding transformer
    transmission: Flags  # touches the extra-high-voltage grid
    studied: Flags
    limit_percent: Reals
    n1_limit_percent: Reals  # after a contingency


@dataclass(frozen=True)
class Injections(Elements):
    """Rows of `sgen`, `load`, `storage` and `gen` that are in service and supplied."""

    bus: Integers  # position in `Buses`
    kind: Texts  # wind, solar or other for an sgen; else the table's name
    capacity_mw: Reals  # 0 for all but plants
    p_mw: Reals  # as saved, with scaling, in pandapower's signs
    q_mvar: Reals

    @cached_property
    def plants(self) -> Integers:
        return np.flatnonzero(self.capacity_mw > 0)


@dataclass(frozen=True)
class Contingencies(Elements):
    """Each branch, at its own position, and then whatever else is studied. A group's `element` is "group"."""

    failure: tuple[Failure, ...]

    def named(self, contingency: Integers | int) -> Any:
        return self._names[contingency]

    def in_case(self, contingency: int) -> str:
        """For a message."""
        return "in the base case" if contingency == NONE else f"if {self.name[contingency]} fails"

    @cached_property
    def _names(self) -> Texts:
        return np.append(self.name, BASE_CASE)  # NONE picks the last


@dataclass(frozen=True)
class Grid:
    buses: Buses
    branches: Branches
    injections: Injections
    infeeds: Elements  # as in `Network.infeeds`; a DC line has a row for each end
    contingencies: Contingencies


def some_of(names: Texts | Sequence[str], most: int = 3) -> str:
    """For a message: the first few names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

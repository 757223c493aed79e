"""From rows of a pandapower network that may fail, to what fails in the electrical model."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.grid.columns import Row
from twin.grid.cases import Failure
from twin.grid.elements import Branches, Buses, Contingencies, Elements, Injections
from twin.grid.network import NONE


@dataclass(frozen=True)
class FurtherContingency:
    """Any but that of one branch."""

    element: str  # its member's table, or "group"
    index: int
    name: str
    members: tuple[Row, ...]  # a branch once for each circuit


def contingencies_of(
    further: Sequence[FurtherContingency], buses: Buses, branches: Branches, injections: Injections, infeeds: Elements
) -> Contingencies:
    """A name that would stand for two of them gets the row, as in `Unit (gen 3)`."""
    places = [_positions(each) for each in (branches, injections, infeeds)]
    places.append({row: [buses.node[bus]] for row, (bus,) in _positions(buses).items() if buses.node[bus] != NONE})
    failures = [
        Failure(*(tuple(int(at) for row in each.members for at in place.get(row, ())) for place in places))
        for each in further
    ]
    uses = Counter([*branches.name, *(each.name for each in further)])
    names = [each.name if uses[each.name] == 1 else f"{each.name} ({each.element} {each.index})" for each in further]
    return Contingencies(
        element=np.array([*branches.element, *(each.element for each in further)], object),
        index=np.array([*branches.index, *(each.index for each in further)], np.int64),
        name=np.array([*branches.name, *names], object),
        failure=(*(Failure(branches=(branch,)) for branch in range(len(branches))), *failures),
    )


def _positions(elements: Elements) -> dict[Row, list[int]]:
    found = defaultdict[Row, list[int]](list)
    for position, row in enumerate(elements.rows):
        found[row].append(position)
    return found

"""The contingencies that `n1.outages` and `n1.groups` name."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress

import numpy as np
from pandapower import pandapowerNet

from adapters.errors import InputError, UnknownName
from adapters.grid.case import is_auxiliary
from adapters.grid.columns import Row, flags
from adapters.grid.contingencies import FurtherContingency
from adapters.grid.elements import branches_of, identities_of
from adapters.grid.slack import stands_for_generator
from scenarios.build.inputs.naming import Directory, name_hint, plain
from scenarios.config.schema.grid import ContingencySettings
from twin.arrays import Integers
from twin.grid.elements import Elements, some_of

_OTHER_TABLES = ("gen", "ext_grid", "sgen", "dcline", "bus")


def named_contingencies(
    net: pandapowerNet, settings: ContingencySettings, place: str
) -> tuple[Integers, list[FurtherContingency], list[str]]:
    """The positions of the branches that may fail alone, all other contingencies, and notes."""
    rows = _Candidates(net)
    alone = dict.fromkeys(row for entry in settings.outages for row in rows.select(entry, f"{place}, n1.outages"))
    further = [FurtherContingency(*row, rows.name[row], (row,)) for row in alone if row[0] in _OTHER_TABLES]
    for number, (name, entries) in enumerate(settings.groups.items()):
        members = tuple(row for entry in entries for row in rows.select(entry, f"{place}, n1.groups.{name}"))
        further.append(FurtherContingency("group", number, name, members))
    branches = [position for position, row in enumerate(rows.branches.rows) if row in alone]
    return np.array(branches, np.int64), further, list(_circuits_left(net, further, rows.name))


class _Candidates:
    """An entry stands for branches if it names any, and otherwise for all else that it names."""

    def __init__(self, net: pandapowerNet) -> None:
        self.branches = branches_of(net)
        tables = [self.branches, *(Elements(**identities_of({table: net[table]})) for table in _OTHER_TABLES)]
        self._tables = [(each.rows, Directory(each, np.ones(len(each), bool), "")) for each in tables]
        self.name = {row: name for each in tables for row, name in zip(each.rows, each.name, strict=True)}
        self._kinds: dict[str, list[Row]] = {
            "*": [row for row in self.branches.rows if row[0] != "switch"],
            "gen": [("gen", index) for index in net.gen.index]
            + [("ext_grid", index) for index in net.ext_grid.index[stands_for_generator(net.ext_grid)]]
            + [("sgen", index) for index in net.sgen.index[flags(net.sgen, "holds_voltage")]],
            "bus": [("bus", index) for index in _busbars(net)],
        }

    def select(self, entry: str, place: str) -> list[Row]:
        branches, *others = (list(compress(rows, directory.matching(entry))) for rows, directory in self._tables)
        if found := self._kinds.get(plain(entry)) or branches or list(chain(*others)):
            return found
        if plain(entry) in _OTHER_TABLES:
            raise InputError(place, f"the grid has no {plain(entry)}.", f"Leave {entry!r} out.")
        hints = [directory.hint(entry) for _, directory in self._tables if directory.namesakes(entry)]
        cause = f"{entry!r} names no line or transformer of the grid, and nothing else that may fail."
        raise UnknownName(
            place, cause, hints[0] if hints else name_hint(entry, [*self.name.values()], "element"), entry
        )


def _busbars(net: pandapowerNet) -> list[int]:
    """Not the mere nodes within a switchgear."""
    couplers = net.switch[net.switch.et == "b"]
    in_switchgear = net.bus.index.isin([*couplers.bus, *couplers.element]) & (net.bus.get("type") == "n")
    return list(net.bus.index[~in_switchgear & ~is_auxiliary(net)])


def _circuits_left(net: pandapowerNet, further: list[FurtherContingency], name: dict[Row, str]) -> Iterator[str]:
    for group in further:
        lost = Counter(row for row in group.members if row[0] in ("line", "trafo"))
        if names := [name[row] for row, count in lost.items() if count < net[row[0]].parallel[row[1]]]:
            yield f"If {group.name} fails, circuits of {some_of(names)} stay in service. Name a branch once for each."

"""Where the meters and the reported switches are in the grid, and what its model must provide for them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TypeVar

import numpy as np
from pandapower import pandapowerNet

from adapters.errors import InputError
from adapters.feeds.meter_names import MeterName
from adapters.feeds.power import PowerReadings
from adapters.grid.columns import Row
from adapters.grid.elements import identities_of
from adapters.grid.meters import MeterPlace, meters_of
from adapters.grid.model import GridModel
from adapters.grid.ratings import SIDES
from adapters.grid.switching import make_switchable, switched_branch
from adapters.grid.taps import TAP_METERED
from scenarios.build.inputs.naming import Directory, name_hint
from scenarios.config.schema.scenario import Scenario
from twin.estimate.meters import MeterQuantity, Meters
from twin.grid.elements import Elements, some_of

Found = TypeVar("Found")

_BRANCH_TABLES = ("line", "trafo", "trafo3w")


@dataclass(frozen=True)
class GridReadings:
    measurements: PowerReadings | None
    switch_states: PowerReadings | None
    live: bool = False  # more will come


@dataclass(frozen=True)
class Switchable:
    row: Row
    owner: Row  # the branch that it takes out
    column: str | None  # of `feeds.switch_states`. Without one it stays as saved, and is there for its meter's sake
    open_as_saved: bool


@dataclass(frozen=True)
class Instruments:
    switchable: tuple[Switchable, ...] = ()
    reported: frozenset[Row] = frozenset()  # what `feeds.switch_states` tells of: its own rows, and their owners
    places: dict[MeterPlace, str] = field(default_factory=dict)  # with their columns of `feeds.measurements`
    meters: Meters | None = None  # at those places, once there is a model


def installed(net: pandapowerNet, readings: GridReadings) -> Instruments:
    """Prepares `net` for its model. A switch that no reading ever moves is left out of a replay, which is faster so."""
    names = _Names(net)
    places = _places(names, readings.measurements) if readings.measurements else {}
    columns, reported = dict[Row, str | None](), set[Row]()
    for each in places:
        if each.quantity == MeterQuantity.TAP:
            net[each.element].loc[each.row, TAP_METERED] = True
        elif each.element == "switch" or (each.element in SIDES and not net[each.element].at[each.row, "in_service"]):
            columns[each.element, each.row] = None
    if states := readings.switch_states:
        for row, column in _switched(names, states).items():
            reported |= {row, switched_branch(net, row)}
            stays = row[0] == "switch" and (states.values[column].dropna() == net.switch.at[row[1], "closed"]).all()
            if readings.live or not stays or row in columns or (places and _is_coupler(net, row[1])):
                columns[row] = column
    owners = {row: switched_branch(net, row) for row in columns}
    is_open = make_switchable(net, columns) if columns else {}
    switchable = tuple(Switchable(row, owners[row], columns[row], is_open[row]) for row in columns)
    return Instruments(switchable, frozenset(reported), places)


def with_latecomers(
    instruments: Instruments, model: GridModel, states: PowerReadings
) -> tuple[Instruments, dict[str, bool]]:
    """Live, for the names that have appeared in `feeds.switch_states` since the model was made.

    A branch in service can be opened, also by a switch at its end. For each other name, says whether it is closed in
    the model.
    """
    known, names = {each.column for each in instruments.switchable}, _Names(model.net)
    in_service = set(compress(model.grid.branches.rows, model.network.circuits > 0))
    late, others = [], {}
    for column in (each for each in states.values.columns if each not in known):
        try:
            row = names.one([_BRANCH_TABLES, ("switch",)], column, states.origin)[0]
        except InputError:
            others[column] = True
            continue
        owner, closed = switched_branch(model.net, row), row[0] != "switch" or model.net.switch.at[row[1], "closed"]
        if closed and owner in in_service:
            late.append(Switchable(owner, owner, column, open_as_saved=False))
        else:
            others[column] = bool(closed and row[0] == "switch")
    reported = instruments.reported | {each.row for each in late}
    return replace(instruments, switchable=(*instruments.switchable, *late), reported=reported), others


def with_meters(
    instruments: Instruments, model: GridModel, scenario: Scenario, place: str
) -> tuple[Instruments, list[str]]:
    if not model.exact:
        cause = "the state estimator cannot model the devices for which this grid needs pandapower's solver."
        raise InputError(place, cause, "Leave the telemetry out, or take those devices out of service.")
    places = instruments.places or dict.fromkeys(_simulated(model, scenario.simulated_meters, place), "")
    meters, kept = meters_of(model, list(places))
    if not kept:
        raise InputError(
            f"{place}, feeds.measurements", "no meter is in the supplied part of the grid.", "Check their names."
        )
    lost = [f"{each.quantity} of {each.name}" for each in places.keys() - set(kept) if places[each]]
    note = f"These meters are left out, since the model has nothing for them to read: {some_of(sorted(lost))}."
    return replace(instruments, places={each: places[each] for each in kept}, meters=meters), [note] if lost else []


class _Names:
    def __init__(self, net: pandapowerNet) -> None:
        self._net, self._known = net, dict[tuple[str, ...], tuple[Elements, Directory]]()

    def one(self, groups: list[tuple[str, ...]], name: str, place: str, table: str | None = None) -> tuple[Row, str]:
        """From the first group of tables that has the name, within `table` if that is given."""
        for tables in groups:
            elements, directory = self._of(tables)
            if (found := directory.find(name)) is not None and table in (None, elements.element[found]):
                return (elements.element[found], int(elements.index[found])), elements.name[found]
        what, known = table or "branch or switch", [self._of(tables) for tables in groups[: 1 if table else None]]
        hints = [directory.hint(name) for _, directory in known if len(directory.namesakes(name)) > 1]
        hint = hints[0] if hints else name_hint(name, [each for elements, _ in known for each in elements.name], what)
        raise InputError(place, f"{name!r} names no {what} of the grid.", hint)

    def _of(self, tables: tuple[str, ...]) -> tuple[Elements, Directory]:
        if tables not in self._known:
            elements = Elements(**identities_of({table: self._net[table] for table in tables}))
            self._known[tables] = elements, Directory(elements, np.ones(len(elements), bool), "")
        return self._known[tables]


def _places(names: _Names, readings: PowerReadings) -> dict[MeterPlace, str]:
    def place_of(column: str) -> MeterPlace:
        element, name, side, quantity = MeterName.of(column)
        row, own_name = names.one([(element,), _BRANCH_TABLES], name, readings.origin, element)
        return MeterPlace(*row, own_name, side, quantity)

    return _each_once(readings, place_of)


def _switched(names: _Names, readings: PowerReadings) -> dict[Row, str]:
    return _each_once(readings, lambda column: names.one([_BRANCH_TABLES, ("switch",)], column, readings.origin)[0])


def _each_once(readings: PowerReadings, find: Callable[[str], Found]) -> dict[Found, str]:
    found: dict[Found, str] = {}
    for column in readings.values.columns:
        if (earlier := found.setdefault(find(column), column)) != column:
            raise InputError(readings.origin, f"{earlier!r} and {column!r} name the same thing.", "Keep one of them.")
    return found


def _is_coupler(net: pandapowerNet, switch: int) -> bool:
    """Between two busbars. The flows can contradict its position."""
    kind, *buses = net.switch.loc[switch, ["et", "bus", "element"]]
    return bool(kind == "b" and not net.bus.reindex(columns=["type"]).type[buses].isin(["auxiliary", "n"]).any())


def _simulated(model: GridModel, selection: list[str], place: str) -> Iterable[MeterPlace]:
    """P and Q at one end of each chosen branch, all regulating taps, and the voltages at transformers and slacks."""
    grid, network = model.grid, model.network
    branches, buses = grid.branches, grid.buses
    directory = Directory(branches, branches.element != "switch", "line or transformer")
    chosen = directory.select(selection, f"{place}, estimation.simulated_meters")
    for (element, index), name, is_chosen in zip(branches.rows, branches.name, chosen, strict=True):
        for quantity in (MeterQuantity.ACTIVE_POWER, MeterQuantity.REACTIVE_POWER) if is_chosen else ():
            yield MeterPlace(element, index, name, SIDES[element][0], quantity.value)
    for tap in network.taps.branch:
        yield MeterPlace(
            branches.element[tap], int(branches.index[tap]), branches.name[tap], "", MeterQuantity.TAP.value
        )
    at_transformers = np.isin(buses.index, branches.buses[np.char.startswith(branches.element.astype(str), "trafo")])
    first_at_slacks = np.unique(
        np.where(np.append(network.slack, False)[buses.node], buses.node, -1), return_index=True
    )[1]
    for bus in np.union1d(np.flatnonzero(at_transformers), first_at_slacks):
        yield MeterPlace("bus", int(buses.index[bus]), buses.name[bus], "", MeterQuantity.VOLTAGE.value)

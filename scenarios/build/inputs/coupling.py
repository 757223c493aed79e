"""From drivers to the twin's sources, and the linear map from those to the injections."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.notes import OperationalNote
from scenarios.build.inputs.drivers import SIMBENCH, VERTICAL_FLOW, Driver
from scenarios.build.inputs.series import Series
from scenarios.build.inputs.sites import SiteFinder
from twin.arrays import Flags
from twin.forecast.sources import Coupling, Sources
from twin.grid.elements import Injections, some_of
from twin.grid.network import NONE


@dataclass(frozen=True)
class Binding:
    series: list[Series]  # [sources]
    sources: Sources
    coupling: Coupling
    notes: list[str]


def prevailing(drivers: list[Driver], injections: Injections) -> list[Driver]:
    """Each injection's last driver. A load whose active power comes from a feed drops its reactive profile too."""
    owner = np.full((2, len(injections)), NONE)
    for position, driver in enumerate(drivers):
        if driver.series.feed in ("load", VERTICAL_FLOW):
            owner[1, driver.injections] = NONE
        owner[int(driver.reactive), driver.injections] = position
    kept = [owner[int(driver.reactive), driver.injections] == position for position, driver in enumerate(drivers)]
    return [
        Driver(driver.series, driver.injections[keep], driver.weight[keep], driver.reactive)
        for driver, keep in zip(drivers, kept, strict=True)
        if keep.any()
    ]


def bind(drivers: list[Driver], injections: Injections, sites: SiteFinder, apart: Sequence[Flags] = ()) -> Binding:
    """A series becomes one source for each kind of element and weather site among those that it drives.

    The injections of each set in `apart` share no source with others, since something will happen to them alone.
    """
    driven = np.zeros((2, len(injections)), bool)
    for driver in drivers:
        driven[int(driver.reactive), driver.injections] = True
    keeps_power_factor = (injections.element == "load") & driven[0] & ~driven[1] & (injections.p_mw != 0)
    q_per_p = np.divide(injections.q_mvar, injections.p_mw, out=np.zeros(len(injections)), where=keeps_power_factor)
    rows, weights = [], []
    for driver in drivers:
        groups = [
            (
                kind,
                sites.site_of(member, driver.series.name) if kind in ("wind", "solar") else NONE,
                *(each[member] for each in apart),
            )
            for member, kind in zip(driver.injections.tolist(), injections.kind[driver.injections], strict=True)
        ]
        for group in dict.fromkeys(groups):
            (kind, site, *_), inside = group, np.array([each == group for each in groups])
            members, weight = driver.injections[inside], np.zeros(len(injections), complex)
            weight[members] = driver.weight[inside] * (1j if driver.reactive else 1 + 1j * q_per_p[members])
            weights.append(weight)
            name = driver.series.name if inside.all() else f"{driver.series.name} ({injections.name[members[0]]})"
            rows.append((driver.series, name, kind, site, sites.position(members[np.argmax(driver.weight[inside])])))
    series, names, kinds, site_of, positions = zip(*rows, strict=True) if rows else [()] * 5
    sources = Sources(
        np.array(names, object), np.array(kinds, object), np.array(site_of, int), np.reshape(positions, (-1, 2))
    )
    fixed_mva = injections.p_mw * ~driven[0] + 1j * injections.q_mvar * ~(driven[1] | keeps_power_factor)
    coupling = Coupling(fixed_mva, np.array(weights, complex).reshape(len(weights), len(injections)))
    return Binding(list(series), sources, coupling, _notes(drivers, injections, ~driven[0], sites))


def _notes(drivers: list[Driver], injections: Injections, constant: Flags, sites: SiteFinder) -> list[str]:
    def members(of_profiles: bool) -> list[int]:
        chosen = [each for each in drivers if (each.series.feed == SIMBENCH) == of_profiles and not each.reactive]
        return sorted(member for each in chosen for member in each.injections.tolist())

    untyped = [member for member in members(False) if injections.kind[member] == "other"]
    name, matters = injections.name, (injections.p_mw != 0) | (injections.capacity_mw > 0)
    notes = [
        (str, "No feed names these, so they follow their SimBench profiles", name[members(True)]),
        (OperationalNote, "No feed names these, so they keep their values in the grid", name[constant & matters]),
        (
            str,
            "These plants have no type wind or solar, so they are forecast like loads (plants.NAME.type)",
            name[untyped],
        ),
        (str, "These plants are matched to no site of a weather feed (plants.NAME.site)", sites.without_weather),
    ]
    return [kind(f"{text}: {some_of(names)}.") for kind, text, names in notes if len(names)]

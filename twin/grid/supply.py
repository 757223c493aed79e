"""The load and generation that is cut off from every slack: now, or by a contingency."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Complexes, Flags, Integers, Reals
from twin.grid.cases import SLACK
from twin.grid.elements import Grid, some_of
from twin.grid.engine import Engine
from twin.grid.network import NONE, Network


@dataclass(frozen=True)
class Islanding:
    """What a contingency cuts off. The rest of the grid is solved without it."""

    contingency: int
    buses: Integers
    lost_load_mw: float
    lost_generation_mw: float


def unsupplied(grid: Grid, engine: Engine, offered_mva: Complexes) -> tuple[Reals, Reals, Flags]:
    """[points] each: the load and the generation without supply in the base case, and whether any consumer has none.

    Storage that would charge is no consumer. A load is one even while it feeds in, as a town with solar roofs may.
    """
    if not engine.cases.dead[0].any():
        return np.zeros(len(offered_mva)), np.zeros(len(offered_mva)), np.zeros(len(offered_mva), bool)
    element, dark = grid.injections.element, np.concatenate([~engine.supplied, engine.cases.dead[0]])
    p_mw = np.where(element == "storage", np.minimum(offered_mva.real, 0), offered_mva.real)
    fed_in = _fed_in_mw(engine.network, p_mw)[:, dark]
    load_mw, generation_mw = np.maximum(-fed_in, 0).sum(axis=1), np.maximum(fed_in, 0).sum(axis=1)
    dark_loads = offered_mva[:, (element == "load") & ~engine.supplied]
    return load_mw, generation_mw, (load_mw > 0) | np.any(dark_loads != 0, axis=1)


def unsupplied_buses(grid: Grid, engine: Engine) -> Integers:
    """In the base case, of those that have supply in the intact grid."""
    return np.flatnonzero(engine.cases.dead[0, grid.buses.node] & (grid.buses.node != NONE) & ~grid.buses.internal)


def lost_power_mw(engine: Engine, p_mw: Reals) -> tuple[Reals, Reals]:
    """[cases] each: the load and the generation that a contingency cuts off."""
    fed_in = _fed_in_mw(engine.network, p_mw[None])[0]
    return engine.cut_off @ np.maximum(-fed_in, 0), engine.cut_off @ np.maximum(fed_in, 0)


def islandings(grid: Grid, engine: Engine, p_mw: Reals) -> list[Islanding]:
    dead, node, contingency = engine.cases.dead, grid.buses.node, engine.cases.contingency
    cut_off = (dead & ~dead[0])[:, node] & (node != NONE) & ~grid.buses.internal
    load_mw, generation_mw = lost_power_mw(engine, p_mw)
    return [
        Islanding(int(contingency[case]), np.flatnonzero(cut_off[case]), load_mw[case], generation_mw[case])
        for case in np.flatnonzero(cut_off.any(axis=1))
    ]


def slack_losses(grid: Grid, engine: Engine) -> list[str]:
    """Notes on the contingencies that part the grid from its slack."""
    cases, names = engine.cases, grid.contingencies.named(engine.cases.contingency)
    slack = cases.role & SLACK != 0
    notes, takes_over = [], slack & ~slack[0]
    for infeed in np.flatnonzero(takes_over.any(axis=0)):
        lost = some_of(names[takes_over[:, infeed]])
        notes.append(f"{grid.infeeds.name[infeed]} takes over as the slack after the outage of {lost}.")
    stations = (~cases.dead & engine.network.is_station).sum(axis=1)
    if (blackout := stations < stations[0] / 2).any():
        notes.append(f"The outage of {some_of(names[blackout])} blacks out most of the grid. No verdict covers that.")
    return notes


def _fed_in_mw(network: Network, p_mw: Reals) -> Reals:
    """[points, injections and then nodes]. At a node, it is that of motors, wards and DC lines."""
    infeeds = network.infeeds
    scheduled_pu = np.bincount(infeeds.node, infeeds.power_pu.real * ~infeeds.slack, network.nodes)
    fixed_mw = (network.base_mva * (network.fixed_pu.real + scheduled_pu)).round(9)
    return np.hstack([network.injection_sign * p_mw, np.tile(fixed_mw, (len(p_mw), 1))])

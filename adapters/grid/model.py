"""From a pandapower network to what the twin computes with."""

import copy
from dataclasses import dataclass

import numpy as np
from pandapower import LoadflowNotConverged, pandapowerNet

from adapters.errors import InputError
from adapters.grid.case import network_of
from adapters.grid.elements import branches_of, buses_of, injections_of
from adapters.grid.reference import (
    SOLVER_ONLY_OPTIONS,
    ReferenceSolver,
    beyond_the_engine,
    run_quietly,
    without_profiles,
)
from adapters.notes import OperationalNote
from twin.arrays import Integers
from twin.grid.elements import Buses, Grid
from twin.grid.engine import Engine
from twin.grid.network import NONE, Network

ANY_MISMATCH_MVA = 1e99  # with this tolerance `runpp` builds its case and its start values, and iterates no further
LEAST_X_PER_R = 1e-6


@dataclass(frozen=True)
class GridModel:
    net: pandapowerNet
    grid: Grid
    network: Network
    idle_names: frozenset[str]  # injections that are out of service or without supply
    exact: bool
    notes: tuple[str, ...]

    def engine(self, outages: Integers | None = None) -> Engine:
        """An engine for these outages; by default, for those of every branch."""
        backup = ReferenceSolver(self.net, self.grid, self.network)
        outages = np.arange(len(self.grid.branches)) if outages is None else outages
        return Engine(self.network, outages, backup, self.exact)


def model_of(net: pandapowerNet, place: str) -> GridModel:
    """`place` names the grid in messages. `net` is left as it is, and shares its profiles, which are large."""
    net = copy.deepcopy(net, {id(profiles): profiles} if (profiles := net.get("profiles")) is not None else {})
    _give_reactance(net)
    _build_case(net, place)
    buses, branches = buses_of(net), branches_of(net)
    injections, idle_names = injections_of(net, buses)
    beyond, notes = beyond_the_engine(net), list[str]()
    if beyond:
        note = f"The grid has {' and '.join(beyond)}, so it runs on pandapower's solver, which is far slower."
        notes.append(OperationalNote(note))
    if unsupplied := int(((buses.node == NONE) & net.bus.in_service.to_numpy(bool)).sum()):
        notes.append(f"Buses that no slack supplies are left out, with all that is connected to them: {unsupplied}.")
    if load_mw := left_out_load_mw(net, buses):
        notes.append(f"{load_mw:.1f} MW of load has no supply in the grid as saved, and is no part of any verdict.")
    network = network_of(net, buses, branches, injections)
    if not beyond:
        network = _with_sound_start(network, net)
    return GridModel(net, Grid(buses, branches, injections), network, idle_names, not beyond, tuple(notes))


def left_out_load_mw(net: pandapowerNet, buses: Buses) -> float:
    """What is in service at a bus that is too, and that no slack supplies in the grid as saved."""
    dark = buses.index[(buses.node == NONE) & net.bus.in_service.to_numpy(bool)]
    loads = net.load[net.load.in_service.astype(bool) & net.load.bus.isin(dark)]
    return float((loads.p_mw * loads.scaling).clip(lower=0).sum())


def _give_reactance(net: pandapowerNet) -> None:
    """pandapower starts from a DC power flow, which divides by reactances. A millionth of the resistance will do."""
    for table, r, x in (
        ("line", "r_ohm_per_km", "x_ohm_per_km"),
        ("impedance", "rft_pu", "xft_pu"),
        ("impedance", "rtf_pu", "xtf_pu"),
        ("xward", "r_ohm", "x_ohm"),
    ):
        net[table][x] = np.where(net[table][x] == 0, LEAST_X_PER_R * net[table][r], net[table][x])
    vk, vkr = net.trafo.vk_percent, net.trafo.vkr_percent
    net.trafo["vk_percent"] = np.where(vk == vkr, vkr * np.hypot(1, LEAST_X_PER_R), vk)


def _build_case(net: pandapowerNet, place: str) -> None:
    """Leave pandapower's case in `net`. Limits are not enforced, since start values say nothing about them."""
    saved = net.get("user_pf_options") or {}
    net.user_pf_options = {option: value for option, value in saved.items() if option not in SOLVER_ONLY_OPTIONS}
    try:
        run_quietly(net, tolerance_mva=ANY_MISMATCH_MVA)
    except Exception as error:  # pandapower refuses a grid with anything from UserWarning to FloatingPointError
        cause = f"pandapower cannot set up a power flow for this grid: {str(error).strip() or type(error).__name__}"
        raise InputError(place, cause, "Run pandapower's diagnostic on the grid, and mend what it finds.") from error
    net.user_pf_options = saved
    if "ref" not in net._ppc["internal"]:
        cause = "every supplied bus is a slack, so there is no power flow to solve."
        raise InputError(
            place, cause, "Connect a bus that is not a slack, or put its line or transformer into service."
        )


def _with_sound_start(network: Network, net: pandapowerNet) -> Network:
    """The angles of a saved state that has no solution would mislead every other state. Those of no load do not."""
    trial = copy.deepcopy(without_profiles(net))
    try:
        run_quietly(trial)
    except LoadflowNotConverged:
        for table in ("sgen", "load", "storage", "gen"):
            trial[table]["scaling"] = 0.0
        run_quietly(trial, tolerance_mva=ANY_MISMATCH_MVA)
        return network._replace(start_voltage_pu=np.array(trial._ppc["internal"]["V"], complex))
    return network

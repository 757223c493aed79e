"""From a pandapower network to what the twin computes with."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pandapower import LoadflowNotConverged, pandapowerNet

from adapters.errors import InputError
from adapters.grid.case import fused_nodes, network_of, start_voltage_pu, voltage_dependence, with_shifts
from adapters.grid.columns import flags, numbers
from adapters.grid.contingencies import FurtherContingency, contingencies_of
from adapters.grid.couplers import COUPLED_TOLERANCE_MVA, part_buses
from adapters.grid.elements import branches_of, buses_of, injections_of
from adapters.grid.infeeds import infeeds_of
from adapters.grid.options import PowerFlowOptions
from adapters.grid.reference import ReferenceSolver, beyond_pandapower, beyond_the_engine
from adapters.grid.runpp import build_case, run_plainly, without_profiles
from adapters.grid.slack import settle_slacks
from adapters.grid.taps import with_regulating_taps
from adapters.notes import OperationalNote
from twin.arrays import Integers
from twin.grid.elements import Buses, Grid, some_of
from twin.grid.engine import Engine
from twin.grid.network import NONE, Network, without_taps

LEAST_X_PER_R = 1e-6
AS_SAVED = PowerFlowOptions()


@dataclass(frozen=True)
class GridModel:
    net: pandapowerNet
    grid: Grid
    network: Network
    idle_names: frozenset[str]  # injections that are out of service, without supply or a slack
    exact: bool
    notes: tuple[str, ...]

    def engine(self, contingencies: Integers | None = None, *, backup: bool = True) -> Engine:
        """For these contingencies; by default, for all but those of switches.

        With `backup`, pandapower tries the cases that diverge, if it has the same model. It always solves a grid that
        is not `exact`.
        """
        known = self.grid.contingencies
        chosen = np.flatnonzero(known.element != "switch") if contingencies is None else contingencies
        asked = not self.exact or (backup and not beyond_pandapower(self.net, self.grid, self.network))
        solver = ReferenceSolver(self.net, self.grid, self.network) if asked else None
        return Engine(self.network, {int(each): known.failure[each] for each in chosen}, solver, self.exact)


def model_of(
    net: pandapowerNet, place: str, options: PowerFlowOptions = AS_SAVED, further: Sequence[FurtherContingency] = ()
) -> GridModel:
    """`place` names the grid in messages. `net` is left as it is, and shares its profiles, which are large."""
    net = copy.deepcopy(net, {id(profiles): profiles} if (profiles := net.get("profiles")) is not None else {})
    options = _apply_options(net, options)
    notes = settle_slacks(net, options.slack, place)
    branches = branches_of(net)  # at the buses that users know
    _give_reactance(net)
    part_buses(net, {index for each in further for table, index in each.members if table == "bus"})
    _build_case(net, place)
    buses = buses_of(net)
    injections, idle_names = injections_of(net, buses)
    infeeds, infeed_names, infeed_notes = infeeds_of(net, buses, injections, fused_nodes(net), options)
    network = network_of(net, buses, branches, injections, infeeds)
    network, tap_notes = with_regulating_taps(network, net, buses, branches, options.regulate_taps, place)
    network = with_shifts(network, net) if options.estimated else network
    contingencies = contingencies_of(further, buses, branches, injections, infeed_names)
    grid = Grid(buses, branches, injections, infeed_names, contingencies)
    notes += [*_slow_solver(net, grid, network), *_left_out(net, buses), *infeed_notes, *tap_notes]
    notes += _assumed(net, grid, network)
    exact = not beyond_the_engine(net)
    network = _with_sound_start(network, net) if exact else without_taps(network)
    return GridModel(net, grid, network, idle_names, exact, tuple(notes))


def left_out_load_mw(net: pandapowerNet, buses: Buses) -> float:
    """What is in service at a bus that is too, and that no slack supplies in the grid as saved."""
    dark = buses.index[(buses.node == NONE) & net.bus.in_service.to_numpy(bool)]
    loads = net.load[net.load.in_service.astype(bool) & net.load.bus.isin(dark)]
    return float((loads.p_mw * loads.scaling).clip(lower=0).sum())


def _apply_options(net: pandapowerNet, options: PowerFlowOptions) -> PowerFlowOptions:
    """What is stated overrules what is saved in the grid. Returns the options with nothing left open."""
    saved = net.user_pf_options = dict(net.get("user_pf_options") or {})
    limits = bool(saved.get("enforce_q_lims")) if options.reactive_limits is None else options.reactive_limits
    shared = bool(saved.get("distributed_slack")) if options.distributed_slack is None else options.distributed_slack
    saved |= {"enforce_q_lims": limits, "distributed_slack": shared and bool(saved.get("distributed_slack"))}
    if limits:  # as `runpp` does
        lowest, highest = numbers(net.sgen, "min_q_mvar", -np.inf), numbers(net.sgen, "max_q_mvar", np.inf)
        net.sgen["q_mvar"] = np.where(flags(net.sgen, "holds_voltage"), 0, np.clip(net.sgen.q_mvar, lowest, highest))
    return replace(options, reactive_limits=limits, distributed_slack=shared)


def _slow_solver(net: pandapowerNet, grid: Grid, network: Network) -> Iterator[str]:
    if beyond := beyond_the_engine(net):
        yield OperationalNote(
            f"The grid has {' and '.join(beyond)}, so it runs on pandapower's solver, which is far slower."
        )
        if lacks := beyond_pandapower(net, grid, network):
            yield OperationalNote(f"That solver does not model {' or '.join(lacks)}.")


def _left_out(net: pandapowerNet, buses: Buses) -> Iterator[str]:
    if unsupplied := int(((buses.node == NONE) & net.bus.in_service.to_numpy(bool)).sum()):
        yield f"Buses that no slack supplies are left out, with all that is connected to them: {unsupplied}."
    if load_mw := left_out_load_mw(net, buses):
        yield f"{load_mw:.1f} MW of load has no supply in the grid as saved, and is no part of any verdict."


def _assumed(net: pandapowerNet, grid: Grid, network: Network) -> Iterator[str]:
    shares, node = voltage_dependence(net, grid.injections) @ [1, 1j], network.injection_node
    of_node = np.stack([network.constant_current_share[node], network.constant_impedance_share[node]], axis=1)
    if (averaged := ~network.injection_is_constant & (np.abs(shares - of_node) > 1e-6).any(axis=1)).any():
        names = some_of(grid.injections.name[averaged])
        yield f"Loads on one bus that depend on voltage in different ways do so by their mean as saved: {names}."
    if network.reactive_limits and (flags(net.gen, "reactive_capability_curve") & flags(net.gen, "in_service")).any():
        yield "Reactive capability curves are read at the active power as saved."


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
    try:
        build_case(net)
    except Exception as error:  # pandapower refuses a grid with anything from UserWarning to FloatingPointError
        cause = f"pandapower cannot set up a power flow for this grid: {str(error).strip() or type(error).__name__}"
        raise InputError(place, cause, "Run pandapower's diagnostic on the grid, and mend what it finds.") from error
    if "ref" not in net._ppc["internal"]:
        cause = "every supplied bus is a slack, so there is no power flow to solve."
        raise InputError(
            place, cause, "Connect a bus that is not a slack, or put its line or transformer into service."
        )


def _with_sound_start(network: Network, net: pandapowerNet) -> Network:
    """The angles of a saved state that has no solution would mislead every other state. Those of no load do not."""
    trial = copy.deepcopy(without_profiles(net))
    try:
        run_plainly(trial, tolerance_mva=COUPLED_TOLERANCE_MVA)
    except LoadflowNotConverged:
        for table in ("sgen", "load", "storage", "gen"):
            trial[table]["scaling"] = 0.0
        build_case(trial)
        return network._replace(start_voltage_pu=start_voltage_pu(trial))
    return network

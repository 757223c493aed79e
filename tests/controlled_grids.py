"""Random grids with generators, limits and tap controllers, and each case's distance from the loop over `runpp`."""

import copy

import numpy as np
import pandapower as pp
from pandapower.control import ContinuousTapControl, DiscreteTapControl

from adapters.grid.files.load import load_grid
from scenarios.build.inputs.modelling import modelled
from scenarios.config.schema.grid import GridSettings
from scenarios.modes.memory.staging import staged
from tests import control_room
from tests.random_grids import random_grid
from tests.small_grids import saved_power_mva

UNITS = ["gen", "sgen", "dcline"]
VARIANTS = {
    "reactive_limits": ({"reactive_limits": True}, ["*"]),
    "distributed_slack": ({"distributed_slack": True}, ["*", "gen"]),
    "taps": ({"regulate_taps": True}, ["*"]),
    "units_and_groups": ({}, UNITS),
    "busbars": ({}, ["bus"]),
    "all_together": ({"reactive_limits": True, "regulate_taps": True}, ["trafo", "bus", *UNITS]),
}


def controlled_grid(seed, one_slack):
    """pandapower distributes the slack only within one island that has one, and fails on extended wards."""
    rng, net = np.random.default_rng([seed, 1]), random_grid(seed)
    ring = net.bus.index[(net.bus.vn_kv == 110) & net.bus.in_service][:5]
    net.dcline.drop(net.dcline.index, inplace=True)
    pp.create_dcline(net, ring[2], ring[4], 25, 1.5, 0.2, 1.02, 1.015, min_q_to_mvar=-15, max_q_to_mvar=15)
    net.gen.loc[~net.gen.slack, ["min_q_mvar", "max_q_mvar", "max_p_mw", "slack_weight"]] = -20.0, 25.0, 80.0, 0.7
    for bus in (ring[1], ring[1], ring[3]):
        limits = {"min_q_mvar": -rng.uniform(3, 30), "max_q_mvar": rng.uniform(3, 30), "max_p_mw": rng.uniform(60, 150)}
        pp.create_gen(net, bus, rng.uniform(5, 40), vm_pu=1.02, slack_weight=rng.uniform(0, 2), **limits)
    if one_slack:
        net.ext_grid["in_service"] = net.ext_grid.index == 0
        net.gen["slack"] = False
        net.xward.drop(net.xward.index, inplace=True)
    three = net.trafo3w.index[0]
    net.trafo3w.loc[three, "tap_side"] = "hv"
    DiscreteTapControl(net, three, 1.035, 1.06, side="mv", element="trafo3w")
    for index, kind in zip(range(2), (DiscreteTapControl, ContinuousTapControl), strict=True):
        low = pp.create_bus(net, 20)
        pp.create_load(net, low, rng.uniform(15, 30), rng.uniform(4, 12))
        trafo = pp.create_transformer(net, ring[index + 2], low, "40 MVA 110/20 kV", tap_pos=rng.integers(0, 4))
        kind(net, trafo, *((1.01, 1.035) if kind is DiscreteTapControl else (1.03,)))
    return net


def difference_points(variant, seed):
    """By case, infinite where only one has a solution; and how far the variant moves a loading in `runpp`."""
    flow, outages = VARIANTS[variant]
    net = controlled_grid(seed, one_slack="distributed_slack" in flow or seed % 2)
    lines = net.line.index[net.line.in_service]
    groups = {
        "Tower": [f"line {lines[0]}", f"line {lines[2]}"],
        "Site": [f"line {lines[1]}", f"gen {net.gen.index[-1]}"],
    }
    settings = GridSettings(power_flow=flow, n1={"outages": outages, "groups": groups})
    with staged() as staging:
        model, contingencies = modelled(load_grid(staging.grid(net)), "grid", settings, "test")
    engine, known = model.engine(contingencies, backup=False), model.grid.contingencies
    flows = engine.solve(saved_power_mva(model) * np.array([[0.9], [1]]))

    options = {"enforce_q_lims": "reactive_limits" in flow, "distributed_slack": "distributed_slack" in flow}
    plain = control_room.loadings(control_room.solved(net))
    net = control_room.with_taps_regulated(net, **options) if "regulate_taps" in flow else copy.deepcopy(net)
    differences, effect = [], 0.0
    for case, contingency in enumerate(engine.cases.contingency):
        failing = [(known.element[contingency], known.index[contingency])] if case else []
        if case and known.element[contingency] == "group":
            failing = [(row.split()[0], int(row.split()[1])) for row in groups[known.name[contingency]]]
        try:
            expected = control_room.solved(net, failing, **options)
        except NotImplementedError:  # a distributed slack in two islands
            continue
        if (expected is not None) != flows.converged[1, case]:
            differences.append(np.inf)
        elif expected is not None:
            differences.append(np.abs(flows.loading_percent[1, case] - control_room.loadings(expected)).max())
            effect = max(effect, np.abs(control_room.loadings(expected) - plain).max() if not case or not flow else 0)
    return differences, effect

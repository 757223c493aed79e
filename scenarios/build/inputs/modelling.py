"""A grid's model under the sections `branches`, `power_flow` and `n1`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pandapower import pandapowerNet

from adapters.grid.columns import Row
from adapters.grid.elements import identities_of
from adapters.grid.files.loaded import LoadedGrid
from adapters.grid.model import GridModel, model_of
from adapters.grid.options import PowerFlowOptions
from adapters.notes import OperationalNote
from scenarios.build.inputs.contingencies import named_contingencies
from scenarios.build.inputs.naming import Directory
from scenarios.build.inputs.planning import reinforce
from scenarios.config.schema.grid import GridSettings
from twin.arrays import Flags, Integers
from twin.grid.elements import Branches, Elements, Grid, some_of


def modelled(
    loaded: LoadedGrid, grid_name: str, settings: GridSettings, place: str, estimated: bool = False
) -> tuple[GridModel, Integers]:
    """With the contingencies to study. `grid_name` and `place`, where the settings stand, are for messages."""
    net, flow = loaded.net, settings.power_flow
    reinforced = reinforce(net, settings.branches, f"{place}, branches")
    outages, further, on_groups = named_contingencies(net, settings.n1, place)
    slack = _named_slack(net, flow.slack, f"{place}, power_flow.slack") if flow.slack else None
    model = model_of(
        net,
        grid_name,
        PowerFlowOptions(slack, flow.distributed_slack, flow.reactive_limits, flow.regulate_taps, estimated),
        further,
    )
    branches = _judged(model.grid, settings, place)
    notes = (
        *loaded.notes,
        *model.notes,
        *reinforced,
        *on_groups,
        *_overruled(model.grid.branches, branches),
        *_left_out(branches, model.grid.branches.studied, outages),
        *_balancing(model),
    )
    contingencies = np.concatenate([outages, len(branches) + np.arange(len(further))])
    return replace(model, grid=replace(model.grid, branches=branches), notes=notes), contingencies


def _named_slack(net: pandapowerNet, name: str, place: str) -> Row:
    units = Elements(**identities_of({"gen": net.gen, "ext_grid": net.ext_grid}))
    position = Directory(units, np.ones(len(units), bool), "gen or ext_grid").one(name, place)
    return units.element[position], int(units.index[position])


def _judged(grid: Grid, settings: GridSettings, place: str) -> Branches:
    branches, directory = grid.branches, Directory.of_branches(grid)
    percent = np.full(len(branches), np.nan if (general := settings.n1.emergency_rating_percent) == 100 else general)
    for key, entry in settings.branches.items():
        chosen = directory.select([key], f"{place}, branches")
        percent[chosen] = entry.emergency_rating_percent or percent[chosen]
    return replace(
        branches,
        studied=branches.studied & directory.select(settings.n1.branches, f"{place}, n1.branches"),
        n1_limit_percent=np.where(np.isnan(percent), branches.n1_limit_percent, branches.limit_percent * percent / 100),
    )


def _overruled(saved: Branches, judged: Branches) -> Iterator[str]:
    raised = (saved.n1_limit_percent != saved.limit_percent) & (judged.n1_limit_percent > saved.n1_limit_percent + 1e-6)
    if raised.any():
        yield f"emergency_rating_percent allows more than the grid's temporary rating of {some_of(saved.name[raised])}."


def _balancing(model: GridModel) -> Iterator[str]:
    if any(each.injections or each.infeeds for each in model.grid.contingencies.failure):
        who = (
            "Each generator makes up its share of" if model.network.infeeds.slack_weight.any() else "The slack makes up"
        )
        yield OperationalNote(f"{who} the power that a contingency takes away, even beyond its own maximum power.")


def _left_out(branches: Branches, rated: Flags, outages: Integers) -> Iterator[str]:
    if unjudged := (rated & ~branches.studied).sum():
        yield f"No verdict covers the loading of {unjudged} of the {rated.sum()} branches (n1.branches)."
    may_fail = np.flatnonzero(branches.element != "switch")
    if spared := len(np.setdiff1d(may_fail, outages)):
        yield OperationalNote(f"No verdict covers the outage of {spared} of the {len(may_fail)} branches (n1.outages).")

"""The optimal power flow that a grid and the study's settings pose."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.grid.columns import numbers
from adapters.grid.generators import Generators
from adapters.grid.model import GridModel
from adapters.grid.reference import beyond_the_engine
from adapters.grid.steps import Chooser, shunts_of, taps_of
from scenarios.build.inputs.naming import Directory
from scenarios.config.schema.dispatch import Dispatch
from twin.arrays import Flags
from twin.dispatch.problem import DispatchProblem, Objective, Units
from twin.grid.elements import Elements, some_of
from twin.grid.network import without_controls

KEPT_ANYWAY = ("the option enforce_p_lims",)


@dataclass(frozen=True)
class Posed:
    problem: DispatchProblem
    objectives: list[Objective]
    has_costs: bool
    settings: pd.DataFrame  # what a schedule sets: element, index, name, quantity, and its place among the controls
    notes: list[str]


def posed(model: GridModel, driven: Flags, settings: Dispatch, grid_name: str, place: str) -> Posed:
    """`driven` [injections] marks those whose power a feed gives. `grid_name` and `place` are for messages."""
    beyond = [each for each in beyond_the_engine(model.net) if each not in KEPT_ANYWAY]
    if model.network.infeeds.slack_weight.any():
        beyond.append("the option distributed_slack")
    if beyond:
        cause = f"the grid has {' and '.join(beyond)}, which the dispatch study does not model."
        raise InputError(grid_name, cause, "Take such devices out of service, and such options out of the grid.")
    generators = Generators.of(model, driven, grid_name)
    table = generators.table
    both = [generators.units(which, settings.ramp_percent_per_hour) for which in ("dispatched", "slack")]
    units, slacks = _with_own_ramps(both, settings, place)
    taps, tapped = taps_of(model, _chooser(settings.taps, "tap changer", f"{place}, study.dispatch.taps"), grid_name)
    problem = DispatchProblem(
        grid=model.grid,
        network=without_controls(model.network),
        units=units,
        unit_injection=table.injection[table.dispatched].to_numpy(),
        slacks=slacks,
        regulators=generators.regulators(model),
        taps=taps,
        shunts=shunts_of(model, _chooser(settings.shunts, "shunt", f"{place}, study.dispatch.shunts"), grid_name),
    )
    if not len(problem.movable):
        cause = "there is nothing to dispatch: no controllable generator, tap changer or shunt."
        remedy = "Give generators max_p_mw or controllable, or transformers tap_min, tap_max and tap_changer_type."
        raise InputError(grid_name, cause, remedy)
    objectives, obstacle = _objectives(model, table[table.dispatched | table.slack], settings, grid_name)
    notes = _notes(model, table, driven, not obstacle)
    if obstacle and not settings.objectives:
        notes.append(f"Only losses are minimised, since {obstacle}.")
    return Posed(problem, objectives, not obstacle, _settings(problem, generators, tapped), notes)


def _chooser(entries: list[str], what: str, place: str) -> Chooser:
    def choose(devices: Elements) -> Flags:
        every = np.ones(len(devices), bool)
        return every if "*" in entries else Directory(devices, every, what).select(entries, place)

    return choose


def _notes(model: GridModel, table: pd.DataFrame, driven: Flags, has_costs: bool) -> list[str]:
    injections, free = model.grid.injections, (table.dispatched | table.slack) & ~table.has_cost & has_costs
    constant = ~driven & ((injections.p_mw != 0) | (injections.capacity_mw > 0))
    constant[table.injection[table.offered]] = False
    notes = {
        "These are neither dispatched nor in a feed, so they keep their values in the grid": injections.name[constant],
        "These generators have no max_p_mw, so they keep their power": table.name[table.offered & ~table.dispatched],
        "These generators have no row in poly_cost, so their power is free": table.name[free],
    }
    sentences = [f"{text}: {some_of(list(names))}." for text, names in notes.items() if len(names)]
    if has_costs and model.net.poly_cost.get("fitted", pd.Series()).any():
        sentences.append("Costs that are piecewise linear or above second order are replaced by the nearest quadratic.")
    if (numbers(model.net.gen, "regulated_bus", -1) >= 0).any():
        sentences.append("Each generator holds its own bus, so a schedule's vm_pu is not for its regulated_bus.")
    reactive = model.net.poly_cost.filter(like="cq")
    if has_costs and (reactive.notna() & (reactive != 0)).any(axis=None):
        sentences.append("The costs of reactive power in poly_cost are left out.")
    return sentences


def _objectives(
    model: GridModel, priced: pd.DataFrame, settings: Dispatch, grid_name: str
) -> tuple[list[Objective], str | None]:
    """With the reason why costs are unknown, if they are."""
    piecewise = set(zip(model.net.pwl_cost.et, model.net.pwl_cost.element, strict=True))
    obstacle = None if priced.has_cost.any() else "no generator has a row in poly_cost"
    if piecewise & set(zip(priced.element, priced["index"], strict=True)):
        obstacle = "the grid has costs in pwl_cost, and only poly_cost is read"
    if obstacle and "cost" in (settings.objectives or ()):
        remedy = (
            "Give each generator a row with pandapower.create_poly_cost, or set study.dispatch.objectives to losses."
        )
        raise InputError(grid_name, f"the cost cannot be minimised: {obstacle}.", remedy)
    possible: list[Objective] = ["losses"] if obstacle else ["cost", "losses"]
    return [each for each in possible if each in (settings.objectives or possible)], obstacle


def _with_own_ramps(groups: list[Units], settings: Dispatch, place: str) -> list[Units]:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([vars(group)[field] for group in groups])

    ramp_mw, named = joined("ramp_mw"), Elements(joined("element"), joined("index"), joined("name"))
    directory = Directory(named, np.ones(len(named), bool), "dispatched generator or slack")
    for pattern, own_mw in settings.ramps_mw_per_hour.items():
        ramp_mw[directory.select([pattern], f"{place}, study.dispatch.ramps_mw_per_hour")] = own_mw
    return [replace(group, ramp_mw=own) for group, own in zip(groups, np.split(ramp_mw, [len(groups[0])]), strict=True)]


def _settings(problem: DispatchProblem, generators: Generators, tapped: pd.DataFrame) -> pd.DataFrame:
    def rows(of: Elements, quantity: str, first: int) -> pd.DataFrame:
        control = first + np.arange(len(of))
        return pd.DataFrame(
            {"element": of.element, "index": of.index, "name": of.name, "quantity": quantity, "control": control}
        )

    regulating = generators.regulating
    regulator = pd.Index(problem.regulators.node).get_indexer(regulating.node)
    parts = [
        rows(problem.units, "p_mw", problem.power.start),
        regulating[["element", "index", "name"]].assign(quantity="vm_pu", control=problem.voltage.start + regulator),
        tapped[["element", "index", "name"]].assign(quantity="tap_pos", control=problem.steps.start + tapped.owner),
        rows(problem.shunts, "step", problem.steps.start + len(problem.taps)),
    ]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)

"""Putting the twin's parts together as a scenario says."""

from collections import defaultdict

import numpy as np

from adapters.run.tables import Tabulator
from scenarios.build.forecasters import forecasting_of, trial_rows
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.naming import Directory
from scenarios.build.inputs.series import seconds
from scenarios.build.ratings.assembly import ratings_of
from scenarios.build.storage import storage_notes
from scenarios.build.strategies import planner_of
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.shift import LoggedAction
from scenarios.config.schema.values import in_utc
from sim.components import Components
from sim.controls import Action
from sim.drill import Topologies
from sim.retraining import Retrainer
from sim.simulator import GridSimulator
from twin.control.fleet import FULL
from twin.grid.elements import Grid
from twin.grid.network import NONE


def components_of(scenario: Scenario, inputs: Inputs) -> Components:
    model, planner = inputs.grid.model, planner_of(scenario, inputs)
    forecasting = forecasting_of(scenario, inputs)
    ratings, rating_notes = ratings_of(scenario, inputs)
    actions = defaultdict(list)
    for position, logged in enumerate(scenario.operator.actions):
        row = inputs.feeds.calendar.row(in_utc(logged.at, scenario.timezone))
        actions[row].append(action_of(logged, model.grid, f"operator.actions.{position}"))
    return Components(
        feeds=inputs.feeds,
        topologies=Topologies(model.engine(inputs.grid.outages)),
        reality=GridSimulator(
            model.grid, planner.assessor.coupling, planner.fleet, inputs.truth, planner.storage, planner.step_s, ratings
        ),
        drill=inputs.drill,
        forecasting=forecasting,
        retrainer=Retrainer(forecasting.forecaster, inputs.sources.is_plant, _adoptions(scenario)),
        planner=planner,
        scheduled_leads=np.array([lead // scenario.step for lead in scenario.stored_leads]),
        automatic=scenario.operator.mode == "automatic",
        actions=dict(actions),
        rows=inputs.rows,
        trial=trial_rows(inputs),
        retraining_period_s=seconds(scenario.forecast.retrain_every),
        notes=(*inputs.synthetic, *inputs.notes, *rating_notes, *storage_notes(planner.storage, model)),
    )


def tabulator_of(scenario: Scenario, inputs: Inputs, parts: Components) -> Tabulator:
    reality = parts.reality
    return Tabulator(
        reality.grid,
        inputs.sources,
        inputs.coupling,
        reality.fleet,
        seconds(scenario.step),
        parts.scheduled_leads,
        reality.storage.injection,
    )


def action_of(logged: LoggedAction, grid: Grid, place: str) -> Action:
    plants = Directory.of_plants(grid).select(logged.plants, place)[grid.injections.plants]
    return Action(
        kind=logged.type,
        plants=tuple(np.flatnonzero(plants).tolist()),
        level_percent=FULL if logged.level_percent is None else logged.level_percent,
        branch=NONE if logged.branch is None else Directory.of_branches(grid).one(logged.branch, place),
    )


def _adoptions(scenario: Scenario) -> dict[int, int] | None:
    if scenario.operator.retrainings is None:
        return None
    moments = ((each.begun, each.at) for each in scenario.operator.retrainings)
    return {
        int(in_utc(begun, scenario.timezone).timestamp()): int(in_utc(at, scenario.timezone).timestamp())
        for begun, at in moments
    }

"""Putting the twin's components together as a scenario says."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import numpy as np

from adapters.feeds.power import PowerReadings
from adapters.run.estimates import EstimateTabulator
from adapters.run.tables import Tabulator
from scenarios.build.forecasters import forecasting_of, trial_rows
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.naming import Directory
from scenarios.build.ratings.assembly import ratings_of
from scenarios.build.storage import storage_notes
from scenarios.build.strategies import planner_of
from scenarios.build.switchgear import switchgear_of, usually_open
from scenarios.build.telemetry import estimation_of, kinds_of, operation_of, telemetry_of
from scenarios.config.schema.live import LiveScenario
from scenarios.config.schema.scenario import Scenario
from scenarios.config.schema.shift import LoggedAction
from scenarios.config.schema.values import in_utc
from sim.components import Components
from sim.controls import Action
from sim.retraining import Retrainer
from sim.series import InputSeries
from twin.control.fleet import FULL
from twin.grid.elements import Grid
from twin.grid.network import NONE
from twin.grid.supply import slack_losses


def series_of(scenario: Scenario, inputs: Inputs, rating: PowerReadings | None = None) -> InputSeries:
    ratings, notes = ratings_of(scenario, inputs, rating)
    live = isinstance(scenario, LiveScenario)
    return InputSeries(
        inputs.feeds,
        inputs.truth,
        inputs.doubtful,
        inputs.masked,
        ratings,
        (*inputs.synthetic, *inputs.notes, *notes),
        switchgear_of(scenario, inputs, live),
        operation_of(scenario, inputs),
        telemetry_of(scenario, inputs, live),
        inputs.transit,
    )


def components_of(scenario: Scenario, inputs: Inputs) -> Components:
    model, notice, first = inputs.grid.model, scenario.notice // scenario.step, inputs.feeds.calendar.first_step
    planner = planner_of(scenario, inputs, model.engine(inputs.grid.outages))
    kinds, trial = kinds_of(inputs), trial_rows(inputs, notice)
    forecasting = replace(
        forecasting_of(scenario, inputs), estimation=estimation_of(scenario, inputs, planner.system, kinds)
    )
    return Components(
        planner=planner,
        drill=inputs.drill,
        forecasting=forecasting,
        retrainer=Retrainer(forecasting.forecaster, inputs.sources.is_plant, _adoptions(scenario)),
        steps=range(scenario.step_at(scenario.start), scenario.step_at(scenario.shift_end)),
        trial=range(first + trial.start, first + trial.stop),
        retraining_period=scenario.forecast.retrain_every // scenario.step,
        notice=notice,
        scheduled_leads=np.array([lead // scenario.step for lead in scenario.stored_leads]),
        automatic=scenario.operator.mode == "automatic",
        actions=_logged_actions(scenario, model.grid),
        notes=(
            *storage_notes(planner.system.storage, model),
            *slack_losses(model.grid, planner.system.topologies.intact),
        ),
        kinds=kinds,
        usually_open=usually_open(inputs),
        live=isinstance(scenario, LiveScenario),
        as_operated=bool(scenario.feeds.measurements) and scenario.curtailment.strategy == "none",
    )


def tabulator_of(scenario: Scenario, inputs: Inputs, components: Components) -> Tabulator:
    estimation = components.forecasting.estimation
    return Tabulator(
        components.system.grid,
        inputs.sources,
        inputs.coupling,
        components.system.fleet,
        components.step_s,
        components.scheduled_leads,
        components.system.storage.injection,
        components.system.grid.branches.studied,
        inputs.grid.model.network.taps.branch,
        scenario.curtailment.cost_per_unsupplied_mwh,
        EstimateTabulator(estimation.estimator, components.step_s) if estimation else None,
    )


def action_of(logged: LoggedAction, grid: Grid, place: str) -> Action:
    plants = Directory.of_plants(grid).select(logged.plants, place)[grid.injections.plants]
    return Action(
        kind=logged.type,
        plants=tuple(np.flatnonzero(plants).tolist()),
        level_percent=FULL if logged.level_percent is None else logged.level_percent,
        branch=NONE if logged.branch is None else Directory.of_branches(grid).one(logged.branch, place),
    )


def _logged_actions(scenario: Scenario, grid: Grid) -> dict[int, list[list[Action]]]:
    by_step: defaultdict[int, list[list[Action]]] = defaultdict(list)
    for position, logged in enumerate(scenario.operator.actions):
        groups = by_step[scenario.step_at(logged.at)]
        if not logged.with_previous:
            groups.append([])
        groups[-1].append(action_of(logged, grid, f"operator.actions.{position}"))
    return dict(by_step)


def _adoptions(scenario: Scenario) -> dict[int, int] | None:
    def unix_s(moment: datetime) -> int:
        return int(in_utc(moment, scenario.timezone).timestamp())

    logged = scenario.operator.retrainings
    return None if logged is None else {unix_s(each.begun): unix_s(each.at) for each in logged}

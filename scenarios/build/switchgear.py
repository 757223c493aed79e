"""Breaker positions and the maintenance plan, on the time grid."""

from collections.abc import Container
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from adapters.errors import InputError
from adapters.feeds.outage_plan import PlannedOutage
from adapters.feeds.reading_store import grace
from scenarios.build.inputs.assembly import Inputs
from scenarios.build.inputs.events import NEVER
from scenarios.build.inputs.instruments import with_latecomers
from scenarios.build.inputs.naming import Directory
from scenarios.build.inputs.series import seconds
from scenarios.build.telemetry import held, steps_of
from scenarios.config.schema.scenario import Scenario
from sim.drill import Outage, OutageKind
from sim.switchgear import Switchgear
from twin.arrays import Flags
from twin.forecast.calendar import Calendar
from twin.grid.network import NONE
from twin.grid.topologies import Circuits


def switchgear_of(scenario: Scenario, inputs: Inputs, live: bool) -> Switchgear:
    model, calendar, states = inputs.grid.model, inputs.feeds.calendar, inputs.readings.switch_states
    instruments, lacking = inputs.grid.instruments, dict[str, bool]()
    if live and states:
        instruments, lacking = with_latecomers(instruments, model, states)
    grace_s = seconds(grace(scenario.step))
    table, switchable = states.values if states else pd.DataFrame(), instruments.switchable
    closed = held(table.reindex(columns=[each.column for each in switchable]), calendar, grace_s)
    is_open = np.where(np.isnan(closed), [each.open_as_saved for each in switchable], closed == 0).astype(bool)

    position, circuits = {row: branch for branch, row in enumerate(model.grid.branches.rows)}, model.network.circuits
    branch, owner = np.array([(position[each.row], position[each.owner]) for each in switchable], int).reshape(-1, 2).T
    told = (position[row] for row in instruments.reported if row in position)
    reported = frozenset(one for one in told if circuits[one] == 1)
    each = np.repeat(np.arange(len(branch)), circuits[branch])
    late = held(table.reindex(columns=list(lacking)), calendar, grace_s)
    unmodelled = {
        f"{name} was not reported when the run began, and cannot be modelled": course == 1 - usual
        for (name, usual), course in zip(lacking.items(), late.T, strict=True)
    }
    unknown = unknown_entries(inputs) if live else {}
    return Switchgear(
        plan=_plan(scenario, inputs, unknown),
        circuits=branch[each],
        owner=np.where(np.isin(owner, list(reported)), owner, NONE)[each],
        is_open=is_open[:, each],
        first_step=calendar.first_step,
        delay=steps_of(scenario.feeds.switch_states.delay, scenario) if scenario.feeds.switch_states else 0,
        reported=reported,
        doubts=unmodelled | {f"{each.place} names no branch": _foreseen(each, scenario, calendar) for each in unknown},
    )


def usually_open(inputs: Inputs) -> Circuits:
    rows = {each.row for each in inputs.grid.instruments.switchable if each.open_as_saved and each.row[0] == "switch"}
    return tuple(branch for branch, row in enumerate(inputs.grid.model.grid.branches.rows) if row in rows)


def unknown_entries(inputs: Inputs) -> dict[PlannedOutage, InputError]:
    """Those of the plan that name no branch. A replay refuses them, and a live twin goes on with the others."""
    directory, unknown = Directory.of_branches(inputs.grid.model.grid), {}
    for entry in inputs.readings.outages.rows if inputs.readings.outages else ():
        try:
            directory.one(entry.name, entry.place)
        except InputError as error:
            unknown[entry] = error
    return unknown


def _foreseen(entry: PlannedOutage, scenario: Scenario, calendar: Calendar) -> Flags:
    """[rows]: from when it enters the outlook until it ends."""
    first_s, end_s = (
        (entry.start - scenario.forecast.horizon).timestamp(),
        entry.end.timestamp() if entry.end else np.inf,
    )
    return (first_s <= calendar.unix_s) & (calendar.unix_s < end_s)


def _plan(scenario: Scenario, inputs: Inputs, left_out: Container[PlannedOutage]) -> tuple[Outage, ...]:
    """Each entry takes one circuit out at every step that it touches."""

    def step_from(moment: datetime | None) -> int:
        return NEVER if moment is None else scenario.step_at(moment - timedelta(microseconds=1)) + 1

    directory, plan = Directory.of_branches(inputs.grid.model.grid), inputs.readings.outages
    outages = [
        Outage(
            directory.one(each.name, each.place),
            range(scenario.step_at(each.start), step_from(each.end)),
            OutageKind.MAINTENANCE,
        )
        for each in (plan.rows if plan else ())
        if each not in left_out
    ]
    return tuple(each for each in outages if each.steps.stop > inputs.feeds.calendar.first_step)

"""Searching for one schedule for each objective, solver and kind of scenario, and judging it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from scenarios.config.schema.dispatch import Dispatch
from scenarios.progress import Watcher
from scenarios.studies.dispatch.day import FRESH, Day, stream
from scenarios.studies.dispatch.problem import Posed
from twin.arrays import Reals
from twin.dispatch.check import ScheduleCheck, check_schedule
from twin.dispatch.flows import FlowSolver
from twin.dispatch.judge import Judge
from twin.dispatch.linear import LinearGrid
from twin.dispatch.solvers import SOLVERS, Search
from twin.dispatch.start import starting_controls

OWN = "own"


@dataclass(frozen=True)
class DispatchSchedule:
    objective: str
    solver: str
    scenarios: str  # the kind that it was made for
    controls: Reals  # [hours, controls]
    seconds: float  # of CPU time, for the search
    power_flows: int
    verdicts: dict[str, ScheduleCheck]  # on its OWN scenarios, and on FRESH ones if there is wind


def schedules_for(
    posed: Posed, day: Day, settings: Dispatch, seed: int, watcher: Watcher
) -> Iterator[DispatchSchedule]:
    flows, linear = FlowSolver(posed.problem), LinearGrid.of(posed.problem)
    hours_of = {kind: list(map(flows.hour, day.power_mva(kind))) for kind in day.wind if kind != FRESH}
    for objective in posed.objectives:
        judge = Judge(flows, linear, objective)
        for kind, hours in hours_of.items():
            start = starting_controls(posed.problem, linear, objective, hours)
            judge.warm_up(hours[0], start[0])
            for solver in (each for each in SOLVERS if each in settings.solvers):
                progress = partial(watcher.advance, f"Minimising {objective} by {solver.upper()}, {kind} scenarios")
                progress(0)
                began, flows_before = time.process_time(), flows.flows_solved
                search = Search(judge, hours, start, settings.bees, settings.cycles, stream(seed, "colony"), progress)
                controls = SOLVERS[solver](search)
                effort = time.process_time() - began, flows.flows_solved - flows_before
                verdicts = {OWN: check_schedule(flows, controls, hours)}
                if FRESH in day.wind:
                    verdicts[FRESH] = check_schedule(flows, controls, map(flows.hour, day.power_mva(FRESH)))
                yield DispatchSchedule(objective, solver, kind, controls, *effort, verdicts)

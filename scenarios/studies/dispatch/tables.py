"""The study's tables. Each row of a schedule begins with its objective, solver and kind of scenarios."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from scenarios.studies.dispatch.day import FRESH, Day
from scenarios.studies.dispatch.problem import Posed
from scenarios.studies.dispatch.schedules import OWN, DispatchSchedule
from twin.dispatch.check import ScheduleCheck, Violation, expected

MEASURES = ("cost", "losses_mwh", "violations", "within_limits")


def tables_of(posed: Posed, day: Day, schedules: list[DispatchSchedule]) -> dict[str, pd.DataFrame]:
    return {
        "comparison": pd.DataFrame([_compared(each, posed, day) for each in schedules]),
        "schedule": pd.concat([_set_points(each, posed, day) for each in schedules], ignore_index=True),
        "hours": pd.concat([_hours(each, on, posed, day) for each in schedules for on in each.verdicts]),
        "violations": _violations(schedules, day),
        "wind": pd.concat([_wind(kind, day) for kind in day.wind if kind != FRESH]),
    }


def _key(schedule: DispatchSchedule) -> dict[str, Any]:
    return {"objective": schedule.objective, "solver": schedule.solver, "scenario_kind": schedule.scenarios}


def _compared(schedule: DispatchSchedule, posed: Posed, day: Day) -> dict[str, Any]:
    def measures(verdict: ScheduleCheck | None, prefix: str) -> dict[str, Any]:
        values = [np.nan] * len(MEASURES)
        if verdict:
            cost = expected(verdict.cost).sum() if posed.has_costs else np.nan
            values = [cost, expected(verdict.losses_mw).sum(), len(verdict.violations), verdict.within_limits.mean()]
        return {prefix + measure: value for measure, value in zip(MEASURES, values, strict=True)}

    effort = {
        "count": len(day.wind[schedule.scenarios]),
        "seconds": schedule.seconds,
        "power_flows": schedule.power_flows,
    }
    return (
        _key(schedule)
        | effort
        | measures(schedule.verdicts[OWN], "")
        | measures(schedule.verdicts.get(FRESH), "fresh_")
    )


def _set_points(schedule: DispatchSchedule, posed: Posed, day: Day) -> pd.DataFrame:
    rows = pd.DataFrame(_key(schedule) | {"time": day.times}).merge(posed.settings, how="cross")
    return rows.drop(columns="control").assign(value=schedule.controls[:, posed.settings.control].ravel())


def _hours(schedule: DispatchSchedule, judged_on: str, posed: Posed, day: Day) -> pd.DataFrame:
    verdict = schedule.verdicts[judged_on]
    slack_mw = verdict.slack_mw.sum(axis=2)
    return pd.DataFrame(
        _key(schedule)
        | {
            "judged_on": judged_on,
            "time": day.times,
            "cost": expected(verdict.cost) if posed.has_costs else np.nan,
            "losses_mw": expected(verdict.losses_mw),
            "wind_mw": day.wind_mw(FRESH if judged_on == FRESH else schedule.scenarios).sum(axis=2).mean(axis=0),
            "dispatched_mw": schedule.controls[:, posed.problem.power].sum(axis=1),
            "slack_mw": expected(slack_mw),
            "slack_min_mw": np.fmin.reduce(slack_mw, axis=1),
            "slack_max_mw": np.fmax.reduce(slack_mw, axis=1),
            "within_limits": verdict.within_limits,
        }
    )


def _violations(schedules: list[DispatchSchedule], day: Day) -> pd.DataFrame:
    rows = [
        _key(schedule) | {"judged_on": judged_on, "time": day.times[violation.hour]} | vars(violation)
        for schedule in schedules
        for judged_on, verdict in schedule.verdicts.items()
        for violation in verdict.violations
    ]
    columns = [
        *_key(schedules[0]),
        "judged_on",
        "time",
        *(each.name for each in fields(Violation) if each.name != "hour"),
    ]
    return pd.DataFrame(rows, columns=columns).astype({"index": "Int64", "time": day.times.dtype})


def _wind(kind: str, day: Day) -> pd.DataFrame:
    """What the schedules were made for, so that they can be checked with another solver."""
    wind_mw, injections = day.wind_mw(kind), day.inputs.grid.model.grid.injections
    scenario, hour, farm = np.indices(wind_mw.shape).reshape(3, -1)
    who = {field: vars(injections)[field][day.farms][farm] for field in ("element", "index", "name")}
    return pd.DataFrame(
        {"scenario_kind": kind, "scenario": scenario, "time": day.times[hour], **who, "p_mw": wind_mw.ravel()}
    )

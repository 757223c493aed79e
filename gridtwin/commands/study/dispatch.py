"""`gridtwin study dispatch`"""

import math
from typing import TYPE_CHECKING, Any

from adapters.errors import printable
from gridtwin.commands.messages import writing_to
from gridtwin.commands.options import Assignments, Out, Scenario

if TYPE_CHECKING:
    import pandas as pd

EXAMPLE = "dispatch-ieee30"
MOST_VIOLATIONS = 10
_OBJECTIVES = {"cost": ("Expected cost", "cost", "z,.0f"), "losses": ("Expected losses in MWh", "losses_mwh", "z,.2f")}


def dispatch(scenario: Scenario = None, out: Out = None, assignments: Assignments = None) -> None:
    """Schedule generators, taps and shunts for a day of uncertain wind.

    The built-in examples are dispatch-ieee30 and dispatch-ieee118. Exit 0 also when a limit is still violated.
    """
    from adapters.run.layout import REPORT
    from adapters.terminal import TerminalWatcher
    from scenarios.config.job import study_job
    from scenarios.config.loading import parse_overrides

    job = study_job("dispatch", scenario, out, parse_overrides(assignments or []), EXAMPLE)
    with writing_to(job.folder), TerminalWatcher() as watcher:
        watcher.advance("Reading the grid and the feeds")
        from scenarios.studies.dispatch.run import dispatch as run

        outcome = run(job, watcher)
    lines = [line for objective in _OBJECTIVES for line in _table(objective, outcome.summary["schedules"])]
    lines += _violations(outcome.tables["violations"])
    lines += [f"Schedules: {job.folder / 'schedule.csv'}", f"Report: {job.folder / REPORT}"]
    print(printable("\n".join(lines)))


def _table(objective: str, schedules: list[dict[str, Any]]) -> list[str]:
    title, measure, style = _OBJECTIVES[objective]
    columns = {
        "seconds": ("seconds", ".1f"),
        "in its own": (measure, style),
        "violations": ("violations", "d"),
        "in fresh ones": (f"fresh_{measure}", style),
        "within limits": ("fresh_within_limits", ".1%"),
    }
    schedules = [each | {"fresh_within_limits": _rounded_down(each["fresh_within_limits"])} for each in schedules]
    rows = [
        f"{each['solver'].upper():<5}{each['count']:>5} {each['scenario_kind']:<12}"
        + "".join(f"{'-' if math.isnan(each[key]) else format(each[key], form):>15}" for key, form in columns.values())
        for each in schedules
        if each["objective"] == objective
    ]
    return [f"{title:<23}" + "".join(f"{heading:>15}" for heading in columns), *rows, ""] if rows else []


def _rounded_down(share: float) -> float:
    """So that 100.0% means no violation."""
    return (1000 * share + 1e-6) // 1 / 1000


def _violations(violations: "pd.DataFrame") -> list[str]:
    """Those in the scenarios that the schedules were made for. The rest are only counted."""
    own, lines = violations[violations.judged_on == "own"], []
    for each in own.sort_values("share", ascending=False, kind="stable")[:MOST_VIOLATIONS].to_dict("records"):
        what = f"{each['name']}: {each['quantity']} {each['worst']:.6g} against {each['limit']:.6g}"
        lines.append(
            f"Violated ({each['objective']}, {each['solver'].upper()}, {each['scenario_kind']}) "
            f"at {each['time']:%H:%M} UTC in {each['share']:.0%} of scenarios: "
            f"{'the power flow diverges' if each['quantity'] == 'diverged' else what}."
        )
    if len(own) > MOST_VIOLATIONS:
        lines.append(f"... and {len(own) - MOST_VIOLATIONS:,} more in violations.csv.")
    if fresh := len(violations) - len(own):
        lines.append(f"Violations in fresh scenarios, by schedule, hour and limit: {fresh:,}, all in violations.csv.")
    return ["Every schedule keeps every limit in the scenarios it was made for.", *lines] if own.empty else lines

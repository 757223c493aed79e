"""`gridtwin replay`"""

from typing import Annotated, Any

import typer

from gridtwin.commands.messages import print_delivery, writing_to
from gridtwin.commands.options import Assignments, Out, Resume


def replay(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO", help="A scenario file, or demo or gefcom. Default: demo.")
    ] = None,
    out: Out = None,
    assignments: Assignments = None,
    resume: Resume = False,
) -> None:
    """Replay a period, and leave a run folder with a report."""
    from adapters.grafana.link import dashboard_link
    from adapters.run.layout import REPORT
    from scenarios.config.job import job_of
    from scenarios.config.loading import parse_overrides

    job = job_of(scenario, out, parse_overrides(assignments or []), resume)
    from adapters.terminal import TerminalWatcher

    with writing_to(job.folder, "replay --resume"), TerminalWatcher() as watcher:
        watcher.advance("Reading the grid and the feeds")
        from scenarios.modes.replay import replay as run

        outcome = run(job, watcher)
    print(*summary_lines(outcome.run.summary), f"Report: {job.folder / REPORT}", sep="\n")
    print_delivery(outcome.delivery)
    if outcome.delivery:
        print(f"Grafana: {dashboard_link(outcome.run.summary)}")


def summary_lines(summary: dict[str, Any]) -> list[str]:
    """What happened, in a few lines."""
    steps, share = summary["steps"], summary["curtailed_mwh"] / (summary["available_mwh"] or 1)
    lines = [
        f"Replayed {steps:,} steps with {summary['retrainings']:,} retrainings.",
        f"Insecure steps: {summary['congested_steps']:,} without curtailment, {summary['insecure_steps']:,} with it.",
        f"Curtailed {summary['curtailed_mwh']:,.0f} of {summary['available_mwh']:,.0f} MWh available ({share:.1%}), "
        f"in {summary['set_point_changes']:,} set-point changes.",
    ]
    if summary.get("unsupplied_mwh") or summary.get("unsupplied_generation_mwh"):
        lost = f"{summary['unsupplied_mwh']:,.1f} MWh of load and {summary['unsupplied_generation_mwh']:,.1f} MWh"
        lines.append(f"Without supply: {lost} of generation.")
    if summary.get("generator_limit_alarms"):
        lines.append("Generators went beyond their limits: see the report's notes.")
    troubles = {
        "emergency_steps": "an emergency, which is a real overload or load without supply",
        "unresolved_steps": "an overload that curtailment cannot cure",
        "diverged_steps": "a power flow that does not converge",
        "doubtful_steps": "a frozen reading or a gap in a feed, which the verdict takes as it is or bridges",
        "voltage_violation_steps": "a voltage outside its limits",
    }
    return lines + [f"Steps with {trouble}: {summary[key]:,}." for key, trouble in troubles.items() if summary.get(key)]

"""`gridtwin study sweep`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from adapters.errors import printable
from gridtwin.commands.messages import print_notes, writing_to
from gridtwin.commands.options import Assignments, Out, Scenario, Scheduler, Workers

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 40
LEGEND = "Congested steps are insecure without curtailment, and insecure ones are still so with it."


def sweep(
    scenario: Scenario = None,
    out: Out = None,
    assignments: Assignments = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the folder's sweep, also with changed settings or files.")
    ] = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
) -> None:
    """Replay every combination of periods and scenario keys, and compare them.

    By default each core has a worker. The same command again keeps the finished runs and does the rest.
    Exit 1 if a run has failed.
    """
    from adapters.run.layout import REPORT
    from adapters.terminal import TerminalWatcher
    from scenarios.config.loading import parse_overrides
    from scenarios.studies.sweep.job import sweep_job

    job = sweep_job(scenario, out, parse_overrides(assignments or []), resume)
    with writing_to(job.folder, "study sweep --resume"), TerminalWatcher() as watcher:
        from scenarios.studies.sweep.comparison import TABLE
        from scenarios.studies.sweep.run import sweep as run

        comparison = run(job, watcher, scheduler, workers)
    lines = [
        *_rows(comparison.table, list(comparison.summary["axes"])),
        "",
        LEGEND,
        *_summary_lines(comparison.summary),
    ]
    print_notes(comparison.summary["notes"][:MOST_ROWS])
    print(printable("\n".join([*lines, f"Table: {job.folder / TABLE}.csv", f"Report: {job.folder / REPORT}"])))
    if comparison.summary["failed_runs"]:
        raise typer.Exit(1)


def _rows(table: "pd.DataFrame", axes: list[str]) -> list[str]:
    def cells(run: dict[Any, Any]) -> list[str]:
        if run["status"] == "failed":
            return ["failed", "", ""]
        return [f"{run['congested_steps']:,}", f"{run['insecure_steps']:,}", f"{run['curtailed_mwh']:,.0f}"]

    rows = [[*axes, "congested", "insecure", "curtailed MWh"]]
    rows += [[*(run[axis] for axis in axes), *cells(run)] for run in table[:MOST_ROWS].to_dict("records")]
    formats = [
        f"{'<' if n < len(axes) else '>'}{max(map(len, column))}" for n, column in enumerate(zip(*rows, strict=True))
    ]
    lines = ["  ".join(map(format, row, formats)).rstrip() for row in rows]
    if len(table) > MOST_ROWS:
        lines.append(f"... and {len(table) - MOST_ROWS:,} more.")
    return lines


def _summary_lines(summary: dict[str, Any]) -> list[str]:
    counts = {"replayed": "replayed_runs", "kept from before": "kept_runs", "failed": "failed_runs"}
    failed = [f"Failed: {run['title']}. {run['error']}" for run in summary["runs"] if "error" in run]
    told = ", ".join(f"{summary[key]:,} {what}" for what, key in counts.items() if summary[key])
    return [*failed[:MOST_ROWS], f"Runs: {told}."]

"""`gridtwin study congestion`"""

from typing import TYPE_CHECKING

from adapters.errors import printable
from gridtwin.commands import options
from gridtwin.commands.messages import writing_to

if TYPE_CHECKING:
    from scenarios.studies.congestion.run import Result

EXAMPLE = "congestion"
MOST_BRANCHES = 5


def congestion(
    scenario: options.Scenario = None,
    out: options.Out = None,
    assignments: options.Assignments = None,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
) -> None:
    """Estimate overloads and curtailment by season and time of day.

    The history is the scenario's steps from start to end. The study runs in this process, unless
    --scheduler or --workers is given.
    """
    from adapters.run.layout import REPORT
    from adapters.terminal import TerminalWatcher
    from scenarios.config.job import study_job
    from scenarios.config.loading import parse_overrides

    job = study_job("congestion", scenario, out, parse_overrides(assignments or []), EXAMPLE)
    with writing_to(job.folder), TerminalWatcher() as watcher:
        watcher.advance("Reading the history")
        from scenarios.studies.congestion.run import study_congestion

        result = study_congestion(job, watcher, scheduler, workers)
    print(*map(printable, _results(result)), f"Report: {job.folder / REPORT}", sep="\n")


def _results(result: "Result") -> list[str]:
    summary, branches = result.summary, result.tables["branches"]
    overloaded = branches[branches["overload_probability"] > 0]
    congested = _percent(*(summary[f"congested_{key}"] for key in ("probability", "low", "high")))
    insecure_percent = 100 * summary["insecure_probability"]
    interval = f" ({summary['curtailed_low_mwh']:,.0f} to {summary['curtailed_high_mwh']:,.0f})"
    lines = [
        f"{summary['samples']:,} {summary['sampling']} samples in {summary['classes']} of the 16 classes, "
        f"for {summary['hours']:,.0f} hours. In brackets: 95 % confidence intervals.",
        f"Insecure without curtailment: {congested} of the time. With it: {insecure_percent:.2f} %",
        f"Expected curtailment: {summary['curtailed_mwh']:,.0f} MWh{interval if summary['curtailed_mwh'] > 0 else ''}",
        f"Branches with overloads: {len(overloaded)} of {len(branches)}",
    ]
    shown = list(overloaded[:MOST_BRANCHES].itertuples())
    width = max((len(row.name) for row in shown), default=0)
    return lines + [
        f"  {row.name:{width}}  {_percent(row.overload_probability, row.overload_low, row.overload_high)}"
        for row in shown
    ]


def _percent(share: float, low: float, high: float) -> str:
    return f"{100 * share:.2f} % ({100 * low:.2f} to {100 * high:.2f})"

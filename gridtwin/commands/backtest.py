"""`gridtwin backtest`"""

from typing import Annotated, Any

import typer

from gridtwin.commands.messages import writing_to
from gridtwin.commands.options import Assignments, Out

_COLUMNS = {"pinball": ".4f", "nmae": ".2%", "nrmse": ".2%", "coverage": ".1%", "skill": ".1%"}


def backtest(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario file, which needs no grid, or a built-in name.")
    ],
    out: Out = None,
    assignments: Assignments = None,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model", metavar="NAME", help="A model to score; repeat it to rank several. Default: the scenario's."
        ),
    ] = None,
) -> None:
    """Score forecast models on a past period, and rank them."""
    from adapters.run.layout import REPORT
    from adapters.terminal import TerminalWatcher
    from scenarios.config.loading import parse_overrides
    from scenarios.modes.backtest.job import backtest_job

    job = backtest_job(scenario, out, parse_overrides(assignments or []), models or [])
    with writing_to(job.folder), TerminalWatcher() as watcher:
        watcher.advance("Reading the feeds")
        from scenarios.modes.backtest.run import backtest as run

        summary = run(job, watcher)
    print(*ranking(summary["scores"]), f"Report: {job.folder / REPORT}", sep="\n")


def ranking(scores: dict[str, dict[str, Any]]) -> list[str]:
    rows = {"model": list(_COLUMNS)} | {
        model: ["-" if score[key] is None else format(score[key], style) for key, style in _COLUMNS.items()]
        for model, score in scores.items()
    }
    width = max(map(len, rows))
    return [model.ljust(width) + "".join(cell.rjust(10) for cell in cells) for model, cells in rows.items()]

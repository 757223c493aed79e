"""`gridtwin score`"""

import json
from typing import Annotated, Any

import typer

from gridtwin.commands import feed_flags as flags
from gridtwin.commands.messages import print_notes
from gridtwin.commands.options import Run

_COLUMNS = {
    "dice": ("Dice", ".2f"),
    "precision": ("Precision", ".2f"),
    "recall": ("Recall", ".2f"),
    "f1": ("F1", ".2f"),
    "run_mwh": ("Run MWh", ",.1f"),
    "recorded_mwh": ("Records MWh", ",.1f"),
    "energy_error_percent": ("Error %", "+.1f"),
}


def score(
    context: typer.Context,
    run: Run,
    records: Annotated[str, typer.Option(metavar="FILE", help="A list of measures, a time series, or another run.")],
    plant: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this plant. Repeatable.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="Of the records. Default: the run's.")] = None,
    shift: Annotated[str, typer.Option(metavar="DURATION", help="Added to the records' times, such as 364d.")] = "0",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with the counts of steps.")] = False,
    unit: flags.UnitOfValues = None,
    unit_changes: flags.UnitChanges = None,
    value_column: flags.ValueColumn = None,
    force_timezone: flags.ForceTimezone = None,
    columns: flags.Columns = None,
    where: flags.Where = None,
    time_column: flags.TimeColumn = None,
    name_column: flags.NameColumn = None,
    time_format: flags.TimeFormat = None,
    date_order: flags.DateOrder = None,
    periods_per_day: flags.PeriodsPerDay = None,
    decimal: flags.DecimalMark = None,
    stamps: flags.StampsMark = None,
    ambiguous: flags.Ambiguous = None,
    nonexistent: flags.Nonexistent = None,
    missing: flags.Missing = None,
    sheet: flags.SheetName = None,
) -> None:
    """Compare a run's curtailment with an operator's records, or with another run."""
    from adapters.feeds.options import options_from_flags

    options = options_from_flags(context.params | {"file": records})

    from adapters.run.reader import RunFolder
    from scenarios.modes.score import score as compare

    result = compare(RunFolder.open(run), options, plant or [])
    print_notes(result["notes"])
    print(json.dumps(result, indent=2) if as_json else "\n".join(table(result)))


def table(result: dict[str, Any]) -> list[str]:
    rows = [["Level", *(heading for heading, _ in _COLUMNS.values())]]
    for level, scores in result["levels"].items():
        rows.append(
            [level, *("-" if scores[key] is None else format(scores[key], form) for key, (_, form) in _COLUMNS.items())]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return [f"Compared over {result['steps']:,} steps.", *lines]

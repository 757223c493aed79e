"""`gridtwin feed`: a feed file as the twin understands it."""

import io
import sys
from typing import Annotated

import typer

from gridtwin.commands import feed_flags as flags
from gridtwin.commands.messages import print_notes


def feed(
    context: typer.Context,
    file: Annotated[list[str], typer.Argument(metavar="FILE", help="One feed's files, or a glob.")],
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="Of stamps without one. Default: UTC.")] = None,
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
    """Print a feed as it is understood: CSV, with each interval's start in UTC, not resampled or converted."""
    from adapters.feeds.options import options_from_flags

    options = options_from_flags(context.params)

    from adapters.feeds.printing import note_unit_changes, write_csv
    from adapters.feeds.request import Request
    from adapters.feeds.table import read_table

    request = Request(options, "UTC", "")
    table = read_table(request)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # a redirected Windows console cannot spell every heading
    write_csv(table, request, sys.stdout)
    note_unit_changes(table, request)
    print_notes(request.notes)

"""`gridtwin feed`: a feed file as the twin understands it."""

import io
import sys
from typing import Annotated

import typer

from adapters.errors import InputError
from gridtwin.commands.messages import print_notes
from gridtwin.commands.options import DateOrder, DecimalMark

Several = list[str] | None


def feed(
    file: Annotated[list[str], typer.Argument(metavar="FILE", help="One feed's files, or a glob.")],
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="Of stamps without one. Default: UTC.")] = None,
    columns: Annotated[Several, typer.Option(metavar="NAME", help="Print only this column. Repeatable.")] = None,
    where: Annotated[Several, typer.Option(metavar="COLUMN=VALUE", help="Keep only such rows. Repeatable.")] = None,
    time_column: Annotated[Several, typer.Option(metavar="NAME", help="Holds the time. Repeatable.")] = None,
    name_column: Annotated[Several, typer.Option(metavar="NAME", help="Names each row's series. Repeatable.")] = None,
    date_order: DateOrder = None,
    decimal: DecimalMark = None,
    stamps: Annotated[str | None, typer.Option(metavar="start|end", help="What a stamp marks of its interval.")] = None,
    ambiguous: Annotated[
        str | None, typer.Option(metavar="first|second", help="Which pass of a repeated hour the file has.")
    ] = None,
    missing: Annotated[Several, typer.Option(metavar="TEXT", help="Marks a missing value. Repeatable.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The worksheet, or the block of JSON.")] = None,
) -> None:
    """Print a feed as it is understood: CSV, with each interval's start in UTC, not resampled or converted."""
    from adapters.feeds.options import options_from_flags

    given = {"file": file, "timezone": timezone, "columns": columns, "where": _conditions(where or [])}
    given |= {"time_column": time_column, "name_column": name_column, "date_order": date_order, "decimal": decimal}
    given |= {"stamps": stamps, "ambiguous": ambiguous, "missing": missing or [], "sheet": sheet}
    options = options_from_flags(given)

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


def _conditions(pairs: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise InputError("--where", f"{pair!r} has no equals sign.", "Write COLUMN=VALUE.")
        conditions.setdefault(column, []).append(value)
    return conditions

"""`gridtwin init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gridtwin.commands.messages import writing_to
from gridtwin.commands.options import Grid


def init(
    grid: Grid,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.", show_default="here")] = Path(),
) -> None:
    """Write a commented scenario and feed templates for this grid."""
    from adapters.grid.files.source import identify

    identify(grid)
    from scenarios.config.templates import write_templates

    with writing_to(out):
        scenario, *feeds = write_templates(grid, out)
    print(f"Wrote {scenario}, and the feed templates {', '.join(feed.name for feed in feeds)} beside it.")
    print(f"It runs as it is: gridtwin replay {shlex.quote(str(scenario))}")

"""The arguments and options that commands share, so that each has one name and one help text."""

from pathlib import Path
from typing import Annotated

import typer

from adapters.console.address import TOKEN_VARIABLE

Scenario = Annotated[
    str | None,
    typer.Argument(metavar="SCENARIO", help="A scenario file or a built-in name. Default: the built-in example."),
]
Grid = Annotated[str, typer.Argument(metavar="GRID", help="A grid file, simbench:CODE or ieee:CASE.")]
Run = Annotated[Path, typer.Argument(metavar="RUN", help="The run folder, finished or not.")]

Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The folder for the results. Default: a new one in runs/.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the scenario, as in seed=1. Repeatable."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Continue from where the same command was stopped.")]

Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Work on the cluster of this Dask scheduler."),
]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="Work on this many local processes.")
]

Host = Annotated[
    str,
    typer.Option("--host", metavar="ADDRESS", help=f"The console's. Beyond loopback it needs {TOKEN_VARIABLE}."),
]
Port = Annotated[int, typer.Option("--port", metavar="N", help="The console's port, or 0 for any that is free.")]

Database = Annotated[
    str | None,
    typer.Option("--database", metavar="NAME", help="The database or bucket. Default: the run's, else gridtwin."),
]
